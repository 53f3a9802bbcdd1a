"""The rows of `valuation_history`, completed from the other inputs and added up for the plan."""

import polars as pl

from schemas.inputs.assets import OpeningAssets
from schemas.inputs.history import ADDITIVE, ValuationHistory
from schemas.inputs.layers import PayrollHistory
from schemas.results.funding import RateGroups
from transforms.decimals import known_sum, share
from transforms.funding.opening import opening_assets
from transforms.keys import attach
from transforms.step import Step

col = pl.col
_KEYS = ("rate_group", "year")
_ON_PAYROLL = ("contribution_rate", "adc_rate")
_COMMON = ("assumed_return", "market_return", "smoothed_return", "normal_cost_at")


def entered(step: Step, first: Step) -> pl.DataFrame:
    """The input. In a plan with one rate group, a row for the whole plan is that group's."""
    rows, groups = step.inputs[ValuationHistory], first.results[RateGroups]["rate_group"]
    return rows.with_columns(col("rate_group").fill_null(groups[0])) if len(groups) == 1 else rows


def given_elsewhere(first: Step) -> dict[str, pl.DataFrame]:
    """By column: the `figure` that another input has for a rate group and year, with that `input`'s name."""
    year = pl.lit(first.year - 1, pl.Int64)
    assets = first.with_funds(opening_assets(first)).with_columns(year=year)
    # An opening actuarial value that only follows from the smoothing is ours, and was not published.
    stated = assets.join(first.inputs[OpeningAssets].select("fund", "year"), ["fund", "year"], "semi")
    found: dict[str, tuple[pl.DataFrame, str | pl.Expr, str]] = {
        "payroll": (first.inputs[PayrollHistory], "payroll", "payroll_history"),
        "market_value": (assets, "market_start", "the first year's opening assets"),
        "actuarial_value": (stated.filter("owns_fund"), "actuarial_start", "opening_assets"),
        "contribution_rate": (
            first.results[RateGroups].with_columns(year=year),
            col("opening_rate") + col("opening_surcharge").fill_null(0.0),
            "opening_rate in employers",
        ),
    }
    return {
        name: rows.select(*_KEYS, figure=figure, input=pl.lit(input)).drop_nulls("figure")
        for name, (rows, figure, input) in found.items()
    }


def completed(rows: pl.DataFrame, first: Step) -> pl.DataFrame:
    """Each row with what other inputs give for its blanks, and with what follows from its own figures."""
    for name, other in given_elsewhere(first).items():
        rows = attach(rows, other.drop("input"), *_KEYS)
        rows = rows.with_columns(pl.coalesce(name, "figure")).drop("figure")
    policy, groups = first.policy, first.results[RateGroups]
    if policy.amortization:
        waits = {
            group: policy.years_to_contribution(name) for group, name in groups["rate_group", "class"].rows()
        }
        longest = max(waits.values(), default=policy.years_to_contribution(None))
        wait = col("rate_group").replace_strict(waits, default=longest, return_dtype=pl.Int64)
        due = col("year") + (first.coming_year - first.year) + wait
        rows = rows.with_columns(pl.coalesce("contribution_year", due))
    return _with_funding(rows)


def _with_funding(rows: pl.DataFrame) -> pl.DataFrame:
    liability, assets, unfunded = map(col, ("accrued_liability", "actuarial_value", "unfunded_liability"))
    return rows.with_columns(
        pl.coalesce(liability, assets + unfunded), pl.coalesce(assets, liability - unfunded)
    ).with_columns(
        unfunded_liability=pl.coalesce(liability - assets, unfunded),
        funded_ratio=share(assets, liability),
        market_ratio=share(col("market_value"), liability),
    )


def group_totals(rows: pl.DataFrame, first: Step) -> pl.DataFrame:
    """The whole plan's figures, in the years in which every rate group has a row.

    Dollars and members are added up, and contribution rates are weighted by payroll. Any other figure is the
    plan's only if all share it.
    """
    groups = rows.drop_nulls("rate_group").filter(pl.len().over("year") == first.results[RateGroups].height)

    def weighted(name: str) -> pl.Expr:
        paid = pl.when(col("payroll") == 0).then(0.0).otherwise(col(name) * col("payroll"))
        mean = share(known_sum(paid), col("payroll").sum())
        return pl.when(pl.len() == 1).then(pl.first(name)).otherwise(mean).alias(name)

    return groups.group_by("year").agg(
        *(known_sum(col(name)).alias(name) for name in ADDITIVE),
        *map(weighted, _ON_PAYROLL),
        *(pl.when(col(name).n_unique() == 1).then(pl.first(name)) for name in _COMMON),
        pl.max("contribution_year"),
        col("source").unique().sort().str.join("; "),
    )


def whole_plan(rows: pl.DataFrame, first: Step) -> pl.DataFrame:
    """A row for each year: the plan's own figures, and else its rate groups' totals."""
    sums = group_totals(rows, first)
    both = pl.concat([rows.filter(col("rate_group").is_null()).select(sums.columns), sums])
    sources = col("source").unique(maintain_order=True).str.join("; ")
    return _with_funding(both.group_by("year").agg(pl.exclude("source").drop_nulls().first(), sources))
