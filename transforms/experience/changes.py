"""What this year's changes of benefits, assumptions and method did to liabilities and assets."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy import Policy
from schemas.policy.valuation import Tier
from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import Liabilities
from schemas.table import SOURCE, Tables
from transforms.amortization.layers import ACCOUNT
from transforms.assets.stage import smooth_funds
from transforms.decimals import share
from transforms.keys import attach
from transforms.liabilities.valuation import revalue
from transforms.rates.sensitivity import at_rate
from transforms.step import Step

CHANGES = ("benefit_change", "assumption_change", "method_change")

# A tier may lack these until some member needs them, so adding one is no change.
_ON_DEMAND = ("accrual", "average_years", "vesting_years", "member_rate", "unreduced")
_TABLES_ON_DEMAND = ("salary_growth", "termination", "retirement", "mortality_active", "mortality_retired")

liability = pl.col("accrued_liability")
employer_cost = pl.col("normal_cost") - pl.col("member_contributions")


def liability_changes(step: Step, prior: Step) -> pl.DataFrame:
    """For each account and change: its effect on the accrued liability, and as `CHANGE_cost` on normal cost.

    An effect that cannot be told is null.
    """
    now = step.results[Liabilities]
    comparable = pl.col("origin") == "census" if prior.policy.valuation else pl.lit(False)
    parts = [_stated(step, now.filter(~comparable))]
    if (valued := now.filter(comparable)).height:
        parts.append(_revalued(step, prior, valued))
    return pl.concat(parts, how="diagonal_relaxed")


def _stated(step: Step, now: pl.DataFrame) -> pl.DataFrame:
    """From the actuary's own figures. Failing those, a change of rate is priced by `[sensitivities]`."""
    before, after = step.rate_before().item(), step.rate_after
    old = now
    if before != after and step.policy.sensitivities:
        old = at_rate(now, step.policy.sensitivities, after, before)
    elif before != after:
        old = now.with_columns(
            pl.lit(None, pl.Float64).alias(name) for name in ("accrued_liability", "normal_cost")
        )
    moved = _difference(now, old, "assumption_change").rename({"assumption_change": "repriced"})
    return attach(moved, step.inputs[LiabilityTotals].select(*ACCOUNT, *CHANGES), *ACCOUNT).select(
        *ACCOUNT,
        pl.col("benefit_change", "method_change").fill_null(0.0),
        pl.col("assumption_change").fill_null(pl.col("repriced")),
        "assumption_change_cost",
        benefit_change_cost=pl.lit(None, pl.Float64),
        method_change_cost=pl.lit(None, pl.Float64),
    )


def _revalued(step: Step, prior: Step, now: pl.DataFrame) -> pl.DataFrame:
    """Value this year's census with one change after another undone: method, assumptions, then benefits."""
    new, old = step.policy, prior.policy
    tiers = {name: _completed(old.tiers.get(name, tier), tier) for name, tier in new.tiers.items()}
    assumed = {
        name: tier.model_copy(update={"tables": tiers[name].tables, "spouses": tiers[name].spouses})
        for name, tier in new.tiers.items()
    }
    inflation = new.assumptions.inflation if old.assumptions.inflation is None else old.assumptions.inflation
    old_method = new.model_copy(update={"valuation": old.valuation})
    old_assumptions = old_method.model_copy(
        update={"tiers": assumed, "assumptions": new.assumptions.model_copy(update={"inflation": inflation})}
    )
    before, old_tables = step.rate_before().item(), _old_tables(step, prior)
    bases: list[tuple[str, Policy, Tables, float]] = [
        ("method_change", old_method, step.inputs, step.rate_after),
        ("assumption_change", old_assumptions, old_tables, before),
        ("benefit_change", old_assumptions.model_copy(update={"tiers": tiers}), old_tables, before),
    ]
    changes = now.select(ACCOUNT)
    later, basis = now, (new, step.inputs, step.rate_after)
    for name, policy, tables, rate in bases:
        earlier = later
        if (policy.model_dump(), tables, rate) != (basis[0].model_dump(), *basis[1:]):
            # An account that only the newer basis has, such as one for a new increase, held nothing before.
            found = revalue(step, rate=rate, basis=(policy, tables))
            earlier = attach(now.select(ACCOUNT), found, *ACCOUNT).fill_null(0.0)
        changes = attach(changes, _difference(later, earlier, name), *ACCOUNT)
        later, basis = earlier, (policy, tables, rate)
    return changes


def _completed(old: Tier, new: Tier) -> Tier:
    tables = {name: getattr(new.tables, name) for name in _TABLES_ON_DEMAND if not getattr(old.tables, name)}
    keys = {name: getattr(new, name) for name in _ON_DEMAND if getattr(old, name) is None}
    return old.model_copy(update=keys | {"tables": old.tables.model_copy(update=tables)})


def _old_tables(step: Step, prior: Step) -> Tables:
    """Last year's tables of rates, with any that are new. It is `step.inputs` itself if none differs."""
    new, old = step.inputs[DecrementRates], prior.inputs[DecrementRates]
    both = pl.concat([old, new.join(old, on="stored_as", how="anti")])
    if both.drop(SOURCE).sort(pl.all()).equals(new.drop(SOURCE).sort(pl.all())):
        return step.inputs
    return Tables({DecrementRates: both})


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
    old, _ = smooth_funds(step, step.inputs[Returns].filter(pl.col("fund").is_in(funds)), prior.policy)
    values = attach(step.results[Assets], old.select("fund", old_value="actuarial_value"), "fund")
    part = 1 - share(pl.col("old_value"), pl.col("actuarial_value"))
    return attach(accounts, values.select("fund", part=part), "fund").select(
        *ACCOUNT, resmoothed=pl.col("actuarial_assets") * pl.col("part").fill_null(0.0)
    )
