"""The annuitants by year of retirement, and their ages."""

from datetime import date

import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS, Census
from schemas.results.exposures import MemberExposures
from transforms.decimals import known_sum, share
from transforms.dividends.adjustment import benefit, factor
from transforms.dividends.reserves import is_annuitant
from transforms.dividends.terms import headcount
from transforms.keys import attach
from transforms.liabilities.annuities import life_expectancy
from transforms.step import Step

_DAYS_A_YEAR = 365.25
_PERSON = ("fund", "member_id", "part")
_PART = pl.when(MEMBERS != 1).then("status").alias("part")
"""A group's rows of different statuses are different members."""


def cohorts(members: pl.DataFrame) -> pl.DataFrame:
    """From the rows of `member_adjustments`. A figure is null where a floor or the change is unknown."""
    dividend = benefit - pl.col("floor_benefit")
    dividend = pl.when("floor").then(dividend.clip(0)).otherwise(dividend)
    before, after = pl.col("before"), pl.col("after")
    return (
        members.lazy()
        .with_columns(_PART, before=dividend, after=dividend + pl.col("change"))
        .group_by("fund", "retirement_year")
        .agg(
            annuitants=headcount(MEMBERS.filter(pl.struct("member_id", "part").is_first_distinct())),
            annuities=(benefit * MEMBERS).sum(),
            reserve=(factor * benefit).sum(),
            dividend_liability_before=known_sum(factor * before),
            dividend_liability=known_sum(factor * after),
            dividends_remaining=share(
                known_sum(after * MEMBERS), ((benefit + pl.col("change")) * MEMBERS).sum()
            ),
            annuities_after=known_sum((benefit + pl.col("change")) * MEMBERS),
        )
        .sort("fund", "retirement_year")
        .collect()
    )


def _age(on: pl.Expr | date) -> pl.Expr:
    return (on - pl.col("birth_date")).dt.total_days() / _DAYS_A_YEAR


def _people(step: Step) -> pl.DataFrame:
    """A row for each member and fund: that of the annuity that began first, with its `row` in the census."""
    rows = (
        step.inputs[Census]
        .with_columns(_PART, row=pl.int_range(pl.len()))
        .filter(is_annuitant(step))
        .select(*_PERSON, "row", "status", "tier", "sex", "birth_date", "start_date", "count")
    )
    several = rows.select(pl.len().over(_PERSON) > 1).to_series()
    ordered = rows.filter(several).sort("start_date", "tier", "status", nulls_last=True)
    return pl.concat([rows.filter(~several), ordered.unique(_PERSON, keep="first", maintain_order=True)])


def _mean(figure: pl.Expr, members: pl.Expr = MEMBERS) -> pl.Expr:
    """Over the members whose figure is known."""
    return share((figure * members).sum(), members.filter(figure.is_not_null()).sum())


def _with_deaths(last: pl.DataFrame, exposures: pl.DataFrame) -> pl.DataFrame:
    """Add `died` to last year's annuitants: the members that each row has lost. It is null if not known."""
    outcome = pl.col("outcome")
    rows = exposures.filter(pl.col("status").is_in(IN_PAYMENT)).group_by(row="row_before")
    died = pl.when((outcome != "unknown").all()).then((pl.col("count") * (outcome == "death")).sum())
    return attach(last, rows.agg(died=died), "row")


def _by_sex(rows: pl.DataFrame, **figures: pl.Expr) -> pl.DataFrame:
    both = pl.concat([rows.lazy(), rows.lazy().with_columns(sex=pl.lit("all"))])
    return both.group_by("fund", "sex").agg(**figures).collect()


def annuitant_statistics(step: Step) -> pl.DataFrame:
    people = _people(step)
    tables = people.select("tier", "sex").unique()
    expected = [life_expectancy(step, tier, sex, 65) for tier, sex in tables.rows()]
    people = attach(
        people, tables.with_columns(expected=pl.Series(expected, dtype=pl.Float64)), "tier", "sex"
    )
    retired, started = pl.col("status") == "retired", _age(pl.col("start_date"))
    new = retired & (pl.col("start_date") > step.policy.plan.valuation_date(step.year - 1))
    figures = _by_sex(
        people,
        annuitants=headcount(),
        average_age=_mean(_age(step.valuation_date)),
        age_at_retirement=_mean(pl.when(retired).then(started)),
        new_retirees=headcount(MEMBERS.filter(new)),
        new_age_at_retirement=_mean(pl.when(new).then(started)),
        life_expectancy_at_65=_mean(pl.col("expected")),
    )
    if step.prior and MemberExposures in step.results and (last := _people(step.prior)).height:
        died = pl.col("died")
        deaths = _by_sex(
            _with_deaths(last, step.results[MemberExposures]),
            deaths=pl.when(died.is_not_null().all()).then(headcount(died)),
            age_at_death=_mean(_age(step.valuation_date), died) - 0.5,
        )
        figures = attach(figures, deaths, "fund", "sex")
    return figures.sort("fund", "sex")
