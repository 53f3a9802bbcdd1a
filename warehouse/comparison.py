"""How two versions of a table differ. Of a member-level table it tells counts, and never a value."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from schemas.formats import counted, dollars
from schemas.table import Column, Spec, Table

# Sums taken in another order differ in their last digits.
_RELATIVE = 1e-11
_CENT, _OTHER = 0.005, 1e-9


@dataclass(frozen=True)
class Change:
    """A column that differs in `rows` rows. `examples` are (row, old, new) in words, the largest first."""

    column: str
    rows: int
    examples: list[tuple[str, str, str]]


@dataclass(frozen=True)
class Comparison:
    """False if the two tables agree. `added` and `removed` count rows; `named` has the first few of each."""

    table: str
    added: int
    removed: int
    named: dict[str, list[str]]
    changes: list[Change]

    def __bool__(self) -> bool:
        return bool(self.added or self.removed or self.changes)

    def lines(self) -> Iterator[str]:
        for what, count in (("added", self.added), ("removed", self.removed)):
            if count:
                names = "; ".join([*self.named[what], *(["..."] if count > len(self.named[what]) else [])])
                yield f"{counted(count, 'row')} {what}" + (f" ({names})" if any(self.named[what]) else "")
        for change in self.changes:
            shown = [f"{old} to {new}" + (f" ({row})" if row else "") for row, old, new in change.examples]
            if change.rows == len(shown):
                yield f"{change.column}: {'; '.join(shown)}"
            else:
                among = f", among them {'; '.join(shown)}" if shown else ""
                yield f"{change.column}: differs in {counted(change.rows, 'row')}{among}"


def compare(
    model: type[Table],
    old: pl.DataFrame,
    new: pl.DataFrame,
    *,
    exactly: bool = False,
    without: frozenset[str] = frozenset(),
    most: int = 3,
) -> Comparison:
    """Match rows by their keys, in any order. Unless `exactly`, floating point's noise is no change."""
    spec = model.spec()
    names = [name for name in spec.columns if name not in without]
    keys = [name for name in spec.keys if name in names]
    if not keys and max(old.height, new.height) > 1:
        keys = [name for name in names if not spec.dtypes[name].is_float()]
    values = [name for name in names if name not in keys]
    most = 0 if spec.member_level else most
    both = _numbered(old, keys, values, "_old").join(
        _numbered(new, keys, values, "_new"),
        on=[*keys, "_nth"],
        how="full",
        coalesce=True,
        nulls_equal=True,
        maintain_order="left_right",
    )
    added, removed = both.filter(pl.col("_old").is_null()), both.filter(pl.col("_new").is_null())
    matched = both.filter(pl.col("_old") & pl.col("_new"))
    changes = []
    for name in values:
        column, one, other = spec.columns[name], pl.col(f"{name}_old"), pl.col(f"{name}_new")
        moved = matched.filter(one.ne_missing(other))
        if column.dtype.is_float():
            gap = (other - one).abs()
            noise = (_CENT if column.unit == "dollars" else _OTHER) + _RELATIVE * one.abs()
            moved = moved if exactly else moved.filter((gap > noise).fill_null(True))
            moved = moved.sort(gap, descending=True, maintain_order=True)
        if moved.height:
            examples = [
                (_row(spec, keys, row), *_pair(column, row[f"{name}_old"], row[f"{name}_new"]))
                for row in moved.head(most).rows(named=True)
            ]
            changes.append(Change(name, moved.height, examples))
    named = {
        what: [_row(spec, keys, row) for row in rows.head(most).rows(named=True)]
        for what, rows in (("added", added), ("removed", removed))
    }
    return Comparison(spec.name, added.height, removed.height, named, changes)


def _numbered(frame: pl.DataFrame, keys: list[str], values: list[str], side: str) -> pl.DataFrame:
    """Rows that share their keys are told apart by their order of value."""
    nth = pl.int_range(pl.len())
    return frame.sort(*keys, *values).select(
        *keys,
        *(pl.col(name).alias(f"{name}{side}") for name in values),
        pl.repeat(True, pl.len()).alias(side),
        _nth=nth.over(keys) if keys else nth,
    )


def _row(spec: Spec, keys: list[str], row: dict[str, object]) -> str:
    shown = [name for name in keys if row[name] is not None and row[name] != spec.columns[name].default]
    return ", ".join(f"{name} {row[name]}" for name in shown)


def _pair(column: Column, old: object, new: object) -> tuple[str, str]:
    """Both values, with all their digits if fewer would make them look the same."""
    one, other = _shown(column, old), _shown(column, new)
    return (one, other) if one != other else (str(old), str(new))


def _shown(column: Column, value: object) -> str:
    if value is None:
        return "blank"
    if not isinstance(value, float):
        return str(value)
    if column.unit in ("rate", "ratio"):
        return f"{value * 100:.6g}%"
    return dollars(value) if column.unit == "dollars" else f"{value:.8g}"
