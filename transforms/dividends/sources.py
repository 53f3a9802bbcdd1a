"""Where an adjustment came from, line by line."""

import polars as pl

from transforms.decimals import share
from transforms.dividends.adjustment import adjustment, average
from transforms.dividends.fund import earnings, effective, opening
from transforms.dividends.terms import fund_balance, hurdle, reserve

LINES = (
    ("investment_return", "return", "Investment return, net of fees"),
    ("smoothing", "step", "Smoothing, and the step to the published rate"),
    ("effective_rate", "return", "Published effective rate"),
    ("to_average_balance", "step", "To the annuity fund's average balance"),
    ("earnings_rate", "return", "Earnings rate on that balance"),
    ("expected", "source", "Expected: (1 + earnings) / (1 + hurdle) − 1"),
    ("average_assets", "source", "Average assets to ending liability"),
    ("carried_over", "source", "Carried over from last year"),
    ("experience_study", "source", "Experience study"),
    ("experience", "source", "Experience and other"),
    ("rounding", "source", "Statutory rounding and threshold"),
    ("floor", "source", "Members at the floor"),
    ("adjustment", "total", "Adjustment"),
)


def expected_adjustment(earned: pl.Expr) -> pl.Expr:
    return (1 + earned) / (1 + hurdle) - 1


def sources(funds: pl.DataFrame) -> pl.DataFrame:
    """The lines of each fund whose return is known. With h the hurdle and R the reserve:

    average balance = (opening + closing − earnings) / 2
    earnings rate e = earnings / average balance
    average assets to ending liability = (e − h) × average balance / R − expected
    carried over = (last year's surplus not granted + the adjustment unpaid before April) × (1 + h) / R
    experience study = the fall in R from new assumptions / R
    rounding = average adjustment − (ratio − 1); experience and other = the rest
    """
    balance, earned = (opening + fund_balance - earnings) / 2, pl.col("earnings_rate")
    surplus, expected = pl.col("ratio") - 1, expected_adjustment(earned)
    explained = pl.sum_horizontal("expected", "average_assets", "carried_over", "experience_study")
    figures = (
        funds.with_columns(earnings_rate=pl.coalesce(share(earnings, balance), effective))
        .drop_nulls("earnings_rate")
        .with_columns(
            investment_return="market_return",
            smoothing=effective - pl.col("market_return"),
            to_average_balance=earned - effective,
            expected=expected,
            average_assets=(earned - hurdle) * balance / reserve - expected,
            carried_over=(pl.col("last_carried_over") + pl.col("unpaid")) * (1 + hurdle) / reserve,
            experience_study=pl.col("assumption_gain") / reserve,
            rounding=average - surplus,
            floor=pl.when(pl.col("floor") & ~pl.col("floor_unknown")).then(adjustment - average),
        )
        .with_columns(experience=surplus - explained)
    )
    lines = pl.DataFrame(LINES, schema=["source", "kind", "label"], orient="row").with_row_index("line", 1)
    rates = figures.unpivot(
        lines["source"].to_list(), index="fund", variable_name="source", value_name="rate"
    )
    return rates.join(lines, on="source").sort("fund", "line")
