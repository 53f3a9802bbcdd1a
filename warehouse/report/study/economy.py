"""Pay increases, inflation, COLAs, the investment return and dependents."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from schemas.results.experience_economy import ExperienceFigures, ExperiencePay, ExperienceSeries
from warehouse.report.assumption_words import named
from warehouse.report.exhibit import SPAN, Chart, Columns, Exhibit, Grid, Plot, Row, listing, page_only
from warehouse.report.forms import ASSUMED, COUNT, RATE, TENTHS, TEXT, YEAR
from warehouse.report.study.bands import SEXES, TITLES
from warehouse.report.study.comparison_charts import against
from warehouse.report.study.recorded import RecordedStudy

_NOTES = {
    "pay": "Pay is studied on members who were active in two censuses in a row. Merit is the increase beyond "
    "that of long-service members in the same years. The lines have the assumed general increase, so a "
    "proposed scale can follow the actual shape at another level. The workbook has more groupings.",
    "inflation": "Past inflation is shown for context. A few years of it say little about the long term.",
    "cola": "A COLA is measured on those who drew a pension in two censuses in a row.",
    "investment_return": "Past returns are for context. The assumed return is judged against forecasts.",
    "dependents": "",
}
_SET_OR_MEASURED = replace(
    ASSUMED, write=lambda rate: (ASSUMED if abs(rate - round(rate, 5)) < 1e-12 else RATE).write(rate)
)
"""A rate that was set, such as 1.125%, keeps its third decimal."""
_MOST_GROUPS, _MOST_FIGURES = 2, 30
_FIGURES = {
    "Actual or forecast": "actual",
    "Low": "low",
    "High": "high",
    "Current": "assumed",
    "Proposed": "proposed",
}


def _figures(rows: pl.DataFrame) -> Grid:
    """Each row has its own unit."""
    several = rows["tiers"].drop_nulls().n_unique() > 1
    name = pl.concat_str(
        "label", pl.when(several).then(pl.format("({})", "tiers")), separator=" ", ignore_nulls=True
    )
    given = {heading: source for heading, source in _FIGURES.items() if rows[source].count()}
    sized = ["member_years"] * bool(rows["member_years"].count())
    lines = [
        Row(
            cells,
            [TEXT, *[_SET_OR_MEASURED if unit == "rate" else TENTHS] * len(given), *[COUNT] * len(sized)],
        )
        for unit, *cells in rows.sort("line").select("unit", name, *given.values(), *sized).rows()
    ]
    note = "Low and high are the ends of a confidence interval, or the lowest and highest forecasts."
    size = "Members" if "dependents" in rows["assumption"] else "Member-years"
    headings = ["Measure", *given, *[size] * len(sized)]
    shown = min(len(lines), _MOST_FIGURES)
    return Grid("", headings, lambda: lines, len(lines), shown, note * ("Low" in given))


def _series(rows: pl.DataFrame) -> Iterator[Chart | Grid]:
    several = rows["tiers"].drop_nulls().n_unique() > 1
    for place, ((name, tiers), some) in enumerate(rows.partition_by("label", "tiers", as_dict=True).items()):
        years = some.sort("exposure_year")
        title = f"{name}{f' ({tiers})' * bool(several and tiers)}, by year"
        columns: Columns = {
            "Year": ("exposure_year", YEAR),
            "Actual": ("actual", RATE),
            "Assumed": ("assumed", RATE),
            "Published by": ("source", TEXT),
        }
        grid = listing(title, years, columns, shown=0)
        none = dict.fromkeys(["low", "high", "proposed"], pl.lit(None, pl.Float64))
        labels = pl.Series(map(YEAR, years["exposure_year"]))
        drawn = years.select("actual", current="assumed", label=labels, **none)
        yield from against(
            title,
            drawn,
            "Year",
            RATE,
            Plot(grid, "Actual", (), ["Assumed"]),
            place < _MOST_GROUPS and name == rows["label"][0] and bool((years["actual"] != 0).any()),
        )
        yield grid


def _pay_bands(title: str, rows: pl.DataFrame, weight: str, on_page: bool) -> Iterator[Chart | Grid]:
    """`rows` are those of one grouping, by both weights."""
    grouping, other = rows["grouping"][0], "count" if weight == "amount" else "amount"
    beside = rows.filter(weight=other).select("band", other="actual")
    bands = rows.filter(weight=weight).join(beside, on="band", how="left").sort("band_from", "band")
    across = "Members" if grouping == "all" else grouping.capitalize()
    total = f"Increase, by {weight}{SPAN}"
    columns: Columns = {
        across: (pl.col("band").replace(SEXES if grouping == "sex" else {}), TEXT),
        "Member-years": ("member_years", COUNT),
        f"Actual, by {other}": ("other", RATE),
        f"{total}Actual": ("actual", RATE),
        f"{total}Low": ("low", RATE),
        f"{total}High": ("high", RATE),
        f"{total}Current": ("assumed", RATE),
        f"{total}Proposed": ("proposed", RATE),
        f"Merit alone{SPAN}Actual": ("actual_merit", RATE),
        f"Merit alone{SPAN}Current": ("assumed_merit", RATE),
        f"Merit alone{SPAN}Proposed": ("proposed_merit", RATE),
    }
    title += "" if grouping == "all" else f", by {grouping}"
    grid = listing(title, bands, columns, shown=60 * on_page)
    if grouping in TITLES:
        drawn = bands.select("actual", "low", "high", "proposed", current="assumed", label="band")
        plot = Plot(
            grid, f"{total}Actual", [f"{total}Low", f"{total}High"], [f"{total}Current", f"{total}Proposed"]
        )
        yield from against(title, drawn, TITLES[grouping], RATE, plot, on_page)
    yield grid


def _pay(study: RecordedStudy) -> Iterator[Chart | Grid]:
    rows, settings = study[ExperiencePay], study.settings.get("pay", {})
    groups = rows.filter(grouping="all", weight="count").sort(
        "member_years", "tiers", descending=[True, False]
    )
    for place, tiers in enumerate(groups["tiers"]):
        title = "Pay increases" + f" ({tiers})" * (groups.height > 1)
        for (grouping,), some in rows.filter(tiers=tiers).partition_by("grouping", as_dict=True).items():
            is_compared = place == 0 and grouping in ("sex", "tier") and some["band"].n_unique() > 1
            on_page = is_compared or (place < _MOST_GROUPS and grouping == (settings.get("by") or "service"))
            yield from _pay_bands(title, some, settings.get("weight", "amount"), on_page)


def each(study: RecordedStudy) -> Iterator[Exhibit]:
    for assumption, note in _NOTES.items():
        figures, series = (
            study[model].filter(assumption=assumption) for model in (ExperienceFigures, ExperienceSeries)
        )
        blocks = [*(_pay(study) if assumption == "pay" else ()), *_series(series)]
        if blocks or figures["actual"].count():
            blocks.append(page_only(study.warnings(assumption)))
            yield Exhibit(
                named(assumption), study.opening_of(assumption), _figures(figures), *blocks, note=note
            )
