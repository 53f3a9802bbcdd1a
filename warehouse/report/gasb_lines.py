"""The lines of GASB's statements: each one's label, its column of `gasb_expense`, and its sign."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from warehouse.report.exhibit import Grid, Line, statement
from warehouse.report.figures import totals
from warehouse.report.forms import DOLLARS, Form

Figures = dict[str, Any]
NOT_KNOWN = "Not known"
AMOUNT = DOLLARS.or_else(NOT_KNOWN)

LIABILITY = {
    "Service cost": ("service_cost", 1),
    "Interest": ("interest", 1),
    "Changes of benefit terms": ("benefit_change", 1),
    "Differences between expected and actual experience": ("experience", 1),
    "Changes of assumptions": ("assumption_change", 1),
    "Benefits and refunds": ("benefits", -1),
}
POSITION = {
    "Employers' contributions": ("employer_contributions", 1),
    "Non-employers' contributions": ("nonemployer_contributions", 1),
    "Members' contributions": ("member_contributions", 1),
    "Net investment income": ("investment_income", 1),
    "Benefits and refunds": ("benefits", -1),
    "Administrative expenses": ("expenses", -1),
    "Other changes": ("transfers", 1),
}
EXPENSE = {
    "Service cost": ("service_cost", 1),
    "Interest": ("interest", 1),
    "Changes of benefit terms": ("benefit_change", 1),
    "Members' contributions": ("member_contributions", -1),
    "Projected earnings": ("projected_earnings", -1),
    "Administrative expenses": ("expenses", 1),
    "Other changes in net position": ("transfers", -1),
    "Experience recognized": ("experience_recognized", 1),
    "Changes of assumptions recognized": ("assumption_change_recognized", 1),
    "Investment results recognized": ("investment_recognized", 1),
}
KINDS = {
    "experience": "Expected and actual experience",
    "assumption_change": "Changes of assumptions",
    "investment": "Projected and actual earnings",
    "proportion": "Change in proportion",
    "contribution_difference": "Contributions, against the proportionate share",
}


def times(figure: float | None, factor: float | None) -> float | None:
    return None if figure is None or factor is None else figure * factor


def added(*figures: float | None) -> float | None:
    """None if any is: a part must not pass for the whole."""
    return None if None in figures else sum(filter(None, figures))


def over(part: float | None, whole: float | None) -> float | None:
    return None if part is None or not whole else part / whole


def signed_line(row: Figures, name: str, sign: int) -> float | None:
    return times(row.get(name), sign)


def or_unknown(figure: float | None) -> float | str:
    """A statement leaves out a line with no figure. A required one must stay, marked as not known."""
    return NOT_KNOWN if figure is None else figure


def known_part(groups: pl.DataFrame, columns: Mapping[str, tuple[str, Form]], needed: str) -> list[Grid]:
    """Where only some rate groups have the `needed` figure: their sums, beside a whole that is not known."""
    known = groups.drop_nulls(needed)
    if known.height in (0, groups.height):
        return []
    sums = [totals(rows, *(name for name, _ in columns.values())) for rows in (groups, known)]
    lines = (
        Line(label, form, [or_unknown(part[name]) for part in sums], name == needed)
        for label, (name, form) in columns.items()
        if sums[1][name] is not None
    )
    headings = ["The whole plan", f"{known.height:,} of {groups.height:,} rate groups"]
    return [statement("The whole plan, and the part of it that is known", headings, lines)]
