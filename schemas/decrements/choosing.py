"""Which of a file's columns and rows are the table that plan.toml names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from schemas.decrements.layout import Piece, residue
from schemas.errors import Fault, Refusal
from schemas.names import folded
from schemas.sources.read_log import Account

_SELECT = re.compile(r"\b(select|ultimate)\b", re.IGNORECASE)
_MOST_NAMES = 12


def chosen(place: str, pieces: list[Piece], column: Sequence[str], account: Account) -> list[list[Piece]]:
    """One table, or a select one and its ultimate one. What is not chosen is entered in the account."""
    pieces = _with_sexes(pieces)
    kept = pieces
    for name in column:
        if not (matching := [piece for piece in kept if folded(name) in piece.names]):
            raise Refusal(
                Fault(place, f"there is no column {name}", f"Name one as `column`: {_choices(kept)}.")
            )
        kept = matching
    tables = _tables(kept)
    # Beside the one table that is plainly headed, other columns and sheets are extras. Other rows never are.
    if len(plain := [table for table in tables if not table[0].label]) == 1:
        sheets = {piece.sheet for piece in plain[0]}
        beside = {(piece.title, piece.group) for piece in kept if piece.sheet in sheets}
        alone = {piece.sheet for piece in kept} == sheets or folded(plain[0][0].headings[-1]) in (
            "rate",
            "qx",
        )
        tables = plain if alone and len(beside) == 1 and not _are_select_and_ultimate(tables) else tables
    if len(tables) > 1 and not _are_select_and_ultimate(tables):
        if len(names := dict.fromkeys(piece.sheet for piece in kept)) > 1:
            raise Refusal(
                Fault(place, "the workbook has several sheets", f"Name one as `sheet`: {', '.join(names)}.")
            )
        remedy = f"Name one as `column`: {_choices(kept)}. A list of names narrows it further."
        raise Refusal(Fault(kept[0].place, "this holds several tables", remedy))
    used, candidates = {id(piece) for table in tables for piece in table}, set(map(id, kept))
    for piece in pieces:
        what, rows = f"the rates headed {', '.join(piece.headings)}", [cell.row for cell in piece.cells]
        if id(piece) in used:
            account.add(piece.place, "cells", "used", what, rows, [piece.column])
        elif id(piece) in candidates:
            what += " are not used (set `column` to use them)"
            account.add(piece.place, "cells", "left_out", what, rows, [piece.column], "warning")
        else:
            account.add(piece.place, "cells", "ignored", what, rows, [piece.column])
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


def _choices(pieces: list[Piece]) -> str:
    """The names that tell the pieces apart."""
    for texts in (
        [
            [text for text in piece.headings if residue(text) in (*piece.label, *piece.group)]
            for piece in pieces
        ],
        [piece.titles for piece in pieces],
        [piece.headings for piece in pieces],
    ):
        names = dict.fromkeys(
            text
            for own in texts
            for text in own
            if not all(residue(text) in map(residue, other) for other in texts)
        )
        if names:
            return ", ".join(list(names)[:_MOST_NAMES]) + ", ..." * (len(names) > _MOST_NAMES)
    return ", ".join(dict.fromkeys(text for piece in pieces for text in piece.headings))
