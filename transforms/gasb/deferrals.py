"""Bases: amounts that enter pension expense over several years."""

import polars as pl

from schemas.inputs.gasb import OpeningDeferrals
from schemas.results.gasb import GasbDeferrals, GasbRunOff
from transforms.decimals import known_sum
from transforms.funding.mergers import successor
from transforms.keys import stack, totals
from transforms.step import Step

INVESTMENT_YEARS = 5.0
DUST = 0.005
KEYS = ("rate_group", "employer_id", "kind", "established", "arose_in")
_COLUMNS = (*KEYS, "amount", "years")
amount, years, balance = pl.col("amount"), pl.col("years"), pl.col("balance")


def part_in(year: pl.Expr | int) -> pl.Expr:
    """In its year k, its own being 0, a base over n years recognizes amount × min(max(n − k, 0), 1) / n."""
    return amount * (years - (year - pl.col("established"))).clip(0, 1) / years


def carried(step: Step, starting: pl.Series, of_employers: bool = False) -> pl.DataFrame:
    """Last year's open bases. A rate group that is `starting` its accounts takes the opening ones instead."""
    begins = pl.col("rate_group").is_in(starting.implode())
    chosen = pl.col("employer_id").is_not_null() == of_employers
    last = step.last(GasbDeferrals).with_columns(rate_group=successor(step)).filter(chosen, ~begins)
    given = (
        step.inputs[OpeningDeferrals]
        .filter(chosen)
        .with_columns(arose_in="rate_group", rate_group=successor(step))
    )
    # A row is meant for the first year in which it can be used.
    unused = given.filter(~begins, (pl.col("established") == step.year) | (step.prior is None))
    step.report_groups("gasb/opening-deferrals-unused", unused, year=step.year)
    rows = stack(last.select(_COLUMNS), given.filter(begins).select(_COLUMNS))
    return rows.filter((years > step.year - pl.col("established")).fill_null(True))


def arising(step: Step, rows: pl.DataFrame, **amounts: pl.Expr) -> pl.DataFrame:
    """This year's bases, by kind. `rows` has `service_life`. An unknown amount is a base, and 0 is none."""
    employer = pl.col("employer_id") if "employer_id" in rows.columns else pl.lit(None, pl.String)
    bases = (
        rows.select(
            "rate_group",
            employer_id=employer,
            kind=pl.lit(kind),
            established=pl.lit(step.year, pl.Int64),
            arose_in="rate_group",
            amount=size,
            years=INVESTMENT_YEARS if kind == "investment" else "service_life",
        )
        for kind, size in amounts.items()
    )
    return stack(*bases).filter((amount.abs() > DUST).fill_null(True))


def measured(step: Step, *bases: pl.DataFrame) -> pl.DataFrame:
    """Add this year's part, and what is left."""
    left = (years - (step.year + 1 - pl.col("established"))).clip(0) / years
    return stack(*bases).with_columns(
        recognized=part_in(step.year), balance=pl.when(left == 0).then(0.0).otherwise(amount * left)
    )


def outflows_and_inflows(bases: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Investment bases are netted across years, and the others are not."""
    investment = pl.col("kind") == "investment"
    net, gross = known_sum(balance.filter(investment)), balance.filter(~investment)
    return totals(
        bases,
        *keys,
        outflows=known_sum(gross.clip(0)) + net.clip(0),
        inflows=known_sum((-gross).clip(0)) + (-net).clip(0),
    )


def put(step: Step, *bases: pl.DataFrame) -> None:
    every = stack(*bases).sort(KEYS)
    step.put(GasbDeferrals, every)
    last_year = pl.col("established") + years.ceil().cast(pl.Int64)
    later = every.filter(last_year > step.year + 1).with_columns(
        future_year=pl.int_ranges(step.year + 1, last_year)
    )
    later = later.explode("future_year").with_columns(recognized=part_in(pl.col("future_year")))
    step.put(GasbRunOff, later)
    sums = totals(later.drop_nulls("balance"), *KEYS, ahead=pl.sum("recognized"), left=balance.first())
    step.verify("Each deferred base runs off to nothing", sums, pl.col("ahead"), pl.col("left"))
