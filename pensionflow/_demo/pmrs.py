"""PMRS's policy on made-up municipalities, with its published building blocks and returns."""

from pathlib import Path

import numpy as np
import polars as pl

from flows.new_plan.scaffold import write_preset
from pensionflow._demo.experience import extracts
from pensionflow._demo.files import amend_yields, present, write_inputs
from pensionflow._demo.population import Population, Scheme, Tier, write_census
from pensionflow._demo.sizing import (
    benefits_paid,
    first_liabilities,
    fund_totals,
    pay_and_pensions,
    without_exits,
)

RETURNS = {2015: 0.001, 2016: 0.087, 2017: 0.184}
BUILDING_BLOCKS = {
    "Large US stocks": (0.25, 0.099),
    "Small US stocks": (0.15, 0.098),
    "Developed markets": (0.15, 0.070),
    "Emerging markets": (0.10, 0.106),
    "Real estate": (0.20, 0.101),
    "Fixed income": (0.15, 0.054),
}
CONFIDENCE = {0.95: 0.036, 0.90: 0.046, 0.85: 0.053, 0.80: 0.055, 0.75: 0.059, 0.70: 0.063, 0.50: 0.082}

_ANNUITY_RATES = {2013: 0.036, 2014: 0.038, 2015: 0.035, 2016: 0.029, 2017: 0.027}
_OPENING_RESERVE, _EXPENSE_SHARE, _CHARGE_PER_MEMBER = 0.04, 0.002, 20
_PLACES = ("Alder", "Birch", "Cedar", "Dogwood", "Elm", "Fir", "Hazel", "Juniper", "Larch", "Maple")
_KINDS = ("Borough", "Township")
_SCHEMES = (
    Scheme((Tier("general", accrual=0.015, unreduced_age=62),)),
    Scheme((Tier("police", accrual=0.02, unreduced_age=55),), "{}-police", 0.35, 4),
)
_JOINS, _MERGES, _TAKES_OVER, _CLOSED = "E0002", "E0003", "E0001", "E0004"
_README = f"""\
# PMRS's policy on made-up municipalities

Published: the asset classes' weights and returns and the table of confidence levels (PMRS's GASB 68
report for 2015, used here for all three years), and the fund's returns and the cut in regular interest
to 5.25% (Public Plans Database, Center for Retirement Research at Boston College).

Made up: the municipalities, their members, benefits and accounts, the opening reserve, the annuity rates,
the bond yields and the formula for excess interest.

- 2015's poor return leaves the system's reserve in deficit, and 2017's brings excess interest: see the
  views `system_reserve` and `account_balances`.
- {_JOINS} joins in 2016, {_MERGES} merges into {_TAKES_OVER} in 2017, and {_CLOSED} has no payroll left: see
  `employer_rates`. {_MERGES} still reports its own members, so it is listed at {_TAKES_OVER}'s rate.
"""


def _accounts(
    folder: Path, valued: pl.DataFrame, members: dict[int, pl.DataFrame], seed: int
) -> pl.DataFrame:
    """Each plan is 85% to 110% funded, and pays its normal cost and a thirteenth of what it lacks."""
    first, liability = min(members), pl.col("accrued_liability")
    funded = np.random.default_rng(seed).uniform(0.85, 1.10, valued.height)
    plans = valued.sort("rate_group").with_columns(funded=funded)
    plans = plans.with_columns(funded=pl.when(rate_group=_CLOSED).then(0.9).otherwise("funded"))
    assets, years = liability * pl.col("funded"), []
    for year, census in members.items():
        heads = without_exits(census).group_by("rate_group").agg(heads=pl.len())
        before = members[max(year - 1, first)]
        rows = plans.join(pay_and_pensions(before), on="rate_group", how="left")
        rows = rows.join(benefits_paid(folder, before, census), on="rate_group", how="left")
        cost = (pl.col("normal_cost") * pl.col("pay") / pl.col("payroll")).fill_nan(0.0).fill_null(0.0)
        paid = (cost + (liability - assets) / 13).clip(pl.col("member_contributions"))
        benefits = pl.col("benefits").fill_null(0.0)
        joins = (pl.col("rate_group") == _JOINS) & (year == first + 1)
        years.append(
            rows.join(heads, on="rate_group", maintain_order="left").select(
                year=pl.lit(year),
                rate_group="rate_group",
                opening_balance=pl.when(pl.lit(year == first)).then((assets - paid + benefits) / 1.055),
                contributions=pl.when(joins).then(assets * 1.03).otherwise(paid),
                member_contributions=pl.min_horizontal("member_contributions", paid),
                benefits=benefits,
                expenses=pl.col("heads") * _CHARGE_PER_MEMBER,
            )
        )
    return pl.concat(years).with_columns(pl.col(pl.Float64).round().cast(pl.Int64))


