"""Wisconsin's annuity adjustments of 2023 and 2024: published totals, with made-up annuitants."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from flows.new_plan.scaffold import write_preset
from flows.plan.folder import PlanFolder
from pensionflow._demo.files import write_inputs
from pensionflow._demo.population import Population, Scheme, Tier, censuses, write_census
from schemas.inputs.census import IN_PAYMENT, Census
from transforms.dividends.reserves import full_months
from transforms.liabilities.annuities import annuity_factors

# fmt: off
# Wisconsin Department of Employee Trust Funds, in percent. The core fund's begin in 1986.
CORE_RETURNS = (
    14.5, 2.2, 14.4, 19.2, -1.5, 20.4, 9.7, 15.0, -0.6, 23.1, 14.4, 17.2, 14.6, 15.7, -0.8, -2.3, -8.8, 24.2,
    12.8, 8.6, 15.8, 8.8, -26.2, 22.4, 12.3, 1.4, 13.7, 13.6, 5.7, -0.4, 8.6, 16.2, -3.3, 19.9, 15.2, 16.89,
    -12.92,
)
CORE_EFFECTIVE_RATES = (
    12.7, 14.0, 10.2, 18.1, 8.6, 12.1, 10.2, 11.0, 7.7, 11.3, 12.5, 12.8, 13.1, 24.1, 10.9, 8.4, 5.0, 7.4,
    8.5, 6.5, 9.8, 13.1, 3.3, 4.2, 4.8, 1.5, 2.2, 10.9, 8.7, 6.4, 7.9, 8.5, 5.0, 7.7, 10.9, 12.9, 6.5,
)
ADJUSTMENTS: dict[str, dict[int, float]] = {
    "core": dict(enumerate((
        7.6, 6.7, 4.1, 11.3, 3.6, 6.3, 4.4, 4.9, 2.8, 5.6, 6.6, 7.7, 7.2, 17.1, 5.7, 3.3, 0.0, 1.4, 2.6, 0.8,
        3.0, 6.6, -2.1, -1.3, -1.2, -7.0, -9.6, 4.7, 2.9, 0.5, 2.0, 2.4, 0.0, 1.7, 5.1, 7.4, 1.6, 3.6,
    ), 1986)),
    "variable": dict(enumerate((-5, 4, 17, -10, 21, 13, 15, -21, 15), 2015)),
}
# U.S. Bureau of Labor Statistics: CPI-U, December to December, in percent, from 1986.
INFLATION = (
    1.1, 4.4, 4.4, 4.6, 6.1, 3.1, 2.9, 2.7, 2.7, 2.5, 3.3, 1.7, 1.6, 2.7, 3.4, 1.6, 2.4, 1.9, 3.3, 3.4, 2.5,
    4.1, 0.1, 2.7, 1.5, 3.0, 1.7, 1.5, 0.8, 0.7, 2.1, 2.1, 1.9, 2.3, 1.4, 7.0, 6.5, 3.4, 2.9,
)
# GRS's comparative statements, from 2015. Annuities, balances and reserves are in millions of dollars, and
# the dividend liability and what each adjustment added to it are in billions.
STATEMENTS: dict[str, dict[str, tuple[float, ...]]] = {
    "core": {
        "annuitants": (191795, 197647, 203202, 211126, 216944, 222723, 228161, 233804, 238111, 242226),
        "annuities": (4364.9, 4523.1, 4747.0, 5040.9, 5183.7, 5423.2, 5842.6, 6409.7, 6639.1, 6986.1),
        "fund_balance": (49147.0, 51972.0, 54900.0, 56493.8, 59138.4, 63805.8, 69910.7, 72108.4),
        "reserve": (48897.5, 50941.4, 53590.0, 56629.3, 58157.0, 60691.1, 65085.4, 70987.2),
        "dividend_liability": (5.5, 5.4, 6.1, 6.9, 6.5, 7.0, 9.4, 13.4),
        "granted": (0.2, 1.0, 1.3, 0.0, 1.0, 3.1, 4.8, 1.1),
    },
    "variable": {
        "annuitants": (40152, 40647, 40877, 41187, 41777, 41753, 42251, 43007, 43560, 43853),
        "annuities": (387.8, 363.6, 369.9, 425.8, 379.7, 449.7, 502.6, 578.5, 457.8, 521.1),
        "fund_balance": (3704.8, 3792.0, 4324.9, 3738.6, 4519.4, 4954.0, 5618.0, 4403.0),
        "reserve": (3910.1, 3645.1, 3682.1, 4207.6, 3728.6, 4383.0, 4866.0, 5586.5),
    },
}
# fmt: on
_UNITS = {"annuitants": 1, "dividend_liability": 1e9, "granted": 1e9}

YEARS = range(2023, 2025)
# With fewer, a handful of deaths would have to stand for all of a fund's.
FEWEST_MEMBERS = 2_000
_BALANCES = ("fund_balance", "reserve", "dividend_liability")
RESERVES = pl.DataFrame(
    [
        (2023, "core", 72_108.4e6, 75_583.6e6, 72_951.6e6, 13.7e9, 0.091, None),
        (2024, "core", None, 77_893.5e6, 76_167.9e6, 15.4e9, 0.075, 5_297e6),
        (2023, "variable", 4_403.0e6, 5_089.2e6, 4_404.8e6, None, None, None),
        (2024, "variable", None, 5_770.5e6, 4_989.5e6, None, 0.20, 969e6),
    ],
    schema=("year", "fund", "opening_balance", *_BALANCES, "effective_rate", "earnings"),
    orient="row",
)
RETURNS = """
year,fund,market_value_start,contributions,benefits,investment_income,expected_income,market_return
2023,core,114000000000,2500000000,6900000000,12721000000,8082000000,11.40%
2024,core,,2700000000,7200000000,10311000000,8477000000,8.55%
2023,variable,8600000000,200000000,700000000,,,22%
2024,variable,,220000000,780000000,,,18.7%
"""
OPENING_GAINS = """
fund,year,gain
core,2019,11020000000
core,2020,8865000000
core,2021,12475000000
core,2022,-25340000000
"""
README = """
# Wisconsin Retirement System: a demonstration

