"""The exported views, and which of their columns survive in a withheld row.

The rule is closed: a column that is not named here is withheld with its row, as one added later will be.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import polars as pl

from warehouse.public.population import CELL
from warehouse.public.suppression import Unit
from warehouse.public.totals import AVERAGE, PLAN
from warehouse.views import RUN_LABELS, published

_KEYS = {"plan": (), "average": (), "fund": ("fund",), "group": ("rate_group",), "cell": CELL}


@dataclass(frozen=True)
class Exported:
    """A view whose rows are those of the units of one `level`.

    Its keys and `open` columns are always shown: they are labels, terms of policy and public decisions.
    `also` has the columns that are withheld with a unit of another level too.
    """

    level: str
    open: str
    also: Mapping[str, str] = field(default_factory=dict)


EXPORTED = {
    "summary": Exported(
        PLAN[0], "version basis as_of adopted stale assumed_return", {"contribution_rate": AVERAGE[0]}
    ),
    "assets": Exported("fund", "as_of net_of_expenses"),
    "asset_recognition": Exported("fund", ""),
    "target_returns": Exported(
        PLAN[0],
        "arithmetic_return volatility geometric_return real_arithmetic_return real_geometric_return firms",
    ),
    "rate_decisions": Exported(
        PLAN[0],
        "target_return rate_before recommended_rate rate_after decision board_rate decided_on tolerance",
    ),
    "dividends": Exported("fund", "adjustment effective_date floor_unknown"),
    "liabilities": Exported("group", "origin normal_cost_at"),
    "funded_status": Exported("group", "assets_from"),
    "layers": Exported(
        "group",
        "established source kind original_years years_remaining pattern "
        "ramp_years ramp_step ramp_down absorbs",
    ),
    "gain_loss": Exported("group", "line"),
    "public_demographic_gain_loss": Exported("group", "line"),
    "contribution_rates": Exported("group", "contribution_year contribution_rate set_by"),
    "gasb_liabilities": Exported("group", "note_codes"),
    "gasb_expense": Exported("group", "payroll_is_expected note_codes"),
    "liabilities_by_status": Exported("cell", ""),
}


def screened(name: str, rows: pl.DataFrame, hidden: Collection[Unit]) -> pl.DataFrame:
    """The rows without the figures of the hidden units. `withheld` marks those that lose any."""
    view = EXPORTED[name]
    shown = {*RUN_LABELS, *published()[name].spec().keys, *view.open.split()}
    figures = [column for column in rows.columns if column not in shown]

    def is_hidden(level: str) -> pl.Series:
        keys = rows.select(pl.lit(level).alias("level"), *_KEYS[level], "run_id").drop("run_id")
        return pl.Series([unit in hidden for unit in keys.iter_rows()], dtype=pl.Boolean)

    own = is_hidden(view.level) & bool(figures)
    masks = dict.fromkeys(figures, own) | {name: own | is_hidden(level) for name, level in view.also.items()}
    blanked = (pl.when(~mask).then(pl.col(column)).alias(column) for column, mask in masks.items())
    return rows.with_columns(*blanked, withheld=pl.any_horizontal(own, *masks.values()))
