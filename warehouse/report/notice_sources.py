"""A notice's table of the demographic gain or loss by source. `groups` each have their `sources`."""

from typing import Any

from schemas.results.gain_sources import NO_SPLIT_REASONS
from schemas.results.gain_summaries import COMBINED
from warehouse.report.comparisons import is_nothing
from warehouse.report.exhibit import Grid, Row
from warehouse.report.exhibits.gain_sources import AMOUNT, GROUP_LINES, SIGNED_DOLLARS
from warehouse.report.forms import RATE_CHANGE, TEXT

Figures = dict[str, Any]

FEWEST_ROWS, MOST_ROWS = 3, 10
_FORMS = (TEXT, SIGNED_DOLLARS, RATE_CHANGE)


def _named(group: Figures) -> list[Figures]:
    lines = (line for line in group["sources"] if line["source"] != COMBINED)
    return sorted(
        (line for line in lines if not is_nothing(line["amount"])), key=lambda one: -abs(one["amount"])
    )


def by_source(groups: list[Figures], room: int) -> Grid:
    """Each group's largest sources, in `room` rows. The rest join its other sources."""
    split = [group for group in groups if _named(group)][: max(room, 0) // FEWEST_ROWS]
    rows: list[Row] = []
    for done, group in enumerate(split):
        kept = _named(group)[: (room - len(rows)) // (len(split) - done) - 2]
        lines = group["sources"]
        rows += [_row(group, GROUP_LINES[line["source"]], [line]) for line in lines if line in kept]
        rows.append(_row(group, GROUP_LINES[COMBINED], [line for line in lines if line not in kept]))
        rows.append(
            _row(group, f"Total for {group['rate_group']}" if len(groups) > 1 else "Total", lines, True)
        )
    width = 2 if all(row.cells[2] is None for row in rows) else 3
    rows = [Row(row.cells[:width], _FORMS[:width], row.strong) for row in rows]
    return Grid.of("Members' pay, exits and deaths", ["Source", AMOUNT, "Rate"][:width], rows)


def _row(group: Figures, label: str, lines: list[Figures], strong: bool = False) -> Row:
    """The effect on the rate is given only where "Why it changed" has the line that it is a part of."""
    rate = sum(line["rate"] for line in lines) if "demographic" in group["steps"] else None
    return Row([label, sum(line["amount"] for line in lines), rate], _FORMS, strong)


def remark(groups: list[Figures], shown: Grid) -> str:
    """Why a gain or loss of the members' has no sources, where it has none."""
    reasons = [NO_SPLIT_REASONS[group["no_split_reason"]] for group in groups if group["no_split_reason"]]
    if any(group["sources"] and not _named(group) for group in groups):
        reasons.append("Too few members are behind each.")
    if sum(bool(_named(group)) for group in groups) > sum(row.strong for row in shown.rows()):
        reasons.append("They do not all fit on the page.")
    opening = (
        f"The sources of members' gains and losses are not given{' for every group' * bool(shown.length)}."
    )
    return " ".join([opening, *dict.fromkeys(reasons)]) * bool(reasons)