| Input | Published | Made up |
|---|---|---|
| `reserves` | Balances, reserves, annuitants, annuities, dividend liabilities and effective rates (GRS, valuation of retired lives, 31 December 2024) | `earnings`, worked back from the published earnings rates of 7.15% and 19.6% |
| `returns`, `opening_gains` | The core fund's income, expected income and gains; the returns but one (GRS; the Department of Employee Trust Funds) | Market values, contributions, benefits, and the variable fund's return for 2023 |
| `opening_adjustments` | All but the ages (the Department of Employee Trust Funds; GRS) | The ages at retirement and at death |
| `cpi` | All (U.S. Bureau of Labor Statistics, CPI-U, December to December) | |
| `census` | | All |

WRS has 242,226 core annuitants. Each made-up one here (there are at least 2,000) has a `count`, so that the
census adds up to the published numbers of annuitants, annuities and reserves. The ages, the deaths and the years
of retirement are not WRS's, and the payroll file warns that it is not one to pay from.

The core cuts of 2008 to 2012 are those of an annuity above its floor. The average cuts were smaller and are not
here, so the 20- and 35-year averages are blank. GRS gives them as 1.6% and 3.2%.

    pensionflow payroll .
    pensionflow sql . "select label, rate from dividend_sources where year = 2024 and fund = 'core'"
"""  # noqa: E501


def write(folder: Path, members: int, seed: int) -> None:
    write_preset(folder, "wrs")
    (folder / "README.md").write_text(README.lstrip(), encoding="utf-8")
    prices = pl.DataFrame({"year": range(1986, 2025), "inflation": [f"{rate}%" for rate in INFLATION]})
    earlier = _statements().join(_earlier_ages(seed), ["fund", "year"])
    write_inputs(
        folder,
        reserves=RESERVES.join(
            _statements().select("year", "fund", "annuitants", "annuities"), ["year", "fund"]
        ),
        returns=RETURNS,
        opening_gains=OPENING_GAINS,
        opening_adjustments=_history().join(earlier, ["fund", "year"], "left", maintain_order="left"),
        cpi=prices,
    )
    plan, valued = PlanFolder(folder), []
    for year, census in _annuitants(max(members, FEWEST_MEMBERS), seed).items():
        step = plan.bare_step(year, None)
        factors = annuity_factors(step, Census.conform(census), step.policy.dividends["core"].hurdle)
        valued.append(factors.select(*census.columns, "annuity_factor", year=year))
    weighted = pl.concat(map(_weighted, pl.concat(valued).partition_by("fund")))
    for year in YEARS:
        write_census(
            weighted.filter(year=year).select(*census.columns, "count"), folder, year, by_employer=False
        )


def _statements() -> pl.DataFrame:
    return pl.DataFrame(
        {"fund": fund, "year": year}
        | {
            name: round(figures[index] * _UNITS.get(name, 1e6))
            for name, figures in columns.items()
            if index < len(figures)
        }
        for fund, columns in STATEMENTS.items()
        for index, year in enumerate(range(2015, YEARS.stop))
    )


def _history() -> pl.DataFrame:
    core = {
        year: {"market_return": f"{earned}%", "effective_rate": f"{credited}%"}
        for year, (earned, credited) in enumerate(zip(CORE_RETURNS, CORE_EFFECTIVE_RATES, strict=True), 1986)
    }
    return pl.DataFrame(
        {"fund": fund, "year": year, "adjustment": f"{rate}%"} | (core[year] if fund == "core" else {})
        for fund, rates in ADJUSTMENTS.items()
        for year, rate in rates.items()
        if year < YEARS.start
    )


def _annuitants(members: int, seed: int) -> dict[int, pl.DataFrame]:
    """Each year's annuitants. Actives are made only so that some retire. One in five is in both funds."""
    mix = (0.52, 0.0, 0.43, 0.01, 0.04)
    schemes = (Scheme((Tier("annuitants", accrual=0.016, unreduced_age=65),), "annuitants"),)
    population = Population(round(members / (1 - mix[0])), 1, schemes, mix)
    found = {}
    for year, census in censuses(population, YEARS, seed):
        paid = census.filter(pl.col("status").is_in(IN_PAYMENT)).drop("service", "salary", "benefit")
        both = paid.filter(pl.col("member_id").cast(pl.Int64) % 5 == 0)
        found[year] = pl.concat(
            [_adjusted(paid, "core", year), _adjusted(both, "variable", year)], how="diagonal"
        )
    return found


