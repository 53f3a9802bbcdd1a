"""The rates of decrement and of pay increase, laid out as a valuation report prints them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import polars as pl

from schemas.inputs.decrements import KEYS, DecrementRates
from schemas.policy.tier import Tier
from schemas.results.assumed_rates import AXES, AssumedRates
from warehouse.report.basis import tables
from warehouse.report.basis.amounts import who
from warehouse.report.basis.tiers import tiers_in_words
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, Row, listing, statement
from warehouse.report.forms import COUNT, FINE_RATE, RATE, SAMPLE, TENTHS, TEXT, Form
from warehouse.report.valuation import Valuation

_AXIS_NAMES = {
    "age": "Age",
    "service": "Years of service",
    "years_to_retirement": "Years to normal retirement",
    "years_eligible": "Years since first eligible",
}
_SEXES = {"M": "Men", "F": "Women", None: "Rate"}
_MOST_ROWS, _MOST_COLUMNS = 26, 11
_AGES_IN_SERVICE, _AGES_IN_PAYMENT = (20, 30, 40, *range(45, 75, 5)), tuple(range(50, 100, 5))
_SAMPLES = {
    "age": (25, 35, 45, 55, 60, 65, 75, 85),
    "service": (0, 1, 2, 5, 10, 15, 20, 30),
    "years_eligible": (0, 1, 2, 3, 4, 5, 10, 15),
}


class _Table(NamedTuple):
    """One set of rates, and the tiers that have it."""

    setting: str
    title: str
    rows: pl.DataFrame

    @property
    def is_a_term(self) -> bool:
        return "multiplier" in self.setting or self.setting.startswith("option_basis")


def _place(setting: str) -> tuple[int, str]:
    """In the order of the assumptions' words."""
    key = "retirement_early" if setting.startswith("retirement_groups") else setting.removeprefix("tables.")
    return [*tables.LABELS, key].index(key), setting


def _distinct(valuation: Valuation) -> Iterator[_Table]:
    tiers = valuation.policy.tiers
    each = valuation[AssumedRates].partition_by("setting", as_dict=True)
    for setting in sorted((key for (key,) in each), key=_place):
        alike: list[tuple[pl.DataFrame, list[str]]] = []
        for (tier,), rows in each[setting,].partition_by("tier", as_dict=True, include_key=False).items():
            if (same := next((names for other, names in alike if other.equals(rows)), None)) is None:
                alike.append((rows, [tier]))
            else:
                same.append(tier)
        for rows, names in alike:
            whose = f": {tiers_in_words(names)}" * (len(names) < len(tiers))
            yield _Table(setting, _title(setting, tiers[names[0]]) + whose, rows)


def _title(setting: str, tier: Tier) -> str:
    groups = {f"retirement_groups[{n}].rates": one.when for n, one in enumerate(tier.retirement_groups, 1)}
    return f"Retirement, at {who(groups[setting])}" if setting in groups else tables.setting_in_words(setting)


def _points(rows: pl.DataFrame, axis: str, most: int) -> dict[int, str]:
    """The keys to print, and their labels. A run with the same rates has one, and too many are sampled."""
    rates = dict(rows.group_by(axis, maintain_order=True).agg("rate").sort(axis).rows())
    runs = [list(keys) for _, keys in groupby(rates, rates.__getitem__)]
    first, last = runs[0][0], runs[-1][-1]
    if len(runs) > most:
        early = {key for key in rates if key < 5}
        kept = [{key for key in rates if not key % step} | {last} for step in (5, 10, 20)]
        chosen = next((keys for keys in (kept[0] | early | {first}, *kept) if len(keys) <= most), kept[-1])
        runs = [[key] for key in sorted(chosen)]

    def label(keys: list[int]) -> str:
        if keys[-1] == last:
            return f"{keys[0]} and over"
        if keys[0] == first and axis == "age":
            return f"To {keys[-1]}"
        return f"{keys[0]}–{keys[-1]}" if keys[1:] else str(keys[0])

    return {keys[0]: label(keys) for keys in runs}


def _form(rates: pl.Series) -> Form:
    return RATE if ((rates - rates.round(4)).abs() < 1e-9).all() else SAMPLE


def _grid(title: str, headings: Sequence[str], rows: list[list[Any]], forms: Sequence[Form]) -> Grid:
    grid = Grid.of(title, headings, [Row(cells, [TEXT, *forms]) for cells in rows])
    return replace(grid, narrow=len(headings) <= 5)


def _mortality(table: _Table) -> Grid:
    found = {(sex, age): row for sex, age, *row in table.rows["sex", "age", "rate", "life_expectancy"].rows()}
    sexes = list(table.rows["sex"].unique(maintain_order=True))
    figures = range(1 + bool(table.rows["life_expectancy"].count()))
    ages = _AGES_IN_SERVICE if table.setting.endswith("active") else _AGES_IN_PAYMENT
    rows = [
        [str(age), *(found.get((sex, age), (None, None))[figure] for figure in figures for sex in sexes)]
        for age in ages
        if age in table.rows["age"]
    ]
    left = [f"Years left, {_SEXES[sex].lower()}" if sex else "Years left" for sex in sexes]
    headings = ["Age", *(_SEXES[sex] for sex in sexes), *left * (len(figures) - 1)]
    return _grid(table.title, headings, rows, [(SAMPLE, TENTHS)[figure] for figure in figures for _ in sexes])


