"""The duration of each kind of member's benefits."""

import polars as pl

from schemas.inputs.census import IN_PAYMENT, whole_members
from transforms.decimals import share
from transforms.liabilities.axes import ASSUMED_RATE, with_pvfb
from transforms.liabilities.results import SHIFTS
from transforms.liabilities.valuation import ValuedCensus

_STEP = 0.0005
_LOWER, _HIGHER = (1 + SHIFTS.index(shift) for shift in (-_STEP, _STEP))


def status_durations(valued: ValuedCensus) -> pl.DataFrame:
    """duration = (value 5 basis points lower − value 5 higher) / (value × 0.001), over all accounts."""
    rows = []
    for totals in valued.accounts.values():
        for (tier, status), costs in totals.costs.items():
            by_rate = with_pvfb({name: figures.sum(axis=(0, 2)) for name, figures in costs.items()})
            row = {
                "kind": "annuitant" if status in IN_PAYMENT else status,
                "members": totals.pay[tier, status]["members"].sum() * (totals is valued.base),
            }
            for name in ("present_value_of_benefits", "accrued_liability"):
                values = by_rate[name]
                row |= {name: values[ASSUMED_RATE], f"{name}_fall": values[_LOWER] - values[_HIGHER]}
            rows.append(row)

    def duration(name: str) -> pl.Expr:
        return share(pl.sum(f"{name}_fall"), pl.sum(name) * 2 * _STEP)

    return (
        pl.DataFrame(rows)
        .group_by("kind")
        .agg(
            pl.sum("present_value_of_benefits"),
            members=whole_members(pl.sum("members")),
            benefit_duration=duration("present_value_of_benefits"),
            liability_duration=duration("accrued_liability"),
        )
        .sort("kind")
    )
