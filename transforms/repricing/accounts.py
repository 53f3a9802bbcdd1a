"""A year's liabilities at another discount rate, however they were valued."""

import polars as pl

from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.results.liabilities import Liabilities, LiabilitySensitivities
from transforms.decimals import exact
from transforms.keys import ACCOUNT
from transforms.liabilities.valuation import revalue
from transforms.repricing.sensitivity import moved, rate_factor, with_sensitivities
from transforms.step import Step

REVALUED_FROM = (Census, DecrementRates, LiabilitySensitivities)
"""What a stage declares, besides `Liabilities`, in order to call `liabilities_at`."""
_VALUES = ("present_value_of_benefits", "accrued_liability", "normal_cost")


def by_sensitivities(step: Step, liabilities: pl.DataFrame, rate: float) -> pl.DataFrame | None:
    """Some of the year's liabilities, moved by their sensitivities. None if any has none."""
    rows = with_sensitivities(liabilities, step.results, step.policy.sensitivities)
    names = ("liability_sensitivity", "cost_sensitivity")
    if any(rows[name].has_nulls() for name in names):
        return None
    factors = (rate_factor(pl.col(name), step.rate_after, rate) for name in names)
    return moved(rows, *factors).drop(names)


def liabilities_at(step: Step, rate: float) -> pl.DataFrame | None:
    """The census revalued, and the rest moved by sensitivities. None if some have none."""
    liabilities = step.results[Liabilities]
    if rate == step.rate_after:
        return liabilities
    rest = liabilities.filter(pl.col("origin") != "census")
    estimated = by_sensitivities(step, rest, rate)
    if estimated is None:
        return None
    parts = [estimated]
    if rest.height < liabilities.height and Census in step.inputs:
        stored = step.results[LiabilitySensitivities].filter(exact(pl.col("discount_rate") - rate) == 0)
        valued = stored if stored.height else revalue(step, rate=rate)
        parts.append(valued.join(rest, on=ACCOUNT, how="anti"))
    return liabilities.update(pl.concat(part.select(*ACCOUNT, *_VALUES) for part in parts), on=ACCOUNT)
