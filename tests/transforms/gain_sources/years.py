"""Two years of a plan, valued in memory as far as the split by source."""

import polars as pl

from flows.stages import PIPELINE
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census, CensusExits
from schemas.inputs.employers import Accounts
from schemas.policy import Policy
from schemas.results.gain_sources import DemographicGainLoss, DemographicSplits
from schemas.results.layers import GainLoss
from schemas.results.rates import RateDecisions
from schemas.table import Tables
from tests.transforms.liabilities.build import YEAR, step_of
from transforms.stage import run_those_that_apply
from transforms.step import Step

RATE = 0.07
FUNDING = {
    "assets": {"method": "market"},
    "amortization": {"method": "layered", "years": 15, "pattern": "level_dollar"},
}


def _frame(model, rows):
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return model.conform(frame) if rows else model.no_rows()


def two_years(tier, before, after, paid, valuation, exits=(), **options):
    """The second year. `paid` is each rate group's benefits, with interest to the year's end."""
    prior = None
    for year, rows in ((YEAR, before), (YEAR + 1, after)):
        given = step_of(tier, rows, valuation, RATE, **options)
        policy = Policy.model_validate(given.policy.model_dump(exclude_unset=True, by_alias=True) | FUNDING)
        groups = given.inputs[Census]["rate_group"].unique().sort()
        benefits = {group: paid.get(group, 0.0) / (1 + RATE / 2) if prior else 0.0 for group in groups}
        opening = None if prior else 1e10
        accounts = [
            {"year": year, "rate_group": group, "opening_balance": opening, "contributions": 0.0}
            | {"benefits": amount}
            for group, amount in benefits.items()
        ]
        fund = {"year": year, "market_value_start": opening and opening * len(groups), "market_return": RATE}
        inputs = given.inputs
        inputs[Accounts] = _frame(Accounts, accounts)
        inputs[Returns] = _frame(Returns, [fund | {"contributions": 0.0, "benefits": sum(benefits.values())}])
        inputs[CensusExits] = _frame(CensusExits, list(exits) if prior else [])
        step = Step(year, policy, inputs, prior, Tables())
        wanted = (DemographicGainLoss,) if prior else (DemographicGainLoss, RateDecisions)
        run_those_that_apply(PIPELINE.leading_to(policy, *wanted), step)
        prior = step
    return step


def sources(step, group=None, column="amount"):
    rows = step.results[DemographicGainLoss]
    rows = rows.filter(rate_group=group) if group else rows
    return dict(rows.group_by("source").agg(pl.sum(column)).rows())


def demographic(step, group):
    return step.results[GainLoss].filter(rate_group=group, source="demographic")["amount"].sum()


def reasons(step):
    return dict(step.results[DemographicSplits].select("rate_group", "no_split_reason").rows())
