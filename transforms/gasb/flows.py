"""Each rate group's changes in net position during the year, and who paid."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.assets import PAYERS, Returns
from schemas.inputs.employers import Accounts
from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances, RateGroups
from schemas.results.liabilities import Liabilities
from transforms.assets.market import newest
from transforms.decimals import known_sum
from transforms.funding.ledger import FLOWS, FUND_YEAR
from transforms.funding.mergers import input_merged, last_merged
from transforms.keys import attach, stack, totals
from transforms.step import Step

PART_LEFT = {"start": 1.0, "middle": 0.5, "end": 0.0}
"""The part of a year or a month for which an amount with that timing earns interest."""
_FLOWS = (*FLOWS, "timing_adjustment")
members, others = map(pl.col, PAYERS)


def payer_errors(step: Step) -> Iterator[Finding]:
    """Where both `accounts` and `returns` state who paid, they must agree."""
    accounts, funds = step.inputs[Accounts], newest(step.inputs[Returns])
    final = funds["as_of"].fill_null(step.valuation_date) >= step.valuation_date
    for name in PAYERS:
        if not final.all() or funds[name].has_nulls() or accounts[name].null_count() == accounts.height:
            continue
        parts, whole = float(accounts[name].sum()), float(funds[name].sum())
        # With several funds, some may have no accounts.
        if parts - whole > 1 or (funds.height == 1 and whole - parts > 1):
            place = accounts["source_file"][0]
            yield Finding.of(
                "gasb/payers-do-not-add-up", place, column=name, year=step.year, parts=parts, whole=whole
            )


def with_flows(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """Add the year's flows, from the group's accounts or from a fund that is all its own. Else they are null.

    `groups` has `fiduciary_net_position`.
    """
    funds = step.results[Assets].select("fund", "market_value", *FUND_YEAR)
    funds = attach(funds, newest(step.inputs[Returns]).select("fund", *PAYERS), "fund")
    alone = step.results[RateGroups].filter(pl.len().over("fund") == 1).select("rate_group", "fund")
    of_fund = alone.join(funds, on="fund")
    shared = _of_accounts(step, of_fund)
    owners = (
        of_fund.join(shared, on="rate_group", how="anti")
        .join(groups.select("rate_group", "fiduciary_net_position"), on="rate_group")
        .filter((pl.col("fiduciary_net_position") - pl.col("market_value")).abs() < 0.01)
        .with_columns(opening_balance="market_value_start", transfers=0.0)
    )
    flows = stack(shared, owners.select(shared.columns))
    expected = totals(last_merged(step, Liabilities), "rate_group", members_pay=members.sum() > 0)
    # Where the valuation expected nothing of members, nothing need be given.
    none_due = pl.when(pl.col("members_pay").eq_missing(False) | (pl.col("contributions") == 0)).then(0.0)
    return (
        attach(attach(groups, flows, "rate_group"), expected, "rate_group")
        .with_columns(
            members.fill_null(pl.when(pl.col("contributions").is_not_null()).then(none_due)),
            others.fill_null(pl.when(pl.col("contributions").is_not_null()).then(0.0)),
        )
        .with_columns(
            pl.col("transfers") + pl.col("other_changes"),
            employer_contributions=pl.col("contributions") - members - others,
        )
    )


def _of_accounts(step: Step, of_fund: pl.DataFrame) -> pl.DataFrame:
    sums = {name: pl.sum(name) for name in ("opening_balance", *_FLOWS, "transfers")}
    income = (pl.col("investment_income") + pl.col("excess_interest")).sum()
    balances = totals(
        step.results[AccountBalances],
        "rate_group",
        **sums,
        investment_income=income,
        estimated=pl.col("estimated").any(),
    )
    known_members = members.fill_null(pl.when(pl.col("contributions") == 0).then(0.0))
    payers = totals(
        input_merged(step, Accounts),
        "rate_group",
        member_contributions=known_sum(known_members),
        nonemployer_contributions=pl.when(others.is_not_null().any()).then(others.sum()),
    )
    rows = attach(balances, payers, "rate_group").with_columns(
        pl.when(~pl.col("estimated")).then(pl.col(PAYERS))
    )
    whole = of_fund.select("rate_group", pl.col(PAYERS).name.prefix("fund_"))
    return attach(rows, whole, "rate_group").select(
        "rate_group", *sums, "investment_income", *(pl.coalesce(name, f"fund_{name}") for name in PAYERS)
    )
