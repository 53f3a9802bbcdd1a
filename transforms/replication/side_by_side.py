"""Our figure for each published one."""

from collections.abc import Sequence

import polars as pl

from schemas.compared import COMPARED, SPLITS
from schemas.policy.replication import Replication
from transforms.decimals import above, exact, share
from transforms.replication.cells import lacks
from transforms.replication.selections import Selection

col = pl.col
_HALF_A_DOLLAR = 0.5


def summed(cells: pl.DataFrame, selection: Selection, figure: str) -> pl.DataFrame:
    """For each of the selection's rows: a figure's `total`, and the `reason` if it is null or partial."""
    absent = {figure: pl.lit(None, pl.Float64), lacks(figure): pl.lit(False)}
    cells = cells.with_columns(**{name: blank for name, blank in absent.items() if name not in cells.columns})
    value, is_split = col(figure), selection.is_split(figure)
    reason = (
        pl.when(value.count() == 0)
        .then(pl.lit("not_computed"))
        .when(~is_split.any())
        .then(pl.lit("not_split"))
        .when(col(lacks(figure)).any())
        .then(pl.lit("partly_computed"))
        .when((~is_split & (value != 0)).any())
        .then(pl.lit("partly_split"))
    )
    total = pl.when(is_split.any()).then(value.filter(selection.holds(figure)).sum())
    sums = cells.lazy().with_columns(selection.scope).group_by("scope").agg(total=total, reason=reason)
    rows = selection.rows.lazy().join(sums, on="scope", how="left", maintain_order="left")
    return rows.select("total", "reason").collect()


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
    """difference = computed / published − 1, which is judged only where ours is whole"""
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
    within = ~above(col("gap").abs(), rounding) | is_close.fill_null(False)
    return rows.with_columns(within_tolerance=pl.when(col("reason").is_null()).then(within))
