"""The money-weighted return m: opening × (1 + m) + Σ flow × (1 + m)^(share of the year left) = closing."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.gasb import MonthlyFlows
from schemas.results.assets import Assets
from schemas.results.gasb import MoneyWeightedReturns
from transforms.assets.market import flow
from transforms.gasb.flows import PART_LEFT
from transforms.row_findings import in_rows
from transforms.step import Step

# Twelve flows that are each rounded to thousands may miss the year's by this share of a large fund.
_ROUNDING = 1e-5
_LOWEST, _HIGHEST, _PLACES = -0.99, 10.0, 2**56


def month_errors(step: Step) -> Iterator[Finding]:
    months = step.inputs[MonthlyFlows]
    strays = months.filter(~pl.col("fund").is_in(step.inputs[Returns]["fund"].implode())).unique("fund")
    yield from in_rows("gasb/monthly-flows-of-unknown-fund", strays, "fund", year=step.year)


def put_returns(step: Step) -> None:
    assert step.policy.gasb
    rows = []
    for fund in step.results[Assets].with_columns(flow=flow).rows(named=True):
        months, found = step.inputs[MonthlyFlows].filter(fund=fund["fund"]), None
        place = f"The money-weighted return of fund {fund['fund']}"
        gap = abs(float(months["net_flow"].sum()) - fund["flow"])
        if months.height < 12:
            why = Finding.of("gasb/monthly-flows-incomplete", place, months=months.height)
        elif gap > 12 + _ROUNDING * fund["market_value"]:
            why = Finding.of("gasb/monthly-flows-do-not-add-up", place, gap=gap)
        else:
            left = (12 - months["month"].to_numpy() + PART_LEFT[step.policy.gasb.flows_at]) / 12
            found = _solved(
                fund["market_value_start"], months["net_flow"].to_numpy(), left, fund["market_value"]
            )
            why = Finding.of("gasb/no-money-weighted-return", place)
        if found is None and months.height:
            step.record(why)
        note = why.message if found is None else None
        rows.append({"fund": fund["fund"], "money_weighted_return": found, "note": note})
    step.put(MoneyWeightedReturns, pl.DataFrame(rows))


def _solved(opening: float, flows: np.ndarray, left: np.ndarray, closing: float) -> float | None:
    """By bisection. SciPy's solvers take a third of a second to import, which every preview would pay."""

    def rate_at(place: int) -> float:
        return _LOWEST + (_HIGHEST - _LOWEST) * place / _PLACES

    def gap(rate: float) -> float:
        return float(opening * (1 + rate) + flows @ (1 + rate) ** left - closing)

    if (highest := gap(_HIGHEST)) * gap(_LOWEST) >= 0:
        return None
    return rate_at(bisect_left(range(_PLACES), True, key=lambda place: gap(rate_at(place)) * highest >= 0))
