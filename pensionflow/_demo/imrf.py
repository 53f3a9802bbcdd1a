"""IMRF's policy on a made-up agent plan."""

from pathlib import Path

import numpy as np
import polars as pl

from flows.new_plan.scaffold import write_preset
from pensionflow._demo.experience import extracts
from pensionflow._demo.files import amend_yields, present, write_inputs
from pensionflow._demo.imrf_history import SURVEY, survey
from pensionflow._demo.population import Population, Scheme, Tier, employer_ids, write_census
from pensionflow._demo.sizing import first_liabilities, pay_and_pensions
from transforms.amortization.payments import annuity

YEARS = range(2023, 2026)
_RATE, _GROWTH, _OTHER_COSTS = 0.0725, 0.025, 0.0078
_RETURNS = {2019: 0.19, 2020: 0.15, 2021: 0.16, 2022: -0.11, 2023: 0.13, 2024: 0.11, 2025: 0.1316}
_SCHEMES = (
    Scheme(
        (
            Tier("regular_1", simple_cola=0.03),
            Tier("regular_2", 2011, vesting_years=10, early_age=62, unreduced_age=67),
        )
    ),
    Scheme(
        (Tier("slep_1", accrual=0.025, simple_cola=0.03), Tier("slep_2", 2011, 0.025, 10, 50, 55)),
        rate_group="{}-SLEP",
        share=0.3,
        every_nth_employer=10,
    ),
)
_PLACES = "Alder Birch Cedar Elm Fern Hazel Laurel Maple Oak Pine Rowan Willow".split()  # noqa: SIM905
_ENDINGS = "Bend Creek Crossing Fork Grove Hollow Mound Prairie Ridge Run Springs".split()  # noqa: SIM905
_KINDS = (
    "County", "Village", "School District", "Township", "City", "Park District", "Library", "School District",
    "Village", "Water Commission",
)  # fmt: skip
_README = """\
# IMRF's policy on a made-up plan

The policy, the survey to 2025 (a target of 6.65%) and October 2025's estimate (a market return of 13.16%, a
smoothed one of 8.43%, and so a cut to 7.20%) are from GRS's presentations to IMRF's Board. All else is made
up: the employers, members, accounts, layers, elections, peers, bond yields, the survey for 2026, the other
returns, the Board's vote and December's fall. The return for 2024 is chosen to lead to that 8.43%.
`../imrf-history` and `../imrf-rule` have IMRF's published figures.

The demo has played 2025 through: `pensionflow runs .` lists its versions, and `december-meeting.html` is the
report as it stood after the fall. To go on to 2026, add these estimates to `inputs/returns.csv`, and run
`pensionflow december .`:

    {november}
    {december}
"""


