"""What this year's changes of benefits, assumptions and method did to liabilities and assets."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import Liabilities
from schemas.table import SOURCE
from transforms.assets.stage import smooth_funds
from transforms.decimals import share
from transforms.keys import ACCOUNT, attach
from transforms.liabilities.valuation import revalue
from transforms.rates.repricing import liabilities_at
from transforms.step import Step

CHANGES = ("benefit_change", "assumption_change", "method_change")

_VALUES = ("accrued_liability", "normal_cost")

liability = pl.col("accrued_liability")
employer_cost = pl.col("normal_cost") - pl.col("member_contributions")


def liability_changes(step: Step, prior: Step) -> pl.DataFrame:
    """For each account and change: its effect on the accrued liability, and as `CHANGE_cost` on normal cost.

    An effect that cannot be told is null.
    """
    now = step.results[Liabilities]
    comparable = (pl.col("origin") == "census") & (prior.policy.valuation is not None)
    parts = []
    if (stated := now.filter(~comparable)).height:
        parts.append(_stated(step, stated))
    if (valued := now.filter(comparable)).height:
        parts.append(_revalued(step, prior, valued))
    return pl.concat(parts, how="diagonal_relaxed")


def _stated(step: Step, now: pl.DataFrame) -> pl.DataFrame:
    """From the actuary's own figures. Failing those, a change of rate is priced by sensitivities."""
    old = liabilities_at(step, step.rate_before().item())
    if old is None:
        old = now.with_columns(pl.lit(None, pl.Float64).alias(name) for name in _VALUES)
    repriced = _difference(now, attach(now.select(ACCOUNT), old, *ACCOUNT), "repriced")
    given = step.inputs[LiabilityTotals].select(*ACCOUNT, *CHANGES, given=liability)
    # Totals at another discount rate were moved to the one decided, after the actuary's own changes.
    stated = pl.col("assumption_change") + liability - pl.col("given")
    return attach(attach(now, repriced, *ACCOUNT), given, *ACCOUNT).select(
        *ACCOUNT,
        pl.col("benefit_change", "method_change").fill_null(0.0),
        assumption_change=stated.fill_null(pl.col("repriced")),
        assumption_change_cost="repriced_cost",
        benefit_change_cost=pl.lit(None, pl.Float64),
        method_change_cost=pl.lit(None, pl.Float64),
    )


def _revalued(step: Step, prior: Step, now: pl.DataFrame) -> pl.DataFrame:
    """Value this year's census with one change after another undone: method, assumptions, then benefits."""
    new, old = step.policy, prior.policy
    shared = {name: tier for name, tier in new.tiers.items() if name in old.tiers}
    assumed = {
        name: tier.model_copy(update={"tables": old.tiers[name].tables, "spouses": old.tiers[name].spouses})
        for name, tier in shared.items()
    }
    inflation = new.assumptions.inflation if old.assumptions.inflation is None else old.assumptions.inflation
    old_method = new.model_copy(update={"valuation": old.valuation})
    old_assumptions = old_method.model_copy(
        update={"tiers": assumed, "assumptions": new.assumptions.model_copy(update={"inflation": inflation})}
    )
    old_benefits = old_assumptions.model_copy(update={"tiers": {name: old.tiers[name] for name in shared}})
    rates, old_rates = (one.inputs[DecrementRates].drop(SOURCE) for one in (step, prior))
    before, old_tables = step.rate_before().item(), step.inputs if rates.equals(old_rates) else prior.inputs

    changes = now.select(ACCOUNT)
    later, basis = now, (new.model_dump(), step.inputs, step.rate_after)
    for name, policy, tables, rate in (
        ("method_change", old_method, step.inputs, step.rate_after),
        ("assumption_change", old_assumptions, old_tables, before),
        ("benefit_change", old_benefits, old_tables, before),
    ):
        earlier = later
        if (own := (policy.model_dump(), tables, rate)) != basis:
            # An account that only the newer basis has, such as one for a new increase, held nothing before.
            found = revalue(step, rate=rate, basis=(policy, tables))
            earlier = attach(now.select(ACCOUNT), found, *ACCOUNT).fill_null(0.0)
        changes = attach(changes, _difference(later, earlier, name), *ACCOUNT)
        later, basis = earlier, own
    return changes


def _difference(later: pl.DataFrame, earlier: pl.DataFrame, name: str) -> pl.DataFrame:
    """Both frames have the same accounts, in the same order."""
    figures = (liability.alias(name), employer_cost.alias(f"{name}_cost"))
    return later.select(ACCOUNT).hstack(later.select(figures) - earlier.select(figures))


def smoothing_change(step: Step, prior: Step) -> pl.DataFrame:
    """`resmoothed`: what a new smoothing method added to each account's actuarial assets."""
    accounts = attach(step.results[FundedStatus], step.results[RateGroups], "rate_group")
    funds = [fund for fund in step.results[Assets]["fund"] if prior.policy.smoothing(fund)]
    if all(step.policy.smoothing(fund) == prior.policy.smoothing(fund) for fund in funds):
        return accounts.select(*ACCOUNT, resmoothed=pl.lit(0.0))
    # Both are smoothed afresh, so that a dedicated gain is in neither.
    returns, values = step.inputs[Returns].filter(pl.col("fund").is_in(funds)), step.results[Assets]
    for name, policy in (("old", prior.policy), ("new", step.policy)):
        smoothed, _ = smooth_funds(step, returns, policy)
        values = attach(values, smoothed.select("fund", pl.col("actuarial_value").alias(name)), "fund")
    part = share(pl.col("new") - pl.col("old"), pl.col("actuarial_value"))
    return attach(accounts, values.select("fund", part=part), "fund").select(
        *ACCOUNT, resmoothed=pl.col("actuarial_assets") * pl.col("part").fill_null(0.0)
    )
