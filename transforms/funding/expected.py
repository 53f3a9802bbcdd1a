"""What an account can be expected to receive and pay, before its flows are known."""

import polars as pl

from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.contributions import AccountContributions, ContributionRates
from schemas.results.funding import AccountBalances, FundedStatus
from schemas.results.liabilities import BenefitPayments, Liabilities
from transforms.decimals import known_sum, share
from transforms.funding.due import earlier_valuations
from transforms.funding.ledger import apportion, in_fund, opening
from transforms.funding.mergers import as_merged, last_merged, successor
from transforms.keys import ACCOUNT, attach, keyed, totals
from transforms.step import Step

EXPECTED_FROM = (LiabilityTotals, BenefitPayments, AccountBalances, FundedStatus)
"""What a stage declares, for the year in question, in order to call `expected_benefits`."""


def with_columns_of(accounts: pl.DataFrame, table: pl.DataFrame, **columns: str | pl.Expr) -> pl.DataFrame:
    """The accounts, with columns of another table that has a row for each account."""
    return attach(accounts, table.select(*keyed(table, *ACCOUNT), **columns), *ACCOUNT)


def expected_benefits(step: Step, years_ahead: int = 1) -> pl.DataFrame:
    """Each account's `expected_benefits`: the census's, else the actuary's, else those of the year ended."""
    payments = step.results[BenefitPayments].filter(pl.col("years_ahead") == years_ahead)
    status = step.results[FundedStatus]
    rows = status.select(*keyed(status, *ACCOUNT), "benefits")
    # Funded status has benefits net of transfers, which do not recur.
    rows = with_columns_of(rows, step.results[AccountBalances], paid="benefits")
    rows = with_columns_of(rows, payments, valued="benefits")
    rows = with_columns_of(rows, step.inputs[LiabilityTotals], stated="expected_benefits")
    return rows.select(
        *keyed(rows, *ACCOUNT), expected_benefits=pl.coalesce("valued", "stated", "paid", "benefits")
    )


def _expected_flows(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """`contributions` and `benefits`, as the last valuation expected them; null where it cannot tell."""
    assert step.prior
    # With a lag or a delay, an earlier valuation set this year's contribution. Failing one, the last will do.
    required = step.last(AccountContributions)
    for waited, valuation in list(enumerate(earlier_valuations(step)))[1:]:
        waiting = step.last(ContributionRates).filter(contribution_year=step.ended_year + waited)
        earlier = as_merged(step.prior, AccountContributions, valuation.results[AccountContributions])
        due = pl.when(pl.col("rate_group").is_in(waiting["rate_group"].implode())).then("due")
        both = with_columns_of(required, earlier, due="contribution_amount")
        required = both.with_columns(contribution_amount=pl.coalesce(due, "contribution_amount")).drop("due")
    required = as_merged(step, AccountContributions, required)
    rows = with_columns_of(accounts, required, required="contribution_amount", revenue="revenue")
    valued = last_merged(step, Liabilities)
    covered = share(pl.col("covered_payroll"), pl.col("payroll")).fill_null(1.0)
    rows = with_columns_of(
        rows, valued, members=pl.col("member_contributions") * covered, cost=pl.col("normal_cost") * covered
    )
    benefits = expected_benefits(step.prior).with_columns(rate_group=successor(step))
    benefits = totals(benefits, *ACCOUNT, benefits=known_sum(pl.col("expected_benefits")))
    return attach(rows, benefits, *ACCOUNT).with_columns(
        contributions=pl.coalesce(pl.col("required") + pl.col("revenue") + pl.col("members"), "cost")
    )


def estimate_flows(step: Step, accounts: pl.DataFrame, *, given: bool) -> pl.DataFrame:
    """Share the fund's estimated flows in proportion to those `given`, or to what each account expected.

    Where any account of a fund has no expectation, the fund's are shared by opening balance.
    """
    rows = accounts if given else _expected_flows(step, accounts.drop("contributions", "benefits"))
    for name in ("contributions", "benefits"):
        expected = pl.col(name)
        known = (in_fund(rows, expected.is_null() & (opening != 0)) == 0) & (in_fund(rows, expected) > 0)
        weight = pl.when(known).then(expected.fill_null(0.0)).otherwise(opening).clip(0)
        rows = apportion(rows, name, pl.col(f"fund_{name}") * pl.col("owned"), weight)
    return rows.select(accounts.columns).with_columns(estimated=True)
