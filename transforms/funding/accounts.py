"""The stage that rolls forward the accounts that share a fund."""

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Accounts, Mergers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups, SystemReserve
from schemas.results.liabilities import Liabilities
from schemas.table import PATH
from transforms.assets.market import newest
from transforms.decimals import known_sum, share
from transforms.funding import ledger
from transforms.funding.checks import (
    HALF_A_CENT,
    estimated_funds,
    has_assets,
    mismatch,
    opening_errors,
    stray_errors,
)
from transforms.funding.expected import estimate_flows, with_columns_of
from transforms.funding.ledger import FLOWS, FUND_YEAR, in_fund, opening
from transforms.funding.mergers import input_merged, last_merged, successor
from transforms.keys import ACCOUNT, attach, keyed, stack, totals
from transforms.step import Step
from transforms.timing import dates_in_force, has_payment_date, head_start, with_dates

_FUND_FIGURES = ("market_value", "actuarial_value", *FUND_YEAR)


def roll_accounts(step: Step) -> None:
    liabilities, projected = step.results[Liabilities], PATH in step.results[Assets].columns
    regular = step.policy.credits_regular_interest
    if liabilities.is_empty():
        if Accounts in step.inputs:
            step.report("accounts/unused", year=step.year)
        return
    if projected and Accounts not in step.inputs and not regular:
        return
    awaiting = (pl.col("origin").first() == "rolled_forward") & (
        projected or not step.policy.is_rolled_forward(step.year)
    )
    held = liabilities.group_by(ACCOUNT).agg(rolled=awaiting)
    held = step.with_funds(held.sort(ACCOUNT))
    flows = _flows(step)
    early = estimated_funds(step)
    reported = set(held.join(flows, on=ACCOUNT, how="semi")["fund"])
    awaited = set() if projected and not regular else _awaited_funds(step, held, early) - reported
    if not projected:
        _reject_strays(step, held, reported | awaited)
    if not reported | awaited:
        return
    accounts = _opened(step, held.filter(pl.col("fund").is_in(reported | awaited)), flows, reported)
    if guessed := awaited | (reported & set(early)):
        accounts = stack(
            accounts.filter(~pl.col("fund").is_in(guessed)),
            *(
                estimate_flows(step, accounts.filter(pl.col("fund").is_in(funds)), given=funds is not awaited)
                for funds in (awaited, guessed - awaited)
                if funds
            ),
        )
        step.report("accounts/flows-estimated", funds=guessed)
    accounts = _with_timing_adjustment(step, accounts)
    if regular:
        assert step.policy.accounts
        accounts = ledger.at_regular_interest(step.with_rates(accounts), step.policy.accounts.excess_interest)
    else:
        accounts = ledger.at_fund_return(accounts)
    step.put(AccountBalances, accounts)
    if regular:
        _put_reserve(step, accounts)
    else:
        _verify_shares(step, accounts.filter(pl.col("owned") == 1))


