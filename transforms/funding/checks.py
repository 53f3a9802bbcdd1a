"""What must be true of `accounts` before they can be rolled forward."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Accounts
from schemas.inputs.liabilities import LiabilityTotals
from transforms.assets.market import newest
from transforms.funding.groups import described
from transforms.funding.ledger import FLOWS
from transforms.funding.mergers import input_merged
from transforms.keys import ACCOUNT
from transforms.row_findings import in_rows
from transforms.step import Step

HALF_A_CENT = 0.0051
has_assets = pl.col("actuarial_assets").is_not_null() | pl.col("market_assets").is_not_null()


def estimated_funds(step: Step) -> list[str]:
    """The funds whose newest row of `returns` is from before the valuation date."""
    returns = step.inputs[Returns]
    if returns["as_of"].null_count() == returns.height:
        return []
    return newest(returns).filter(pl.col("as_of") < step.valuation_date)["fund"].to_list()


def account_errors(step: Step) -> Iterator[Finding]:
    if Accounts not in step.inputs:
        return
    rows = described(step, input_merged(step, Accounts))
    returns = step.inputs[Returns]
    unfunded = rows.filter(~pl.col("fund").is_in(returns["fund"].implode()))
    yield from in_rows("accounts/fund-has-no-returns", unfunded, "rate_group", year=step.year)
    given = described(step, step.inputs[LiabilityTotals].filter(has_assets))
    twice = given.filter(pl.col("fund").is_in(rows["fund"].implode()))
    yield from in_rows("accounts/assets-given-twice", twice, "actuarial_assets", year=step.year)
    if step.prior is None and step.policy.credits_regular_interest:
        unopened = rows.filter(pl.col("opening_balance").is_null())
        yield from in_rows("accounts/no-opening-balance", unopened, "opening_balance")
    estimated = estimated_funds(step)
    for fund in newest(returns).rows(named=True):
        in_fund = rows.filter(pl.col("fund") == fund["fund"])
        if in_fund.height:
            yield from _total_errors(step, in_fund, fund, final=fund["fund"] not in estimated)


def stray_errors(step: Step, held: pl.DataFrame) -> list[Finding]:
    """Rows of `accounts` with money for an account, or a whole rate group, that `held` lacks."""
    rows = input_merged(step, Accounts)
    used = pl.any_horizontal(pl.col("opening_balance", *FLOWS, "transfers").fill_null(0.0) != 0)
    strays = rows.filter(used).join(held, on=held.columns, how="anti")
    return in_rows("accounts/no-liabilities", strays, "rate_group", year=step.year)


def _total_errors(step: Step, rows: pl.DataFrame, fund: dict[str, Any], *, final: bool) -> Iterator[Finding]:
    wanted = {"transfers": 0.0}
    if final:
        wanted |= {name: fund[name] for name in ("contributions", "benefits")}
    if step.prior is None and not step.policy.credits_regular_interest:
        wanted["opening_balance"] = fund["market_value_start"]
    if rows["expenses"].sum() > (fund["expenses"] or 0.0):
        wanted["expenses"] = fund["expenses"] or 0.0
    if rows["other_changes"].fill_null(0.0).abs().sum() and not step.policy.credits_regular_interest:
        wanted["other_changes"] = fund["other_changes"] or 0.0
    for name, total in wanted.items():
        if total is not None:
            yield from mismatch(step, fund["fund"], name, float(rows[name].sum()), total)


def mismatch(step: Step, fund: str, name: str, found: float, total: float) -> Iterator[Finding]:
    """An error unless one fund's accounts add up to its total, to the cent."""
    if (gap := abs(found - total)) > HALF_A_CENT + 1e-14 * abs(total):
        code = "accounts/transfers-do-not-cancel" if name == "transfers" else "accounts/total-differs"
        place = step.inputs[Accounts]["source_file"][0] or "inputs/accounts"
        yield Finding.of(
            code, place, column=name, year=step.year, fund=fund, found=found, total=total, gap=gap
        )


def opening_errors(step: Step, accounts: pl.DataFrame) -> Iterator[Finding]:
    """`accounts` has `given` and `carried` opening balances, and whether the fund `had_accounts`."""
    stated = accounts.filter(
        "had_accounts", (pl.col("given") - pl.col("carried").fill_null(0.0)).abs() > 1.0
    ).select(*ACCOUNT, "carried")
    rows = input_merged(step, Accounts).join(stated, on=ACCOUNT)
    yield from in_rows("accounts/opening-balance-differs", rows.drop_nulls("carried"), "opening_balance")
    joining = rows.filter(pl.col("carried").is_null())
    yield from in_rows("accounts/new-account-has-balance", joining, "opening_balance")
