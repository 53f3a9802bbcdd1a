"""Joins and sums that carry a projection's `path` key where a frame has one."""

import polars as pl

from schemas.table import PATH


def keyed(frame: pl.DataFrame, *keys: str) -> list[str]:
    """The keys, after `path` if the frame has it."""
    return [PATH, *keys] if PATH in frame.columns else list(keys)


def attach(left: pl.DataFrame, right: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Left-join on the keys. A side without `path` holds for every path of the other."""
    if not keys and PATH not in right.columns and right.height == 1:
        return left.with_columns(pl.lit(column[0], column.dtype).alias(column.name) for column in right)
    on = keyed(right, *keys)
    if not on:
        return left.join(right, how="cross", maintain_order="left")
    return on_paths(left, right).join(right, on=on, how="left", maintain_order="left")


def on_paths(frame: pl.DataFrame, like: pl.DataFrame) -> pl.DataFrame:
    """The frame repeated for each path of another, unless it has paths already or the other has none."""
    if PATH in frame.columns or PATH not in like.columns:
        return frame
    paths = like.select(pl.col(PATH).unique(maintain_order=True))
    return paths.join(frame, how="cross", maintain_order="left_right")


def totals(frame: pl.DataFrame, *keys: str, **sums: pl.Expr) -> pl.DataFrame:
    """Aggregate by the keys, and by path."""
    by = keyed(frame, *keys)
    return frame.group_by(by, maintain_order=True).agg(**sums) if by else frame.select(**sums)


def stack(*frames: pl.DataFrame) -> pl.DataFrame:
    """Concatenate by column name. A frame without `path` is repeated for every path of the others."""
    like = next((frame for frame in frames if PATH in frame.columns and frame.height), None)
    if like is not None:
        frames = tuple(on_paths(frame, like) for frame in frames)
    return pl.concat(frames, how="diagonal_relaxed")
