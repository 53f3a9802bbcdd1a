"""Putting published figures in the place of ours, cell by cell."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from schemas.compared import COMPARED
from transforms.decimals import share
from transforms.keys import ACCOUNT, attach, stack
from transforms.replication.selections import Selection
from transforms.replication.side_by_side import summed

col = pl.col
_MEMBERS = ["rate_group", "tier", "status"]


def in_dollars(figure: str) -> str:
    """The column that marks the cells which were set by a published amount, and not by a rate."""
    return f"{figure}_in_dollars"


def usable(cells: pl.DataFrame, figure: str, selections: Sequence[Selection]) -> list[Selection]:
    """Each with the `target` that it sets for the figure, less the rows of which we lack any part."""
    found = []
    for selection in selections:
        target, ratio = col("published"), COMPARED[selection.figure].ratio
        if ratio:
            target = target * summed(cells, selection, ratio[1])["total"]
        ours = summed(cells, selection, figure)
        rows = selection.rows.with_columns(target=target, ours=ours["total"]).filter(ours["reason"].is_null())
        if (rows := rows.drop_nulls(["target", "ours"])).height:
            found.append(replace(selection, rows=rows))
    return found


def substituted(
    cells: pl.DataFrame, figure: str, selections: Sequence[Selection], homes: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Scale the cells to add up to each of the `usable` selections, from the narrowest to the widest.

    A wider figure moves the cells that no narrower one has set, or all of its cells if none is left. An
    amount of which we have nothing goes to the accounts that are its `homes`, by their `weight`.
    """

    def width(selection: Selection) -> tuple[float, int, bool]:
        held = cells.select(selection.holds(figure).sum()).item()
        per_row = held / cells["rate_group"].n_unique() if selection.by_group else held
        return per_row, -len(selection.names), COMPARED[selection.figure].ratio is None

    cells = cells.with_columns(pl.lit(False).alias(in_dollars(figure)), is_set=False)
    value = col(figure)
    for selection in sorted(selections, key=width):
        if homes is not None:
            cells = stack(cells, _absent(selection, figure, homes))
        rows = attach(cells.with_columns(selection.scope), selection.rows.select("scope", "target"), "scope")
        chosen = selection.holds(figure) & col("target").is_not_null()
        whole, fixed = (value.filter(some).sum().over("scope") for some in (chosen, chosen & col("is_set")))
        free = value.filter(chosen & ~col("is_set")).sum().over("scope")
        of_the_rest = share(col("target") - fixed, free)
        factor = (
            pl.when((of_the_rest >= 0) | (fixed == 0))
            .then(pl.when("is_set").then(1.0).otherwise(of_the_rest))
            .otherwise(share(col("target"), whole))
        )
        is_amount = COMPARED[selection.figure].ratio is None
        cells = rows.with_columns(
            pl.when(chosen).then(value * factor.fill_null(1.0)).otherwise(value).alias(figure),
            pl.when(chosen).then(is_amount).otherwise(in_dollars(figure)).alias(in_dollars(figure)),
            is_set=col("is_set") | chosen,
        ).drop("scope", "target")
    return cells.drop("is_set")


def _absent(selection: Selection, figure: str, homes: pl.DataFrame) -> pl.DataFrame:
    rows = selection.rows.filter(col("ours") == 0, col("target") != 0).select("scope", "target")
    placed = homes.with_columns(selection.scope).join(rows, on="scope")
    weight = share(col("weight"), col("weight").sum().over("scope")).fill_null(1 / pl.len().over("scope"))
    return placed.select(
        *ACCOUNT,
        (col("target") * weight).alias(figure),
        *(pl.lit(names[0]).alias(split) for split, names in selection.names.items()),
        is_set=False,
    )


def in_proportion(
    before: pl.DataFrame, after: pl.DataFrame, figure: str, followers: Sequence[str]
) -> pl.DataFrame:
    """`after`, with the `followers` of each tier and status moved by the same share as its `figure` has."""
    sums = (
        after.with_columns(old=before[figure])
        .group_by(_MEMBERS)
        .agg(factor=share(pl.sum(figure), pl.sum("old")).fill_null(1.0))
    )
    rows = after.join(sums, on=_MEMBERS, how="left", nulls_equal=True, maintain_order="left")
    # A total's accrued liability is retirees' too, so its payroll says nothing of it.
    liabilities = ("accrued_liability", "present_value_of_benefits")
    of_members = pl.when(col("status").is_not_null()).then("factor").otherwise(1.0)
    return rows.with_columns(
        col(name) * (of_members if name in liabilities else col("factor")) for name in followers
    ).drop("factor")
