"""Charts of what happened, with its confidence interval, against what is assumed."""

import json
from collections.abc import Sequence
from math import ceil, floor, log10
from typing import Any, NamedTuple

import polars as pl

from warehouse.report import theme
from warehouse.report.exhibit import Chart, Plot
from warehouse.report.forms import SHARE, Form
from warehouse.report.theme import BLUE, GREY, INK, LABEL, NAVY, RUST, Spec, finished, layer, quantity

_LINES = {"current": ("Current", NAVY, [7, 3]), "proposed": ("Proposed", RUST, [1, 0])}
_HEIGHT, _LABELS_ROOM, _CHARACTER = 190, 560, 7.2
_HIGHEST_RATIO = 2.0
"""A wide interval from a handful of exits would squeeze the others, so the axis ends here."""
_Entry = tuple[str, str, list[int] | None]
"""A series in the key: its name, its color, and its dashes if it is a line."""


def against(
    title: str, rows: pl.DataFrame, across: str, form: Form, plot: Plot, shown: bool = True
) -> list[Chart]:
    """`rows` have a `label`, `actual`, `low`, `high`, `current` and `proposed`. None for a single one."""
    if rows["actual"].count() < 2:
        return []
    points = rows.select("label", "actual", "low", "high", *_LINES).with_row_index("x").to_dicts()
    ends = [point for point in points if point["actual"] is not None]
    described = " ".join(
        f"{across} {point['label']}: "
        + ", ".join(f"{name} {form(point[name])}" for name in ("actual", *_LINES) if point[name] is not None)
        + "."
        for point in (ends[0], ends[-1])
    )
    title += " (logarithmic scale)" * plot.logarithmic
    return [Chart(title, described, lambda: _against(points, across, form, plot.logarithmic), plot, shown)]


def _against(points: list[dict[str, Any]], across: str, form: Form, logarithmic: bool) -> Spec:
    labels = [point["label"] for point in points]
    every = ceil(len(labels) * (max(map(len, labels)) + 1.5) * _CHARACTER / _LABELS_ROOM)
    axis: Spec = {
        "values": list(range(0, len(labels), every)),
        "labelExpr": f"{json.dumps(labels)}[datum.value]",
    }
    axis |= {"grid": False, "title": across, "labelFlush": False, "labelOverlap": False}
    x = quantity("x", scale=theme.between(-0.5, len(labels) - 0.5), axis=axis)
    values = [
        one[name] for one in points for name in ("actual", "low", "high", *_LINES) if one[name] is not None
    ]
    scale, ticks = _value_scale(values, logarithmic)
    y = quantity("y", scale=scale, axis=theme.value_axis(form, **ticks))

    def series(name: str) -> list[dict[str, Any]]:
        return [{"x": point["x"], "y": point[name]} for point in points if point[name] is not None]

    at, bounded = {"x": x, "y": y}, [one for one in points if one["low"] is not None]
    spans = [{"x": one["x"], "y": one["low"], "end": one["high"]} for one in bounded]
    layers = [layer("rule", spans, at | {"y2": {"field": "end"}}, color=BLUE, strokeWidth=2.5)] * bool(spans)
    key: list[_Entry] = [("Actual" + ", with its confidence interval" * bool(spans), INK, None)]
    for name, (label, color, dash) in _LINES.items():
        if line := series(name):
            layers.append(layer("line", line, at, color=color, strokeDash=dash, strokeWidth=2))
            key.append((label, color, dash))
    layers.append(layer("circle", series("actual"), at, color=INK, size=34, opacity=1))
    return finished(*layers, *_key(key), height=_HEIGHT)


def _value_scale(values: Sequence[float], logarithmic: bool) -> tuple[Spec, Spec]:
    if not logarithmic:
        return {"domain": [min(0, *values), max(0.001, *values)], "nice": 5}, {}
    low, high = min(value for value in values if value > 0) / 1.15, max(values) * 1.15
    powers = range(floor(log10(low)), ceil(log10(high)) + 1)
    ticks = [tick for power in powers for one in (1, 2, 5) if low <= (tick := one * 10.0**power) <= high]
    labels = {"values": ticks, "labelExpr": "format(datum.value, '.4~%')", "tickCount": 50}
    return {"type": "log", "clamp": True} | theme.between(low, high), labels


def _key(entries: Sequence[_Entry]) -> list[Spec]:
    """Above the chart: a dot or a length of line for each series, and its name."""
    layers, left = [], 0.0
    for label, color, dash in entries:
        at: Spec = {"x": {"value": left}, "y": {"value": -12}}
        if dash:
            look = {"color": color, "strokeDash": dash, "strokeWidth": 2}
            layers.append(layer("rule", [{}], at | {"x2": {"value": left + 24}}, **look))
        else:
            layers.append(layer("circle", [{}], at | {"x": {"value": left + 18}}, color=color, opacity=1))
        layers.append(layer("text", [{"label": label}], at | {"text": LABEL}, align="left", dx=30))
        left += 52 + 5.6 * len(label)
    return layers


class Ratio(NamedTuple):
    name: str
    ratio: float
    low: float
    high: float


def ratios(title: str, figures: Sequence[Ratio]) -> list[Chart]:
    """Ratios of actual to expected, one under another, about a line at 100%."""
    if len(figures) < 2:
        return []
    rows: list[dict[str, Any]] = [
        {
            "row": row,
            "name": theme.shortened(name, 44),
            "x": ratio,
            "low": min(low, _HIGHEST_RATIO),
            "high": min(high, _HIGHEST_RATIO),
            "label": SHARE(ratio),
        }
        for row, (name, ratio, low, high) in enumerate(figures)
    ]

    highest = max(one.high for one in figures)
    title += f" (cut off at {SHARE(_HIGHEST_RATIO)})" * (highest > _HIGHEST_RATIO)

    def spec() -> Spec:
        ends = [min(0.9, *(one.low for one in figures)), min(max(1.1, highest), _HIGHEST_RATIO)]
        axis = theme.value_axis(SHARE, domain=False, ticks=False, labelFlush=False)
        x = quantity("x", scale={"domain": ends, "nice": 5, "zero": False}, axis=axis)
        y = {"field": "row", "type": "ordinal", "axis": None}
        span = {"x": x | {"field": "low"}, "x2": {"field": "high"}, "y": y}
        expected = [{"x": 1, "label": "As expected"}]
        return finished(
            layer("rule", expected, {"x": x}, color=GREY, strokeWidth=1.5),
            layer("text", expected, {"x": x, "y": {"value": 0}, "text": LABEL}, dy=-8, color=GREY),
            layer("rule", rows, span, color=BLUE, strokeWidth=3),
            layer(
                "circle",
                [row for row in rows if row["x"] <= _HIGHEST_RATIO],
                {"x": x, "y": y},
                color=INK,
                size=44,
                opacity=1,
            ),
            layer(
                "text",
                rows,
                {"x": {"value": 0}, "y": y, "text": LABEL | {"field": "name"}},
                align="right",
                dx=-10,
            ),
            layer("text", rows, {"x": {"value": "width"}, "y": y, "text": LABEL}, align="right", dx=44),
            height=21 * len(rows),
        )

    described = (
        f"{one.name}: {SHARE(one.ratio)}, from {SHARE(one.low)} to {SHARE(one.high)}." for one in figures
    )
    return [Chart(title, " ".join(described), spec)]
