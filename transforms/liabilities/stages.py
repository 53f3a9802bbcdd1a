"""The stage that values the census."""

import polars as pl

from schemas.inputs.admission import RetireeCensus
from schemas.inputs.census import MEMBERS, Census
from schemas.inputs.decrements import DecrementRates
from schemas.results.liabilities import (
    AccumulatedBenefits,
    Durations,
    LiabilitiesByBenefit,
    LiabilitiesByStatus,
    MemberLiabilities,
    PlanDuration,
)
from schemas.results.maturity import StatusDurations
from schemas.results.working import CensusLiabilities, CensusPayments, CensusSensitivities, DecidedRate
from transforms.early_census import taking_retirees
from transforms.keys import attach, totals
from transforms.liabilities import results
from transforms.liabilities.basis import bases_of
from transforms.liabilities.dates import years_since
from transforms.liabilities.durations import status_durations
from transforms.liabilities.errors import census_errors
from transforms.liabilities.valuation import value_census
from transforms.liabilities.warnings import give_warnings
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    if Census not in step.inputs:
        return
    census, day = step.inputs[Census], step.valuation_date
    rates = [step.rate_after + shift for shift in (0.0, *results.SHIFTS)]
    bases = bases_of(step.policy, step.inputs, step.year)
    valued = value_census(census, bases, day, rates, detail=True, accumulates=True)
    liabilities, shifted = valued.liabilities(), results.sensitivities(valued)
    payments = results.benefit_payments(valued)
    age = years_since("birth_date", step.policy.plan.coming_year_start(step.year))
    members = census.select(
        "member_id", "employer_id", "tier", "status", "fund", "rate_group", MEMBERS, age=age
    )
    members = members.hstack(pl.DataFrame(valued.members))
    step.put(CensusLiabilities, liabilities)
    step.put(MemberLiabilities, members)
    step.put(CensusPayments, payments)
    step.put(CensusSensitivities, shifted)
    _verify(step, liabilities, payments, members)
    give_warnings(step, bases, members["age"])
    if RetireeCensus in step.inputs:  # The tables below would be taken for the whole plan's.
        return
    step.put(LiabilitiesByStatus, by_status := results.by_status(valued))
    step.put(AccumulatedBenefits, results.accumulated_benefits(valued, by_status))
    step.put(LiabilitiesByBenefit, results.by_benefit(valued))
    step.put(Durations, results.durations(liabilities, shifted, payments, "rate_group"))
    step.put(PlanDuration, results.durations(liabilities, shifted, payments))
    step.put(StatusDurations, status_durations(valued))


def _verify(step: Step, liabilities: pl.DataFrame, payments: pl.DataFrame, members: pl.DataFrame) -> None:
    keys, accrued = ["rate_group", "account"], pl.col("accrued_liability")
    discounted = payments.group_by(keys).agg(pl.col("present_value").sum())
    step.verify(
        "benefit payments discount to the PVFB",
        liabilities.join(discounted, on=keys, how="left", maintain_order="left"),
        pl.col("present_value"),
        pl.col("present_value_of_benefits"),
        within=0.5,
    )
    each = members.group_by("rate_group").agg(members=accrued.sum())
    groups = attach(totals(liabilities, "rate_group", accrued_liability=accrued.sum()), each, "rate_group")
    step.verify("members' liabilities add up to the rate group's", groups, pl.col("members"), accrued, 0.5)


OF_CENSUS = (CensusLiabilities, CensusSensitivities, CensusPayments)
_STAGE = Stage(
    "Value the census",
    _compute,
    lambda policy: policy.valuation is not None,
    inputs=(Census, DecrementRates),
    reads=(DecidedRate,),
    writes=(
        *OF_CENSUS,
        MemberLiabilities,
        LiabilitiesByStatus,
        LiabilitiesByBenefit,
        AccumulatedBenefits,
        Durations,
        PlanDuration,
        StatusDurations,
    ),
    errors=census_errors,
)
STAGE = taking_retirees(_STAGE)
