"""Putting each table's rows and columns in the account, and the settings that no file was read with."""

from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from schemas.names import folded
from schemas.sources import senses, synonyms
from schemas.sources.formats.sources import Source
from schemas.sources.headers import Header, Vocabulary
from schemas.sources.read_log import Account, Entry, in_rows
from schemas.sources.reading import Reading
from schemas.sources.units import SCALES, spoken
from schemas.table import Spec

DATA = "data"
NOT_NEEDED = "no row needs them"


def account_for_table(reading: Reading) -> None:
    rows = reading.rows.select("part", "source_row")
    if any(part.header.matrix for part in reading.parts):
        rows = rows.unique(maintain_order=True)
    row = pl.col("source_row")
    spans = rows.group_by("part").agg(first=row.min(), last=row.max(), rows=pl.len())
    is_whole = pl.col("last") - pl.col("first") + 1 == pl.col("rows")
    whole = {index: found for index, *found in spans.filter(is_whole).rows()}
    broken = spans.filter(~is_whole)["part"]
    gapped = dict(rows.filter(pl.col("part").is_in(broken.implode())).group_by("part").agg(row).rows())
    read = _filled(reading)
    by_header: dict[object, list[Entry]] = {}
    entries = []
    for index, part in enumerate(reading.parts):
        place = part.source.place
        if index in whole:
            first, last, count = whole[index]
            at = f"rows {first}-{last}" if count > 1 else f"row {first}"
        else:
            count, at = len(gapped.get(index, ())), in_rows(sorted(gapped.get(index, ())))
        entries.append(Entry(place, "rows", "used", DATA, count, at, "detail"))
        if not count and reading.spec.member_level:
            what = "there is a header but no members. If the export failed, ask for it again"
            entries.append(Entry(place, "cells", "used", what, 1, "", "warning"))
        needed = tuple(name for name in part.header.guessed if index in read[name])
        if (key := (id(part.header), id(part.source.format), needed)) not in by_header:
            by_header[key] = _columns(part.header, part.source, needed, reading.spec)
        entries += [Entry(place, *entry[1:]) for entry in by_header[key]]
    reading.account.entries[:0] = entries
    _account_for_remarks(reading)


def _filled(reading: Reading) -> dict[str, set[int]]:
    """For each column that was found by its meaning, the parts in which a row needed it."""
    names = {name for part in reading.parts for name in part.header.guessed}
    return {
        name: set(reading.text["part"].filter(reading.text[name].is_not_null()).unique()) for name in names
    }


def _columns(header: Header, source: Source, needed: tuple[str, ...], spec: Spec) -> list[Entry]:
    account, format = Account(), source.format
    idle = [at for name in header.guessed if name not in needed for at in header.positions(name)]
    used = {at: name for at, name in enumerate(header.names) if name and at not in idle}
    names = [*used.values(), *(header.wide if header.matrix else ())]
    account.add("", "columns", "used", ", ".join(names), columns=[*used, *header.matrix])
    for at, name in used.items():
        if name in needed and folded(header.cells[at]) != folded(name):
            account.add(
                "", "cells", "used", f'"{header.cells[at]}" was read as {name}', columns=[at], level="note"
            )
        if format.columns and (doubt := senses.doubt_of(header.cells[at], name)):
            account.add("", "cells", "used", doubt, columns=[at], level="warning")
    if header.ignored:
        account.add("", "columns", "ignored", "the setting ignore names them", columns=header.ignored)
    if header.remarks:
        account.add("", "columns", "left_out", "remarks", columns=header.remarks)
    if idle:
        account.add("", "columns", "left_out", NOT_NEEDED, columns=idle)
    absent = [name for name in spec.columns if name not in header.names]
    supplied = [*format.fill, *(["service"] if "hire_date" in names else [])]
    others = []
    for at in (at for at in header.unknown if header.cells[at]):
        close = senses.misspelt_column(header.cells[at], absent)
        rival = next(
            (name for name in supplied if name in absent and senses.may_hold(header.cells[at], name)), None
        )
        if rival:
            what = (
                f"a column was left out that may bear on {rival}, which is supplied (set columns or ignore)"
            )
            account.add("", "columns", "left_out", what, columns=[at], level="warning")
        elif close and not synonyms.concern_of(header.cells[at]):
            what = f"a column was left out that may be meant as {close} (rename it, or set ignore)"
            account.add("", "columns", "left_out", what, columns=[at], level="warning")
        else:
            others.append(at)
    if others:
        account.add("", "columns", "left_out", "the census has no such columns", columns=others)
    settings = [f"{name} is {spoken(unit)}" for name, unit in format.units.items() if name in names]
    if format.dollars in SCALES and any(spec.columns[name].unit == "dollars" for name in names):
        settings.append(f"amounts are {spoken(format.dollars)}")
    if format.rates and any(spec.columns[name].unit == "rate" for name in names):
        settings.append(f"rates are {spoken(format.rates)}")
    settings += [f"{name} is given" for name in format.given_columns()]
    if settings:
        account.add("", "setting", "used", "; ".join(settings))
    return account.entries


def _account_for_remarks(reading: Reading) -> None:
    """Only a remark's telling word is kept, such as "monthly" or "deceased"."""
    if "remark" not in reading.text.columns:
        return
    rows = reading.text.filter(~pl.col("is_total"))
    for (word,), found in rows.drop_nulls("remark").group_by("remark", maintain_order=True):
        if word in SCALES and not reading.spec.member_level:
            is_set = reading.by_format(lambda format: bool(format.dollars), pl.Boolean)
            remedy = reading.or_set(
                "Give whole dollars and take the word out", "dollars, if it is true of every row,"
            )
            reading.flag(found.filter(~is_set), "remark", f"a remark says that amounts are in {word}", remedy)
        reading.warn(f'a remark has the word "{word}", and the row is read as it stands', found)
    if not reading.spec.member_level:
        is_text = reading.by_part(lambda part: part.separator == ",", pl.Boolean)
        cause = "the remark is a bare number, so the row's cells may have shifted"
        remedy = reading.or_set(
            "Put quotes round any amount that has a comma", "ignore to the remarks' header"
        )
        reading.flag(rows.filter("bare_remark", is_text), "remark", cause, remedy)


def account_for_settings(
    reading: Reading, sources: Sequence[Source], vocabularies: Iterable[Vocabulary]
) -> None:
    """A header that a setting names and no file has may be misspelt, and its column lost."""
    if not sources or not sources[0].section or not reading.parts:
        return
    found: dict[tuple[str, str], bool] = {}
    for words in vocabularies:
        for key, header, is_there in _settings(words, reading):
            found[key, header] = found.get((key, header)) or is_there
    for (key, header), is_there in found.items():
        if not is_there:
            kind = "header" if key in ("columns", "ignore") else "column"
            what = (
                f'no file that it is for has the {kind} "{header}", so it has no effect. Correct or remove it'
            )
            reading.account.add(
                f"plan.toml, {sources[0].section}.{key}", "setting", "left_out", what, level="warning"
            )


def _settings(words: Vocabulary, reading: Reading) -> Iterator[tuple[str, str, bool]]:
    format = words.format
    for key, headers in (("columns", format.columns), ("ignore", format.ignore)):
        yield from ((key, header, folded(header) in words.seen) for header in headers)
    for key, names in (("codes", format.codes), ("units", format.units)):
        yield from ((key, name, name in reading.text.columns) for name in names)
