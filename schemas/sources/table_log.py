"""Putting each table's rows and columns in the read log, and the settings that no file was read with."""

import json
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from schemas.findings import Finding
from schemas.names import folded
from schemas.policy.intake import FileFormat
from schemas.policy.unused import unused_setting
from schemas.sources import statements
from schemas.sources.formats.sources import Source
from schemas.sources.headers import Header
from schemas.sources.read_log import Entry, ReadLog, in_rows, logged
from schemas.sources.reading import Reading
from schemas.sources.units import SCALES, spoken
from schemas.table import Spec

DATA = "data"
NOT_NEEDED = "no row needs them"


def log_table(reading: Reading) -> None:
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
        if part.grid:
            continue
        if index in whole:
            first, last, count = whole[index]
            at = f"rows {first}-{last}" if count > 1 else f"row {first}"
        else:
            count, at = len(gapped.get(index, ())), in_rows(sorted(gapped.get(index, ())))
        entries.append(Entry(place, "rows", "used", DATA, count, at))
        if not count and reading.spec.member_level:
            empty = Finding.of("census/no-members")
            entries.append(Entry(place, "cells", "used", parts=1, at="", **logged(empty)))
        needed = tuple(name for name in part.header.where_needed if index in read[name])
        if (key := (id(part.header), id(part.source.format), needed)) not in by_header:
            by_header[key] = _columns(part.header, part.source, needed, reading.spec)
        entries += [Entry(place, *entry[1:]) for entry in by_header[key]]
    reading.log.entries[:0] = entries
    _check_remarks(reading)


def _filled(reading: Reading) -> dict[str, set[int]]:
    """For each column that is read only where needed, the parts in which a row needed it."""
    names = {name for part in reading.parts for name in part.header.where_needed}
    return {
        name: set(reading.text["part"].filter(reading.text[name].is_not_null()).unique()) for name in names
    }


def _columns(header: Header, source: Source, needed: tuple[str, ...], spec: Spec) -> list[Entry]:
    log, format = ReadLog(), source.format
    unused = [at for name in header.where_needed if name not in needed for at in header.positions(name)]
    used = {at: name for at, name in enumerate(header.names) if name and at not in unused}
    names = [*used.values(), *(header.wide if header.matrix else ())]
    log.add("", "columns", "used", ", ".join(names), columns=[*used, *header.matrix])
    positions = json.dumps({name: header.positions(name) for name in names})
    log.entries[0] = log.entries[0]._replace(
        layout=header.layout if spec.member_level else None, parameters=positions
    )
    for at, name in used.items():
        if name in needed and header.cells[at] and folded(header.cells[at]) != folded(name):
            found = Finding.of("reading/header-read-as", header=header.cells[at], name=name)
            log.add("", "cells", "used", found, columns=[at])
    if header.ignored:
        reason = "a setting leaves them out" if format.ignore_others else "the setting ignore names them"
        log.add("", "columns", "ignored", reason, columns=header.ignored)
    if unused:
        log.add("", "columns", "left_out", NOT_NEEDED, columns=unused)
    settings = [f"{name} is {spoken(unit)}" for name, unit in format.units.items() if name in names]
    if format.dollars in SCALES and any(spec.columns[name].unit == "dollars" for name in names):
        settings.append(f"amounts are {spoken(format.dollars)}")
    if format.rates and any(spec.columns[name].unit == "rate" for name in names):
        settings.append(f"rates are {spoken(format.rates)}")
    settings += [f"{name} is given" for name in format.given_columns()]
    if settings:
        log.add("", "setting", "used", "; ".join(settings))
    return log.entries


def _check_remarks(reading: Reading) -> None:
    """A remark may be wholly a statement of the scale, or the end of an amount that a comma cut in two."""
    if "remark" not in reading.text.columns:
        return
    rows, remark = reading.text.filter(~pl.col("is_total")), pl.col("remark")
    is_set = reading.by_format(lambda format: bool(format.dollars), pl.Boolean)
    for text in rows["remark"].drop_nulls().unique(maintain_order=True):
        for hint in statements.in_note(text, ""):
            if SCALES.get(hint.unit) and not hint.is_mention:
                found = rows.filter(remark == text, ~is_set)
                reading.reject(found, "remark", "reading/remark-states-scale", unit=hint.unit)
    is_text = reading.by_part(lambda part: part.separator == ",", pl.Boolean)
    bare = rows.filter(remark.str.contains(r"^\d+(\.\d+)?%?$"), is_text)
    reading.reject(bare, "remark", "reading/remark-is-a-number")


def log_settings(
    reading: Reading, sources: Sequence[Source], headers: Iterable[tuple[FileFormat, set[str]]]
) -> None:
    """A header that a setting names and no file has may be misspelled, and its column lost.

    `headers` has each of the settings, with the folded headers of the files that it is for.
    """
    if not sources or not sources[0].section or not reading.parts:
        return
    found: dict[tuple[str, str], bool] = {}
    for format, seen in headers:
        for key, header, is_there in _settings(format, seen, reading):
            found[key, header] = found.get((key, header)) or is_there
    for key, header in (key for key, is_there in found.items() if not is_there):
        kind = "header" if key in ("columns", "ignore") else "column"
        what = unused_setting("", f'no file that it is for has the {kind} "{header}"', for_now=True)
        reading.log.add(f"plan.toml, {sources[0].section}.{key}", "setting", "left_out", what)


def _settings(format: FileFormat, seen: set[str], reading: Reading) -> Iterator[tuple[str, str, bool]]:
    for key, headers in (("columns", format.columns), ("ignore", format.ignore)):
        yield from ((key, header, folded(header) in seen) for header in headers)
    for key in ("codes", "units", "where_needed"):
        yield from ((key, name, name in reading.text.columns) for name in getattr(format, key))
