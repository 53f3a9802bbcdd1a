"""A projection in the terminal: the policies side by side, then what was assumed."""

from collections.abc import Callable, Iterator

import polars as pl

from pensionflow._cli import terminal
from schemas.formats import counted, percent, short_dollars
from schemas.results.projection import ProjectionNotes, ProjectionPercentiles, ProjectionRisks, Projections
from schemas.table import Tables

MOST_GROUPS = 3
_MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "funded_ratio": ("Funded ratio", lambda value: percent(value, 0)),
    "contribution_rate": ("Contribution rate", lambda value: percent(value, 1)),
    "unfunded_liability": ("Unfunded liability", short_dollars),
    "assumed_return": ("Assumed return", percent),
    "average_adjustment": ("Dividend", lambda value: percent(value, 1)),
}


def show_projection(tables: Tables) -> None:
    policies, spread = tables[Projections], tables[ProjectionPercentiles]
    years, paths = policies.select("years", "paths").row(0)
    names = policies["policy"].to_list()
    headers = ["Current", *(f"Policy {number}" for number in range(2, len(names) + 1))]
    terminal.say()
    for header, name in zip(headers[1:], names[1:], strict=True):
        terminal.say(f"{header}: {name}")
    groups = spread["rate_group"].drop_nulls().unique(maintain_order=True).to_list()
    for group in [None, *(groups if len(groups) <= MOST_GROUPS else [])]:
        mine = pl.col("rate_group").eq_missing(pl.lit(group, pl.String))
        rows = [
            *_figures(spread.filter(mine), years),
            *_probabilities(tables[ProjectionRisks].filter(mine), paths),
        ]
        whole = f"Whole plan, {counted(years, 'year')}, {counted(paths, 'path')}"
        table = [[label, *(cells.get(name) for name in names)] for label, cells in rows]
        title = f"Rate group {group}" if group else whole
        terminal.show_table(["Median" if paths > 1 else "", *headers], table, title)
        terminal.say()
    for message in tables[ProjectionNotes]["message"]:
        terminal.say(f"- {message}")
    each = f", with each of the {len(groups):,} rate groups," if len(groups) > MOST_GROUPS else ""
    terminal.say(f"The figures{each} are in the views whose names begin with `projection`.")


def _figures(spread: pl.DataFrame, years: int) -> Iterator[tuple[str, dict[str, str]]]:
    """Each measure ten years on and at the end."""
    ahead = pl.col("projection_year") - pl.col("projection_year").min()
    shown = spread.filter(ahead.is_in([min(10, years), years]))
    for measure, (label, form) in _MEASURES.items():
        rows = shown.filter(pl.col("measure") == measure).sort("fund", "projection_year")
        for (fund, year), of_year in rows.group_by("fund", "projection_year", maintain_order=True):
            figures = of_year.select("policy", "p5", "p50", "p95").rows()
            yield (
                f"{label}{f', {fund}' if fund else ''}, {year}",
                {policy: form(median) for policy, _, median, _ in figures},
            )
            if measure != "unfunded_liability" and any(low < high for _, low, _, high in figures):
                ranges = {policy: f"{form(low)[:-1]} to {form(high)}" for policy, low, _, high in figures}
                yield "  5th to 95th percentile", ranges


def _probabilities(risks: pl.DataFrame, paths: int) -> Iterator[tuple[str, dict[str, str]]]:
    for (description, fund), rows in risks.group_by("description", "fund", maintain_order=True):
        cells = {
            policy: f"{percent(probability, 1)} of paths" if paths > 1 else "yes" if probability else "no"
            for policy, probability in rows.select("policy", "chance").rows()
        }
        yield f"{description}{f', {fund}' if fund else ''}", cells
