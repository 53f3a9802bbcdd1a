"""The stages that adjust annuities."""

import polars as pl

from schemas.errors import reject
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.reserves import Cpi, OpeningAdjustments, Reserves
from schemas.policy import Policy
from schemas.results.annuitants import (
    AnnuitantStatistics,
    AnnuityPayroll,
    AnnuityReserves,
    DividendCohorts,
    PayrollTotals,
)
from schemas.results.assets import AssetRecognition, Assets
from schemas.results.dividends import (
    AnnuityFunds,
    DividendAverages,
    DividendHistory,
    DividendOutlook,
    Dividends,
    DividendSensitivity,
    DividendSources,
    ExpectedDividends,
    FundShares,
)
from schemas.results.exposures import MemberExposures
from schemas.results.liabilities import LiabilitiesByStatus
from schemas.results.working import DecidedRate
from transforms.dividends import checks
from transforms.dividends.adjustment import (
    average,
    benefit,
    closed,
    factor,
    from_totals,
    member_adjustments,
    through_floor,
)
from transforms.dividends.assumed_return import publish_other_returns
from transforms.dividends.fund import project_year, roll_forward, with_effective_rate, with_last_year
from transforms.dividends.history import compound_averages, history
from transforms.dividends.investments import fund_returns, fund_shares
from transforms.dividends.outlook import outlook, transfer_growth
from transforms.dividends.payroll import adjusted_members, publish_payroll
from transforms.dividends.reserves import value_annuities, with_census_totals
from transforms.dividends.sources import sources
from transforms.dividends.statistics import annuitant_statistics, cohorts
from transforms.dividends.terms import reserve, terms
from transforms.early_census import taking_retirees
from transforms.keys import attach, totals
from transforms.projected_step import ProjectedStep
from transforms.stage import Stage
from transforms.step import Step


def _opened(step: Step, funds: pl.DataFrame) -> pl.DataFrame:
    funds = with_last_year(funds, step.last(Dividends), step.last(AnnuityFunds))
    return with_effective_rate(attach(funds, fund_returns(step), "fund"))


def _adjust(step: Step) -> None:
    if isinstance(step, ProjectedStep):
        _adjust_projected(step)
        return
    members = step.results[AnnuityReserves]
    checks.warn_of_inputs(step, members)
    funds = _opened(step, attach(terms(step.policy, step.year), step.inputs[Reserves], "fund"))
    funds = roll_forward(with_census_totals(funds, members))
    reject(checks.balance_errors(funds))
    funds = pl.concat(_by_member(step, fund, members) for fund in from_totals(funds).iter_slices(1))
    funds = closed(funds, step.year)
    step.put(AnnuityFunds, funds)
    step.put(Dividends, funds)
    checks.warn_of_results(step, funds, members)
    if (lines := sources(funds)).height:
        step.put(DividendSources, lines)
        added = totals(lines.filter(pl.col("kind") == "source"), "fund", sources=pl.col("rate").sum())
        step.verify(
            "The sources add up to the adjustment",
            attach(added, step.results[Dividends], "fund"),
            pl.col("sources"),
            pl.col("adjustment"),
            within=1e-12,
        )


def _by_member(step: Step, fund: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """One fund, with the floor and proration that its whole census gives."""
    row = fund.row(0, named=True)
    if not row["whole_census"]:
        return fund
    members = members.filter(pl.col("fund") == row["fund"])
    tested_after_floor = row["threshold_on"] == "adjustment" and row["ratio"] < 1
    if row["floor"] and (row["average_adjustment"] < 0 or tested_after_floor):
        if members["floor_benefit"].has_nulls():
            reject(checks.missing_floors(step, row["fund"]))
        fund = through_floor(fund, members)
    by_member, valued = (
        member_adjustments(members, fund)
        .select(change=(factor * pl.col("change")).sum(), valued=(factor * benefit).sum())
        .row(0)
    )
    # What a given reserve holds beyond the census takes the average, unless the census bears the whole cut.
    beyond = pl.when(pl.col("floor") & (average < 0)).then(0.0).otherwise(average * (reserve - valued))
    return fund.with_columns(granted=by_member + beyond)


def _adjust_projected(step: Step) -> None:
    own_terms = terms(step.policy, step.year).with_columns(effective_rate=pl.lit(None, pl.Float64))
    funds = _opened(step, own_terms)
    reject(checks.projection_errors(step, funds))
    funds = closed(from_totals(project_year(funds, transfer_growth(step.policy))), step.year)
    step.put(AnnuityFunds, funds)
    step.put(Dividends, funds)


def _exhibits(step: Step) -> None:
    step.put(DividendHistory, history(step))
    step.put(DividendAverages, compound_averages(step.results[DividendHistory], step.year))
    if Cpi in step.inputs and step.year not in step.inputs[Cpi]["year"]:
        step.report("dividends/no-inflation", year=step.year)
    step.put(FundShares, fund_shares(step))
    for fund in step.results[FundShares].filter(pl.col("balance") < -0.005)["fund"]:
        step.report("dividends/balances-exceed-assets", fund=fund)
    step.put(DividendOutlook, outlook(step))
    if AnnuityReserves in step.results:
        step.put(DividendCohorts, cohorts(adjusted_members(step)))
        step.put(AnnuitantStatistics, annuitant_statistics(step))


def _pays_dividends(policy: Policy) -> bool:
    return bool(policy.dividends)


def _has_members(policy: Policy) -> bool:
    return bool(policy.dividends) and policy.valuation is not None


_STAGES = (
    Stage(
        "Annuity reserves",
        value_annuities,
        _has_members,
        inputs=(Census,),
        optional=(DecrementRates,),
        last_year=(DecrementRates,),
        writes=(AnnuityReserves,),
    ),
    Stage(
        "Dividends",
        _adjust,
        _pays_dividends,
        inputs=(Reserves, Returns, Census),
        needs=(Reserves,),
        optional=(OpeningAdjustments, Assets, AnnuityReserves),
        last_year=(Dividends, AnnuityFunds),
        writes=(Dividends, AnnuityFunds, DividendSources),
        errors=checks.input_errors,
        projected=True,
    ),
    Stage(
        "Annuity payroll",
        publish_payroll,
        _has_members,
        reads=(Dividends,),
        optional=(AnnuityReserves,),
        writes=(AnnuityPayroll, PayrollTotals),
    ),
    Stage(
        "Dividend exhibits",
        _exhibits,
        _pays_dividends,
        inputs=(OpeningAdjustments, Cpi),
        reads=(DecidedRate, Dividends, AnnuityFunds),
        optional=(
            *(Reserves, Returns, Census, DecrementRates),
            *(Assets, AssetRecognition, AnnuityReserves, MemberExposures),
        ),
        last_year=(Census, DecrementRates, AnnuityReserves, Dividends, DividendHistory, FundShares),
        writes=(
            DividendHistory,
            DividendAverages,
            FundShares,
            DividendOutlook,
            DividendCohorts,
            AnnuitantStatistics,
        ),
    ),
    Stage(
        "Dividends at other returns",
        publish_other_returns,
        _pays_dividends,
        reads=(DecidedRate,),
        optional=(Census, DecrementRates, LiabilitiesByStatus),
        writes=(ExpectedDividends, DividendSensitivity),
    ),
)
STAGES = tuple(map(taking_retirees, _STAGES))
