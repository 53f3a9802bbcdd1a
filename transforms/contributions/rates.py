"""From the ADC to the required contribution."""

import polars as pl

from transforms.decimals import above, at_least, exact, nearest

adc, last_rate, funded = pl.col("adc_rate"), pl.col("last_rate"), pl.col("funded_ratio")
rule, is_base = pl.col("rule"), pl.col("is_base")


def corridor() -> tuple[pl.Expr, pl.Expr]:
    """The base rate under `funded_corridor`, and what set it. The target is the ADC, or the normal cost.

    below `hold_below` funded: last year's rate
    from there: that, less `step_share` of its distance above the target
    from `release_at`: the target
    and never below the ADC
    """
    normal_cost = pl.col("normal_cost_rate").clip(0) + pl.col("other_rate")
    target = pl.when(pl.col("toward") == "normal_cost").then(normal_cost).otherwise(adc)
    released, stepping = at_least(funded, pl.col("release_at")), at_least(funded, pl.col("hold_below"))
    rate = (
        pl.when(released)
        .then(target)
        .when(stepping)
        .then(last_rate - pl.col("step_share") * (last_rate - target).clip(0))
        .otherwise(last_rate)
    )
    set_by = (
        pl.when(~above(rate, adc).fill_null(False))
        .then(pl.lit("adc"))
        .when(released)
        .then(pl.lit("normal_cost"))
        .when(stepping)
        .then(pl.lit("stepped"))
        .otherwise(pl.lit("held"))
    )
    return pl.max_horizontal(rate, adc), set_by


def surcharge() -> tuple[pl.Expr, pl.Expr]:
    """Another account's rate, and what set it: its ADC, from last year's rate up to that plus `max_rise`."""
    floor, cap = pl.when(~pl.col("may_fall")).then(last_rate), last_rate + pl.col("max_rise")
    set_by = pl.when(above(adc, cap)).then(pl.lit("cap")).when(above(floor, adc)).then(pl.lit("floor"))
    return pl.min_horizontal(pl.max_horizontal(adc, floor), cap), set_by.otherwise(pl.lit("adc"))


def with_required(accounts: pl.DataFrame) -> pl.DataFrame:
    """Apply each account's `rule`. One with no payroll, or which pays `in_dollars`, has no rate.

    An appropriation for an account is net of the dedicated `revenue` that it receives.
    """
    rate, set_by = adc, pl.lit("adc")
    rules = set(accounts["rule"].unique())
    for name, (own_rate, own_reason) in {
        "funded_corridor": corridor(),
        "fixed": (pl.col("fixed_rate"), pl.lit("fixed")),
        "surcharge": surcharge(),
    }.items():
        if name in rules:
            applies = (rule == name) & adc.is_not_null()
            rate = pl.when(applies).then(own_rate).otherwise(rate)
            set_by = pl.when(applies).then(own_reason).otherwise(set_by)
    if accounts["round_to"].null_count() < accounts.height:
        unit = pl.col("round_to")
        up = exact((rate / unit).round(9).ceil() * unit)
        rounded = pl.when("rounds_up").then(up).otherwise(nearest(rate, unit)).fill_null(rate)
        moved = (set_by == "adc") & (exact(rounded - rate) != 0) & ~pl.col("in_dollars")
        rate, set_by = rounded, pl.when(moved).then(pl.lit("rounded")).otherwise(set_by)
    in_dollars, appropriated = pl.col("in_dollars"), pl.col("appropriation")
    dollars = (
        pl.when((rule == "appropriated") & appropriated.is_not_null())
        .then(appropriated)
        .when(in_dollars & (is_base | (rule != "pay_as_you_go")))
        .then((pl.col("adc_amount") - pl.col("revenue")).clip(0))
        .otherwise("adc_amount")
    )
    covered = appropriated.fill_null(pl.when(is_base).then(-1.0).otherwise(0.0))
    set_by = (
        pl.when((rule == "pay_as_you_go") & (pl.col("solvency_minimum") > covered))
        .then(pl.lit("solvency"))
        .when(appropriated.is_not_null() | (rule == "pay_as_you_go"))
        .then(pl.lit("appropriation"))
        .otherwise(set_by)
    )
    return accounts.with_columns(
        contribution_rate=pl.when(~in_dollars).then(rate), set_by=set_by
    ).with_columns(
        contribution_amount=pl.coalesce(pl.col("contribution_rate") * pl.col("contribution_payroll"), dollars)
    )
