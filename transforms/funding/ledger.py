"""A year of the accounts that share a fund.

Each row has an account's `opening_balance` and flows, and its fund's figures with `fund_` before their names.
"""

import polars as pl

from schemas.policy.accounts import ExcessInterest
from schemas.table import PATH
from transforms.assets import market
from transforms.decimals import share
from transforms.keys import keyed

FLOWS = ("contributions", "benefits", "expenses", "other_changes")
FUND_YEAR = ("market_value_start", "investment_income", "timing_adjustment", *FLOWS)
"""The fund's figures from which its return follows."""

opening = pl.col("opening_balance")
flow = market.flow + pl.col("transfers")
invested = opening + flow / 2 + pl.col("timing_adjustment")
_fund_flow = (
    pl.col("fund_contributions")
    - pl.col("fund_benefits")
    - pl.col("fund_expenses")
    + pl.col("fund_other_changes")
)
_fund_invested = pl.col("fund_market_value_start") + _fund_flow / 2 + pl.col("fund_timing_adjustment")
fund_return = share(pl.col("fund_investment_income"), _fund_invested).fill_null(0.0)


def in_fund(accounts: pl.DataFrame, value: pl.Expr) -> pl.Expr:
    """The total over the row's fund."""
    return value.sum().over(keyed(accounts, "fund"))


def apportion(accounts: pl.DataFrame, name: str, total: pl.Expr, weight: pl.Expr) -> pl.DataFrame:
    """Share each fund's total in proportion to a weight, or equally where no account has any.

    Running totals are rounded, so the parts are whole cents that add up. A projection keeps the fractions.
    """
    rows = accounts.with_columns(whole=total, weight=weight)
    rows = rows.with_columns(weights=in_fund(rows, pl.col("weight")))
    if (rows["weights"] == 0).any():
        rows = rows.with_columns(weight=pl.when(pl.col("weights") == 0).then(1.0).otherwise("weight"))
        rows = rows.with_columns(weights=in_fund(rows, pl.col("weight")))
    part = pl.col("whole") * pl.col("weight") / pl.col("weights")
    if PATH not in rows.columns:
        running = part.cum_sum().round(2)
        part = (running - running.shift(fill_value=0.0)).round(2).over("fund")
    return rows.with_columns(part.alias(name)).drop("whole", "weight", "weights")


def at_fund_return(accounts: pl.DataFrame) -> pl.DataFrame:
    """income = the fund's return × (opening balance + flow/2 + timing adjustment)

    Expenses and other changes that no account is given are shared by balance.
    actuarial assets = market assets × the fund's actuarial value / its market value
    `owned` is the share of the fund that these accounts hold: 1, unless `liabilities` gave their assets.
    """
    rows = accounts
    for name in (
        ("expenses", "other_changes") if accounts["fund_other_changes"].abs().max() else ("expenses",)
    ):
        unassigned = pl.col(f"fund_{name}") * pl.col("owned") - in_fund(rows, pl.col(name))
        rows = apportion(rows, "shared", unassigned, opening.clip(0)).with_columns(
            pl.col(name) + pl.col("shared")
        )
    # Sharing out what the fund has left keeps fractions of a cent from piling up over the years.
    income = (
        pl.when(pl.col("owned") == 1)
        .then(pl.col("fund_market_value") - in_fund(rows, opening + flow))
        .otherwise(fund_return * in_fund(rows, invested))
    )
    # A fund that has run out may still have deferred losses, which its accounts then share equally.
    part = pl.coalesce(
        share(pl.col("market_assets"), pl.col("fund_market_value")), 1 / pl.len().over(keyed(rows, "fund"))
    )
    return (
        apportion(rows, "investment_income", income, invested)
        .with_columns(market_assets=opening + flow + pl.col("investment_income"), excess_interest=0.0)
        .with_columns(actuarial_assets=pl.col("fund_actuarial_value") * part)
    )


def at_regular_interest(accounts: pl.DataFrame, excess: ExcessInterest | None) -> pl.DataFrame:
    """income = rate before × (opening balance + flow/2 + timing adjustment)

    The balance is the actuarial value too.
    reserve = the fund − its accounts
    excess interest = share × (reserve − target × accounts), not below 0, shared as interest is
    """
    interest = pl.col("rate_before") * invested
    rows = accounts.with_columns(
        investment_income=interest if PATH in accounts.columns else interest.round(2)
    )
    credited = opening + flow + pl.col("investment_income")
    if excess is None:
        rows = rows.with_columns(excess_interest=0.0)
    else:
        reserve = pl.col("fund_market_value") - in_fund(rows, credited)
        available = reserve - excess.reserve_target * in_fund(rows, credited)
        if excess.of == "year":
            growth = reserve - (pl.col("fund_market_value_start") - in_fund(rows, opening))
            available = pl.min_horizontal(available, growth)
        allocated = excess.share * available.clip(0)
        if excess.max_rate is not None:
            allocated = pl.min_horizontal(allocated, excess.max_rate * in_fund(rows, invested.clip(0)))
        rows = apportion(rows, "excess_interest", allocated, invested.clip(0))
    balance = credited + pl.col("excess_interest")
    return rows.with_columns(market_assets=balance, actuarial_assets=balance)


def system_reserve(accounts: pl.DataFrame) -> pl.DataFrame:
    """Each fund's reserve, from its accounts after `at_regular_interest`."""

    def beyond(fund: str, of_accounts: str) -> pl.Expr:
        return pl.col(f"fund_{fund}").first() - pl.col(of_accounts).sum()

    return (
        accounts.group_by(keyed(accounts, "fund"), maintain_order=True)
        .agg(
            regular_interest=pl.col("rate_before").first(),
            opening_reserve=beyond("market_value_start", "opening_balance"),
            investment_income=pl.col("fund_investment_income").first(),
            interest_credited=pl.col("investment_income").sum(),
            expenses=beyond("expenses", "expenses"),
            other_changes=beyond("other_changes", "other_changes"),
            excess_interest=pl.col("excess_interest").sum(),
            earning=invested.clip(0).sum(),
            closing_reserve=beyond("market_value", "market_assets"),
            account_balances=pl.col("market_assets").sum(),
        )
        .with_columns(
            excess_interest_rate=share(pl.col("excess_interest"), pl.col("earning")),
            reserve_ratio=share(pl.col("closing_reserve"), pl.col("account_balances")),
        )
    )
