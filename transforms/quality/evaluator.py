"""What a limit is, and how its figures are held to its bounds and to the waivers."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import polars as pl

from schemas.findings import Finding, Level, template
from schemas.findings.wording import parameters_in
from schemas.names import folded

Measure = Callable[[Any], Iterable[pl.DataFrame]]
"""Gives rows with a `figure` and its `subject`. A null figure, or one that a setting settles, is left out.

A row may also have its `input`, `source_file`, `source_row`, the `name` of its column, the `year` of the
waiver that would cover it, and parameters for the template.
"""

_PLACE = ("input", "source_file", "name")


@dataclass(frozen=True)
class Limit:
    """A figure passes from `lowest` to `highest`, both included. None is no bound."""

    name: str
    what: str
    lowest: float | None
    highest: float | None
    measure: Measure
    code: str
    level: Level = "warning"
    _: KW_ONLY
    parameters: Mapping[str, str] = field(default_factory=dict)


class Outside(NamedTuple):
    """A finding, with the input and the rows of its file. `waiver` counts the waiver that covers it."""

    finding: Finding
    input: str
    rows: list[int]
    waiver: int | None = None


def judge(limits: Sequence[Limit], data: object, waivers: pl.DataFrame) -> list[Outside]:
    """One finding for each limit, file and column that has figures outside. A waived one is a note."""
    waivers = by_name(waivers, [limit.name for limit in limits])
    return [found for limit in limits for found in _outside(limit, data, waivers)]


def by_name(waivers: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """A gate or a limit may be written with capitals and spaces."""
    meant = {folded(name): name for name in names} if waivers.height else {}
    named = [name if name in names else meant.get(folded(name), name) for name in waivers["gate"]]
    return waivers.with_columns(gate=pl.Series(named, dtype=pl.String))


def unused_waivers(limits: Sequence[Limit], waivers: pl.DataFrame, found: list[Outside]) -> Iterator[Outside]:
    """The waivers of these limits that cover nothing that was found."""
    names, used = [limit.name for limit in limits], {one.waiver for one in found}
    for index, row in enumerate(by_name(waivers, names).iter_rows(named=True)):
        if row["gate"] in names and index not in used:
            given = {"limit": row["gate"], "subject": row["subject"], "year": row["year"]}
            finding = Finding.of("plausibility/unused-waiver", row["source_file"] or "", **given)
            yield Outside(finding, "waivers", list(filter(None, [row["source_row"]])))


def _outside(limit: Limit, data: object, waivers: pl.DataFrame) -> Iterator[Outside]:
    lowest = -math.inf if limit.lowest is None else limit.lowest
    highest = math.inf if limit.highest is None else limit.highest
    for measured in limit.measure(data):
        rows = measured.filter(~pl.col("figure").is_between(lowest, highest))
        if rows.is_empty():
            continue
        absent = {name: pl.lit(None) for name in (*_PLACE, "source_row") if name not in rows.columns}
        rows = rows.with_columns(**absent, waiver=_waiver(limit, waivers, "year" in rows.columns))
        for (input, place, _, index), alike in rows.group_by(*_PLACE, "waiver", maintain_order=True):
            if index is None:
                finding = _finding(limit, place or "", alike)
            else:
                waiver = waivers.row(index, named=True)
                given = {key: waiver[key] for key in ("subject", "approved_by")}
                given |= {"limit": limit.name, "reason": waiver["reason"].rstrip(".")}
                finding = Finding.of("plausibility/waived", place or "", **given)
            yield Outside(finding, input or "", alike["source_row"].drop_nulls().to_list(), index)


def _waiver(limit: Limit, waivers: pl.DataFrame, by_year: bool) -> pl.Expr:
    """The row of the waiver that covers a figure. One that names the subject comes before a blank one."""
    own = waivers.with_row_index().filter(gate=limit.name).sort("subject", nulls_last=True)
    covers = [
        pl.when(
            pl.lit(True) if subject is None else pl.col("subject") == subject,
            pl.col("year") == year if by_year else pl.lit(True),
        ).then(index)
        for index, year, subject in own.select("index", "year", "subject").rows()
    ]
    return pl.coalesce(*covers, pl.lit(None, pl.Int64))


def _finding(limit: Limit, place: str, rows: pl.DataFrame) -> Finding:
    """It keeps only the parameters that its template names, so that no member's figure is stored."""
    words, first = template(limit.code), rows.row(0, named=True)
    subjects = rows["subject"].unique(maintain_order=True).to_list()
    known = first | dict(limit.parameters) | {"subjects": subjects, "others": subjects[1:]}
    known |= {"limit": limit.name, "lowest": limit.lowest, "highest": limit.highest}
    named = parameters_in(f"{words.cause}{words.remedy}{words.employers}") | {"limit"}
    given: dict[str, Any] = {name: known[name] for name in named}
    return replace(Finding.of(limit.code, place, **given), level=limit.level)
