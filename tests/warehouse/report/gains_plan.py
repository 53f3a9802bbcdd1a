"""A made-up plan with three censuses, in which a known few things happen each year."""

import polars as pl

from tests.plans import plan_toml, write_plan

SECTIONS = """
[assets]
method = "market"
[amortization]
method = "layered"
years = 15
pattern = "level_dollar"
[valuation]
decrement_timing = "year_end"
payments_per_year = 1
[tiers.one]
accrual = [{ rate = 0.016 }]
average_years = 3
vesting_years = 50
member_rate = 0.0
unreduced = [{ age = 65, service = 0 }]
[tiers.one.tables]
salary_growth = 0.03
termination = 0.04
retirement = 1.0
mortality_active = 0.0
mortality_retired = 0.08
"""
SIZES = {"city": (60, 30), "county": (50, 25), "parks": (3, 2)}
"""Each employer's actives and retirees in 2023."""
YEARS = (2023, 2024, 2025)


def census(year):
    """Pay rises by 5%. At a large employer, six terminate and six retirees die each year.

    In 2025 one of the two retirees of `parks` dies.
    """
    past, rows = year - YEARS[0], []
    for employer, (actives, retirees) in SIZES.items():
        gone = 6 * past if actives > 10 else 0
        for n in range(gone, actives):
            born, pay = f"{1975 + n % 15}-12-15", round((40_000 + 500 * n) * 1.05**past, 2)
            rows.append((f"{employer}-A{n}", employer, "active", born, 3 + n % 9 + past, pay, None))
        for n in range(gone or (year == 2025), retirees):
            rows.append((f"{employer}-R{n}", employer, "retired", "1950-12-15", None, None, 3_000 + 50 * n))
    names = ["member_id", "employer_id", "status", "birth_date", "service", "salary", "benefit"]
    return pl.DataFrame(rows, names, orient="row", infer_schema_length=None).with_columns(
        tier=pl.lit("one"), sex=pl.lit("F")
    )


def gains_plan(folder, **planted):
    """`planted` is by column of 2025's census: a member's id, and the value to give it."""
    people = {year: census(year) for year in YEARS}
    for name, (member, value) in planted.items():
        wrong = pl.when(member_id=member).then(pl.lit(value)).otherwise(name)
        people[2025] = people[2025].with_columns(wrong.alias(name))
    accounts = pl.concat(
        people[max(year - 1, YEARS[0])]
        .group_by(rate_group="employer_id")
        .agg(
            opening_balance=pl.when(year == YEARS[0]).then(pl.sum("benefit") * 3),
            contributions=pl.sum("salary") // 20,
            benefits=pl.sum("benefit"),
        )
        .with_columns(year=year)
        for year in YEARS
    ).sort("year", "rate_group")
    returns = accounts.group_by("year", maintain_order=True).agg(
        pl.sum("contributions", "benefits"),
        market_value_start=pl.when(pl.col("opening_balance").count() > 0).then(pl.sum("opening_balance")),
        market_return=0.07,
    )
    return write_plan(
        folder,
        plan_toml(SECTIONS, year=YEARS[0]),
        employers="employer_id\n" + "\n".join(SIZES),
        accounts=accounts.write_csv(),
        returns=returns.write_csv(),
        **{f"census_{year}": rows.write_csv() for year, rows in people.items()},
    )
