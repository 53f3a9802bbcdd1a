"""What this year's changes of benefits, assumptions and method did to liabilities."""

import polars as pl

from schemas.errors import reject
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy import Policy
from schemas.policy.forms import Option
from schemas.policy.tier import Tier
from schemas.results.estimates import RetireeEstimates
from schemas.results.liabilities import Liabilities
from schemas.table import SOURCE, Tables
from transforms.keys import ACCOUNT, attach, stack
from transforms.liabilities.errors import blanks_on_earlier_basis
from transforms.liabilities.valuation import bases_for, revalue
from transforms.repricing.accounts import liabilities_at
from transforms.step import Step

CHANGES = ("benefit_change", "assumption_change", "method_change")
_PAYROLLS = ("payroll", "covered_payroll")
EFFECTS = {"cost": "normal_cost_change"} | {pay: f"{pay}_change" for pay in _PAYROLLS}
"""For a change, `CHANGE_effect` while it is worked out, and that figure's column in `gain_loss`."""

_DUTY = ("duty_death", "duty_disability")
_FORECASTS = (
    "spouses",
    "termination_until",
    "disability_until",
    "average_pay_load",
    "service_load",
    "bought_service",
    "deferred_age",
    "reciprocal",
    "retirement_groups",
)
_FORECASTS_WITHIN = {
    "refund": ("vested_share", "better_of"),
    "drop": ("years",),
    "death": ("deferred_age",),
    "duty_death": ("share", "deferred_age"),
    "disability": ("with_options",),
    "duty_disability": ("share", "with_options"),
}
_VALUES = ("accrued_liability", "normal_cost")

liability = pl.col("accrued_liability")
employer_cost = pl.col("normal_cost") - pl.col("member_contributions")


def liability_changes(step: Step, prior: Step) -> pl.DataFrame:
    """For each account and change: its effect on the accrued liability, and its other `EFFECTS`.

    An effect that cannot be measured is null. An early retirement incentive is a change of benefits, though a
    census shows only that members retired.
    """
    now = attach(step.results[Liabilities], Elections.incentives(step.inputs[Elections]), *ACCOUNT)
    now = now.with_columns(pl.col("incentive").fill_null(0.0))
    comparable = (pl.col("origin") == "census") & (prior.policy.valuation is not None)
    parts = []
    if (stated := now.filter(~comparable)).height:
        given = stack(step.inputs[LiabilityTotals], step.results[RetireeEstimates])
        parts.append(stated_changes(step, stated, given))
    if (valued := now.filter(comparable)).height:
        _warn_of_cola_changes(step, prior)
        parts.append(
            _revalued(step, prior, valued).with_columns(pl.col("benefit_change") + valued["incentive"])
        )
    return pl.concat(parts, how="diagonal_relaxed")


