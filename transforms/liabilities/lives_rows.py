"""The rows on which test lives are valued: their own, or the census's."""

from dataclasses import replace

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.lives import CHOOSING, OWN_DATA, GivenLives
from schemas.results.liabilities import MemberLiabilities
from schemas.results.working import DecidedRate
from schemas.table import SOURCE, Tables
from transforms.liabilities.basis import bases_of
from transforms.liabilities.dates import years_since
from transforms.liabilities.valuation import value_census
from transforms.step import Step


def lives_of(step: Step) -> pl.DataFrame:
    """A row for each life, with the data of all its rows, and `is_own`: whether it has any of its own.

    `kinds` are the values of `benefit_kind` that it has figures for.
    """
    given = pl.col(*CHOOSING, *OWN_DATA, *SOURCE).drop_nulls().first()
    lives = (
        step.inputs[GivenLives]
        .group_by("member_id", maintain_order=True)
        .agg(given, kinds=pl.col("benefit_kind").drop_nulls())
    )
    return lives.with_columns(is_own=pl.any_horizontal(pl.col(OWN_DATA).is_not_null()))


def chosen_rows(lives: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Those of these rows, which have the census's keys, that are the lives'."""
    asked = lives.select("member_id", pl.col(CHOOSING).name.prefix("asked_"))
    agree = (
        (pl.col(name) == pl.col(f"asked_{name}")) | pl.col(f"asked_{name}").is_null() for name in CHOOSING
    )
    return rows.join(asked, on="member_id", maintain_order="left").filter(*agree).select(rows.columns)


def on_own_data(step: Step) -> Step:
    """The same year, with no results, in which the lives that have their own data are the whole census."""
    rows = lives_of(step).filter("is_own")
    rows = rows.with_columns(
        pl.col("employer_id").fill_null(""), pl.col("fund").fill_null(MAIN_FUND), rate_group=pl.lit("")
    )
    inputs = Tables({Census: Census.conform(rows), DecrementRates: step.inputs[DecrementRates]})
    return replace(step, inputs=inputs, prior=None, results=Tables())


def valued_on_own_data(step: Step) -> Step:
    """That year with its rate and its `member_liabilities`, which are valued as a census's are."""
    own = on_own_data(step)
    own.results[DecidedRate], rows = pl.DataFrame({"rate_after": [step.rate_after]}), own.inputs[Census]
    if rows.height:
        bases = bases_of(step.policy, own.inputs, step.year)
        valued = value_census(rows, bases, step.valuation_date, [step.rate_after], detail=True)
        age = years_since("birth_date", step.policy.plan.coming_year_start(step.year))
        own.put(MemberLiabilities, rows.with_columns(age=age).hstack(pl.DataFrame(valued.members)))
    return own
