"""The census's liabilities, over all rate groups."""

import polars as pl

from schemas.inputs.census import whole_members
from schemas.results.dividends import DividendSensitivity
from schemas.results.liabilities import (
    HEADCOUNT,
    BenefitPayments,
    LiabilitiesByBenefit,
    LiabilitiesByStatus,
    LiabilitySensitivities,
)
from schemas.results.summary import PlanBenefitPayments, PlanBenefits, PlanCensus, PlanStatuses
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share

col = pl.col
_VALUES = ("present_value_of_benefits", "accrued_liability", "normal_cost")


def _in_census(run: StoredRun) -> pl.Expr:
    """False of a rate group that is valued from an actuary's totals."""
    return col("rate_group").is_in(run[LiabilitiesByStatus]["rate_group"].unique().implode())


@derives(PlanStatuses, needs=LiabilitiesByStatus)
def _statuses(run: StoredRun) -> pl.DataFrame:
    statuses = run[LiabilitiesByStatus].group_by("status")
    return statuses.agg(pl.sum("payroll", *_VALUES), members=whole_members(HEADCOUNT.sum())).sort("status")


@derives(PlanCensus, needs=LiabilitiesByStatus)
def _census(run: StoredRun) -> pl.DataFrame:
    liability = pl.sum("accrued_liability")
    in_payment = col("accrued_liability").filter(~col("status").is_in(["active", "deferred"])).sum()
    lower = run[LiabilitySensitivities].filter(_in_census(run), (col("shift") + 0.01).abs() < 1e-9)
    with_dividends = pl.lit(run[DividendSensitivity]["liability_change"].first(), pl.Float64)
    change = pl.coalesce(with_dividends, float(lower["accrued_liability"].sum()) - liability)
    return run[PlanStatuses].select(
        pl.sum("payroll", *_VALUES),
        members=run[LiabilitiesByStatus].select(whole_members(HEADCOUNT.sum())).item(),
        total_normal_cost_rate=share(pl.sum("normal_cost"), pl.sum("payroll")),
        annuitant_share=share(in_payment, liability),
        change_one_point_lower=change if lower.height else None,
    )


@derives(PlanBenefits, needs=LiabilitiesByBenefit)
def _benefits(run: StoredRun) -> pl.DataFrame:
    sums = (
        run[LiabilitiesByBenefit]
        .group_by("benefit", is_active=col("status") == "active")
        .agg(pl.sum(*_VALUES))
    )
    return sums.sort("is_active", "benefit").with_columns(
        total_normal_cost_rate=share("normal_cost", pl.lit(run.row(PlanCensus)["payroll"], pl.Float64)),
        normal_cost_share=share("normal_cost", pl.sum("normal_cost")),
    )


@derives(PlanBenefitPayments, needs=LiabilitiesByStatus)
def _benefit_payments(run: StoredRun) -> pl.DataFrame:
    years = run[BenefitPayments].filter(_in_census(run)).group_by("years_ahead")
    return years.agg(pl.sum("benefits", "present_value")).sort("years_ahead")
