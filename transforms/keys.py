"""Joins and sums that carry a projection's `path` key where a frame has one.

A projection makes thousands of these, mostly of frames whose rows already line up. Those skip the join.
"""

import numpy as np
import polars as pl

from schemas.table import PATH

ACCOUNT = ("rate_group", "account")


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
    if keys and _by_path_alone(frame, keys):
        summed = frame.group_by(PATH, maintain_order=True).agg(**sums)
        return _beside(summed, frame[:1, keys])[[*by, *sums]]
    return frame.group_by(by, maintain_order=True).agg(**sums) if by else frame.select(**sums)


def added_up(frame: pl.DataFrame, *keys: str, **amounts: str | pl.Expr) -> pl.DataFrame:
    """The sum of each amount, by the keys and by path. Unlike `totals`, it needs no hashing of paths."""
    named = {name: pl.col(own) if isinstance(own, str) else own for name, own in amounts.items()}
    values = {name: own.cast(pl.Float64) for name, own in named.items()}
    if not _by_path_alone(frame, keys):
        return totals(frame, *keys, **{name: own.sum() for name, own in values.items()})
    paths = frame[PATH].to_numpy()
    present = np.flatnonzero(np.bincount(paths))
    columns = [pl.Series(PATH, present, frame[PATH].dtype)]
    for column in frame.select(**values):
        sums = np.zeros(present[-1] + 1)
        np.add.at(sums, paths, (column.fill_null(0.0) if column.has_nulls() else column).to_numpy())
        columns.append(pl.Series(column.name, sums[present]))
    return _beside(pl.DataFrame(columns), frame[:1, keys])[[PATH, *keys, *amounts]]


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
    if PATH in on and left[on].equals(right[on], null_equal=False):
        return right[added]
    if not all(_is_all(side, key, right) for key in on if key != PATH for side in (right, left)):
        return None
    if PATH not in on:
        return right[added] if right.height == 1 else None
    # With one row for each of consecutive paths, a path's number says which row it is.
    first = int(right[PATH][0])
    if not right[PATH].equals(pl.int_range(first, first + right.height, eager=True)):
        return None
    rows = left[PATH].to_numpy().astype("int64", copy=False) - first
    if rows.min() < 0 or rows.max() >= right.height:
        return None
    return right[added][pl.Series(rows).cast(pl.UInt32)]


def _beside(left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    """The two side by side. One row is repeated as constants, which polars stores only once."""
    if right.height == 1 and left.height > 1:
        return left.with_columns(pl.lit(column).first() for column in right)
    return pl.concat([left, right], how="horizontal") if right.width else left


def _by_path_alone(frame: pl.DataFrame, keys: tuple[str, ...]) -> bool:
    """Whether only `path` tells groups apart, as in a plan with one fund and one account."""
    return PATH in frame.columns and frame.height > 0 and all(_is_all(frame, key, frame) for key in keys)


def _is_all(frame: pl.DataFrame, key: str, like: pl.DataFrame) -> bool:
    """Whether every value of the key is the first in `like`. A null is no value."""
    first = pl.lit(like.head(1)[key]).first()
    return bool(frame.select((pl.col(key) == first).all(ignore_nulls=False)).item())
