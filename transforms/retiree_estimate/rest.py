"""Last year's actives and deferred members, apart from its retirees."""

import polars as pl

from schemas.inputs.census import IN_PAYMENT, Census
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities
from schemas.table import Tables
from transforms.decimals import share
from transforms.funding.mergers import as_merged, last_merged, successor
from transforms.keys import ACCOUNT, attach
from transforms.liabilities import results
from transforms.liabilities.basis import bases_of
from transforms.liabilities.valuation import ValuedCensus, value_census
from transforms.step import Step
from transforms.totals import estimate
from transforms.totals.estimate import accrued, ahead, before, benefits

_VALUES = ("present_value_of_benefits", "accrued_liability", "normal_cost")

col = pl.col
from_census = col("origin") == "census"


def last_years_rest(step: Step) -> Tables:
    """Last year's results without its retirees, in today's rate groups. An actuary's totals stay whole.

    The stored results have no such split, so last year's actives and deferred members are valued again.
    """
    prior = step.prior
    assert prior
    members = prior.inputs[Census].filter(~col("status").is_in(IN_PAYMENT))
    rates = [prior.rate_after + shift for shift in (0.0, *results.SHIFTS)]
    bases = bases_of(prior.policy, prior.inputs, prior.year)
    valued = value_census(members, bases, prior.valuation_date, rates, detail=True)
    stored = step.last(Liabilities)
    own = attach(stored.filter(from_census).select(ACCOUNT), valued.liabilities(), *ACCOUNT)
    accounts = stored.update(own.select(*ACCOUNT, col(_VALUES).fill_null(0.0)), on=ACCOUNT)
    tables = {
        Liabilities: accounts,
        LiabilitySensitivities: results.sensitivities(valued),
        BenefitPayments: results.benefit_payments(valued),
    }
    merged = {model: as_merged(step, model, model.conform(rows)) for model, rows in tables.items()}
    given = step.inputs[LiabilityTotals]
    return Tables(
        {
            model: rows.join(given, on=ACCOUNT, how="anti", maintain_order="left")
            for model, rows in merged.items()
        }
    )


def with_expected_benefits(step: Step, accounts: pl.DataFrame, payments: pl.DataFrame) -> pl.DataFrame:
    """The rest pays what the last valuation expected of it, as the mid-year amount of the same value.

    The fund's total says nothing of that part: nearly all of it, and of its surprises, is the retirees'.
    Only an actuary's totals, which hold retirees too, take their share of the total.
    """
    first = payments.filter(ahead == 1).select(*ACCOUNT, "present_value")
    stated = step.last(Liabilities).filter(~from_census).with_columns(rate_group=successor(step))
    unsplit = accounts.join(stated, on=ACCOUNT, how="semi").select(*ACCOUNT, is_split=False)
    shared = BenefitPayments.no_rows()
    if unsplit.height:
        shared = estimate.with_benefits(step, step.with_rates(last_merged(step, Liabilities)))
    unsplit = attach(unsplit, shared.select(*ACCOUNT, "benefits"), *ACCOUNT)
    rows = attach(attach(accounts, first, *ACCOUNT), unsplit, *ACCOUNT)
    expected = col("present_value").fill_null(0.0) * (1 + before) / (1 + before / 2)
    return rows.with_columns(
        benefits.fill_null(expected), col("is_split").fill_null(True), rest_last_year=accrued
    )


def without_new_pensions(payments: pl.DataFrame, begun: ValuedCensus | None) -> pl.DataFrame:
    """Last year's payments, less those of the pensions that have begun, where that leaves any."""
    if begun is None:
        return payments
    taken = results.benefit_payments(begun).select(*ACCOUNT, ahead + 1, taken="benefits")

    def less(name: str) -> pl.Expr:
        left = (col(name) - col("taken").fill_null(0.0)).clip(0)
        return pl.when(left.filter(ahead > 1).sum().over(ACCOUNT) > 0).then(left).otherwise(name)

    return attach(payments, taken, *ACCOUNT, "years_ahead").with_columns(
        benefits=less("benefits"),
        accrued_benefits=less("accrued_benefits"),
        present_value=col("present_value") * share(less("benefits"), benefits).fill_null(0.0),
    )
