"""Correcting the read log for the cells that a plan does not read, by each column's declared conditions."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import polars as pl

from schemas.findings import Finding
from schemas.inputs import census_uses, funding_uses  # noqa: F401  (They declare conditions.)
from schemas.inputs.admission import Level
from schemas.inputs.census import Extract
from schemas.inputs.study import StudyInput
from schemas.inputs.uses import CONDITIONS, ROWS, Condition, Valuation, shown_columns
from schemas.sources.read_log import in_columns, logged
from schemas.sources.reading import Reading
from schemas.sources.table_log import DATA, NOT_NEEDED
from schemas.table import SOURCE, Input, Tables

NO_SECTION = "plan.toml has no section that reads it"

_LEVELS: tuple[Level, ...] = get_args(Level)
_BLANKED = "for some statuses, unless the setting columns names it"
_Row = dict[str, Any]


@dataclass
class _Use:
    """One column's cells, counted by file."""

    name: str
    files: set[str]
    """Those that have a row in some valuation. Of the others, nothing is known."""
    applies: set[str] = field(default_factory=set)
    read: set[str] = field(default_factory=set)
    unread: Counter[str] = field(default_factory=Counter)
    reasons: dict[str, None] = field(default_factory=dict)
    rank: int | None = None
    """The place in `_LEVELS` of the gravest reason. None if every unread cell is 0, which loses nothing."""

    def is_used_in(self, file: str) -> bool:
        return file not in self.files or file in self.read or (file in self.applies and not self.unread[file])

    def finding(self) -> _Row:
        """It is worded alike for all files, so that it is printed once."""
        level = "detail" if self.rank is None else _LEVELS[min(self.rank + (not self.read), 2)]
        name, reasons = None if self.name == ROWS else self.name, ", or ".join(self.reasons)
        if level == "detail":
            what = f"{f'{name} is' if name else 'these rows are'} not used {reasons}"
            return {"fate": "left_out", "what": what, "parameters": None}
        code = "reading/unused-cells" if level == "note" else "reading/unused-cells-may-count"
        return {"fate": "left_out"} | logged(Finding.of(code, name=name, reasons=reasons))


def in_census(reading: Reading, rows: pl.DataFrame, valuation: Valuation) -> pl.DataFrame:
    """The read log of a year's extracts. `rows` are those with no error."""
    log = reading.log.frame("census")
    conditions = {name: found for name, found in CONDITIONS[Extract].items() if name in reading.filled}
    if rows.is_empty() or not conditions:
        return log
    filled = reading.filled[rows["index"]]
    # A column of `where_needed` is blanked in the rows that seldom need it.
    conditions = {
        name: [*found, Condition(pl.col(name).is_not_null() | ~pl.lit(filled[name]), _BLANKED, "detail")]
        for name, found in conditions.items()
    }
    cells = _judged(rows, conditions, valuation, {name: pl.lit(filled[name]) for name in conditions})
    return _corrected(log, _uses(cells, conditions), ())


def in_inputs(log: pl.DataFrame, inputs: Tables, valuations: Sequence[Valuation]) -> pl.DataFrame:
    """The read log of the other inputs. A cell counts as read if any of the valuations reads it."""
    models = {model.spec().name: model for model in inputs if issubclass(model, Input)}
    logs = [log.clear()]
    for (name,), entries in log.group_by("input", maintain_order=True):
        model = models.get(str(name))
        if model is None or issubclass(model, StudyInput):
            logs.append(entries)
        elif not (years := [year for year in valuations if year.inputs.has(model)]):
            logs.append(_left_out(entries, {"fate": "left_out", "what": NO_SECTION}))
        else:
            logs.append(_corrected(entries, _uses_over(model, years), shown_columns(model, years)))
    return pl.concat(logs)


def _uses_over(model: type[Input], years: Sequence[Valuation]) -> dict[str, _Use]:
    if not (conditions := CONDITIONS[model]):
        return {}
    cells = pl.concat(_judged(year.inputs[model], conditions, year, {}) for year in years)
    return _uses(cells.group_by(*SOURCE).min(), conditions)


