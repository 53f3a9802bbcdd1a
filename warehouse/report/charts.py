"""The kinds of chart. Each takes figures and gives a `Chart` whose text alternative states them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import cycle
from math import floor
from typing import Any

import polars as pl

from warehouse.report import theme
from warehouse.report.exhibit import ROUNDED_FROM, Chart
from warehouse.report.forms import DOLLARS, IN_MILLIONS, MONEY, YEAR, Form
from warehouse.report.theme import BLUE, GREY, INK, LABEL, NAVY, PALE, Spec, finished, layer, quantity

_WIDTHS = (0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1.0)
_MOST_BINS = 36


def _points(rows: pl.DataFrame, column: str) -> list[dict[str, Any]]:
    return rows.select(x="year", y=column).drop_nulls().to_dicts()


def _described(name: str, points: list[dict[str, Any]], form: Form) -> str:
    first, last = points[0], points[-1]
    ends = [first] if first is last else [first, last]
    text = f"{name}: " + " and ".join(f"{form(point['y'])} in {YEAR(point['x'])}" for point in ends)
    low, high = (pick(points, key=lambda point: point["y"]) for pick in (min, max))
    for word, point in (("lowest", low), ("highest", high)):
        if point["y"] not in (first["y"], last["y"]):
            text += f", {word} {form(point['y'])} in {YEAR(point['x'])}"
    return f"{text}."


def _published(rows: pl.DataFrame, drawn: Sequence[int]) -> list[int]:
    """The years drawn whose figures were published, and not computed here."""
    years = rows.filter("is_published")["year"] if "is_published" in rows.columns else ()
    return sorted(set(years) & set(drawn))


def _shading(years: list[int], x: Spec) -> list[Spec]:
    """A labeled band behind the published years."""
    if not years:
        return []
    low, high = x["scale"]["domain"]
    band = [{"x": low, "end": min(years[-1] + 0.5, high), "label": "As published"}]
    return [
        layer("rect", band, {"x": x, "x2": {"field": "end"}}, color=GREY, opacity=0.08),
        layer("text", band, {"x": x, "y": {"value": 0}, "text": LABEL}, align="left", dy=-8, color=GREY),
    ]


def _in_words(published: list[int]) -> str:
    return f" Figures up to {YEAR(published[-1])} are as published." if published else ""


def over_time(
    title: str,
    rows: pl.DataFrame,
    form: Form,
    lines: Mapping[str, str],
    bars: Mapping[str, str] | None = None,
    zero: bool = False,
    least_span: float = 0.0,
) -> list[Chart]:
    """Columns by `year` as labeled lines, over at most one as bars. None for a year or two."""
    as_bars, as_lines = (
        {name: points for name, column in (series or {}).items() if (points := _points(rows, column))}
        for series in (bars, lines)
    )
    series = as_bars | as_lines
    drawn = sorted({point["x"] for points in series.values() for point in points})
    if len(drawn) < 3:
        return []
    published = _published(rows, drawn)

    def spec() -> Spec:
        from_zero = zero or bool(as_bars)
        x = theme.year_axis(drawn, 0.5 if as_bars else (drawn[-1] - drawn[0]) / 50)
        values = [point["y"] for points in series.values() for point in points] + [0] * from_zero
        low, high = min(values), max(values)
        # Without a least span, a trifling move would fill the chart.
        margin = max(least_span - (high - low), 0 if high > low else abs(high) / 10 or 0.01) / 2
        scale = {"domain": [low - margin, high + margin], "nice": 5, "zero": False}
        at = {"x": x, "y": quantity("y", scale=scale, axis=theme.value_axis(form))}
        size = min(34, 0.62 * (theme.WIDTH - 190) / (drawn[-1] - drawn[0] + 1))
        layers = [
            layer("bar", points, at, color=PALE, stroke=BLUE, strokeWidth=0.6, size=size, orient="vertical")
            for points in as_bars.values()
        ]
        colors = [GREY] * len(as_bars)
        for points, (color, dash) in zip(as_lines.values(), cycle(theme.STROKES)):
            dots = points if len(points) <= 12 else points[-1:]
            layers.append(layer("line", points, at, color=color, strokeDash=dash, strokeWidth=2))
            layers.append(layer("circle", dots, at, color=color, size=28, opacity=1))
            colors.append(color)
        gap = (high - low + 2 * margin) * 19 / theme.HEIGHT
        places = theme.spread([points[-1]["y"] for points in series.values()], gap)
        beside = at | {"x": {"value": "width"}, "text": LABEL}
        for name, place, color in zip(series, places, colors, strict=True):
            label = {"y": place, "label": theme.shortened(name) + " (bars)" * (name in as_bars)}
            layers.append(layer("text", [label], beside, align="left", dx=8, color=color, fontWeight="bold"))
        return finished(*_shading(published, x), *layers, *[theme.zero_line()] * from_zero)

    described = " ".join(_described(name, points, form) for name, points in series.items())
    return [Chart(title, described + _in_words(published), spec)]


def columns(title: str, rows: pl.DataFrame, form: Form, name: str, column: str) -> list[Chart]:
    """A bar for each `year`."""
    points, years = _points(rows, column), rows["year"].to_list()
    if len(points) < 3 or not any(rows[column]):
        return []
    published = _published(rows, years)

    def spec() -> Spec:
        size = min(48, 0.72 * (theme.WIDTH - 60) / (max(years) - min(years) + 1))
        at = {"x": theme.year_axis(years), "y": quantity("y", axis=theme.value_axis(form))}
        bars = layer("bar", points, at, size=size, orient="vertical", color=BLUE)
        return finished(*_shading(published, at["x"]), bars, theme.zero_line())

    return [Chart(title, _described(name, points, form) + _in_words(published), spec)]


def _across(rows: list[dict[str, Any]], form: Form, from_zero: bool = True) -> Spec:
    """Bars from `x` to `end`, one under another, each with its `name`, `label` and `fill`."""
    ends = [row[end] for row in rows for end in ("x", "end")]
    low, high = min(ends), max(ends)
    margin = 0 if from_zero else (high - low) / 20
    placed = [row | {"row": index, "right": max(row["x"], row["end"])} for index, row in enumerate(rows)]
    scale = theme.between(low - margin, high if high > low else low + 1)
    x = quantity("x", scale=scale, axis=theme.value_axis(form, domain=False, ticks=False, labelFlush=False))
    y = {"field": "row", "type": "ordinal", "axis": None}
    span = {"x": x, "x2": {"field": "end"}, "y": y, "fill": LABEL | {"field": "fill", "scale": None}}
    left = {"x": {"value": 0}, "y": y, "text": LABEL | {"field": "name"}}
    bars = layer("bar", placed, span, size=16, stroke=INK, strokeWidth=0.5)
    names = layer("text", placed, left, align="right", dx=-10)
    labels = layer("text", placed, {"x": quantity("right"), "y": y, "text": LABEL}, align="left", dx=6)
    return finished(bars, names, labels, *[theme.zero_line("x")] * from_zero, height=25 * len(rows))


def _fill(change: float) -> str:
    return "#d98a62" if change > 0 else "#e6eef7"


def ranked(title: str, figures: Sequence[tuple[str, float]], form: Form) -> list[Chart]:
    """A bar for each named figure, if there are several. Dollars of both signs have a waterfall's colors."""
    if len(figures) < 2:
        return []
    is_signed = form is MONEY and len({value > 0 for _, value in figures}) > 1
    rows = [
        {"name": theme.shortened(name, 44), "x": 0, "end": value, "label": form(value)}
        | {"fill": _fill(value) if is_signed else BLUE}
        for name, value in figures
    ]
    description = " ".join(f"{name}: {form(value)}." for name, value in figures)
    return [Chart(title, description, lambda: _across(rows, form))]


