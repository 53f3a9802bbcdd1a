"""Pricing a study's proposals: the base year's own stages, run again with one more assumption each time."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from flows.preview.trial import decide, run_trial
from flows.stages import PIPELINE
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.reserves import Reserves
from schemas.policy.replaced import Setting, policy_with, value_of
from schemas.results.annuitants import AnnuityReserves
from schemas.results.checks import Messages
from schemas.results.contributions import ContributionRates
from schemas.results.dividends import Dividends
from schemas.results.experience_proposals import ASSUMPTIONS, CURRENT
from schemas.results.liabilities import Liabilities
from schemas.table import Tables
from transforms.experience.costs import (
    PRICED_FROM,
    census_reserves,
    cost_tables,
    figures,
    repriced_reserves,
)
from transforms.experience.evidence import Evidence, Studied
from transforms.experience.table_files import stored_with
from transforms.liabilities.errors import census_errors
from transforms.step import Step

ASSUMED_RETURN = "assumptions.assumed_return"


def price(evidence: Evidence, proposals: pl.DataFrame, table_files: pl.DataFrame) -> Studied:
    """The cost tables. An assumption whose proposals cannot be valued gets a warning, and no step.

    The current assumptions are valued again too, so that a correction since the base run is no cost.
    """
    current, findings = _valued(evidence, [], table_files, None)
    reserves, steps = census_reserves(current), {CURRENT: figures(current)}
    if proposals.height:
        findings += _limits(current, reserves)
    if "pay" in proposals["assumption"] and _pay_follows_the_scale(evidence.base):
        findings.append(Finding.of("experience-costs/pay-not-raised-again", assumption="pay"))
    del current  # Its members' rows are large.
    settings: list[Setting] = []
    for assumption in (name for name in ASSUMPTIONS if name in proposals["assumption"]):
        added = proposals.filter(assumption=assumption).select("setting", "value").rows()
        try:
            valued, warnings = _valued(evidence, settings + added, table_files, reserves)
        except Refusal as refusal:
            error = str(refusal.faults[0])
            findings.append(Finding.of("experience-costs/not-priced", assumption=assumption, error=error))
            continue
        settings += added
        steps[assumption] = figures(valued)
        findings += warnings
        del valued
    return Studied(cost_tables(steps), list(dict.fromkeys(findings)))


def _valued(
    evidence: Evidence, settings: list[Setting], files: pl.DataFrame, reserves: pl.DataFrame | None
) -> tuple[Step, list[Finding]]:
    """`reserves` are the census's on the current assumptions, unless these are the current ones."""
    base, keys = evidence.base, dict(settings)
    # The rate is held even where a rule sets it, or another assumption's step could include a new one.
    rate = value_of(keys.pop(ASSUMED_RETURN)) if ASSUMED_RETURN in keys else base.rate_after
    policy = policy_with(base.policy, keys.items())
    step = replace(base, policy=policy, inputs=base.inputs.copy(), results=Tables())
    step.inputs[DecrementRates] = stored_with(evidence.inputs[DecrementRates], policy, files)
    decide(step, rate)
    reject(census_errors(step))
    first = PIPELINE.leading_to(policy, AnnuityReserves)
    warnings = run_trial(step, first, base.rate_after)
    if reserves is not None and reserves.height:
        step.inputs[Reserves] = repriced_reserves(base, reserves, census_reserves(step))
    others = [stage for stage in PIPELINE.leading_to(policy, *PRICED_FROM) if stage not in first]
    return step, warnings + run_trial(step, others, base.rate_after)


def _limits(current: Step, reserves: pl.DataFrame) -> Iterator[Finding]:
    """What the costs leave out or approximate."""
    results, policy = current.results, current.policy
    if groups := results[Liabilities].filter(pl.col("origin") != "census")["rate_group"].unique().to_list():
        yield Finding.of("experience-costs/groups-without-census", groups=sorted(groups))
    if funds := results[Dividends].join(reserves, on="fund", how="anti")["fund"].to_list():
        yield Finding.of("experience-costs/funds-without-census", funds=funds)
    stated = current.inputs[Reserves].drop_nulls("reserve").join(reserves, on="fund")
    for fund, reserve, census in stated.select("fund", "reserve", "census_reserve").rows():
        yield Finding.of("experience-costs/reserve-scaled", fund=fund, share=census / reserve)
    if ContributionRates not in results:
        if not policy.dividends:
            yield Finding.of("experience-costs/no-rates")
    elif current.prior is None and (policy.cost_method == "frozen_entry_age" or _has_own_period(current)):
        yield Finding.of("experience-costs/first-year", year=current.year)


def _pay_follows_the_scale(base: Step) -> bool:
    return (
        base.policy.census.pay_increase is None
        and "census/prior-pay-raised" in base.results[Messages]["code"]
    )


def _has_own_period(step: Step) -> bool:
    classes = (None, *step.policy.classes)
    return any("assumption_change" in step.policy.amortization_for(name).sources for name in classes)