def _judged(
    rows: pl.DataFrame,
    conditions: Mapping[str, list[Condition]],
    valuation: Valuation,
    filled: Mapping[str, pl.Expr],
) -> pl.DataFrame:
    """For each cell: the number of the first condition that it fails, or 0; whether it is filled, or is 0."""
    judged: dict[str, pl.Expr] = {}
    for name, found in conditions.items():
        failed = (pl.when(~one.rows(valuation)).then(number) for number, one in enumerate(found, 1))
        cell = pl.col("source_file" if name == ROWS else name)
        is_number = name != ROWS and rows.schema[name].is_numeric()
        judged |= {
            f"{name} fails": pl.coalesce(*failed, 0).cast(pl.UInt8),
            f"{name} filled": filled.get(name, cell.is_not_null()),
            f"{name} zero": cell.eq_missing(0) if is_number else pl.lit(False),
        }
    return rows.lazy().with_columns(**judged).select(*SOURCE, *judged).collect()


def _uses(cells: pl.DataFrame, conditions: Mapping[str, list[Condition]]) -> dict[str, _Use]:
    kinds = cells.drop("source_row").group_by(pl.all()).len()
    every_file, uses = set(kinds["source_file"].unique()), {}
    for name, found in conditions.items():
        use = uses[name] = _Use(name, every_file)
        alike = kinds.group_by(f"{name} fails", f"{name} filled", f"{name} zero").agg("source_file", "len")
        for fails, is_filled, is_zero, files, counts in alike.sort(f"{name} fails").rows():
            if not fails:
                use.applies.update(files)
                use.read.update(files if is_filled else ())
            elif is_filled:
                for file, count in zip(files, counts, strict=True):
                    use.unread[file] += count
                use.reasons[found[fails - 1].otherwise] = None
                if not is_zero:
                    use.rank = max(use.rank or 0, _LEVELS.index(found[fails - 1].level))
    return uses


def _left_out(entries: pl.DataFrame, finding: _Row) -> pl.DataFrame:
    """The entries of a file that nothing reads: its rows are left out, and nothing in it is called used."""
    data = entries.filter(part="rows", what=DATA).with_columns(
        **{key: pl.lit(value) for key, value in finding.items()}
    )
    return pl.concat([data, entries.filter((pl.col("fate") != "used") | (pl.col("level") == "warning"))])


def _corrected(log: pl.DataFrame, uses: Mapping[str, _Use], shown: Sequence[str]) -> pl.DataFrame:
    if (rows := uses.get(ROWS)) and rows.unread and not rows.read:
        return _left_out(log, rows.finding())
    findings = {name: use.finding() for name, use in uses.items()}
    entries: list[_Row] = []
    for entry in log.rows(named=True):
        if (entry["part"], entry["fate"]) == ("columns", "used"):
            entries += _of_columns(entry, uses, findings, shown)
        else:
            entries.append(entry)
    return pl.DataFrame(entries, log.schema)


def _of_columns(
    entry: _Row, uses: Mapping[str, _Use], findings: Mapping[str, _Row], shown: Sequence[str]
) -> Iterator[_Row]:
    """In place of the entry that calls all of a file's known columns used."""
    file, at = entry["file"], json.loads(entry["parameters"])

    def about(some: list[str], **changes: object) -> _Row:
        columns = sorted(place for name in some for place in at[name])
        return (
            entry
            | {"parts": len(columns), "places": in_columns(columns) or None, "parameters": None}
            | changes
        )

    unused = [name for name in at if name in uses and not uses[name].is_used_in(file)]
    used = [name for name in at if name not in unused]
    yield about(used, what=", ".join(used)) if unused else entry
    if only := [name for name in used if name in shown]:
        yield about(
            only, part="cells", what=f"only stored and shown, and no result depends on {', '.join(only)}"
        )
    for name in (name for name in (ROWS, *at) if name in uses and uses[name].unread[file]):
        if name in unused:
            yield about([name], **findings[name])
        else:
            where = "some rows" if name == ROWS else f"part of {in_columns(at[name]) or 'the grid'}"
            yield (
                entry | findings[name] | {"part": "cells", "parts": uses[name].unread[file], "places": where}
            )
    if blank := [name for name in unused if not uses[name].unread[file]]:
        yield about(blank, fate="left_out", what=NOT_NEEDED)