def write(folder: Path, members: int, seed: int, years: range = YEARS, employers: int = 0) -> None:
    """`employers` defaults to IMRF's one for each 180 members, but at least 24."""
    write_preset(folder, "imrf")
    amend_yields(folder, years)
    present(folder)
    population = Population(members, employers or min(max(members // 180, 24), 3000), _SCHEMES)
    random = np.random.default_rng(seed)
    paid = {}
    for year, census in extracts(folder, population, range(years.start - 1, years.stop), seed):
        paid[year] = pay_and_pensions(census)
        if year in years:
            write_census(census, folder, year)
        if year == years.start:
            groups = _groups(folder, census, random)

    accounts = pl.concat(_flows(groups, paid[year - 1], paid[year], year, years.start) for year in years)
    returns = accounts.group_by("year", maintain_order=True).agg(
        market_value_start=pl.when(pl.col("year").first() == years.start).then(pl.sum("opening_balance")),
        contributions=pl.sum("contributions"),
        benefits=pl.sum("benefits"),
    )
    returns = returns.insert_column(1, pl.lit(None, pl.Date).alias("as_of"))
    fund = float(groups["opening_balance"].sum())
    earlier = range(years.start - 4, years.start)
    write_inputs(
        folder,
        employers=_employers(groups, population.employers),
        accounts=accounts,
        returns=returns.with_columns(market_return=pl.col("year").replace_strict(_RETURNS)),
        opening_gains=pl.DataFrame(
            {"year": earlier, "gain": [round((_RETURNS[y] - _RATE) * fund) for y in earlier]}
        ),
        opening_layers=_opening_layers(groups),
        elections=_elections(groups, years),
        cmam=survey({year: SURVEY[year] for year in years} | {2026: (6.6, 6.7)}),
        monthly_flows=returns.join(pl.DataFrame({"month": range(1, 13)}), how="cross").select(
            "year", "month", net_flow=((pl.col("contributions") - pl.col("benefits")) / 12).round(2)
        ),
        peers=_peers(years[-1], random),
    )
    flows = "{},{}".format(*returns.select("contributions", "benefits").row(-1))
    estimates = {"november": f"2026,2026-10-31,,{flows},12%", "december": f"2026,2026-11-30,,{flows},4%"}
    (folder / "README.md").write_text(_README.format(**estimates), encoding="utf-8")


def _groups(folder: Path, census: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Each rate group's first liabilities, with assets drawn around them."""
    liability = pl.col("accrued_liability")
    groups = first_liabilities(folder, census).sort("rate_group")
    # A small taxing employer is rich enough to elect a surplus layer.
    size = pl.when(pl.col("rate_group").str.contains(r"[124-9]$")).then(liability).rank("ordinal")
    groups = groups.with_columns(
        employer_id=pl.col("rate_group").str.head(5), rich=(size == 5).fill_null(False)
    )
    funded = np.where(groups["rich"], 1.6, random.normal(0.9, 0.06, groups.height))
    return groups.with_columns(
        opening_balance=(liability / 1.06 * 0.96 * funded).round().cast(pl.Int64),
        unfunded=(liability * (1 - funded)).round(),
    ).with_columns(
        payment=(pl.col("unfunded") / annuity(pl.lit(19), pl.lit(_RATE), pl.lit(_GROWTH)) * 1.035).round()
    )


def _flows(
    groups: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame, year: int, first: int
) -> pl.DataFrame:
    """Employers pay about their first rate on each year's payroll."""
    rows = groups.join(before.select("rate_group", "pay", earlier="pensions"), on="rate_group", how="left")
    rows = rows.join(after.select("rate_group", "pensions"), on="rate_group", how="left").fill_null(0)
    cost = (pl.col("normal_cost") / pl.col("payroll")).fill_nan(0) + _OTHER_COSTS
    paid = (cost * pl.col("pay") + pl.col("payment")).clip(0)
    by_members = (pl.col("member_contributions") / pl.col("payroll")).fill_nan(0) * pl.col("pay")
    return rows.sort("rate_group").select(
        pl.lit(year).alias("year"),
        "rate_group",
        opening_balance=pl.when(year == first).then("opening_balance"),
        contributions=paid.cast(pl.Int64),
        member_contributions=pl.min_horizontal(by_members, paid).cast(pl.Int64),
        benefits=((pl.col("earlier") + pl.col("pensions")) / 2 + _OTHER_COSTS * pl.col("pay")).cast(pl.Int64),
    )


def _employers(groups: pl.DataFrame, count: int) -> pl.DataFrame:
    names = [
        f"{_PLACES[n % len(_PLACES)]} {_ENDINGS[n % len(_ENDINGS)]} {_KINDS[n % len(_KINDS)]}"
        for n in range(count)
    ]
    named = pl.DataFrame({"employer_id": employer_ids(count), "name": names})
    agency = pl.col("name").str.ends_with("Commission")
    return (
        named.join(groups.select("employer_id", "rate_group"), on="employer_id")
        .sort("rate_group")
        .with_columns(
            pl.when(agency).then(pl.lit("instrumentality")).otherwise(pl.lit("taxing")).alias("class")
        )
    )


def _opening_layers(groups: pl.DataFrame) -> pl.DataFrame:
    """One layer each, and SLEP's benefit change. Every tenth employer is an instrumentality."""
    agency = pl.col("employer_id").str.ends_with("0")
    main = groups.select(
        "rate_group",
        established=2011,
        kind=pl.when(agency).then(pl.lit("rolling")).otherwise(pl.lit("closed")),
        balance="unfunded",
        years_remaining=pl.when(agency).then(10).otherwise(18),
        payment_due="payment",
    )
    slep = groups.filter(pl.col("rate_group").str.ends_with("SLEP")).select(
        "rate_group",
        established=2006,
        kind=pl.lit("closed"),
        balance=(pl.col("accrued_liability") * 0.03).round(),
        years_remaining=13,
        payment_due=(pl.col("accrued_liability") * 0.003).round(),
        source=pl.lit("SLEP benefits"),
    )
    return pl.concat([main, slep], how="diagonal_relaxed")


def _elections(groups: pl.DataFrame, years: range) -> str:
    incentive = round(groups.filter(rate_group="E0003")["accrued_liability"].item() * 0.02)
    rich = groups.filter("rich")["rate_group"].item()
    rows = [f"{years[-1]},{rich},surplus,,5", f"{years[-1]},E0003,eri,{incentive},7"]
    return "\n".join(["year,rate_group,kind,amount,years", *rows])


def _peers(year: int, random: np.random.Generator) -> pl.DataFrame:
    """Ten years of them. Each cut its rate by a quarter point in about one year in four."""
    rates = random.choice(
        [0.0625, 0.065, 0.0675, 0.07, 0.0725, 0.075], 40, p=[0.05, 0.15, 0.2, 0.42, 0.14, 0.04]
    )
    names, years = [f"Made-up system {n + 1}" for n in range(len(rates))], []
    for then in range(year, year - 10, -1):
        years.append(pl.DataFrame({"year": then, "peer": names, "assumed_return": rates.round(4)}))
        rates = rates + 0.0025 * (random.random(len(rates)) < 0.27)
    return pl.concat(reversed(years))
