"""The adjustments and annuities to expect, if the investments earn the assumed return from now on."""

import polars as pl

from schemas.policy import Policy
from schemas.results.assets import AssetRecognition
from schemas.results.dividends import AnnuityFunds, Dividends, FundShares
from transforms.dividends.adjustment import annuity_change, closed, from_totals
from transforms.dividends.fund import project_year, with_last_year
from transforms.dividends.investments import invested_in
from transforms.dividends.reserves import annuitants
from transforms.dividends.sources import expected_adjustment
from transforms.dividends.terms import terms
from transforms.keys import attach
from transforms.liabilities.annuities import expected_payments
from transforms.step import Step

YEARS = 10
recognized = pl.col("recognized_gain")


def transfer_growth(policy: Policy) -> float:
    """New annuities grow with payroll, or else with prices."""
    rates = (policy.assumptions.payroll_growth, policy.assumptions.inflation, 0.0)
    return next(rate for rate in rates if rate is not None)


def deferred_installments(step: Step) -> pl.DataFrame:
    """The annuitants' share of each later year's installments, and of what is deferred at its start."""
    future = pl.DataFrame({"future_year": range(step.year + 1, step.year + YEARS + 1)})
    schedule = invested_in(step, step.results[AssetRecognition]).filter(pl.col("recognized_in") > step.year)
    sums = schedule.group_by("fund", future_year="recognized_in").agg(pl.col("amount").sum())
    shares = step.results[FundShares].filter(pl.col("holder") == "annuitants")
    # `gap` smoothing has no schedule: it closes 1/years of what is left each year.
    closing = {
        name: 1 / smoothing.years
        for name in shares["fund"]
        if (smoothing := step.policy.smoothing(name)) and smoothing.method == "gap"
    }
    pace = pl.col("fund").replace_strict(closing, default=None, return_dtype=pl.Float64)
    unscheduled = pl.col("deferred_gain") * pace * (1 - pace) ** (pl.col("future_year") - step.year - 1)
    return (
        attach(shares.join(future, how="cross", maintain_order="left_right"), sums, "fund", "future_year")
        .with_columns(recognized_gain=pl.coalesce(unscheduled, pl.col("amount") * pl.col("share"), 0.0))
        .select(
            "fund",
            "future_year",
            recognized,
            deferred=pl.col("deferred_gain") - (recognized.cum_sum() - recognized).over("fund"),
        )
    )


def outlook(step: Step) -> pl.DataFrame:
    """Each later year, by the same roll and adjustment as a projection's.

    effective rate = assumed return + (installment + assumed return × what is deferred) / fund balance
    """
    long_term = step.policy.assumptions.long_term_return
    assumed = step.rate_after if long_term is None else long_term
    installments, own_terms = deferred_installments(step), terms(step.policy, step.year)
    extra = (recognized + assumed * pl.col("deferred")) / pl.col("last_fund_balance")
    dividends, funds, years = step.results[Dividends], step.results[AnnuityFunds], []
    for year in range(step.year + 1, step.year + YEARS + 1):
        funds = with_last_year(own_terms.with_columns(future_year=year), dividends, funds)
        funds = attach(funds, installments, "fund", "future_year")
        funds = funds.with_columns(effective_rate=assumed + extra.fill_nan(None).fill_null(0.0))
        funds = dividends = closed(from_totals(project_year(funds, transfer_growth(step.policy))), year)
        years.append(funds)
    return _with_current_annuities(step, pl.concat(years).sort("fund", "future_year")).with_columns(
        expected_adjustment=expected_adjustment(pl.col("effective_rate")),
        total_annuities="benefits",
        annuity_change=annuity_change,
    )


def _with_current_annuities(step: Step, years: pl.DataFrame) -> pl.DataFrame:
    """Today's annuitants' expected payments, moved by each adjustment from the month it takes effect."""
    members = annuitants(step)
    if members.is_empty():
        return years
    payments = expected_payments(step, members).select(
        "fund", future_year=pl.col("years_ahead") + step.year, current_annuities_unadjusted="benefits"
    )
    change = (pl.col("last_granted") / pl.col("last_reserve")).fill_nan(0.0)
    index = (1 + change).cum_prod().over("fund")
    waited = 1 - pl.col("wait") * change / (1 + change)
    return attach(years, payments, "fund", "future_year").with_columns(
        current_annuities=pl.col("current_annuities_unadjusted") * index * waited
    )
