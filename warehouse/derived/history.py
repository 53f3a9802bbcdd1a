"""The plan's whole history: the valuations that were published before its first, and then its own."""

import polars as pl

from schemas.results.history import FirstGainLoss, FundingHistory, HistoryReturns, PublishedValuations
from schemas.results.liabilities import Liabilities
from schemas.results.rates import RateDecisions
from schemas.results.solvency import PlanSolvencyTest
from schemas.results.summary import PlanContributions, PlanFunding, PlanGainLoss, PlanReturns, PlanStatuses
from warehouse.derived.coverage import with_coverage
from warehouse.derived.plan import PERIODS, compounded
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share

col = pl.col
_EXPERIENCE = ("investment", "contributions", "demographic", "remainder")


def _own(run: StoredRun) -> pl.DataFrame:
    """The run's own row. Members are counted only if a census has them all."""
    returns, funded, accounts = run.row(PlanReturns), run.row(PlanFunding), run[Liabilities]
    row = run.row(PlanContributions) | run.row(PlanSolvencyTest) | returns | funded
    row |= {
        "valuation_year": run.year,
        "is_published": False,
        "assumed_return": run.row(RateDecisions)["rate_after"],
        "expected_return": returns["assumed_return"],
    }
    if funded["accrued_liability"] is not None:
        row |= {"actuarial_value": funded["actuarial_assets"], "market_value": funded["market_assets"]}
    if accounts.height:
        payrolls = accounts.group_by("rate_group").agg(pl.coalesce("covered_payroll", "payroll").max())
        row |= {"payroll": payrolls["covered_payroll"].sum(), "normal_cost": accounts["normal_cost"].sum()}
    # In the first year, the members' experience may be mixed with a change of actuary.
    is_mixed = run[FirstGainLoss].filter(source="demographic")["amount"].has_nulls()
    if funded["net_loss"] is not None and not is_mixed:
        row["gain"] = 0.0 - float(run[PlanGainLoss].filter(col("source").is_in(_EXPERIENCE))["amount"].sum())
    if (members := run[PlanStatuses]).height and (accounts["origin"] == "census").all():
        for name, active in (("active_members", True), ("inactive_members", False)):
            row[name] = round(members.filter((col("status") == "active") == active)["members"].sum())
    dtypes = FundingHistory.spec().dtypes
    return pl.DataFrame([{name: row.get(name) for name in dtypes}], dtypes)


@derives(FundingHistory)
def _funding_history(run: StoredRun) -> pl.DataFrame:
    """The published years are this version's, which may have been entered after an earlier was adopted."""
    published = with_coverage(run[PublishedValuations], "actuarial_value")
    before = published.select(col("valuation_year") + 1, expected_return="assumed_return")
    published = published.join(before, "valuation_year", "left").with_columns(is_published=True)
    earlier = run.last(FundingHistory).filter(~col("is_published"))
    years = pl.concat([FundingHistory.conform(published), earlier, _own(run)]).sort("valuation_year")
    return years.with_columns(unfunded_to_payroll=share("unfunded_liability", "payroll"))


@derives(HistoryReturns, needs=PublishedValuations)
def _returns(run: StoredRun) -> pl.DataFrame:
    years = run[FundingHistory].with_columns(assumed_return="expected_return")
    periods = ((n, years.filter(col("valuation_year") > run.year - n)) for n in PERIODS)
    return pl.concat(
        rows.select(compounded(n), years=n, published_years=pl.sum("is_published"))
        for n, rows in periods
        if rows.height == n
    )