def waterfall(
    title: str, start: tuple[str, float], steps: Sequence[tuple[str, float]], end: str, form: Form
) -> list[Chart]:
    """From one total to the next. A step up is dark and a step down light, and each has its sign."""
    name, level = start
    written = form
    if form is MONEY:  # One unit for every label, so that they can be added up.
        largest = max([abs(level), *(abs(step) for _, step in steps)])
        written = IN_MILLIONS if largest >= ROUNDED_FROM else DOLLARS
    rows: list[dict[str, Any]] = [{"name": name, "x": 0, "end": level, "label": written(level), "fill": NAVY}]
    for name, step in steps:
        if written(step) != written(0.0):
            label = f"+{written(step).lstrip('+')}" if step > 0 else written(step)
            rows.append({"name": name, "x": level, "end": level + step, "label": label, "fill": _fill(step)})
        level += step
    rows.append({"name": end, "x": 0, "end": level, "label": written(level), "fill": NAVY})
    description = " ".join(f"{row['name']}: {row['label']}." for row in rows)
    levels = [row["end"] for row in rows]
    span = max(levels) - min(levels)
    from_zero = not 0 < span < 0.25 * min(map(abs, levels))
    if not from_zero:
        # Small steps would vanish beside the totals. A bar must start at zero, so the totals become marks.
        for total in (rows[0], rows[-1]):
            total["x"], total["end"] = total["end"] - span / 200, total["end"] + span / 200
    return [Chart(title, description, lambda: _across(rows, form, from_zero))]


