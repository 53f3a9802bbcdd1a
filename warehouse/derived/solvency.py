"""How far assets cover the benefits earned so far: the solvency test, and accumulated benefits."""

import polars as pl

from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.funding import FundedStatus
from schemas.results.liabilities import AccumulatedBenefits, Liabilities, LiabilitiesByStatus
from schemas.results.rates import RateDecisions
from schemas.results.solvency import (
    PlanAccumulatedBenefits,
    PlanAccumulatedFunding,
    PlanSolvencyTest,
    SolvencyTest,
)
from schemas.results.summary import GroupFunding
from warehouse.derived.coverage import CLAIMS, with_coverage
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share, total

col = pl.col
_GIVEN = ("member_balances", "inactive_liability")


def _parts(run: StoredRun) -> pl.DataFrame:
    """The first two claims of each rate group whose every account has them, from a census or as given."""
    inactive = col("accrued_liability").filter(col("status") != "active").sum()
    statuses = run[LiabilitiesByStatus].group_by("rate_group").agg(inactive_liability=inactive)
    balances = (
        run[AccumulatedBenefits].group_by("rate_group").agg(member_balances=pl.sum("contribution_balance"))
    )
    accounts, from_census = run[Liabilities], col("origin") == "census"
    census = accounts.filter(from_census).select("rate_group").unique()
    census = census.join(balances, "rate_group", "left").join(statuses, "rate_group", "left")
    given = run[LiabilityTotals].select("rate_group", "account", *_GIVEN, origin=pl.lit("totals"))
    others = accounts.filter(~from_census).join(given, ["rate_group", "account", "origin"], "left")
    nothing = pl.when(col("accrued_liability") == 0).then(0.0)
    rows = pl.concat([census, others.select("rate_group", col(_GIVEN).fill_null(nothing))])
    return rows.group_by("rate_group").agg(map(total, _GIVEN)).drop_nulls()


@derives(SolvencyTest, needs=FundedStatus)
def _solvency(run: StoredRun) -> pl.DataFrame:
    rows = _parts(run).join(run[GroupFunding], "rate_group").sort("rate_group")
    return with_coverage(rows, "actuarial_assets")


@derives(PlanSolvencyTest, needs=FundedStatus)
def _plan_solvency(run: StoredRun) -> pl.DataFrame:
    """covered = the dollars that the rate groups cover / their claims"""
    groups = run[SolvencyTest]
    if groups.height < run[GroupFunding].height:
        return PlanSolvencyTest.no_rows()
    shares = {
        covered: share((col(covered) * col(claim)).sum(), col(claim).filter(col(covered).is_not_null()).sum())
        for claim, covered in CLAIMS.items()
    }
    return groups.select(pl.sum(*CLAIMS, "actuarial_assets"), **shares)


@derives(PlanAccumulatedBenefits, needs=AccumulatedBenefits)
def _accumulated_benefits(run: StoredRun) -> pl.DataFrame:
    rows = run[AccumulatedBenefits].group_by("status").agg(pl.sum("vested", "nonvested")).sort("status")
    return rows.with_columns(accumulated_benefits=col("vested") + col("nonvested"))


@derives(PlanAccumulatedFunding, needs=AccumulatedBenefits)
def _accumulated_funding(run: StoredRun) -> pl.DataFrame:
    in_census = col("rate_group").is_in(run[AccumulatedBenefits]["rate_group"].unique().implode())
    mixed = (
        run[Liabilities].filter(in_census, col("origin") != "census", col("accrued_liability") != 0).height
    )
    groups = run[GroupFunding].filter(in_census)
    assets = groups.select(total("market_assets")).item() if groups.height and not mixed else None
    paid = pl.lit(None if mixed else _benefits_paid(run), pl.Float64)
    last = run.last(PlanAccumulatedBenefits)["accumulated_benefits"].sum()
    interest = (last - paid / 2) * run.row(RateDecisions)["rate_before"]
    return (
        run[PlanAccumulatedBenefits]
        .select(
            pl.sum("vested", "nonvested", "accumulated_benefits"), market_assets=pl.lit(assets, pl.Float64)
        )
        .with_columns(
            accumulated_ratio=share("market_assets", "accumulated_benefits"),
            benefits_paid=paid,
            interest=interest,
            other_changes=col("accumulated_benefits") - last - interest + paid,
        )
    )


def _benefits_paid(run: StoredRun) -> float | None:
    now, before = (
        set(rows["rate_group"]) for rows in (run[AccumulatedBenefits], run.last(AccumulatedBenefits))
    )
    paid = run[FundedStatus].filter(col("rate_group").is_in(sorted(now)))["benefits"]
    return float(paid.sum()) if now == before and len(paid) and not paid.has_nulls() else None
