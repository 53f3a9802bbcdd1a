"""A fund that pays its benefits from each year's appropriation."""

import polars as pl

from schemas.errors import Fault, refuse
from transforms.decimals import share
from transforms.faults import listed
from transforms.funding.expected import expected_benefits, with_columns_of
from transforms.step import Step

pays_as_it_goes = pl.col("rule") == "pay_as_you_go"


def solvency_minimum(assets: pl.Expr, outgo: pl.Expr, rate: pl.Expr) -> pl.Expr:
    """The least C, not below 0, at which assets × (1 + i) + (C − outgo) × (1 + i/2) is not negative."""
    return (outgo - assets * (1 + rate) / (1 + rate / 2)).clip(0)


def pay_as_you_go(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """ADC = the appropriation, or the solvency minimum if that is more.

    outgo = expected benefits + last year's expenses − member contributions. With a lag, assets are first
    rolled a year with the contribution that was set for it.
    """
    rows = with_columns_of(step.with_rates(accounts), expected_benefits(step), coming="expected_benefits")
    refuse(
        Fault(
            "inputs/liabilities",
            f"pay_as_you_go needs the benefits that {name} will pay after {step.year}",
            "Give its expected_benefits.",
        )
        for name in [listed(rows.filter(pays_as_it_goes, pl.col("coming").is_null())["rate_group"])]
        if name
    )
    rate, assets = pl.col("rate_after"), pl.coalesce("market_assets", "actuarial_assets")
    rest = pl.col("expenses").fill_null(0.0) - pl.col("member_contributions")
    outgo = pl.col("coming") + rest
    minimum = solvency_minimum(assets, outgo, rate)
    if rows["lag"].max():
        rows = with_columns_of(rows, expected_benefits(step, 2), later="expected_benefits")
        set_before = pl.coalesce("last_amount", pl.max_horizontal("appropriation_before", minimum))
        rolled = assets * (1 + rate) + (set_before - outgo) * (1 + rate / 2)
        lagged = solvency_minimum(rolled, pl.col("later") + rest, rate)
        minimum = pl.when(pl.col("lag") == 1).then(lagged).otherwise(minimum)
    adc = pl.max_horizontal("appropriation", "solvency_minimum")
    return rows.with_columns(solvency_minimum=pl.when(pays_as_it_goes).then(minimum)).with_columns(
        adc_amount=pl.when(pays_as_it_goes).then(adc).otherwise("adc_amount"),
        adc_rate=pl.when(pays_as_it_goes)
        .then(share(adc, pl.col("contribution_payroll")))
        .otherwise("adc_rate"),
    )
