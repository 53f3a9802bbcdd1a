"""A year's liabilities at another discount rate, however they were valued."""

import polars as pl

from schemas.inputs.census import Census
from schemas.results.liabilities import Liabilities, LiabilitySensitivities
from transforms.decimals import exact
from transforms.keys import ACCOUNT
from transforms.liabilities.valuation import revalue
from transforms.rates.sensitivity import moved, rate_factor, with_sensitivities
from transforms.step import Step

_VALUES = ("present_value_of_benefits", "accrued_liability", "normal_cost")


def liabilities_at(step: Step, rate: float) -> pl.DataFrame | None:
    """The census revalued, and the rest moved by sensitivities. None if some have none."""
    own = step.results[Liabilities]
    if rate == step.rate_after:
        return own
    rest = own.filter(pl.col("origin") != "census")
    rest = with_sensitivities(rest, step.results, step.policy.sensitivities)
    if rest["liability_sensitivity"].has_nulls() or rest["cost_sensitivity"].has_nulls():
        return None
    factors = (
        rate_factor(pl.col(name), step.rate_after, rate)
        for name in ("liability_sensitivity", "cost_sensitivity")
    )
    parts = [moved(rest, *factors)]
    if rest.height < own.height and Census in step.inputs:
        stored = step.results[LiabilitySensitivities].filter(exact(pl.col("discount_rate") - rate) == 0)
        valued = stored if stored.height else revalue(step, rate=rate)
        parts.append(valued.join(rest, on=ACCOUNT, how="anti"))
    return own.update(pl.concat(part.select(*ACCOUNT, *_VALUES) for part in parts), on=ACCOUNT)
