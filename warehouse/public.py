"""What may be given to the public: a few views, without the figures of small sets of members.

A figure is withheld if fewer than `fewest` members are behind it. So are enough others that what is left of
any published total has that many too.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import polars as pl

from schemas.inputs.census import IN_PAYMENT
from warehouse.layout import Layout
from warehouse.query import as_frame
from warehouse.views import published

Row = dict[str, Any]

_OF_PLAN = ("summary", "assets", "asset_recognition", "target_returns", "rate_decisions", "dividends")
_OF_GROUPS = (
    "liabilities",
    "funded_status",
    "layers",
    "gain_loss",
    "contribution_rates",
    "gasb_liabilities",
    "gasb_expense",
)
_CELLS = "liabilities_by_status"
_GROUP, _YEAR = ["plan_id", "rate_group"], ["plan_id", "year"]
# Payroll and normal cost are sums over actives alone, and benefits over annuitants alone.
_KINDS = {"actives": ["active"], "in_payment": list(IN_PAYMENT)}
_group_of = itemgetter(*_GROUP)
_COUNTS = (*_KINDS, "members")


@dataclass(frozen=True)
class Export:
    """`unknown` are the rate groups that no census has counted, and so could not be screened."""

    tables: dict[str, pl.DataFrame]
    groups_withheld: int
    cells_withheld: int
    unknown: pl.Series


def for_the_public(layout: Layout, fewest: int) -> Export:
    tables = {
        name: as_frame(layout, f"FROM {name} ORDER BY ALL") for name in (*_OF_PLAN, *_OF_GROUPS, _CELLS)
    }
    members = pl.col("members")
    cells = tables[_CELLS].with_columns(
        **{kind: members * pl.col("status").is_in(statuses) for kind, statuses in _KINDS.items()}
    )
    groups = cells.group_by(*_YEAR, "rate_group").agg(pl.sum(*_COUNTS)).sort(*_YEAR, "rate_group")
    hidden = _groups_to_withhold(groups, fewest)
    small = pl.any_horizontal(pl.col(_COUNTS).is_between(1, fewest - 1))
    tiny_plans = groups.group_by(_YEAR).agg(pl.sum(*_COUNTS)).filter(small).select("plan_id")

    def among(name: str, keys: pl.DataFrame) -> pl.DataFrame:
        marked = tables[name].join(
            keys.unique().with_columns(withheld=True), keys.columns, "left", maintain_order="left"
        )
        return marked.with_columns(pl.col("withheld").fill_null(False))

    marked = {name: among(name, tiny_plans) for name in _OF_PLAN} | {
        name: among(name, hidden) for name in _OF_GROUPS
    }
    in_cells = [
        row
        for _, rows in cells.group_by(*_YEAR, "rate_group")
        for row in _withheld(rows.rows(named=True), fewest)
    ]
    keys = ["run_id", *published()[_CELLS].spec().keys]
    chosen = pl.DataFrame(in_cells, cells.schema).vstack(cells.join(hidden, _GROUP, "semi")).select(keys)
    marked[_CELLS] = among(_CELLS, chosen)
    uncounted = tables["liabilities"].join(groups, _GROUP, "anti")["rate_group"].unique().sort()
    return Export(
        {name: _blanked(name, rows) for name, rows in marked.items() if rows.height},
        hidden.height,
        int(marked[_CELLS]["withheld"].sum()),
        uncounted,
    )


def _groups_to_withhold(groups: pl.DataFrame, fewest: int) -> pl.DataFrame:
    """The same in every year, since one year's figures nearly give the next's."""
    years = [rows.rows(named=True) for _, rows in groups.group_by(_YEAR, maintain_order=True)]
    hidden: set[tuple[str, str]] = set()

    while True:
        found = {_group_of(row) for rows in years for row in _withheld(rows, fewest, hidden)}
        if found <= hidden:
            return pl.DataFrame(sorted(hidden), dict.fromkeys(_GROUP, pl.String), orient="row")
        hidden.update(found)


def _withheld(rows: Sequence[Row], fewest: int, already: Collection[tuple[str, str]] = ()) -> list[Row]:
    """Of rows whose total is published: the small ones, and the next smallest until their sum is not."""

    def scarce(some: Sequence[Row]) -> str | None:
        return next((count for count in _COUNTS if 0 < sum(row[count] for row in some) < fewest), None)

    hidden = [row for row in rows if _group_of(row) in already or scarce([row])]
    shown = [row for row in rows if not (_group_of(row) in already or scarce([row]))]
    while (count := scarce(hidden)) and (able := [row for row in shown if row[count]]):
        hidden.append(min(able, key=lambda row: row[count]))
        shown.remove(hidden[-1])
    return hidden


def _blanked(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """A rate group keeps only its billed rate: its ratios and the plan's totals would give its dollars."""
    units = ["dollars", "count", "years"] if name == _CELLS else ["dollars"]
    units += ["ratio", "rate"] * (name in _OF_GROUPS)
    figures = [
        column.name
        for column in published()[name].spec().columns.values()
        if column.unit in units and column.name in rows.columns and column.name != "contribution_rate"
    ]
    return rows.with_columns(pl.when(~pl.col("withheld")).then(pl.col(figures)))
