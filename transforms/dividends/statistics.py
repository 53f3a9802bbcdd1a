"""The annuitants by year of retirement, and their ages."""

from datetime import date

import polars as pl

from schemas.inputs.census import Census
from transforms.decimals import known_sum, share
from transforms.dividends.adjustment import benefit, factor
from transforms.dividends.reserves import annuitants
from transforms.keys import attach
from transforms.liabilities.annuities import life_expectancy
from transforms.step import Step

_DAYS_A_YEAR = 365.25
_PERSON = ("fund", "member_id")


def cohorts(members: pl.DataFrame) -> pl.DataFrame:
    """From the rows of `member_adjustments`. A figure is null where a floor or the change is unknown."""
    dividend = benefit - pl.col("floor_benefit")
    dividend = pl.when("floor").then(dividend.clip(0)).otherwise(dividend)
    before, after = pl.col("before"), pl.col("after")
    return (
        members.lazy()
        .with_columns(before=dividend, after=dividend + pl.col("change"))
        .group_by("fund", "retirement_year")
        .agg(
            annuitants=pl.col("member_id").n_unique(),
            annuities=benefit.sum(),
            reserve=(factor * benefit).sum(),
            dividend_liability_before=known_sum(factor * before),
            dividend_liability=known_sum(factor * after),
            dividends_remaining=share(known_sum(after), (benefit + pl.col("change")).sum()),
        )
        .sort("fund", "retirement_year")
        .collect()
    )


def _age(on: pl.Expr | date) -> pl.Expr:
    return (on - pl.col("birth_date")).dt.total_days() / _DAYS_A_YEAR


def _people(step: Step) -> pl.DataFrame:
    """A row for each member and fund: that of the annuity that began first."""
    rows = annuitants(step).select(*_PERSON, "status", "tier", "sex", "birth_date", "start_date")
    several = rows.select(pl.len().over(_PERSON) > 1).to_series()
    ordered = rows.filter(several).sort("start_date", "tier", "status", nulls_last=True)
    return pl.concat([rows.filter(~several), ordered.unique(_PERSON, keep="first", maintain_order=True)])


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
        annuitants=pl.len(),
        average_age=_age(step.valuation_date).mean(),
        age_at_retirement=started.filter(retired).mean(),
        new_retirees=new.sum(),
        new_age_at_retirement=started.filter(new).mean(),
        life_expectancy_at_65=pl.col("expected").mean(),
    )
    if step.prior and (last := _people(step.prior)).height:
        # One who only moved to another fund, or went back to work, is still in the census.
        living = step.inputs[Census].select("member_id").unique().with_columns(alive=True)
        died = pl.col("alive").is_null()
        deaths = _by_sex(
            attach(last, living, "member_id"),
            deaths=died.sum(),
            age_at_death=_age(step.valuation_date).filter(died).mean() - 0.5,
        )
        figures = attach(figures, deaths, "fund", "sex")
    return figures.sort("fund", "sex")
