"""The payment that pays off a layer, and a year's roll of its balance."""

import polars as pl

rate = pl.col("rate_after")
years = pl.col("years_remaining")
growth = pl.when(pl.col("pattern") == "level_percent").then("payroll_growth").otherwise(0.0)


def annuity(term: pl.Expr, interest: pl.Expr, growth_rate: pl.Expr) -> pl.Expr:
    """The sum of ((1+g)/(1+i))^k over k = 0 .. n−1."""
    ratio = (1 + growth_rate) / (1 + interest)
    level = (ratio - 1).abs() < 1e-9
    return (
        pl.when(level)
        .then(term * (1 + (term - 1) * (ratio - 1) / 2))
        .otherwise((1 - ratio**term) / (1 - ratio))
    )


def ramp_weight(ahead: pl.Expr | int) -> pl.Expr:
    """The size of the payment k years ahead, as a share of a full one: min(step + k, R, n − k) / R."""
    steps = pl.col("ramp_years")
    falling = pl.when("ramp_down").then(years - ahead).otherwise(steps)
    return (
        pl.when(years > ahead)
        .then(pl.min_horizontal(pl.col("ramp_step") + ahead, steps, falling) / steps)
        .otherwise(0.0)
    )


def longest_covering_interest(interest: pl.Expr, growth_rate: pl.Expr) -> pl.Expr:
    """The longest period whose first payment covers interest: n ≤ ln(g/i) / ln((1+g)/(1+i)).

    Null where every period does, as with level dollars.
    """
    limit = (
        pl.when((interest - growth_rate).abs() < 1e-9)
        .then((1 + interest) / interest)
        .otherwise((growth_rate / interest).log() / ((1 + growth_rate) / (1 + interest)).log())
    )
    return pl.when((growth_rate > 0) & (interest > 0)).then(limit.round(9).floor()).cast(pl.Int64)


def price(layers: pl.DataFrame) -> pl.DataFrame:
    """Set each layer's payment. It needs `rate_after`, `payroll_growth`, `lag` and `timing_factor` (t).

    a year's roll = (balance − payment × t) × (1 + i)
    payment = projected balance / (t × annuity), where a lag first rolls the balance with the payment due
    """

    def rolled(payment: str) -> pl.Expr:
        return (pl.col("balance") - pl.col(payment) * pl.col("timing_factor")) * (1 + rate)

    layers = layers.with_columns(growth=growth)
    factor = annuity(years, rate, pl.col("growth"))
    ramped = pl.col("ramp_years") > 1
    if longest := layers.select(years.filter(ramped).max()).item():
        ratio = (1 + pl.col("growth")) / (1 + rate)
        weighted = pl.sum_horizontal(ramp_weight(k) * ratio**k for k in range(longest))
        factor = pl.when(ramped).then(weighted / ramp_weight(0)).otherwise(factor)
    lagged, projected = pl.col("lag") == 1, pl.col("projected_balance")
    return (
        layers.with_columns(
            projected_balance=pl.when(lagged).then(rolled("payment_due")).otherwise("balance")
        )
        .with_columns(
            payment=pl.when(years > 0).then(projected / (factor * pl.col("timing_factor"))).otherwise(0.0)
        )
        .with_columns(next_balance=pl.when(lagged).then(projected).otherwise(rolled("payment")))
    )
