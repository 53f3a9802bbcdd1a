"""What all charts share. Series differ in lightness and in dash, so that they read in grayscale.

A chart is plain Vega-Lite. The tests check each kind against its schema.
"""

import itertools
import json
from collections.abc import Sequence
from math import ceil
from typing import Any

from warehouse.report.forms import MONEY, YEAR, Form

INK, NAVY, BLUE, PALE, RUST, GREY = "#1f2933", "#17365d", "#6c97c4", "#cbdbec", "#b5562b", "#5b6673"
STROKES = ((NAVY, [1, 0]), (RUST, [7, 3]), (GREY, [2, 2]), ("#3f77b0", [9, 3, 2, 3]), (INK, [4, 5]))
WIDTH, HEIGHT = 690, 185
Spec = dict[str, Any]
LABEL = {"field": "label", "type": "nominal"}

CONFIG = {
    # The page gives each chart one description in words, in place of a label on every mark.
    "aria": False,
    "background": "transparent",
    "font": "Arial, Liberation Sans, Helvetica, sans-serif",
    "padding": 2,
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 12,
        "labelColor": GREY,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "titleColor": GREY,
        "gridColor": "#e4e7eb",
        "domainColor": "#9aa5b1",
        "tickColor": "#9aa5b1",
    },
    "axisY": {"domain": False, "ticks": False, "labelPadding": 6},
    "legend": {"orient": "top", "labelFontSize": 12, "labelColor": INK, "symbolType": "square", "offset": 8},
    "title": {"fontSize": 12, "color": INK, "fontWeight": "normal"},
    "text": {"fontSize": 12, "color": INK},
}


def finished(*layers: Spec, height: int = HEIGHT) -> Spec:
    """The layers as one chart of the page's width."""
    fitted = {"type": "fit-x", "contains": "padding"}
    return {"layer": list(layers), "width": WIDTH, "height": height, "autosize": fitted, "config": CONFIG}


def layer(mark: str, rows: list[dict[str, Any]], channels: Spec, **look: Any) -> Spec:
    return {"data": {"values": rows}, "mark": {"type": mark, **look}, "encoding": channels}


def quantity(name: str, **options: Any) -> Spec:
    return {"field": name, "type": "quantitative", **options}


def between(low: float, high: float) -> Spec:
    """A scale with exactly these ends."""
    return {"domain": [low, high], "nice": False, "zero": False}


def value_axis(form: Form, **options: Any) -> dict[str, Any]:
    labels = {"format": "%" if "%" in form.excel else ",~f"}
    if form is MONEY:
        labels = {"labelExpr": "replace(replace(format(datum.value, '$~s'), 'G', 'B'), 'k', 'K')"}
    return {"tickCount": 5, "title": None, **labels, **options}


def year_axis(years: Sequence[int], margin: float = 0.5, most: int = 13) -> Spec:
    first, last = min(years), max(years)
    most = min(most, max(2, most * 6 // len(YEAR(last))))  # Long labels need room.
    step = next((step for step in (1, 2, 5, 10) if ceil((last - first + 1) / step) <= most), 20)
    ticks = [year for year in range(first, last + 1) if year % step == 0]
    labels = f"{json.dumps({year: YEAR(year) for year in ticks})}[datum.value]"
    axis = {"values": ticks, "labelExpr": labels, "grid": False, "title": None, "labelFlush": False}
    return quantity("x", scale=between(first - margin, last + margin), axis=axis)


def zero_line(channel: str = "y") -> Spec:
    return layer("rule", [{channel: 0}], {channel: quantity(channel)}, color=GREY)


def spread(places: Sequence[float], gap: float) -> list[float]:
    """Labels' places, moved just enough that no two are closer than the gap."""
    order = sorted(range(len(places)), key=lambda index: places[index])
    moved = list(places)
    for below, above in itertools.pairwise(order):
        moved[above] = max(moved[above], moved[below] + gap)
    return moved


def shortened(label: str, most: int = 34) -> str:
    return label if len(label) <= most else f"{label[: most - 1]}…"
