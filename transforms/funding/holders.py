"""The members', the employer's and the retirees' accounts within each rate group, at regular interest."""

import polars as pl

from schemas.inputs.employers import Accounts, InternalAccounts, Mergers
from schemas.results.funding import AccountBalances, InternalBalances
from schemas.results.working import DecidedRate
from transforms.decimals import known_sum, share
from transforms.funding.ledger import FLOWS
from transforms.funding.mergers import input_merged, last_merged
from transforms.keys import attach, stack, totals
from transforms.stage import Stage
from transforms.step import Step

col = pl.col
_OF_GROUP = ("opening_balance", *FLOWS, "transfers", "excess_interest", "timing_adjustment")
_MOVES = ("refunds", "retirement_transfers", "from_members")


def _compute(step: Step) -> None:
    groups = _groups(step)
    if groups.is_empty():
        return
    lacking = pl.any_horizontal(col("members", "retirees", "paid_by_members").is_null())
    step.report_groups("accounts/not-divided", groups.filter(lacking))
    groups = groups.filter(~lacking)
    flow = col("contributions") - col("benefits") - col("expenses") + col("transfers") + col("at_retirement")
    invested = col("opening_balance") + flow / 2 + col("timing_adjustment") * (col("holder") == "employer")
    part = share(invested.clip(0), invested.clip(0).sum().over("rate_group")).fill_null(1 / 3)
    rows = (
        step.with_rates(_by_holder(groups))
        .with_columns(interest=col("rate_before") * invested, excess_interest=col("excess_interest") * part)
        .with_columns(balance=col("opening_balance") + flow + col("interest") + col("excess_interest"))
        .sort("rate_group", maintain_order=True)
    )
    step.put(InternalBalances, rows)
    step.report_groups("accounts/members-overdrawn", rows.filter(col("balance") < -1, holder="members"))
    sums = attach(totals(rows, "rate_group", balance=pl.sum("balance")), groups, "rate_group")
    step.verify(
        "Internal accounts add up to the rate group's", sums, col("balance"), col("market_assets"), 0.05
    )


def _groups(step: Step) -> pl.DataFrame:
    """Each rate group that is divided, with its year. One with no row has had no refund or retirement."""
    given = input_merged(step, InternalAccounts)
    last = last_merged(step, InternalBalances)
    held = step.results[AccountBalances].filter(~col("estimated"))
    held = held.with_columns(col("transfers") + col("other_changes"))
    step.report_groups(
        "accounts/internal-unused", given.join(step.results[AccountBalances], "rate_group", "anti")
    )
    groups = totals(held, "rate_group", **{name: pl.sum(name) for name in (*_OF_GROUP, "market_assets")})
    groups = groups.join(stack(given.select("rate_group"), last.select("rate_group")), "rate_group", "semi")
    stated = {name: known_sum(col(f"opening_{name}")) for name in ("members", "retirees")}
    carried = {f"last_{name}": col("balance").filter(col("holder") == name).first() for name in stated}
    accounts = input_merged(step, Accounts)
    for part in (
        totals(given, "rate_group", **stated, **{name: pl.sum(name) for name in _MOVES}),
        totals(last, "rate_group", **carried),
        totals(accounts, "rate_group", paid_by_members=known_sum(col("member_contributions"))),
    ):
        groups = attach(groups, part, "rate_group")
    restated = pl.any_horizontal((col(name) - col(f"last_{name}")).abs() > 1 for name in stated)
    step.report_groups("accounts/internal-balances-differ", groups.filter(restated))
    return groups.with_columns(
        *(
            pl.coalesce(name, f"last_{name}", pl.when(col("opening_balance") == 0).then(0.0))
            for name in stated
        ),
        col(_MOVES).fill_null(0.0),
        col("paid_by_members").fill_null(pl.when(col("contributions") == 0).then(0.0)),
    )


def _by_holder(groups: pl.DataFrame) -> pl.DataFrame:
    """A new pension's value goes to the retirees': the member's balance, and the rest from the employer."""
    none, cost, own = pl.lit(0.0), col("retirement_transfers"), col("from_members")
    columns = ("opening_balance", "contributions", "benefits", "expenses", "transfers", "at_retirement")
    holders = {
        "members": (col("members"), col("paid_by_members"), col("refunds"), none, none, -own),
        "employer": (
            col("opening_balance") - col("members") - col("retirees"),
            col("contributions") - col("paid_by_members"),
            *(none, col("expenses"), col("transfers"), own - cost),
        ),
        "retirees": (col("retirees"), none, col("benefits") - col("refunds"), none, none, cost),
    }
    shared = ("rate_group", "excess_interest", "timing_adjustment")
    named = {name: dict(zip(columns, figures, strict=True)) for name, figures in holders.items()}
    return stack(*(groups.select(*shared, holder=pl.lit(name), **figures) for name, figures in named.items()))


STAGE = Stage(
    "Internal accounts",
    _compute,
    lambda policy: policy.credits_regular_interest,
    inputs=(InternalAccounts,),
    reads=(DecidedRate,),
    optional=(Accounts, Mergers, AccountBalances),
    last_year=(InternalBalances,),
    writes=(InternalBalances,),
)
