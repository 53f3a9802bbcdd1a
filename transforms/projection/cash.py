"""A projected year's contributions, benefits and returns: the inputs that a year-end would be given."""

import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.results.assets import Assets
from schemas.results.contributions import AccountContributions, ContributionRates
from schemas.results.layers import Layers
from schemas.results.liabilities import Liabilities
from transforms.amortization.payments import timing_factor
from transforms.assets.market import flow
from transforms.decimals import share
from transforms.funding.ledger import FLOWS
from transforms.funding.mergers import last_merged
from transforms.keys import ACCOUNT, added_up, attach, keyed, stack
from transforms.projection.merging import summed
from transforms.step import Step

# A fund that has run out keeps this much, so that its returns and its accounts' shares stay defined.
LAST_DOLLAR = 1.0
rate, payroll = pl.col("rate_before"), pl.col("payroll")
_on_base = pl.col("account") == BASE_ACCOUNT


def bills(step: Step) -> pl.DataFrame:
    """What a valuation bills each account for its `contribution_year`: a rate, or else dollars."""
    own, groups = step.results[AccountContributions], step.results[ContributionRates]
    billed = attach(
        own.select(*keyed(own, *ACCOUNT), "contribution_rate", "contribution_amount"),
        groups.select(*keyed(groups, "rate_group"), "contribution_year", "other_rate"),
        "rate_group",
    )
    return billed.with_columns(other_rate=pl.col("other_rate").fill_null(0.0) * _on_base)


def first_bills(base: Step, start: Step, parts: pl.DataFrame) -> pl.DataFrame:
    """What has been billed by the base valuation, for the merged accounts of `start`.

    With a lag, the valuation before it set the first projected year's bill. Where there was none, that is
    the normal cost and the payments due on the layers.
    """
    accounts = bills(base).filter(pl.col("contribution_year") > base.year + 1)
    for known in (
        base.results[Liabilities].with_columns(payroll.max().over("rate_group")),
        base.results[AccountContributions].select(*ACCOUNT, "last_rate"),
        last_merged(base, AccountContributions).select(*ACCOUNT, last_amount="contribution_amount"),
        added_up(base.results[Layers], *ACCOUNT, due="payment_due"),
    ):
        accounts = attach(accounts, known, *ACCOUNT)
    cost = pl.col("normal_cost") - pl.col("member_contributions") + pl.col("due").fill_null(0.0)
    other = pl.col("other_rate") * payroll
    amount = pl.coalesce(pl.when(payroll > 0).then(pl.col("last_rate") * payroll), "last_amount")
    dollars = accounts.select(
        *ACCOUNT, "payroll", contribution_amount=amount.fill_null(cost.clip(0) + other), other=other
    )
    in_force = summed(dollars, parts).select(
        *ACCOUNT,
        "contribution_amount",
        contribution_year=base.year + 1,
        other_rate=share(pl.col("other"), payroll).fill_null(0.0),
    )
    return stack(bills(start), in_force)


def account_flows(accounts: pl.DataFrame, expense_rate: float) -> pl.DataFrame:
    """Each account's flows, from its bill, its `revenue`, last year's `normal_cost` and its outlook.

    The fund takes flows at mid-year with simple interest. So each payment enters as the mid-year amount
    that is worth the same: amortization × t(1 + i)/(1 + i/2), and the normal cost as the valuation timed it.
    Other costs are paid out as they come in.
    """
    billed = pl.coalesce(pl.col("contribution_rate") * payroll, "contribution_amount")
    other, cost = pl.col("other_rate") * payroll, pl.col("normal_cost")
    amortization = billed + pl.col("member_contributions") - other - cost
    at_mid_year = timing_factor(pl.col("timing"), rate) * (1 + rate) / (1 + rate / 2)
    return accounts.with_columns(
        contributions=cost * pl.col("cost_timing") + amortization * at_mid_year + other + pl.col("revenue"),
        expenses=other + expense_rate * payroll * _on_base,
    )


def fund_flows(step: Step, base: Step, returns: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Each fund's return and flows. One with no accounts keeps the base year's flows as shares of its value.

    shortfall = what must be paid in at mid-year, beyond the bills, for the fund not to end below nothing
    """
    last = step.last(Assets)
    funds = attach(returns, last.select(*keyed(last, "fund"), opening="market_value"), "fund")
    funds = attach(funds, step.rate_before())
    if accounts.height:
        funds = attach(funds, added_up(accounts, "fund", **{name: name for name in FLOWS}), "fund")
    if not accounts.height or funds["benefits"].has_nulls():
        shares = {f"{name}_share": share(pl.col(name), pl.col("market_value")) for name in FLOWS}
        funds = attach(funds, base.results[Assets].select("fund", **shares), "fund").with_columns(
            pl.coalesce(pl.col(f"^{name}$"), pl.col(f"{name}_share") * pl.col("opening"), 0.0).alias(name)
            for name in FLOWS
        )
    earned = pl.col("market_return")
    assumed = pl.coalesce(pl.lit(step.policy.assumptions.long_term_return, pl.Float64), rate)
    closing = pl.col("opening") * (1 + earned) + flow * (1 + earned / 2)
    return (
        funds.with_columns(earned.fill_null(assumed))
        .with_columns(shortfall=((LAST_DOLLAR - closing) / (1 + earned / 2)).clip(0))
        .with_columns(pl.col("contributions") + pl.col("shortfall"))
    )


def with_shortfalls(accounts: pl.DataFrame, funds: pl.DataFrame) -> pl.DataFrame:
    """A fund's shortfall is paid into its accounts in proportion to their benefits."""
    if not funds["shortfall"].max():
        return accounts.with_columns(shortfall=0.0)
    fund, paid = keyed(accounts, "fund"), pl.col("benefits")
    part = pl.coalesce(share(paid, paid.sum().over(fund)), 1 / pl.len().over(fund))
    return (
        attach(accounts, funds.select(*fund, "shortfall"), "fund")
        .with_columns(pl.col("shortfall") * part)
        .with_columns(pl.col("contributions") + pl.col("shortfall"))
    )