def _by_one_key(table: _Table, axis: str) -> Grid:
    found = {(sex, key): rate for sex, key, rate in table.rows["sex", axis, "rate"].rows()}
    sexes = list(table.rows["sex"].unique(maintain_order=True))
    points = _points(table.rows, axis, _MOST_ROWS)
    rows = [[label, *(found[sex, key] for sex in sexes)] for key, label in points.items()]
    form = _form(table.rows.filter(pl.col(axis).is_in(points))["rate"])
    return _grid(table.title, [_AXIS_NAMES[axis], *(_SEXES[sex] for sex in sexes)], rows, [form] * len(sexes))


def _by_two_keys(table: _Table, down: str, across: str, note: str) -> Iterator[Grid]:
    points, columns = _points(table.rows, down, _MOST_ROWS), _points(table.rows, across, _MOST_COLUMNS)
    form = _form(table.rows.filter(pl.col(down).is_in(points), pl.col(across).is_in(columns))["rate"])
    for (sex,), some in table.rows.partition_by("sex", as_dict=True).items():
        found = {(row, column): rate for row, column, rate in some[down, across, "rate"].rows()}
        rows = [[label, *(found[key, column] for column in columns)] for key, label in points.items()]
        title = f"{table.title}{f', {_SEXES[sex].lower()}' if sex else ''}, by {_AXIS_NAMES[across].lower()}"
        grid = _grid(title, [_AXIS_NAMES[down], *columns.values()], rows, [form] * len(columns))
        yield replace(grid, note=note)


def _laid_out(table: _Table) -> Iterator[Grid]:
    """A table that is one rate has none: the words have it."""
    axes = [axis for axis in AXES if table.rows[axis].count()]
    if "mortality" in table.setting:
        yield _mortality(table)
    elif len(axes) == 1:
        yield _by_one_key(table, axes[0])
    elif axes:
        fixed = [pl.col(axis) == 0 for axis in axes[1:-1]]
        at = " and ".join(_AXIS_NAMES[axis].lower() for axis in axes[1:-1])
        note = f"At 0 {at}. The workbook has the others." * bool(at)
        yield from _by_two_keys(table._replace(rows=table.rows.filter(True, *fixed)), axes[0], axes[-1], note)


def _printed(found: list[_Table]) -> list[Grid]:
    """Wide tables go last, so that narrow ones can stand side by side."""
    return sorted((grid for table in found for grid in _laid_out(table)), key=lambda grid: not grid.narrow)


def of_provisions(valuation: Valuation) -> list[Grid]:
    """The tables that are terms of the plan, such as a multiplier by age."""
    return _printed([table for table in _distinct(valuation) if table.is_a_term])


def rates(valuation: Valuation) -> Iterator[Exhibit]:
    keys: Columns = {"Sex": ("sex", TEXT), **{_AXIS_NAMES[axis]: (axis, COUNT) for axis in AXES}}
    keys = {**keys, "Rate": ("rate", FINE_RATE)}
    if not (found := list(_distinct(valuation))):
        yield from _as_given(valuation, keys)
        return
    every = pl.concat(table.rows.with_columns(title=pl.lit(table.title)) for table in found)
    yield Exhibit(
        "Assumed rates",
        [
            "These are the yearly rates as they are applied, after every adjustment.",
            "Mortality is that of the coming year. The years of life left allow for any improvement.",
            "A rate of retirement applies only to those who are eligible."
            * ("tables.retirement" in every["setting"]),
        ],
        *_printed([table for table in found if not table.is_a_term]),
        listing(
            "Every rate, as it is applied",
            every,
            {"Table": ("title", TEXT), **keys, "Years left": ("life_expectancy", TENTHS)},
            shown=0,
        ),
        note="A long table is shown at sample points. The workbook has every rate.",
    )


def _as_given(valuation: Valuation, keys: Columns) -> Iterator[Exhibit]:
    """For a version that has no `assumed_rates`: an older release's, or one that is rolled forward."""
    given = valuation[DecrementRates]
    if given.height and valuation.policy.valuation:
        names, every = tables.stored_names(valuation.policy), given.filter(pl.col("calendar_year").is_null())
        yield Exhibit(
            "Assumed rates",
            ["These are the tables as they were given, before any multiplier, shift or improvement."],
            *(_samples(given, names, key, points) for key, points in _SAMPLES.items()),
            listing("Every rate", every, {"Table": ("stored_as", TEXT), **keys}, shown=0),
        )


def _samples(given: pl.DataFrame, names: dict[str, str], key: str, points: tuple[int, ...]) -> Grid:
    """Of the tables that go by this alone. The workbook has the others."""
    others = set(KEYS) - {"sex", key}
    simple = given.filter(
        pl.all_horizontal(pl.col(name).is_null().all().over("stored_as") for name in others)
    )
    lines = []
    for (name, sex), rows in simple.sort("stored_as", "sex").group_by(
        "stored_as", "sex", maintain_order=True
    ):
        found = dict(rows.select(key, "rate").rows())
        label = names.get(name, name) + {"M": ", men", "F": ", women"}.get(sex, "")
        lines.append(Line(label, SAMPLE, [found.get(point) for point in points]))
    return statement(f"Sample rates, by {key.replace('_', ' ')}", list(map(str, points)), lines)