def stated_changes(step: Step, now: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """From the figures `given`. Failing those, a change of rate is priced by sensitivities."""
    old = liabilities_at(step, step.rate_before().item())
    if old is None:
        old = now.with_columns(pl.lit(None, pl.Float64).alias(name) for name in _VALUES)
    repriced = _difference(now, attach(now.select(ACCOUNT), old, *ACCOUNT), "repriced")
    given = given.select(*ACCOUNT, *CHANGES, given=liability)
    # Totals at another discount rate were moved to the one decided, after the actuary's own changes.
    stated = pl.col("assumption_change") + liability - pl.col("given")
    return attach(attach(now, repriced, *ACCOUNT), given, *ACCOUNT).select(
        *ACCOUNT,
        pl.col("benefit_change").fill_null(pl.col("incentive")),
        pl.col("method_change").fill_null(0.0),
        *(pl.lit(None, pl.Float64).alias(f"{name}_{pay}") for name in CHANGES for pay in _PAYROLLS),
        assumption_change=stated.fill_null(pl.col("repriced")),
        assumption_change_cost="repriced_cost",
        benefit_change_cost=pl.lit(None, pl.Float64),
        method_change_cost=pl.lit(None, pl.Float64),
    )


def earlier_bases(step: Step, prior: Step) -> dict[str, tuple[Policy, Tables]]:
    """The policy and tables with one change after another undone: method, assumptions, then benefits."""
    new, old = step.policy, prior.policy
    shared = [name for name in new.tiers if name in old.tiers]
    inflation = new.assumptions.inflation if old.assumptions.inflation is None else old.assumptions.inflation
    method, ultimate = old.valuation, _ultimate_tiers(old)
    if method and new.valuation and method.method == new.valuation.method:
        # New members' joining another tier is a change of benefits, so it is undone last.
        method = method.model_copy(update={"ultimate_tier": new.valuation.ultimate_tier})
    old_method = new.model_copy(update={"valuation": method, "tiers": ultimate | new.tiers})
    if old.valuation and new.valuation and old.valuation.method != new.valuation.method and ultimate:
        old_method = _with_ultimate_tiers(old_method, old)
    assumed = {name: _on_old_assumptions(old_method.tiers[name], old.tiers[name]) for name in shared}
    old_assumptions = old_method.model_copy(
        update={
            "tiers": _ultimate_tiers(old_method) | assumed,
            "assumptions": new.assumptions.model_copy(update={"inflation": inflation}),
        }
    )
    old_benefits = old_assumptions.model_copy(
        update={
            "valuation": old.valuation,
            "tiers": ultimate
            | {name: for_todays_census(old.tiers[name], new.tiers[name]) for name in shared},
        }
    )
    rates, old_rates = (one.inputs[DecrementRates].drop(SOURCE) for one in (step, prior))
    old_tables = step.inputs if rates.equals(old_rates) else prior.inputs
    return {
        "method_change": (old_method, step.inputs),
        "assumption_change": (old_assumptions, _with_new_multipliers(step, old_tables)),
        "benefit_change": (old_benefits, old_tables),
    }


def for_todays_census(old: Tier, new: Tier) -> Tier:
    """`cola.in_census` describes the data, so changing it changes no benefit."""
    if not (old.cola and new.cola):
        return old
    return old.model_copy(update={"cola": old.cola.model_copy(update={"in_census": new.cola.in_census})})


def _ultimate_tiers(policy: Policy) -> dict[str, Tier]:
    """Those that give other tiers their normal cost rates."""
    names = {ultimate for name in policy.tiers if (ultimate := policy.ultimate_tier(name)) != name}
    return {name: policy.tiers[name] for name in sorted(names)}


def _with_ultimate_tiers(policy: Policy, old: Policy) -> Policy:
    """For a plan that has left ultimate entry age: each tier names last year's, and a new one itself."""
    tiers = {
        name: tier.model_copy(
            update={"ultimate_tier": old.ultimate_tier(name) if name in old.tiers else name}
        )
        for name, tier in policy.tiers.items()
    }
    return policy.model_copy(update={"tiers": tiers})


def _revalued(step: Step, prior: Step, now: pl.DataFrame) -> pl.DataFrame:
    """Value this year's census on each earlier basis. The old assumptions include the rate before."""
    changes = now.select(ACCOUNT)
    later, basis = now, (step.policy.model_dump(), step.inputs, step.rate_after)
    for name, (policy, tables) in earlier_bases(step, prior).items():
        rate = step.rate_after if name == "method_change" else step.rate_before().item()
        earlier = later
        if (wanted := (policy.model_dump(), tables, rate)) != basis:
            if name != "method_change" and policy.tiers != step.policy.tiers:
                reject(blanks_on_earlier_basis(step, bases_for(step, step.inputs[Census], (policy, tables))))
            # An account that only the newer basis has, such as one for a new COLA, held nothing before.
            found = revalue(step, rate=rate, basis=(policy, tables))
            earlier = attach(now.select(ACCOUNT), found, *ACCOUNT).fill_null(0.0)
        changes = attach(changes, _difference(later, earlier, name), *ACCOUNT)
        later, basis = earlier, wanted
    return changes


def _with_new_multipliers(step: Step, old: Tables) -> Tables:
    """Last year's tables, but this year's where they are terms of the plan or last year had none."""
    if old is step.inputs:
        return old
    tables = (table for tier in step.policy.tiers.values() for _, table in tier.tables_of_terms())
    terms = [name for table in tables for name in table.stored()]
    name, rates = pl.col("stored_as"), old[DecrementRates]
    kept = rates.filter(~name.is_in(terms))
    taken = step.inputs[DecrementRates].filter(~name.is_in(kept["stored_as"].unique().implode()))
    return Tables({DecrementRates: pl.concat([kept, taken], how="diagonal_relaxed")}) if taken.height else old


def _on_old_assumptions(tier: Tier, old: Tier) -> Tier:
    """This year's provisions, with last year's figure for each key that is a forecast."""
    earlier: dict[str, object] = {key: getattr(old, key) for key in _FORECASTS}
    # A DROP or a duty benefit that is new, or gone, brings its rates with it.
    with_terms = {"drop": "drop", "retirement_in_window": "drop"} | {key: key for key in _DUTY}
    earlier["tables"] = old.tables.model_copy(
        update={
            table: getattr(tier.tables, table)
            for table, terms in with_terms.items()
            if (getattr(tier, terms) is None) != (getattr(old, terms) is None)
        }
    )
    for key, forecasts in _FORECASTS_WITHIN.items():
        if (terms := getattr(tier, key)) and (old_terms := getattr(old, key)):
            earlier[key] = terms.model_copy(update={name: getattr(old_terms, name) for name in forecasts})
    earlier |= {
        "options": _on_old_elections(tier, old),
        "option_basis": tier.option_basis or old.option_basis,
    }
    if tier.cola and old.cola:
        # A COLA that the terms fixed in either year was changed by changing them.
        if False not in (tier.cola.assumed, old.cola.assumed):
            earlier["cola"] = tier.cola.model_copy(update={"rate": old.cola.rate})
    elif (cola := tier.cola or old.cola) and cola.assumed:
        earlier["cola"] = old.cola
    if tier.salary_cap and old.salary_cap and None not in (tier.salary_cap.growth, old.salary_cap.growth):
        earlier["salary_cap"] = tier.salary_cap.model_copy(update={"growth": old.salary_cap.growth})
    return tier.model_copy(update=earlier)


def _on_old_elections(tier: Tier, old: Tier) -> list[Option]:
    """The mix of elections is a forecast, and each option's price is a term.

    An option at a stated factor that is new, or gone, brings its share with it.
    """
    now, before = (
        {one.model_dump_json(exclude={"share", "factor"}): one for one in each.options}
        for each in (tier, old)
    )
    kept = [
        one.model_copy(update={"factor": now.get(form, one).factor})
        for one in old.options
        if (form := one.model_dump_json(exclude={"share", "factor"})) in now or not one.factor
    ]
    return kept + [one for form, one in now.items() if one.factor and form not in before]


def _warn_of_cola_changes(step: Step, prior: Step) -> None:
    for name, tier in step.policy.tiers.items():
        new, old = tier.cola, prior.policy.tiers.get(name, tier).cola
        if new and old and new.rate != old.rate and new.assumed is None and old.assumed is None:
            step.report("gain-loss/cola-change-unclassified", tier=name)


def _difference(later: pl.DataFrame, earlier: pl.DataFrame, name: str) -> pl.DataFrame:
    """Both frames have the same accounts, in the same order."""
    figures = (
        liability.alias(name),
        employer_cost.alias(f"{name}_cost"),
        *(pl.col(pay).alias(f"{name}_{pay}") for pay in _PAYROLLS),
    )
    return later.select(ACCOUNT).hstack(later.select(figures) - earlier.select(figures))