def _adjusted(rows: pl.DataFrame, fund: str, year: int) -> pl.DataFrame:
    """Take each annuity from its start through the adjustments published before this valuation."""
    original, benefit = pl.col("original_benefit"), pl.col("benefit")
    lazy = rows.lazy().with_columns(fund=pl.lit(fund), benefit=original)
    for then in range(min(ADJUSTMENTS[fund]), year):
        rate, months = ADJUSTMENTS[fund][then] / 100, full_months(pl.col("start_date"), date(then, 12, 31))
        if fund == "core":
            lazy = lazy.with_columns(benefit=pl.max_horizontal(benefit * (1 + rate * months / 12), original))
        else:
            lazy = lazy.with_columns(benefit=benefit * (1 + rate * (months > 0)))
    return lazy.rename(
        {"original_benefit": "floor_benefit" if fund == "core" else "original_benefit"}
    ).collect()


def _weighted(rows: pl.DataFrame) -> pl.DataFrame:
    """Give each of a fund's annuitants the `count` that makes up the published totals.

    The amounts are first scaled to the published average. Each annuitant has one count for all years. The
    counts are raked, as a survey's weights are: count = exp(λ · x), where x is what the member adds to each
    year's annuitants, annuities and reserve.
    """
    benefit, totals = pl.col("benefit"), ["annuitants", "annuities", "reserve"]
    published = RESERVES.select("year", "fund", "reserve").join(
        _statements().select("year", "fund", "annuitants", "annuities"), ["year", "fund"]
    )
    scale = (pl.col("annuities") / pl.col("annuitants")).mean() / benefit.mean()
    rows = rows.join(published, ["year", "fund"], maintain_order="left").with_columns(
        (pl.col("benefit", "floor_benefit", "original_benefit") * scale / 12).round(2) * 12
    )
    shares = rows.with_columns(
        annuitants=1 / pl.col("annuitants"),
        annuities=benefit / pl.col("annuities"),
        reserve=benefit * pl.col("annuity_factor") / pl.col("reserve"),
    )
    members = shares.pivot("year", index="member_id", values=totals).fill_null(0.0)
    parts = members.drop("member_id").to_numpy()
    counts = np.full(len(parts), 1 / parts[:, 0].sum())
    for _ in range(20):  # Newton's method, in steps short enough not to overshoot.
        step = parts @ np.linalg.solve(parts.T @ (counts[:, None] * parts), 1 - counts @ parts)
        counts *= np.exp(step / max(1, np.abs(step).max()))
    return rows.with_columns(
        count=pl.col("member_id").replace_strict(members["member_id"], counts.clip(0.01))
    )


def _earlier_ages(seed: int) -> pl.DataFrame:
    """Made-up ages for the years before the first census, which rise slowly toward that census's."""
    random = np.random.default_rng(seed)
    years = _statements().filter(pl.col("year") < YEARS.start).select("fund", "year")
    ago = YEARS.start - pl.col("year")
    return years.with_columns(
        (age - rise * ago + pl.Series(random.normal(0, 0.2, years.height))).round(1).alias(name)
        for name, age, rise in (("new_age_at_retirement", 62.3, 0.15), ("age_at_death", 82.5, 0.12))
    )
