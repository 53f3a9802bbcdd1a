"""Our figure for each published one."""

from collections.abc import Sequence

import polars as pl

from schemas.compared import COMPARED, SPLITS
from schemas.policy.replication import Replication
from transforms.decimals import above, exact, share
from transforms.replication.selections import Selection

col = pl.col
_HALF_A_DOLLAR = 0.5


def summed(cells: pl.DataFrame, selection: Selection, figure: str) -> pl.DataFrame:
    """For each of the selection's rows: a figure's `total`, and the `reason` if it is null or partial."""
    if figure not in cells.columns:
        cells = cells.with_columns(pl.lit(None, pl.Float64).alias(figure))
    is_split = selection.is_split(figure)
    sums = (
        cells.lazy()
        .with_columns(selection.scope)
        .group_by("scope")
        .agg(
            total=col(figure).filter(selection.holds(figure)).sum(), split=is_split.sum(), all=is_split.len()
        )
    )
    reason = (
        pl.when(col("all").fill_null(0) == 0)
        .then(pl.lit("not_computed"))
        .when(col("split") == 0)
        .then(pl.lit("not_split"))
        .when(col("split") < col("all"))
        .then(pl.lit("partly_split"))
    )
    rows = selection.rows.lazy().join(sums, on="scope", how="left", maintain_order="left")
    return rows.select(total=pl.when(col("split") > 0).then("total"), reason=reason).collect()


def computed(cells: pl.DataFrame, selections: Sequence[Selection]) -> pl.DataFrame:
    """The published rows, with ours as `computed`, and any `reason`."""
    frames = []
    for selection in selections:
        part, whole = COMPARED[selection.figure].ratio or (selection.figure, None)
        ours = summed(cells, selection, part)
        if whole:
            ours = ours.with_columns(
                total=share(col("total"), pl.lit(summed(cells, selection, whole)["total"]))
            )
        names = {
            split: pl.lit(" ".join(selection.names.get(split, ())) or None, pl.String) for split in SPLITS
        }
        frames.append(selection.rows.with_columns(computed=ours["total"], reason=ours["reason"], **names))
    unknown = pl.when(col("computed").is_null()).then(pl.lit("not_computed"))
    return pl.concat(frames).sort("row").with_columns(col("reason").fill_null(unknown))


def judged(rows: pl.DataFrame, settings: Replication) -> pl.DataFrame:
    """difference = computed / published − 1, which is within the tolerance or not"""
    by_figure = {name: settings.tolerance_for(figure.subject) for name, figure in COMPARED.items()}
    # Dollars that round to the published ones agree, even where the tolerance or the figure is 0.
    rounding = pl.when(col("amount").is_not_null()).then(_HALF_A_DOLLAR).otherwise(0.0)
    rows = rows.with_columns(
        col("tolerance").fill_null(col("figure").replace_strict(by_figure)),
        gap=col("computed") - col("published"),
        difference=exact(share(col("computed"), col("published")) - 1) + 0.0,
        publisher="source",
    )
    is_close = ~above(col("difference").abs(), col("tolerance"))
    return rows.with_columns(within_tolerance=~above(col("gap").abs(), rounding) | is_close.fill_null(False))
