"""A table as it is being read: its text, its values, and what is wrong with them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from schemas.errors import Fault
from schemas.inputs.admission import Fate, Level, PartKind
from schemas.policy.intake import FileFormat
from schemas.sources.parts import Part
from schemas.sources.read_log import Account
from schemas.table import Spec

SSN = r"\b\d{3}[- .]\d{2}[- .]\d{4}\b"

_MOST_ALIKE = 1000
_LONGEST_VALUE = 60
# Nine digits, an address, an e-mail address, or words as a name has them.
_PERSONAL = rf"{SSN}|\d{{8}}|@|\d \pL+ \pL|\pL{{2}}[,.]? +\pL"

Words = str | pl.Expr | pl.Series


@dataclass
class Reading:
    """`text` and `rows` have the same rows, in order. `index` counts them, and `part` points into `parts`."""

    spec: Spec
    parts: list[Part]
    text: pl.DataFrame
    file_faults: list[Fault]
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    account: Account = field(default_factory=Account)
    filled: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Whether each cell of `text` had a value, before those that no row needs were blanked."""
    _flags: list[pl.DataFrame] = field(default_factory=list)

    @cached_property
    def formats(self) -> list[FileFormat]:
        """The distinct settings of the parts."""
        return list({id(part.source.format): part.source.format for part in self.parts}.values())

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

    def refuse(
        self, part: Part, cause: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> None:
        """Refuse a whole file, or one of its columns."""
        self.file_faults.append(Fault(part.source.place, cause, remedy, row, column))

    def or_set(self, remedy: str, setting: str) -> str:
        return self.parts[0].source.or_set(remedy, setting) if self.parts else remedy

    def record(
        self, rows: pl.DataFrame, part: PartKind, fate: Fate, what: str, level: Level = "note"
    ) -> None:
        """Put some rows in the account. They have `part`, and `source_row` or `index`."""
        if rows.is_empty():
            return
        if "source_row" not in rows.columns:
            rows = self.text[rows["index"]]
        for index, numbers in rows.group_by("part", maintain_order=True).agg("source_row").iter_rows():
            self.account.add(self.parts[index].source.place, part, fate, what, numbers, level=level)

    def note(self, what: str, rows: pl.DataFrame, level: Level = "note") -> None:
        """Say how the cells of some files were read."""
        for index in rows["part"].unique(maintain_order=True):
            self.account.add(self.parts[index].source.place, "cells", "used", what, level=level)

    def warn(self, what: str, rows: pl.DataFrame) -> None:
        """Cast doubt on some rows, which are used as they stand."""
        self.record(rows, "cells", "used", what, "warning")

    def flag(self, rows: pl.DataFrame, column: str, cause: Words, remedy: Words) -> None:
        """Refuse a column of some rows, which have `index`. Only a cell's first fault is reported."""
        if rows.height:
            cells = self.text[rows["index"]]
            label: Words = column
            if (wide := self.parts[0].header.wide) and column == wide[1] and wide[0] in cells.columns:
                label = cells[wide[0]]
            words = {"label": label, "cause": cause, "remedy": remedy}
            self._flags.append(
                rows.select(
                    "index",
                    part=cells["part"],
                    row=cells["source_row"],
                    value=cells[column] if column in cells.columns else pl.lit(None, pl.String),
                    **{name: pl.lit(text) if isinstance(text, str) else text for name, text in words.items()},
                )
            )

    @property
    def has_flags(self) -> bool:
        return bool(self._flags)

    def flagged(self, *columns: str) -> pl.Expr:
        """Whether a row has a fault: in any column, or in one of these."""
        flags = [flag.filter(pl.col("label").is_in(columns)) if columns else flag for flag in self._flags]
        return pl.col("index").is_in(pl.concat(flags)["index"].implode()) if flags else pl.lit(False)

    def faults(self) -> list[tuple[Fault, int | None]]:
        """Each fault with its row's `index`, if it has one, in the order of files and rows."""
        found: list[tuple[Fault, int | None]] = [(fault, None) for fault in self.file_faults]
        if self._flags:
            flags = pl.concat(self._flags).unique(["index", "label"], keep="first", maintain_order=True)
            alike = ("part", "label", pl.col("cause").str.replace_all(r"inputs/.*?, row \d+|\d[\d,.]*", ""))
            flags = (
                self._discreet(flags.sort("index", maintain_order=True))
                .with_columns(rank=pl.int_range(pl.len()).over(alike), alike=pl.len().over(alike))
                .filter(pl.col("rank") < _MOST_ALIKE)
            )
            for index, part, row, value, label, cause, remedy, rank, count in flags.iter_rows():
                more = count - _MOST_ALIKE if rank == _MOST_ALIKE - 1 else 0
                shown = value if not value or len(value) <= _LONGEST_VALUE else f"{value[:_LONGEST_VALUE]}..."
                place = self.parts[part].source.place
                found.append((Fault(place, cause, remedy, row, label, shown, more), index))
        return sorted(found, key=lambda pair: (pair[0].place, pair[0].row or 0))

    def _discreet(self, flags: pl.DataFrame) -> pl.DataFrame:
        """Withhold a member's value that may have come from a column that is not to be read.

        That is one that looks personal or, in a file with such columns, one whose row or column has shifted.
        """
        if not self.spec.member_level:
            return flags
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
        return flags.with_columns(
            value=pl.when(~hidden).then(value), remedy=pl.col("remedy") + why.fill_null("")
        )
