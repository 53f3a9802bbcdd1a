"""How far a final version is from the year's estimate."""

import polars as pl

from schemas.inputs.admission import RetireeCensus
from schemas.inputs.census import IN_PAYMENT
from schemas.results.contributions import ContributionRates
from schemas.results.estimates import (
    FIGURES,
    RATIOS,
    EstimateDifferences,
    PlanEstimateDifferences,
    RetireeEstimates,
)
from schemas.results.funding import FundedStatus
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share, total
from warehouse.record import file_of

col = pl.col
_AMOUNTS = [name for name in FIGURES if name not in RATIOS]


def estimate_before(run: StoredRun) -> StoredRun | None:
    """A final version's last estimate that valued the retirees alone, or else its last estimate."""
    if run.run.basis != "final":
        return None
    versions = run.record.runs(run.run.plan_id, run.year)
    estimates = [one for one in versions if one.version < run.run.version and one.basis == "estimate"]
    chosen = [one for one in estimates if file_of(RetireeCensus) in one.files] or estimates
    return StoredRun(run.record, chosen[-1]) if chosen else None


def _groups(run: StoredRun) -> pl.DataFrame:
    """Each rate group's amounts. Without a census of any kind, the retirees' part is unknown."""
    paid = run[LiabilitiesByStatus].select(
        "rate_group", retirees=col("accrued_liability") * col("status").is_in(IN_PAYMENT)
    )
    paid = pl.concat([paid, run[RetireeEstimates].select("rate_group", "retirees")])
    rows = run[Liabilities].group_by("rate_group").agg(pl.sum("accrued_liability", "normal_cost"))
    rates = run[ContributionRates].select(
        "rate_group", "contribution_rate", "contribution_amount", "contribution_payroll"
    )
    for other in (
        paid.group_by("rate_group").sum(),
        run[FundedStatus].group_by("rate_group").agg(total("actuarial_assets")),
        rates,
    ):
        rows = rows.join(other, on="rate_group", how="left")
    retirees = col("retirees").fill_null(0.0) if paid.height else col("retirees")
    return rows.with_columns(retirees, rest=col("accrued_liability") - retirees)


def _plan(run: StoredRun) -> pl.DataFrame:
    rated = col("contribution_rate").is_not_null()
    paid, payroll = (col(f"contribution_{name}").filter(rated).sum() for name in ("amount", "payroll"))
    return _groups(run).select(
        *map(total, _AMOUNTS), contribution_rate=share(paid, payroll), rate_group=pl.lit("")
    )


def _side_by_side(estimate: pl.DataFrame, final: pl.DataFrame, version: int) -> pl.DataFrame:
    def figures(rows: pl.DataFrame, name: str) -> pl.DataFrame:
        # A rate group that only the other version has owes and holds nothing in this one.
        groups = pl.concat([estimate["rate_group"], final["rate_group"]]).unique().sort().to_frame()
        absent = ~col("rate_group").is_in(rows["rate_group"].implode())
        known = [amount for amount in _AMOUNTS if rows[amount].count()]
        rows = groups.join(rows, on="rate_group", how="left", maintain_order="left").with_columns(
            pl.when(absent).then(0.0).otherwise(amount).alias(amount) for amount in known
        )
        rows = rows.with_columns(funded_ratio=share("actuarial_assets", "accrued_liability"))
        return rows.unpivot(list(FIGURES), index="rate_group", variable_name="figure", value_name=name)

    rows = figures(estimate, "estimate").with_columns(figures(final, "final")["final"])
    rows = rows.with_columns(estimate_version=version, difference=col("final") - col("estimate"))
    return rows.sort("rate_group", maintain_order=True)


@derives(EstimateDifferences, needs=Liabilities)
def _of_groups(run: StoredRun) -> pl.DataFrame:
    if not (early := estimate_before(run)) or Liabilities not in early:
        return EstimateDifferences.no_rows()
    return _side_by_side(_groups(early), _groups(run), early.run.version)


@derives(PlanEstimateDifferences, needs=Liabilities)
def _of_plan(run: StoredRun) -> pl.DataFrame:
    if not (early := estimate_before(run)) or Liabilities not in early:
        return PlanEstimateDifferences.no_rows()
    return _side_by_side(_plan(early), _plan(run), early.run.version)
