"""A table as it is being read: its text, its values, and what is wrong with them."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.inputs.admission import Fate, PartKind
from schemas.policy.intake import FileFormat
from schemas.sources.parts import GRID_CELL, Part
from schemas.sources.read_log import ReadLog
from schemas.table import Column, Spec

SSN = r"\b\d{3}[- .]\d{2}[- .]\d{4}\b"

_MOST_ALIKE = 1000
_LONGEST_VALUE = 60
# Nine digits, an address, an e-mail address, or words as a name has them.
_PERSONAL = rf"{SSN}|\d{{8}}|@|\d \pL+ \pL|\pL{{2}}[,.]? +\pL"


@dataclass
class Reading:
    """`text` and `rows` have the same rows, in order. `index` counts them, and `part` points into `parts`."""

    spec: Spec
    parts: list[Part]
    text: pl.DataFrame
    file_errors: list[Finding]
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    log: ReadLog = field(default_factory=ReadLog)
    filled: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Whether each cell of `text` had a value, before those that no row needs were blanked."""
    unread: list[Part] = field(default_factory=list)
    """The tables whose headers were rejected."""
    proposed: dict[int, dict[str, Any]] = field(default_factory=dict)
    """For a part, the settings that would agree with the units that it states."""
    _flags: list[pl.DataFrame] = field(default_factory=list)
    _kinds: list[dict[str, Any]] = field(default_factory=list)

    @cached_property
    def formats(self) -> list[FileFormat]:
        """The distinct settings of the parts."""
        return list({id(part.source.format): part.source.format for part in self.parts}.values())

    @property
    def columns(self) -> list[Column]:
        """The declared columns that the text has."""
        return [column for column in self.spec.columns.values() if column.name in self.text.columns]

    def by_format(self, value: Callable[[FileFormat], object], dtype: type[pl.DataType]) -> pl.Expr:
        """Something that each part's settings give, as a column."""
        values = {id(format): value(format) for format in self.formats}
        if len(set(values.values())) < 2:
            return pl.lit(next(iter(values.values()), None), dtype)
        return self.by_part(lambda part: values[id(part.source.format)], dtype)

    def by_part(self, value: Callable[[Part], object], dtype: type[pl.DataType]) -> pl.Expr:
        """Something that each part has, as a column."""
        values = [value(part) for part in self.parts]
        if len(set(values)) < 2:
            return pl.lit(values[0] if values else None, dtype)
        return pl.lit(pl.Series(values, dtype=dtype)).gather(pl.col("part"))

    def reject_file(self, part: Part, code: str, /, **parameters: Any) -> None:
        """Reject a whole file, or one of its columns."""
        self.file_errors.append(part.source.finding(code, **parameters))

    def reject(self, rows: pl.DataFrame, column: str, code: str, /, **parameters: Any) -> None:
        """Reject a column of some rows, which have `index`. A parameter may be an expression over them.

        Only a cell's first error is reported.
        """
        if rows.is_empty():
            return
        by_row: dict[str, Any] = {name: one for name, one in parameters.items() if isinstance(one, pl.Expr)}
        cells, wide = self.text[rows["index"]], self.parts[0].header.wide
        is_across = wide and column == wide[1] and wide[0] in cells.columns
        self._flags.append(
            rows.select(
                "index",
                part=cells["part"],
                row=cells["source_row"],
                value=cells[column] if column in cells.columns else pl.lit(None, pl.String),
                label=cells[wide[0]] if wide and is_across else pl.lit(column),
                code=pl.lit(code),
                kind=pl.lit(len(self._kinds), pl.Int32),
                given=pl.struct(**by_row).struct.json_encode() if by_row else pl.lit("{}"),
            )
        )
        self._kinds.append({name: parameters[name] for name in parameters if name not in by_row})

    def record(self, rows: pl.DataFrame, part: PartKind, fate: Fate, finding: Finding) -> None:
        """Put some rows in the read log. They have `part`, and `source_row` or `index`."""
        if rows.is_empty():
            return
        if "source_row" not in rows.columns:
            rows = self.text[rows["index"]]
        for index, numbers in rows.group_by("part", maintain_order=True).agg("source_row").iter_rows():
            self.log.add(self.parts[index].source.place, part, fate, finding, numbers)

    def note_files(self, rows: pl.DataFrame, code: str) -> None:
        """Log how the cells of the files that have these rows were read."""
        for index in rows["part"].unique(maintain_order=True):
            self.log.add(self.parts[index].source.place, "cells", "used", Finding.of(code))

    def report(self, rows: pl.DataFrame, code: str, /, **parameters: Any) -> None:
        """Log a warning or a note about some rows, which are used as they stand."""
        if rows.height:
            self.record(rows, "cells", "used", Finding.of(code, **parameters))

    @property
    def has_flags(self) -> bool:
        return bool(self._flags)

    def flagged(self, *columns: str) -> pl.Expr:
        """Whether a row has an error: in any column, or in one of these."""
        flags = [flag.filter(pl.col("label").is_in(columns)) if columns else flag for flag in self._flags]
        return pl.col("index").is_in(pl.concat(flags)["index"].implode()) if flags else pl.lit(False)

    def errors(self) -> list[tuple[Finding, int | None]]:
        """Each error with its row's `index`, if it has one, in the order of files and rows."""
        found: list[tuple[Finding, int | None]] = [(error, None) for error in dict.fromkeys(self.file_errors)]
        if self._flags:
            flags = pl.concat(self._flags).unique(["index", "label"], keep="first", maintain_order=True)
            alike = ("part", "label", "code")
            if GRID_CELL in self.text.columns:  # A cell's many rows have one error between them.
                cell_of = (
                    pl.lit(self.text[GRID_CELL]).gather("index").fill_null(pl.col("index").cast(pl.String))
                )
                flags = flags.filter(pl.struct(*alike, "row", cell=cell_of).is_first_distinct())
            flags = (
                self._discreet(flags.sort("index", maintain_order=True))
                .with_columns(rank=pl.int_range(pl.len()).over(alike), alike=pl.len().over(alike))
                .filter(pl.col("rank") < _MOST_ALIKE)
            )
            for index, part, row, value, label, code, kind, given, why, rank, count in flags.iter_rows():
                more = count - _MOST_ALIKE if rank == _MOST_ALIKE - 1 else 0
                shown = value if not value or len(value) <= _LONGEST_VALUE else f"{value[:_LONGEST_VALUE]}..."
                error = self.parts[part].source.finding(code, **self._kinds[kind], **json.loads(given))
                cell = {"row": row, "column": label, "value": shown, "more": more}
                if self.parts[part].grid:
                    found.append((replace(self._of_grid(error, part, index, label), row=row), index))
                    continue
                found.append((replace(error, remedy=error.remedy + why, **cell), index))
        if self.spec.member_level:
            found = [(replace(error, holds_member_data=True), index) for error, index in found]
        return sorted(found, key=lambda pair: (pair[0].place, pair[0].row or 0))

    def _of_grid(self, error: Finding, part: int, index: int, name: str) -> Finding:
        """It points to the printed cell. An extract's remedy would not do there."""
        value = self.text[name][index] if name in self.text.columns else None
        words = self.parts[part].source.finding(
            "grids/in-a-made-row", cause=error.cause, name=name, given=value
        )
        return replace(error, cause=words.cause, remedy=words.remedy, column=self.text[GRID_CELL][index])

    def _discreet(self, flags: pl.DataFrame) -> pl.DataFrame:
        """Withhold a member's value that may have come from a column that is not to be read.

        That is one that looks personal or, in a file with such columns, one whose row or column has shifted.
        """
        if not self.spec.member_level:
            return flags.with_columns(why=pl.lit(""))
        value = pl.col("value")
        shifted_row = value.count().over("index") > 1
        shifted_column = (value.n_unique().over("part", "label") > 3) & value.str.contains(r"\pL{3}")
        has_others = self.by_part(lambda part: part.header.has_others, pl.Boolean)
        personal = value.str.contains(_PERSONAL) & ~pl.col("label").str.ends_with("_date")
        hidden = value.str.contains(rf"{SSN}|\d{{9}}") | (
            has_others & (shifted_row | shifted_column | personal | value.str.contains(r"^\D+\s\D+$"))
        )
        why = pl.when(hidden & value.is_not_null()).then(
            pl.lit(" The value is not shown, as it may be personal.")
        )
        return flags.with_columns(value=pl.when(~hidden).then(value), why=why.fill_null(""))
