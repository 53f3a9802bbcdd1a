"""What must be true of `accounts` before they can be rolled forward."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.errors import Fault
from schemas.formats import dollars
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Accounts
from schemas.inputs.liabilities import LiabilityTotals
from transforms.assets.market import newest
from transforms.funding.groups import described
from transforms.funding.ledger import FLOWS
from transforms.funding.mergers import successor
from transforms.keys import ACCOUNT
from transforms.row_findings import at_rows
from transforms.step import Step

HALF_A_CENT = 0.0051
has_assets = pl.col("actuarial_assets").is_not_null() | pl.col("market_assets").is_not_null()


def estimated_funds(step: Step) -> list[str]:
    """The funds whose newest row of `returns` is from before the valuation date."""
    returns = step.inputs[Returns]
    if returns["as_of"].null_count() == returns.height:
        return []
    return newest(returns).filter(pl.col("as_of") < step.valuation_date)["fund"].to_list()


def account_faults(step: Step) -> Iterator[Fault]:
    if Accounts not in step.inputs:
        return
    rows = described(step, step.inputs[Accounts].with_columns(rate_group=successor(step)))
    returns = step.inputs[Returns]
    yield from at_rows(
        rows.filter(~pl.col("fund").is_in(returns["fund"].implode())),
        "rate_group",
        f"its fund, {{fund}}, has no row of `returns` in {step.year}",
        "Give its fund in `employers`.",
    )
    given = described(step, step.inputs[LiabilityTotals].filter(has_assets))
    yield from at_rows(
        given.filter(pl.col("fund").is_in(rows["fund"].implode())),
        "actuarial_assets",
        f"`accounts` divides fund {{fund}} in {step.year}, so this would be a second figure",
        "Leave its assets blank, or remove that fund's rows from `accounts`.",
    )
    if step.prior is None and step.policy.credits_regular_interest:
        yield from at_rows(
            rows.filter(pl.col("opening_balance").is_null()),
            "opening_balance",
            "this is the account's first year",
            "Give its balance, or 0.",
        )
    estimated = estimated_funds(step)
    for fund in newest(returns).rows(named=True):
        in_fund = rows.filter(pl.col("fund") == fund["fund"])
        if in_fund.height:
            yield from _total_faults(step, in_fund, fund, final=fund["fund"] not in estimated)


def stray_faults(step: Step, held: pl.DataFrame) -> list[Fault]:
    """Rows of `accounts` with money for an account, or a whole rate group, that `held` lacks."""
    rows = step.inputs[Accounts].with_columns(rate_group=successor(step))
    used = pl.any_horizontal(pl.col("opening_balance", *FLOWS, "transfers").fill_null(0.0) != 0)
    return at_rows(
        rows.filter(used).join(held, on=held.columns, how="anti"),
        "rate_group",
        f"its {{account}} account has no liabilities in {step.year}",
        "Correct the row, give it a row of zeros in `liabilities`, or record its merger in `mergers`.",
    )


def _total_faults(step: Step, rows: pl.DataFrame, fund: dict[str, Any], *, final: bool) -> Iterator[Fault]:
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


def mismatch(step: Step, fund: str, name: str, found: float, total: float) -> Iterator[Fault]:
    """A fault unless one fund's accounts add up to its total, to the cent."""
    if abs(found - total) > HALF_A_CENT + 1e-14 * abs(total):
        against = "they must cancel" if name == "transfers" else f"`returns` has {dollars(total, 2)}"
        yield Fault(
            step.inputs[Accounts]["source_file"][0] or "inputs/accounts",
            f"in {step.year} the accounts of fund {fund} add up to {dollars(found, 2)}, but {against}",
            f"Find the {dollars(abs(found - total), 2)}: a row may be missing or wrong.",
            column=name,
        )


def opening_faults(step: Step, accounts: pl.DataFrame) -> Iterator[Fault]:
    """`accounts` has `given` and `carried` opening balances, and whether the fund `had_accounts`."""
    stated = accounts.filter(
        "had_accounts", (pl.col("given") - pl.col("carried").fill_null(0.0)).abs() > 1.0
    ).select(*ACCOUNT, "carried")
    rows = step.inputs[Accounts].with_columns(rate_group=successor(step)).join(stated, on=ACCOUNT)
    yield from at_rows(
        rows.filter(pl.col("carried").is_not_null()),
        "opening_balance",
        "last year ended at {carried:,.2f}",
        "Leave it blank. To move money between accounts, use transfers.",
    )
    yield from at_rows(
        rows.filter(pl.col("carried").is_null()),
        "opening_balance",
        "an account that joins was no part of the fund a year ago",
        "Put what it brought in contributions, here and in `returns`, or in transfers.",
    )