def _internal(accounts: pl.DataFrame) -> pl.DataFrame:
    """Members hold 15% of each first balance and retirees 45%, and a little of it retires each year."""
    opening, benefits = pl.col("opening_balance"), pl.col("benefits")
    retiring = pl.when(pl.col("member_contributions") > 0).then(benefits * 0.6).otherwise(0.0)
    joins = (pl.col("rate_group") == _JOINS) & (pl.col("year") == min(RETURNS) + 1)
    return accounts.select(
        "year",
        "rate_group",
        opening_members=(opening * 0.15).round(),
        opening_retirees=(opening * 0.45).round(),
        refunds=(benefits * 0.03).round(),
        retirement_transfers=(retiring + joins * 0.45 * pl.col("contributions")).round(),
        from_members=(retiring * 0.15).round(),
    )


def _survey() -> dict[str, str]:
    blocks = [
        f"{year},PMRS,30,{name},{mean},0.03"
        for year in RETURNS
        for name, (_, mean) in BUILDING_BLOCKS.items()
    ]
    levels = [
        f"{year},30,{probability},{reached}"
        for year in RETURNS
        for probability, reached in CONFIDENCE.items()
    ]
    files = {
        "cmam": ["year,firm,horizon,asset_class,arithmetic_return,inflation", *blocks],
        "allocation": [
            "asset_class,weight",
            *(f"{name},{block[0]}" for name, block in BUILDING_BLOCKS.items()),
        ],
        "simulated_returns": ["year,horizon,confidence,nominal_return", *levels],
        "annuity_rates": ["year,annuity_rate", *(f"{year},{rate}" for year, rate in _ANNUITY_RATES.items())],
    }
    return {name: "\n".join(lines) for name, lines in files.items()}


def write(folder: Path, members: int, seed: int) -> None:
    write_preset(folder, "pmrs")
    years = range(min(RETURNS), max(RETURNS) + 1)
    amend_yields(folder, years)
    present(folder)
    population = Population(
        members, min(max(members // 100, 5), 20), _SCHEMES, (0.55, 0.08, 0.33, 0.005, 0.035)
    )
    employer = pl.col("employer_id")
    people = {}
    for year, census in extracts(folder, population, years, seed):
        if year == years.start:
            departed = census.filter(employer == _CLOSED, pl.col("status") != "active")["member_id"]
        people[year] = census.filter((employer != _CLOSED) | pl.col("member_id").is_in(departed.implode()))
    valued = first_liabilities(folder, people[years.start])
    people[years.start] = people[years.start].filter(employer != _JOINS)
    for year, census in people.items():
        write_census(census.drop("original_benefit", "start_date"), folder, year)

    accounts = _accounts(folder, valued, people, seed)
    start = pl.col("market_value_start")
    returns = fund_totals(accounts).with_columns(
        market_value_start=(start * (1 + _OPENING_RESERVE)).round(),
        expenses=pl.col("expenses") + (start.max() * _EXPENSE_SHARE).round(),
        market_return=pl.Series(list(RETURNS.values())),
    )
    names = [f"{place} {kind} (made up)" for kind in _KINDS for place in _PLACES]
    employers = pl.concat(census.select("employer_id", "rate_group") for census in people.values()).unique()
    write_inputs(
        folder,
        returns=returns,
        accounts=accounts,
        employers=employers.sort("rate_group").with_columns(
            name=pl.lit(pl.Series(names)).gather(employer.str.slice(1).cast(pl.Int64) - 1),
            joined=pl.when(employer == _JOINS).then(years.start + 1),
        ),
        internal_accounts=_internal(accounts),
        employer_contributions=accounts.filter(
            pl.col("rate_group").is_in([_MERGES, _TAKES_OVER]), year=2017
        ).select(
            "year",
            employer_id="rate_group",
            rate_group=pl.lit(_TAKES_OVER),
            paid=pl.col("contributions") - pl.col("member_contributions"),
        ),
        mergers=f"year,rate_group,merged_into\n2017,{_MERGES},{_TAKES_OVER}",
        decisions="year,assumed_return\n2017,5.25%",
        **_survey(),
    )
    (folder / "README.md").write_text(_README, encoding="utf-8")
