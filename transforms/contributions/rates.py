"""From normal cost and layers to the rate that is billed."""

import polars as pl

from transforms.decimals import at_least, share

adc, last_rate, funded = pl.col("adc_rate"), pl.col("last_rate"), pl.col("funded_ratio")


def actuarially_determined(groups: pl.DataFrame) -> pl.DataFrame:
    """The ADC, from each group's totals, `lag`, `payroll_growth` and `other_costs`.

    normal cost rate = (normal cost − member contributions) / payroll
    amortization rate = payments / (payroll × (1 + payroll growth)^lag)
    ADC = their sum, not below 0, plus other costs
    """
    growth = (1 + pl.col("payroll_growth")) ** pl.col("lag")
    cost = pl.col("normal_cost") - pl.col("member_contributions")
    payroll, payment = pl.col("contribution_payroll"), pl.col("amortization_payment")
    return (
        groups.with_columns(contribution_payroll=pl.col("payroll") * growth)
        .with_columns(
            normal_cost_rate=share(cost, pl.col("payroll")),
            amortization_rate=share(payment, payroll),
            other_rate=pl.when(payroll > 0).then("other_costs"),
            adc_amount=(cost * growth + payment).clip(0) + pl.col("other_costs") * payroll,
        )
        .with_columns(
            adc_rate=(pl.col("normal_cost_rate") + pl.col("amortization_rate")).clip(0) + pl.col("other_rate")
        )
    )


def billed(groups: pl.DataFrame) -> pl.DataFrame:
    """Apply each group's `rule`, from `last_rate`. No rule bills less than the ADC."""
    stepped = (
        pl.when(at_least(funded, pl.col("release_at")))
        .then(adc)
        .when(at_least(funded, pl.col("hold_below")))
        .then(last_rate - pl.col("step_share") * (last_rate - adc))
        .otherwise(last_rate)
    )
    corridor = (pl.col("rule") == "funded_corridor") & adc.is_not_null()
    return groups.with_columns(
        contribution_rate=pl.when(corridor).then(pl.max_horizontal(stepped, adc)).otherwise(adc)
    ).with_columns(
        contribution_amount=pl.coalesce(
            pl.col("contribution_rate") * pl.col("contribution_payroll"), "adc_amount"
        )
    )
