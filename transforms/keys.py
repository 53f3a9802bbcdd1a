"""Joins and sums that carry a projection's `path` key where a frame has one.

A projection makes thousands of these, over many rows. They skip the join where rows already line up, and
look rows up by number where they do not.
"""

import numpy as np
import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.table import PATH
from transforms.key_numbers import binned, first_rows, matching_rows, numbered

ACCOUNT = ("rate_group", "account")
_NAME = pl.col("account")
IS_BASE = _NAME.eq(pl.coalesce(_NAME.filter(_NAME.eq(BASE_ACCOUNT)).first(), _NAME.min()).over("rate_group"))
"""Whether a row is of its rate group's base account. With none named `base`, the first by name is."""


def keyed(frame: pl.DataFrame, *keys: str) -> list[str]:
    """The keys, after `path` if the frame has it."""
    return [PATH, *keys] if PATH in frame.columns else list(keys)


def attach(left: pl.DataFrame, right: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Left-join on the keys. A side without `path` holds for every path of the other."""
    left, on = on_paths(left, right), keyed(right, *keys)
    if (added := _lined_up(left, right, on)) is not None:
        return _beside(left, added)
    if not on:
        return left.join(right, how="cross", maintain_order="left")
    return left.join(right, on=on, how="left", maintain_order="left")


def on_paths(frame: pl.DataFrame, like: pl.DataFrame) -> pl.DataFrame:
    """The frame repeated for each path of another, unless it has paths already or the other has none."""
    if PATH in frame.columns or PATH not in like.columns:
        return frame
    paths = like[PATH].unique(maintain_order=True).to_frame()
    if frame.height == 1:
        return _beside(paths, frame)
    return paths.join(frame, how="cross", maintain_order="left_right")


def totals(frame: pl.DataFrame, *keys: str, **sums: pl.Expr) -> pl.DataFrame:
    """Aggregate by the keys, and by path."""
    by = keyed(frame, *keys)
    if keys and PATH in by and (found := numbered(by, frame)):
        [numbers], bound = found
        summed = frame.group_by(pl.Series("(group)", numbers), maintain_order=True).agg(**sums)
        return frame[by][first_rows(numbers, bound)].hstack(summed.get_columns()[1:])
    return frame.group_by(by, maintain_order=True).agg(**sums) if by else frame.select(**sums)


def added_up(frame: pl.DataFrame, *keys: str, **amounts: str | pl.Expr) -> pl.DataFrame:
    """The sum of each amount, by the keys and by path. On paths it is quicker than `totals`."""
    named = {name: pl.col(amount) if isinstance(amount, str) else amount for name, amount in amounts.items()}
    by = keyed(frame, *keys)
    if PATH not in by or (found := numbered(by, frame)) is None:
        return totals(frame, *keys, **{name: value.cast(pl.Float64).sum() for name, value in named.items()})
    [numbers], bound = found
    first = first_rows(numbers, bound)
    present = numbers[first]
    sums = [
        pl.Series(column.name, binned(column, numbers, bound)[present]) for column in frame.select(**named)
    ]
    return frame[by][first].hstack(sums)


def with_sums(frame: pl.DataFrame, parts: pl.DataFrame, row: str, **amounts: pl.Expr) -> pl.DataFrame:
    """The frame, with each row's sums of the parts. Their column `row` has the position of that row."""
    rows = parts[row].to_numpy().astype(np.int64)
    sums = [
        pl.Series(part.name, binned(part, rows, frame.height), pl.Float64) for part in parts.select(**amounts)
    ]
    return frame.hstack(sums)


def in_order_of(frame: pl.DataFrame, number: str, *, where: str) -> pl.DataFrame:
    """A filter and a stable sort in one, which is quick where the rows are nearly in order already."""
    rows = np.flatnonzero(frame[where].to_numpy())
    order = rows[np.argsort(frame[number].to_numpy()[rows], kind="stable")]
    positions = pl.Series(order, dtype=pl.UInt32)
    # Column by column, so that there is never a third copy of the whole frame.
    return pl.DataFrame([column.rechunk().gather(positions) for column in frame])


def stack(*frames: pl.DataFrame) -> pl.DataFrame:
    """Concatenate by column name. A frame without `path` is repeated for every path of the others."""
    if len(frames) == 1:
        return frames[0]
    like = next((frame for frame in frames if PATH in frame.columns and frame.height), None)
    if like is not None:
        frames = tuple(on_paths(frame, like) for frame in frames)
    return pl.concat(frames, how="diagonal_relaxed")


def _lined_up(left: pl.DataFrame, right: pl.DataFrame, on: list[str]) -> pl.DataFrame | None:
    """The right's other columns, as one row or in the order of the left's rows, where that takes no join."""
    added = [name for name in right.columns if name not in on]
    if not (left.height and right.height and added) or not set(added).isdisjoint(left.columns):
        return None
    if not on:
        return right[added] if right.height == 1 else None
    if PATH in on and left[on].equals(right[on], null_equal=False):
        return right[added]
    if PATH not in left.columns or (rows := matching_rows(left, right, on)) is None:
        return None
    return right[added] if right.height == 1 and not rows.has_nulls() else rows_at(right[added], rows)


def rows_at(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    """The frame's rows at those positions. A null position gives a row of nulls."""
    return frame.select(pl.all().gather(rows)) if rows.has_nulls() else frame[rows]


def _beside(left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    """The two side by side. One row is repeated as constants, which polars stores only once."""
    if right.height == 1 and left.height > 1:
        return left.with_columns(pl.lit(column).first() for column in right)
    return left.hstack(right) if right.width else left