def _bins(values: Sequence[float], width: float, offset: float) -> tuple[Counter[int], int]:
    """Counts by bin, and how many far-out values were put in the last so that the rest can be seen."""
    numbers = sorted(floor(round(value / width + offset, 9)) for value in values)
    last = numbers[0] + _MOST_BINS
    return Counter(min(number, last) for number in numbers), sum(number > last for number in numbers)


def histogram(
    title: str,
    values: Sequence[float],
    form: Form,
    counted: str,
    mark: tuple[str, float],
    centered_on: float | None = None,
) -> list[Chart]:
    """How many rates fall in each band, with one rate marked. Bands can be centered on a step's multiples."""
    ordered = sorted(values)
    span = ordered[int(0.97 * (len(ordered) - 1))] - ordered[0]
    bands = 30 if len(values) > 200 else 16
    width = centered_on or next((width for width in _WIDTHS if span / width <= bands), _WIDTHS[-1])
    offset = 0.5 if centered_on else 0.0
    counts, beyond = _bins(values, width, offset)
    rows = [
        {"x": (number - offset) * width, "end": (number + 1 - offset) * width, "y": count, "floor": 0}
        for number, count in sorted(counts.items())
    ]

    def spec() -> Spec:
        scale = {"zero": False, "nice": False, "padding": 12}
        axis = theme.value_axis(form, grid=False, tickCount=10, labelFlush=False)
        if centered_on:
            axis["format"], axis["values"] = ".2%", [n * width for n in range(min(counts), max(counts) + 1)]
        x = quantity("x", scale=scale, axis=axis)
        y = quantity("y", axis={"title": counted, "tickCount": min(4, max(counts.values())), "format": ",d"})
        corners = {"x": x, "x2": {"field": "end"}, "y": y, "y2": {"field": "floor"}}
        bars = layer("rect", rows, corners, color=BLUE, stroke="white")
        marked = [{"x": mark[1], "label": f"{mark[0]}: {form(mark[1])}"}]
        label = layer("text", marked, {"x": x, "y": {"value": 0}, "text": LABEL}, dy=-8, fontWeight="bold")
        return finished(bars, layer("rule", marked, {"x": x}, color=INK, strokeWidth=2), label, height=170)

    most = max(rows, key=lambda row: row["y"])
    description = (
        f"{counted} from {form(ordered[0])} to {form(ordered[-1])}. The largest number, {most['y']:,}, are "
        f"between {form(most['x'])} and {form(most['end'])}. {mark[0]}: {form(mark[1])}."
    )
    if beyond:
        title += f" (the last bar is {form(rows[-1]['x'])} and above)"
    return [Chart(title, description, spec)]
