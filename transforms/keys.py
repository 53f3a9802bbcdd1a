"""Joins and sums that carry a projection's `path` key where a frame has one.

A projection makes thousands of these, mostly of frames whose rows already line up. Those skip the join.
"""

import numpy as np
import polars as pl

from schemas.table import PATH


def keyed(frame: pl.DataFrame, *keys: str) -> list[str]:
    """The keys, after `path` if the frame has it."""
    return [PATH, *keys] if PATH in frame.columns else list(keys)


def attach(left: pl.DataFrame, right: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Left-join on the keys. A side without `path` holds for every path of the other."""
    left, on = on_paths(left, right), keyed(right, *keys)
    if (beside := _lined_up(left, right, on)) is not None:
        return left.hstack(beside)
    if not on:
        return left.join(right, how="cross", maintain_order="left")
    return left.join(right, on=on, how="left", maintain_order="left")


def on_paths(frame: pl.DataFrame, like: pl.DataFrame) -> pl.DataFrame:
    """The frame repeated for each path of another, unless it has paths already or the other has none."""
    if PATH in frame.columns or PATH not in like.columns:
        return frame
    paths = like[PATH].unique(maintain_order=True).to_frame()
    if frame.height == 1:
        return paths.hstack(_repeated(frame.get_columns(), paths.height))
    return paths.join(frame, how="cross", maintain_order="left_right")


def totals(frame: pl.DataFrame, *keys: str, **sums: pl.Expr) -> pl.DataFrame:
    """Aggregate by the keys, and by path."""
    by = keyed(frame, *keys)
    if keys and _by_path_alone(frame, keys):
        summed = frame.group_by(PATH, maintain_order=True).agg(**sums)
        return summed.hstack(_repeated([frame[key] for key in keys], summed.height))[[*by, *sums]]
    return frame.group_by(by, maintain_order=True).agg(**sums) if by else frame.select(**sums)


def added_up(frame: pl.DataFrame, *keys: str, **amounts: str | pl.Expr) -> pl.DataFrame:
    """The sum of each amount, by the keys and by path. Unlike `totals`, it needs no hashing of paths."""
    values = {name: pl.col(own) if isinstance(own, str) else own for name, own in amounts.items()}
    if not _by_path_alone(frame, keys):
        return totals(frame, *keys, **{name: own.cast(pl.Float64).sum() for name, own in values.items()})
    paths = frame[PATH].to_numpy()
    first = paths.min()
    rows = paths - first
    present = np.flatnonzero(np.bincount(rows))
    columns = frame.select(**{name: own.cast(pl.Float64).fill_null(0.0) for name, own in values.items()})
    return pl.DataFrame(
        [
            pl.Series(PATH, present + first, frame[PATH].dtype),
            *_repeated([frame[key] for key in keys], len(present)),
            *(pl.Series(column.name, np.bincount(rows, column.to_numpy())[present]) for column in columns),
        ]
    )


def stack(*frames: pl.DataFrame) -> pl.DataFrame:
    """Concatenate by column name. A frame without `path` is repeated for every path of the others."""
    if len(frames) == 1:
        return frames[0]
    like = next((frame for frame in frames if PATH in frame.columns and frame.height), None)
    if like is not None:
        frames = tuple(on_paths(frame, like) for frame in frames)
    return pl.concat(frames, how="diagonal_relaxed")


def _lined_up(left: pl.DataFrame, right: pl.DataFrame, on: list[str]) -> list[pl.Series] | None:
    """The right's other columns in the order of the left's rows, where that takes no join."""
    added = [column for column in right.get_columns() if column.name not in on]
    if not (left.height and right.height) or set(left.columns) & {column.name for column in added}:
        return None
    if PATH in on and all(left[key].equals(right[key], null_equal=False) for key in on):
        return added
    keys = [key for key in on if key != PATH]
    if not all(_is_all(side[key], right[key]) for key in keys for side in (right, left)):
        return None
    if PATH not in on:
        return _repeated(added, left.height) if right.height == 1 else None
    # With one row for each of consecutive paths, a path's number says which row it is.
    first = int(right[PATH][0])
    if not right[PATH].equals(pl.int_range(first, first + right.height, eager=True)):
        return None
    rows = left[PATH].to_numpy().astype("int64", copy=False) - first
    if rows.min() < 0 or rows.max() >= right.height:
        return None
    return pl.DataFrame(added)[pl.Series(rows.astype("uint32"))].get_columns() if added else []


def _by_path_alone(frame: pl.DataFrame, keys: tuple[str, ...]) -> bool:
    """Whether only `path` tells groups apart, as in a plan with one fund and one account."""
    return PATH in frame.columns and frame.height > 0 and all(_is_all(frame[key], frame[key]) for key in keys)


def _is_all(column: pl.Series, like: pl.Series) -> bool:
    """Whether every value of the column is the first of `like`. A null is no value."""
    return column.equals(like.new_from_index(0, len(column)), check_dtypes=True, null_equal=False)


def _repeated(columns: list[pl.Series], height: int) -> list[pl.Series]:
    return [column.new_from_index(0, height) for column in columns]
