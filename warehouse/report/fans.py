"""Fan charts: a measure's percentiles by year, with a panel for each policy on one scale."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from warehouse.report import theme
from warehouse.report.exhibit import Chart
from warehouse.report.forms import YEAR, Form
from warehouse.report.theme import BLUE, NAVY, PALE, Spec, layer

_BANDS = {"Nine paths in ten": ("p5", "p95"), "Half of the paths": ("p25", "p75")}
_ACROSS, _TOP = 3, {"field": "top"}


def fans(title: str, policies: Mapping[str, pl.DataFrame], form: Form) -> list[Chart]:
    """`policies` has each one's rows of `projection_percentiles`, in order of year."""
    policies = {name: rows for name, rows in policies.items() if rows.height}
    everything = pl.concat(policies.values())
    years, banded = everything["projection_year"].to_list(), (everything["p95"] > everything["p5"]).any()
    columns = min(len(policies), _ACROSS if len(policies) != 4 else 2)

    def layers(rows: pl.DataFrame) -> list[Spec]:
        def points(**figures: str | pl.Expr) -> list[dict[str, Any]]:
            return rows.select(x="projection_year", **figures).to_dicts()

        scale = {"domain": [min(0, *everything["p5"]), max(everything["p95"])], "nice": True}
        y = theme.quantity("y", scale=scale, axis=theme.value_axis(form), stack=None)
        at = {"x": theme.year_axis(years, 0, most=13 // columns), "y": y}
        colors = {"domain": ["Median", *reversed(_BANDS)], "range": [NAVY, BLUE, PALE]}
        color = {"field": "band", "type": "nominal", "scale": colors, "title": None}
        bands = [
            layer("area", points(y=low, top=high, band=pl.lit(name)), at | {"y2": _TOP, "color": color})
            for name, (low, high) in _BANDS.items()
            if banded
        ]
        return [*bands, layer("line", points(y="p50"), at, color=NAVY, strokeWidth=2)]

    def spec() -> Spec:
        if len(policies) == 1:
            return theme.finished(*layers(everything))
        size = {"width": theme.WIDTH / columns - 52, "height": 170}
        panels = [{"layer": layers(rows), "title": name, **size} for name, rows in policies.items()]
        return {"concat": panels, "columns": columns, "spacing": 14, "config": theme.CONFIG}

    descriptions = []
    for name, rows in policies.items():
        first, last = rows.row(0, named=True), rows.row(-1, named=True)
        band = f", with nine paths in ten from {form(last['p5'])} to {form(last['p95'])}" if banded else ""
        descriptions.append(
            f"{name}: from {form(first['p50'])} in {YEAR(first['projection_year'])} to "
            f"{'a median of ' * banded}{form(last['p50'])} in {YEAR(last['projection_year'])}{band}."
        )
    return [Chart(f"{title}, by valuation year", " ".join(descriptions), spec)]
