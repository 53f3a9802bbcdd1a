"""Which of a file's columns and rows are the table that plan.toml names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from schemas.decrements.layout import Piece, residue
from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.names import folded
from schemas.sources.read_log import ReadLog

_SELECT = re.compile(r"\b(select|ultimate)\b", re.IGNORECASE)
_MOST_NAMES = 12


def chosen(place: str, pieces: list[Piece], column: Sequence[str], log: ReadLog) -> list[list[Piece]]:
    """One table, or a select one and its ultimate one. What is not chosen is entered in the read log."""
    pieces = _with_sexes(pieces)
    kept = pieces
    for name in column:
        if not (matching := [piece for piece in kept if folded(name) in piece.names]):
            raise Refusal.of("rate-tables/no-such-column", place, name=name, **_choices(kept))
        kept = matching
    tables = [_one_of_sexes_and_blend(table, column) for table in _tables(kept)]
    # Beside the one table that is plainly headed, other columns and sheets are extras. Other rows never are.
    if len(plain := [table for table in tables if not table[0].label]) == 1:
        sheets = {piece.sheet for piece in plain[0]}
        beside = {(piece.title, piece.group) for piece in kept if piece.sheet in sheets}
        is_plain = folded(plain[0][0].headings[-1]) in ("rate", "qx")
        alone = is_plain or {piece.sheet for piece in kept} == sheets
        tables = plain if alone and len(beside) == 1 and not _are_select_and_ultimate(tables) else tables
    if len(tables) > 1 and not _are_select_and_ultimate(tables):
        if len(names := dict.fromkeys(piece.sheet for piece in kept)) > 1:
            raise Refusal.of("rate-tables/several-sheets", place, sheets=list(names))
        raise Refusal.of("rate-tables/several-tables", kept[0].place, **_choices(kept))
    used, candidates = {id(piece) for table in tables for piece in table}, set(map(id, kept))
    for piece in pieces:
        what, rows = f"the rates headed {', '.join(piece.headings)}", [cell.row for cell in piece.cells]
        if id(piece) in used:
            log.add(piece.place, "cells", "used", what, rows, [piece.column])
        elif id(piece) in candidates:
            unused = Finding.of("rate-tables/rates-not-used", headings=piece.headings)
            log.add(piece.place, "cells", "left_out", unused, rows, [piece.column])
        else:
            log.add(piece.place, "cells", "ignored", what, rows, [piece.column])
    return sorted(tables, key=lambda table: "service" not in axes(table[0]))


def axes(piece: Piece) -> set[str]:
    return {axis.removesuffix("_from") for axis, _ in piece.cells[0].keys} - {"sex"}


def _with_sexes(pieces: list[Piece]) -> list[Piece]:
    """A title or a sheet's name gives the sex only where another gives the other one."""
    if not {"F", "M"} <= {piece.title_sex for piece in pieces if not piece.sex}:
        return pieces
    # A sheet for each sex is one table, however each is titled.
    paired = (
        len({(piece.sheet, piece.title) for piece in pieces}) == len({piece.sheet for piece in pieces}) == 2
    )
    return [replace(one, sex=one.sex or one.title_sex, title=() if paired else one.title) for one in pieces]


def _one_of_sexes_and_blend(table: list[Piece], column: Sequence[str]) -> list[Piece]:
    """Beside a column for each sex, one for neither is another table. It is used only if it is named."""
    sexed = [piece for piece in table if piece.sex]
    blend = [piece for piece in table if not piece.sex]
    share_a_column = {one.column for one in sexed} & {one.column for one in blend}
    if {piece.sex for piece in sexed} != {"F", "M"} or share_a_column:
        return table
    wanted = set(map(folded, column)) - {folded(text) for piece in sexed for text in piece.headings}
    return [piece for piece in blend if wanted & set(map(folded, piece.headings))] or sexed


def _where(piece: Piece) -> tuple[str, tuple[str, ...]]:
    return residue(piece.sheet), piece.title


def _tables(pieces: list[Piece]) -> list[list[Piece]]:
    tables = defaultdict(list)
    for piece in pieces:
        tables[_where(piece), piece.label, piece.group, frozenset(axes(piece))].append(piece)
    return list(tables.values())


def _are_select_and_ultimate(tables: list[list[Piece]]) -> bool:
    """Rates by service and rates by age are one table only if the file says so."""
    if len(tables) != 2:
        return False
    select, ultimate = sorted((axes(table[0]) for table in tables), key=lambda keys: "service" not in keys)
    words = [text for table in tables for text in (table[0].sheet, *table[0].titles, *table[0].headings)]
    return "service" in select and ultimate == {"age"} and any(map(_SELECT.search, words))


def _choices(pieces: list[Piece]) -> dict[str, Any]:
    """The names that tell the pieces apart."""
    headings = [piece.headings for piece in pieces]
    labels = [[text for text in one.headings if residue(text) in (*one.label, *one.group)] for one in pieces]
    for texts in (labels, [piece.titles for piece in pieces], headings):
        shared = set.intersection(*(set(map(residue, own)) for own in texts))
        if names := list(dict.fromkeys(text for text in chain(*texts) if residue(text) not in shared)):
            return {"names": names[:_MOST_NAMES], "has_more": len(names) > _MOST_NAMES}
    return {"names": list(dict.fromkeys(chain(*headings))), "has_more": False}
