"""How a table is declared: one pandera model gives its checks, template, view and reference page."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import pandera.polars as pa
import polars as pl

# A `rate` is a fraction that is rejected beyond ±1 unless written with %; a `ratio` has no such limit.
Unit = Literal["text", "year", "years", "count", "dollars", "rate", "ratio", "number", "date", "time", "flag"]

PATH = "path"
"""The extra key that a projection adds to every frame that differs from one market path to the next."""

SOURCE: dict[str, pl.DataType] = {"source_file": pl.String(), "source_row": pl.Int64()}
"""Where each input row came from. Every input frame has these columns; no fingerprint includes them."""


def column(
    description: str,
    unit: Unit = "text",
    *,
    key: bool = False,
    optional: bool = False,
    blank: bool = False,
    default: str | float | None = None,
    aliases: tuple[str, ...] = (),
    name: str | None = None,
    **checks: Any,
) -> Any:
    """Declare a column.

    `key` columns together tell rows apart. An `optional` column may be left out or null; a `blank` one
    must be there but may be null. `default` fills its nulls. `name` is for a name that Python reserves.
    `checks` go to pandera (`ge=0`, `isin=[...]`).
    """
    optional = optional or default is not None
    return pa.Field(
        description=description,
        nullable=optional or blank,
        alias=name,
        metadata={"unit": unit, "key": key, "optional": optional, "default": default, "aliases": aliases},
        **checks,
    )


@dataclass(frozen=True)
class Column:
    name: str
    dtype: pl.DataType
    description: str
    nullable: bool
    unit: Unit
    key: bool
    optional: bool
    default: str | float | None
    aliases: tuple[str, ...]


@dataclass(frozen=True)
class Spec:
    """A table's declaration as plain data."""

    name: str
    description: str
    columns: dict[str, Column]
    member_level: bool
    stored: bool

    @property
    def keys(self) -> list[str]:
        return [name for name, declared in self.columns.items() if declared.key]

    @property
    def dtypes(self) -> dict[str, pl.DataType]:
        return {name: declared.dtype for name, declared in self.columns.items()}


class Table(pa.DataFrameModel):
    """Subclass `Input`, `Result` or `Event` with `table="name"`. The docstring describes the table.

    A `member_level` table stays in the run's folder and never reaches warehouse.duckdb. One that is not
    `stored` only passes from stage to stage.
    """

    def __init_subclass__(
        cls, table: str = "", member_level: bool = False, stored: bool = True, **kwargs: Any
    ) -> None:
        super().__init_subclass__(**kwargs)  # type: ignore[no-untyped-call]
        if table:
            DECLARED[cls] = (table, member_level, stored)

    @classmethod
    def spec(cls) -> Spec:
        return _spec(cls)

    @classmethod
    def no_rows(cls) -> pl.DataFrame:
        return _no_rows(cls).clone()

    @classmethod
    def conform(cls, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns in order and type, with defaults. `path` and the source are kept."""
        spec, given = cls.spec(), dict(zip(frame.columns, frame.dtypes, strict=True))
        changed = []
        for name, declared in spec.columns.items():
            if given.get(name) == declared.dtype and (
                declared.default is None or not frame[name].has_nulls()
            ):
                continue
            absent = declared.optional and name not in given
            values = (pl.lit(None) if absent else pl.col(name)).cast(declared.dtype)
            if declared.default is not None:
                values = values.fill_null(declared.default)
            changed.append(values.alias(name))
        source = SOURCE if issubclass(cls, Input) else {}
        changed += [pl.lit(None, dtype).alias(name) for name, dtype in source.items() if name not in given]
        path = [PATH] if PATH in given and PATH not in spec.columns else []
        return (frame.with_columns(changed) if changed else frame)[[*path, *spec.columns, *source]]


class Result(Table):
    """What a valuation computes. The warehouse adds `plan_id`, `year` and `run_id` to each row."""


class Event(Table):
    """What happens to a run later, such as an adoption. It is recorded beside the run."""


class Input(Table):
    """What users supply, as `inputs/NAME.csv`. An input named `opening_*` is for the first year only."""

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        """The rows that one valuation depends on."""
        if cls.spec().name.startswith("opening_"):
            return frame if year == first_year else frame.clear()
        return frame.filter(pl.col("year") == year) if "year" in frame.columns else frame

    @classmethod
    def row_rules(cls) -> list["RowRule"]:
        """Rules that involve several columns or rows."""
        return []


@dataclass(frozen=True)
class RowRule:
    """Rows where `broken` is true are rejected with the finding `code`, naming `column` and its value."""

    broken: pl.Expr
    column: str
    code: str


DECLARED: dict[type[Table], tuple[str, bool, bool]] = {}


@cache
def _spec(model: type[Table]) -> Spec:
    name, member_level, stored = DECLARED[model]
    columns = {
        label: Column(label, field.dtype.type, field.description or "", field.nullable, **field.metadata)
        for label, field in model.to_schema().columns.items()
    }
    return Spec(name, inspect.cleandoc(model.__doc__ or ""), columns, member_level, stored)


@cache
def _no_rows(model: type[Table]) -> pl.DataFrame:
    dtypes = model.spec().dtypes
    return pl.DataFrame(schema={**dtypes, **SOURCE} if issubclass(model, Input) else dtypes)


Loader = Callable[[], pl.DataFrame]


class Tables:
    """Frames by their model. One given as a function is loaded on first use; an absent one has no rows."""

    def __init__(self, frames: Mapping[type[Table], pl.DataFrame | Loader] | None = None) -> None:
        self._frames: dict[type[Table], pl.DataFrame | Loader] = dict(frames or {})

    def __getitem__(self, model: type[Table]) -> pl.DataFrame:
        frame = self._frames.get(model)
        if frame is None:
            return model.no_rows()
        if not isinstance(frame, pl.DataFrame):
            frame = self._frames[model] = frame()
        return frame

    def __setitem__(self, model: type[Table], frame: pl.DataFrame | Loader) -> None:
        self._frames[model] = frame

    def has(self, model: type[Table]) -> bool:
        """Whether the table was given, with rows or without."""
        return model in self._frames

    def __contains__(self, model: type[Table]) -> bool:
        """Whether the table has any rows. One not yet loaded is taken to have some."""
        frame = self._frames.get(model)
        return frame is not None and not (isinstance(frame, pl.DataFrame) and frame.is_empty())

    def __iter__(self) -> Iterator[type[Table]]:
        return iter([model for model in self._frames if model in self])

    def stored(self) -> "Tables":
        """Without the tables that only pass from stage to stage."""
        return Tables({model: frame for model, frame in self._frames.items() if model.spec().stored})

    def copy(self) -> "Tables":
        return Tables(self._frames)
