"""A fund that pays its benefits from each year's appropriation."""

import polars as pl

from schemas.errors import Refusal
from schemas.table import PATH
from transforms.contributions.rates import is_base, rule
from transforms.decimals import share
from transforms.funding.expected import expected_benefits, with_columns_of
from transforms.keys import keyed
from transforms.roll import with_interest
from transforms.step import Step
from transforms.timing import contribution_interest

pays_as_it_goes = rule == "pay_as_you_go"


def solvency_minimum(assets: pl.Expr, outgo: pl.Expr, rate: pl.Expr) -> pl.Expr:
    """The least C, not below 0, at which `_a_year_on` is not negative."""
    return (-_a_year_on(assets, pl.lit(0.0), outgo, rate) / contribution_interest(rate)).clip(0)


def _a_year_on(assets: pl.Expr, paid: pl.Expr, outgo: pl.Expr, rate: pl.Expr) -> pl.Expr:
    """assets × (1 + i) + (C − outgo) × (1 + i/2). With a stated day of payment, C earns interest from it."""
    return assets * (1 + rate) + paid * contribution_interest(rate) - with_interest(outgo, rate)


def pay_as_you_go(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """A rate group's ADC = the appropriation, or its accounts' solvency minimums if those are more.

    outgo = expected benefits + last year's expenses − member contributions. With a lag, assets are first
    rolled a year with the contribution that was set for it, and the dedicated revenue. An account other than
    the base gets only what its revenue leaves of its minimum, out of the same appropriation.
    """
    rows = with_columns_of(accounts, expected_benefits(step), coming="expected_benefits")
    _require_benefits(step, rows.filter(pays_as_it_goes, pl.col("coming").is_null()))
    rate, assets = pl.col("rate_after"), pl.coalesce("market_assets", "actuarial_assets")
    revenue = pl.col("revenue")
    # The base account's ADC includes its revenue, which is taken off its required contribution.
    own_revenue = pl.when(is_base).then(0.0).otherwise(revenue)
    rest = pl.col("expenses").fill_null(0.0) - pl.col("member_contributions") - own_revenue
    outgo = pl.col("coming") + rest
    minimum = solvency_minimum(assets, outgo, rate)
    if rows["lag"].max():
        rows = with_columns_of(rows, expected_benefits(step, 2), later="expected_benefits")
        set_before = pl.coalesce(
            pl.col("last_amount") + revenue - own_revenue, pl.max_horizontal("appropriation_before", minimum)
        )
        rolled = _a_year_on(assets, set_before, outgo, rate)
        lagged = solvency_minimum(rolled, pl.col("later") + rest, rate)
        minimum = pl.when(pl.col("lag") == 1).then(lagged).otherwise(minimum)
    rows = rows.with_columns(solvency_minimum=pl.when(pays_as_it_goes).then(minimum), planned="appropriation")
    if not rows["is_base"].all():
        others = pl.when(~is_base).then("solvency_minimum").sum().over(keyed(rows, "rate_group"))
        rows = rows.with_columns(pl.col("appropriation") - others)
    adc = pl.max_horizontal("appropriation", "solvency_minimum", 0.0)
    return rows.with_columns(
        adc_amount=pl.when(pays_as_it_goes).then(adc).otherwise("adc_amount"),
        adc_rate=pl.when(pays_as_it_goes)
        .then(share(adc, pl.col("contribution_payroll")))
        .otherwise("adc_rate"),
    )


def _require_benefits(step: Step, unknown: pl.DataFrame) -> None:
    if len(groups := unknown.filter(is_base)["rate_group"]):
        raise Refusal.of(
            "contributions/benefits-unknown", "inputs/liabilities", groups=groups, year=step.year
        )
    if PATH not in unknown.columns:
        step.report_groups("contributions/account-benefits-unknown", unknown, accounts=unknown["account"])
