"""The annuitants of the funds that pay dividends: when they retired, their ages, and what they will draw."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.formats import rounded
from schemas.inputs.reserves import Reserves
from schemas.results.annuitants import AnnuitantAges, CohortBands, DividendCohorts
from schemas.results.dividends import DividendOutlook
from schemas.results.participants import FEWEST
from warehouse.report import charts
from warehouse.report.comparisons import moved
from warehouse.report.exhibit import Chart, Columns, Exhibit, Grid, listing
from warehouse.report.forms import COUNT, MONEY, RATIO, TENTHS, TEXT, YEAR, listed, worded
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

col = pl.col
_AGES = {"At retirement": "new_age_at_retirement", "At death": "age_at_death"}
_BY_YEAR = "Liability and dividends by year of retirement"
_SEXES = {"F": "Women", "M": "Men", "all": "All"}


def projected(valuation: Valuation) -> Iterator[Exhibit]:
    ahead = valuation[DividendOutlook].rename({"future_year": "year"}).sort("fund", "year")
    if ahead.is_empty():
        return
    columns: Columns = {
        "Year": ("year", YEAR),
        "Today's annuitants, at today's amounts": ("current_annuities_unadjusted", MONEY),
        "Today's annuitants, with adjustments": ("current_annuities", MONEY),
        "All annuitants, with new retirees": ("total_annuities", MONEY),
    }
    lines = {
        "With new retirees": "total_annuities",
        "Today's, adjusted": "current_annuities",
        "Today's, unadjusted": "current_annuities_unadjusted",
    }
    sentences, blocks = [], list[Chart | Grid]()
    for (fund,), years in ahead.group_by("fund", maintain_order=True):
        first, last = years.row(0, named=True), years.row(-1, named=True)
        text = (
            f"The {fund} fund is projected to pay {MONEY(first['total_annuities'])} in {YEAR(first['year'])} "
            f"and {MONEY(last['total_annuities'])} in {YEAR(last['year'])}"
        )
        if last["current_annuities"] is not None:
            text += f", when the annuitants in today's census would draw {MONEY(last['current_annuities'])}"
        sentences.append(f"{text}.")
        blocks += charts.over_time(
            f"{worded(fund)} fund: annuities paid each year", years, MONEY, lines, zero=True
        )
        blocks.append(listing(f"{worded(fund)} fund", years, columns))
    note = (
        "The adjustments are this year's and those expected ahead. Today's annuitants are projected one by "
        "one, on the mortality tables. The last column is projected from the fund's totals, with annuities a "
        "level share of the reserve, so the difference between the two is only an estimate of new retirees'."
    )
    if not ahead["current_annuities"].count():
        note = (
            "The projection is from each fund's totals, with the adjustments expected ahead and annuities a "
            "level share of the reserve. Without a census, the part for today's annuitants is not known, "
            "nor are the figures by year of retirement."
        )
    yield Exhibit("Projected annuities", sentences, *blocks, note=note)


def _retired_in(band: dict[str, Any]) -> str:
    ends = dict.fromkeys(YEAR(band[end]) for end in ("first_retired", "last_retired") if band[end])
    return worded(", or ".join(filter(None, [" to ".join(ends), "not given" * band["has_undated"]])))


def by_year_of_retirement(valuation: Valuation) -> Iterator[Exhibit]:
    bands = valuation[CohortBands]
    if not bands["last_retired"].count():
        if DividendCohorts in valuation:
            why = "the census gives no annuity's start date"
            why = f"no fund has {FEWEST} annuitants" if bands.is_empty() else why
            yield Exhibit(_BY_YEAR, [f"These figures are not shown, because {why}."])
        return
    bands = bands.with_columns(name=pl.Series(map(_retired_in, bands.rows(named=True))))
    any_floor = any(valuation.policy.dividends[fund].floor for fund in set(bands["fund"]))
    is_one_year = ((col("first_retired") == col("last_retired")) & ~col("has_undated")).fill_null(False)
    sentences, blocks = [], list[Chart | Grid]()
    for (fund,), rows in bands.group_by("fund", maintain_order=True):
        terms = valuation.policy.dividends[fund]
        years = rows.filter(is_one_year).rename({"last_retired": "year"})
        columns: Columns = {
            "Retired in": ("name", TEXT),
            "Annuitants": ("annuitants", COUNT),
            "Annual annuities": ("annuities", MONEY),
            "Reserve": ("reserve", MONEY),
            "Dividend liability before": ("dividend_liability_before", MONEY),
            "Dividend liability after": ("dividend_liability", MONEY),
            "Dividends, as a share of the annuity": ("dividends_remaining", RATIO),
        }
        sentences += _cushions(fund, rows) if terms.floor else []
        blocks += charts.over_time(
            f"{worded(fund)} fund: the reserve and the dividend liability, by year of retirement",
            years,
            MONEY,
            lines={"Dividend liability": "dividend_liability"},
            bars={"Reserve": "reserve"},
        )
        if terms.floor:
            title = f"{worded(fund)} fund: dividends as a share of the annuity, by year of retirement"
            blocks += charts.columns(title, years, RATIO, "Dividends remaining", "dividends_remaining")
        # A total must not pass over a year whose figure is not known.
        summed = {
            heading: None if rows[str(name)].has_nulls() else rows[str(name)].sum()
            for heading, (name, form) in columns.items()
            if form in (COUNT, MONEY)
        }
        total = {"Retired in": "All"} | summed
        # With no floor, dividends limit no cut, so the chart is enough beside a fund that has one.
        shown = 100 if terms.floor or not any_floor else 0
        blocks.append(listing(f"{worded(fund)} fund", rows.reverse(), columns, shown=shown, total=total))
    yield Exhibit(
        _BY_YEAR,
        ["Each annuity is its original amount plus the dividends granted since it began.", *sentences],
        *blocks,
        note=" ".join(_cohort_notes(valuation, bands, joined=bands.filter(~is_one_year).height > 0)),
    )


def _cushions(fund: str, bands: pl.DataFrame) -> list[str]:
    known = (
        bands.filter(~col("has_undated"))
        .drop_nulls("dividends_remaining")
        .sort("dividends_remaining", "band")
    )
    if known.height < 2:
        return []
    least, most = known.row(0, named=True), known.row(-1, named=True)
    return [
        f"In the {fund} fund a cut can take back only those dividends, which range from "
        f"{RATIO(least['dividends_remaining'])} of the annuity for those who retired in {least['name']} to "
        f"{RATIO(most['dividends_remaining'])} for {most['name']}."
    ]


def _cohort_notes(valuation: Valuation, bands: pl.DataFrame, joined: bool) -> Iterator[str]:
    yield (
        "The figures are the census's. Annuities and the reserve are before this year's adjustment, and the "
        "share is after it. The dividend liability is each annuitant's own, so after the adjustment it "
        "allows for proration and the floor."
    )
    given = valuation[Reserves].filter(col("reserve").is_not_null() | col("dividend_liability").is_not_null())
    if given.join(bands, "fund", "semi").height:
        yield "The other exhibits use the totals that were given for each fund, which may differ from these."
    if joined:
        yield (
            f"A year with fewer than {FEWEST} annuitants is joined to its neighbors, to protect "
            "their figures. The charts have only the years that stand alone."
        )
    if small := sorted(set(valuation[DividendCohorts]["fund"]) - set(bands["fund"])):
        yield f"A fund with fewer than {FEWEST} annuitants is left out: {listed(small)}."
    if bands["dividend_liability"].has_nulls():
        yield "Dividends are blank where an annuity's floor, or the cut that it takes, is not known."


def ages(valuation: Valuation) -> Iterator[Exhibit]:
    rows = valuation[AnnuitantAges].rename({"census_year": "year"})
    if rows.is_empty():
        return
    figures: Columns = {
        "Annuitants": ("annuitants", COUNT),
        "Their average age": ("average_age", TENTHS),
        "New retirees": ("new_retirees", COUNT),
        "Their age at retirement": ("new_age_at_retirement", TENTHS),
        "Deaths": ("deaths", COUNT),
        "Age at death": ("age_at_death", TENTHS),
        "Life expectancy at 65": ("life_expectancy_at_65", TENTHS),
    }
    sentences, blocks = list[str](), list[Chart | Grid]()
    for (fund,), years in rows.filter(sex="all").group_by("fund", maintain_order=True):
        sentences += filter(None, [_latest_ages(fund, years)])
        blocks += charts.over_time(f"{worded(fund)} fund: average ages in each year", years, TENTHS, _AGES)
        blocks.append(
            listing(f"{worded(fund)} fund", years.reverse(), {"Year": ("year", YEAR), **figures}, shown=20)
        )
    who: Columns = {"Fund": (in_words("fund"), TEXT), "Sex": (in_words("sex", _SEXES), TEXT)}
    every = {"Age at retirement of all retirees": ("age_at_retirement", TENTHS)}
    now = rows.filter(col("sex") != "all", year=valuation.year)
    notes = [
        "Ages are averages. An annuitant who is no longer in the census is taken to have died at mid-year, "
        "so deaths need two censuses. Life expectancy is from the valuation's mortality tables."
    ]
    if rows["withheld"].any():
        notes.append(
            f"An average is withheld if it is over fewer than {FEWEST} people, or would give theirs "
            "by subtraction."
        )
    yield Exhibit(
        "Ages at retirement and at death",
        sentences or ["No year has enough retirements or deaths for an average age to be shown."],
        *blocks,
        listing(f"By sex, in {YEAR(valuation.year)}", now, {**who, **figures}),
        listing("Every year, by sex", rows, {**who, "Year": ("year", YEAR), **figures, **every}, shown=0),
        note=" ".join(notes),
    )


def _latest_ages(fund: str, years: pl.DataFrame) -> str:
    clauses = []
    for label, name in _AGES.items():
        if known := years.select("year", name).drop_nulls().rows():
            (then, before), (year, age) = known[0], known[-1]
            since = moved(rounded(age, 1), rounded(before, 1), TENTHS, f"in {YEAR(then)}") * (then < year)
            clauses.append(f"the average age {label.lower()} was {TENTHS(age)} in {YEAR(year)}{since}")
    return f"In the {fund} fund, {'; and '.join(clauses)}." if clauses else ""
