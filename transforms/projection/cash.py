"""A projected year's contributions, benefits and returns: the inputs that a year-end would be given."""

import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus
from transforms.assets.market import flow
from transforms.decimals import share
from transforms.funding.ledger import FLOWS
from transforms.keys import ACCOUNT, added_up, attach, keyed
from transforms.roll import rolled_liability
from transforms.step import Step
from transforms.timing import head_start, normal_cost_interest, paid_at, with_payment_factors

# A fund that has run out keeps this much, so that its returns and its accounts' shares stay defined.
LAST_DOLLAR = 1.0
_HALF_A_CENT = 0.005
_DATED = ("at_mid_year", "timing_adjustment")
rate, payroll = pl.col("rate_before"), pl.col("payroll")
_on_base = pl.col("account") == BASE_ACCOUNT


def account_flows(accounts: pl.DataFrame, expense_rate: float) -> pl.DataFrame:
    """Each account's flows, from what is `required`, its `revenue`, the last `normal_cost` and its outlook.

    The fund takes flows at mid-year with simple interest, but for employers' contributions on a stated day.
    So each other payment enters as the mid-year amount that is worth the same at the year's end. Other costs
    are paid out as they come in, and expenses as they were assumed. From totals, benefits stop once they use
    up the liability.
    """
    col, cost, other, half = pl.col, pl.col("normal_cost"), pl.col("other"), 1 + rate / 2
    from_census = col("normal_cost_at").is_not_null()
    # A census's future costs and benefits are all at compound interest.
    at_middle = col("normal_cost_at") == "middle"
    accounts = with_payment_factors(accounts, rate).with_columns(
        cost_with_interest=cost
        * pl.when(at_middle).then((1 + rate).sqrt()).otherwise(normal_cost_interest(rate)),
        to_year_end=(1 + rate) / col("interest_factor"),
        head_start=head_start(rate),
    )
    to_year_end, earned = col("to_year_end"), half + rate * col("head_start")
    # With no day of payment, the normal cost of an actuary's totals is taken to be paid as it accrues.
    accruing = col("cost_with_interest") - cost * col("cost_factor") * to_year_end
    mid_year = col("member_contributions") * col("members_factor") * to_year_end
    mid_year += pl.when(~from_census, paid_at.is_null()).then(accruing).otherwise(0.0)
    by_employers = (col("required") - other) * to_year_end / earned + other + col("revenue")
    owed = rolled_liability(col("accrued_liability"), col("cost_with_interest"), pl.lit(0.0), rate)
    return accounts.with_columns(
        contributions=by_employers + mid_year / half,
        at_mid_year=mid_year / half,
        timing_adjustment=by_employers * col("head_start"),
        benefits=pl.min_horizontal("benefits", pl.when(~col("from_census")).then((owed / half).clip(0))),
        expenses=(other * earned + col("expenses_at_start") * (1 + rate)) / half
        + expense_rate * payroll * _on_base,
        other_changes=0.0,
        delay=col("deferred") * to_year_end,
    )


def with_returns(step: Step, returns: pl.DataFrame) -> pl.DataFrame:
    """Each fund's return on each path, with the assumed one where the market gives none."""
    assumed = pl.coalesce(pl.lit(step.policy.assumptions.long_term_return, pl.Float64), rate)
    return attach(returns, step.rate_before()).with_columns(pl.col("market_return").fill_null(assumed))


def _lacking(opening: pl.Expr, earned: pl.Expr, least: float) -> pl.Expr:
    """What must be paid in at mid-year, beyond the year's flows, for a balance to end at `least`."""
    closing = opening * (1 + earned) + flow * (1 + earned / 2) + earned * pl.col("timing_adjustment")
    return ((least - closing) / (1 + earned / 2)).clip(0)


def kept_solvent(step: Step, accounts: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    """An account cannot draw on the others in its fund, so its employers pay any `shortfall`."""
    if not accounts["divided"].any():
        return accounts.with_columns(shortfall=0.0)
    last = step.last(FundedStatus)
    rows = attach(accounts, last.select(*keyed(last, *ACCOUNT), "market_assets"), *ACCOUNT)
    rows = attach(rows, returns.select(*keyed(returns, "fund"), "market_return"), "fund")
    earned = rate if step.policy.credits_regular_interest else pl.col("market_return")
    lacking = pl.col("shortfall")
    return (
        rows.with_columns(shortfall=_lacking(pl.col("market_assets"), earned, 0.0))
        .with_columns(shortfall=pl.when("divided", lacking >= _HALF_A_CENT).then(lacking).otherwise(0.0))
        .with_columns(pl.col("contributions", "at_mid_year") + lacking)
        .drop("market_assets", "market_return")
    )


def fund_flows(step: Step, base: Step, returns: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Each fund's return and flows. One with no accounts keeps the base year's flows as shares of its value.

    shortfall = what must be paid in at mid-year, beyond its accounts' own, for it not to end below nothing
    """
    last = step.last(Assets)
    funds = attach(returns, last.select(*keyed(last, "fund"), opening="market_value"), "fund")
    if accounts.height:
        funds = attach(
            funds, added_up(accounts, "fund", **{name: name for name in (*FLOWS, *_DATED)}), "fund"
        )
    if not accounts.height or funds["benefits"].has_nulls():
        shares = {f"{name}_share": share(pl.col(name), pl.col("market_value")) for name in FLOWS}
        # Other changes do not recur.
        shares["other_changes_share"] = pl.lit(0.0)
        funds = (
            attach(funds, base.results[Assets].select("fund", **shares), "fund")
            .with_columns(
                pl.coalesce(pl.col(f"^{name}$"), pl.col(f"{name}_share") * pl.col("opening"), 0.0).alias(name)
                for name in FLOWS
            )
            .with_columns(
                at_mid_year=pl.coalesce(pl.col("^at_mid_year$"), "contributions"),
                timing_adjustment=pl.coalesce(pl.col("^timing_adjustment$"), 0.0),
            )
        )
    shortfall = _lacking(pl.col("opening"), pl.col("market_return"), LAST_DOLLAR)
    return funds.with_columns(pl.col("contributions", "at_mid_year") + shortfall, shortfall=shortfall)


def with_shortfalls(accounts: pl.DataFrame, funds: pl.DataFrame) -> pl.DataFrame:
    """A fund's shortfall is paid into its accounts in proportion to their benefits."""
    if not funds["shortfall"].max():
        return accounts
    fund, paid = keyed(accounts, "fund"), pl.col("benefits")
    part = pl.coalesce(share(paid, paid.sum().over(fund)), 1 / pl.len().over(fund))
    return (
        attach(accounts, funds.select(*fund, of_fund="shortfall"), "fund")
        .with_columns(pl.col("of_fund") * part)
        .with_columns(pl.col("contributions", "at_mid_year", "shortfall") + pl.col("of_fund"))
        .drop("of_fund")
    )