def _with_timing_adjustment(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """Each account's own, from its employers' contributions. They are made to add up to the fund's."""
    if not has_payment_date(dates := dates_in_force(step)):
        return accounts.with_columns(timing_adjustment=0.0)
    given = input_merged(step, Accounts)
    by_members = share(known_sum(pl.col("member_contributions")), pl.sum("contributions"))
    of_fund = newest(step.inputs[Returns])
    rows = attach(accounts, totals(given, *ACCOUNT, by_members=by_members), *ACCOUNT)
    rows = attach(rows, totals(of_fund, "fund", fund_by_members=by_members), "fund")
    rows = step.with_rates(with_dates(rows, step.results[RateGroups], dates))
    rows = rows.with_columns(
        paid=pl.col("contributions") * (1 - pl.coalesce("by_members", "fund_by_members", 0.0))
    )
    rows = rows.with_columns(own=pl.col("paid") * head_start(pl.col("rate_before")))
    unshared = pl.col("fund_timing_adjustment") * pl.col("owned") - in_fund(rows, pl.col("own"))
    rows = ledger.apportion(rows, "rest", unshared, pl.col("paid"))
    return rows.select(*accounts.columns, timing_adjustment=pl.col("own") + pl.col("rest"))


def _flows(step: Step) -> pl.DataFrame:
    """The year's rows of `accounts`. In the year of a merger, both parties may have one."""
    rows = step.inputs[Accounts]
    amounts = (*FLOWS, "transfers")
    if Mergers in step.inputs:
        stated = pl.when(opening.is_not_null().any()).then(opening.sum())
        sums = {name: pl.col(name).sum() for name in amounts}
        rows = totals(rows.with_columns(rate_group=successor(step)), *ACCOUNT, opening_balance=stated, **sums)
    return rows.select(*keyed(rows, *ACCOUNT), *amounts, given=opening)


def _awaited_funds(step: Step, held: pl.DataFrame, early: list[str]) -> set[str]:
    """The funds whose accounts are estimated: the year is not final, and nothing else gives their assets."""
    if step.prior is None or FundedStatus not in step.prior.results:
        return set()
    last = step.last(FundedStatus).unique(ACCOUNT)
    rows = attach(held, last.select(*ACCOUNT, "assets_from"), *ACCOUNT)
    rows = with_columns_of(rows, step.inputs[LiabilityTotals], stated=has_assets)
    shared = (pl.len() > 1) | (pl.col("assets_from") == "liabilities").any()
    funds = rows.group_by("fund").agg(
        awaited=(pl.col("rolled").any() | pl.col("fund").first().is_in(early))
        & ~pl.col("stated").any()
        & (shared | step.policy.credits_regular_interest)
    )
    return set(funds.filter("awaited")["fund"]) & set(step.results[Assets]["fund"].unique())


def _reject_strays(step: Step, held: pl.DataFrame, funds: set[str]) -> None:
    """No money may be left in an account with no liabilities, nor a fund without the accounts it needs."""
    errors = stray_errors(step, held.select(ACCOUNT))
    rows = input_merged(step, Accounts)
    left = last_merged(step, AccountBalances).filter(pl.col("market_assets").abs() > HALF_A_CENT)
    place, year = "inputs/accounts", step.year
    if len(gone := left.join(held, on=ACCOUNT, how="anti").join(rows, on=ACCOUNT, how="anti")["rate_group"]):
        errors.append(
            Finding.of("accounts/assets-left-behind", place, groups=gone, year=year, last_year=year - 1)
        )
    if step.policy.credits_regular_interest:
        lacking = sorted(set(held["fund"]) - funds)
        errors += [Finding.of("accounts/none-to-credit", place, fund=fund, year=year) for fund in lacking]
    reject(errors)


def _opened(step: Step, held: pl.DataFrame, flows: pl.DataFrame, reported: set[str]) -> pl.DataFrame:
    """The accounts with their flows, their fund's figures, and their opening balances."""
    assets = step.results[Assets]
    figures = {f"fund_{name}": name for name in (*_FUND_FIGURES, "actuarial_value_start")}
    rows = attach(held.drop("rolled"), assets.select(*keyed(assets, "fund"), **figures), "fund")
    rows = with_columns_of(
        attach(rows, flows, *ACCOUNT),
        last_merged(step, FundedStatus),
        market="market_assets",
        smoothed="actuarial_assets",
    )
    start, continued = pl.col("fund_market_value_start"), step.last(AccountBalances)["fund"].unique()
    if step.prior and step.prior.policy.credits_regular_interest and not step.policy.credits_regular_interest:
        # The reserve ends with regular interest, so the opening balances must be given again to share it out.
        continued = continued.clear()
    rows = rows.with_columns(
        pl.col(*FLOWS, "transfers").fill_null(0.0),
        carried=pl.coalesce(
            "market", pl.col("smoothed") * share(start, pl.col("fund_actuarial_value_start"))
        ),
        had_accounts=pl.col("fund").is_in(continued.implode()),
        estimated=False,
    )
    restated = pl.when(~pl.col("had_accounts")).then("given")
    rows = rows.with_columns(opening_balance=pl.coalesce(restated, "carried", 0.0))
    projected = PATH in rows.columns
    if not projected:
        reject(opening_errors(step, rows))
    if step.policy.credits_regular_interest:
        return rows.with_columns(owned=1.0)
    if not projected:
        new = rows.filter(~pl.col("had_accounts"), pl.col("fund").is_in(reported))
        sums = totals(new, "fund", opened=opening.sum(), start=start.first()).rows()
        reject(error for fund, *both in sums for error in mismatch(step, fund, "opening_balance", *both))
    opened = in_fund(rows, opening)
    whole = (opened - start).abs() <= 0.02 + 1e-12 * start
    return rows.with_columns(owned=pl.when(whole).then(1.0).otherwise(share(opened, start).fill_null(1.0)))


def _verify_shares(step: Step, accounts: pl.DataFrame) -> None:
    step.verify(
        "Accounts earn their fund's return",
        accounts,
        pl.col("investment_income"),
        ledger.fund_return * ledger.invested,
        within=0.05,
    )
    if PATH in accounts.columns:
        return
    stored = step.results[AccountBalances].join(accounts, on="fund", how="semi")
    sums = totals(
        stored, "fund", **{name: pl.col(name).sum() for name in ("market_assets", "actuarial_assets")}
    )
    funds = attach(sums, step.results[Assets], "fund")
    step.verify(
        "Accounts add up to the fund", funds, pl.col("market_assets"), pl.col("market_value"), HALF_A_CENT
    )
    step.verify(
        "Accounts add up to the fund's actuarial value",
        funds,
        pl.col("actuarial_assets"),
        pl.col("actuarial_value"),
        within=0.05,
    )


def _put_reserve(step: Step, accounts: pl.DataFrame) -> None:
    step.put(SystemReserve, ledger.system_reserve(accounts))
    reserves = step.results[SystemReserve]
    spent = pl.sum_horizontal("interest_credited", "expenses", "excess_interest")
    step.verify(
        "Accounts and the system's reserve add up to the fund",
        reserves,
        pl.col("opening_reserve") + pl.col("investment_income") + pl.col("other_changes") - spent,
        pl.col("closing_reserve"),
        within=0.02,
    )
    if PATH not in reserves.columns:
        for fund, reserve in reserves.select("fund", "closing_reserve").rows():
            if reserve < -HALF_A_CENT:
                step.report("accounts/reserve-deficit", fund=fund, deficit=-reserve)
