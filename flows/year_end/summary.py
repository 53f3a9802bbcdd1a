"""A run's headline figures as rows of text, for the terminal and for Prefect's pages."""

from flows.year_end.headlines import headlines
from flows.year_end.valuation import Outcome
from schemas.formats import counted
from warehouse.record import Record

_YEARS_SHOWN = 3


def side_by_side(columns: dict[str, dict[str, str]]) -> tuple[list[str], list[list[str]]]:
    """Headers and rows, from several valuations' headlines."""
    labels: list[str] = []
    for figures in columns.values():
        # A figure that only some columns have goes after the one that it follows there.
        place = 0
        for label in figures:
            if label not in labels:
                labels.insert(place, label)
            place = labels.index(label) + 1
    return ["", *columns], [
        [label, *(figures.get(label, "") for figures in columns.values())] for label in labels
    ]


def board_table(record: Record, outcome: Outcome) -> tuple[list[str], list[list[str]]]:
    """The last few years' current versions."""
    columns = {}
    for run in outcome.current[-_YEARS_SHOWN:]:
        adopted = record.adopted(run.plan_id, run.year) is not None
        version = f"{run.version}, {'adopted' if adopted else run.basis}"
        columns[str(run.year)] = {"Version": version} | headlines(record.results(run))
    return side_by_side(columns)


def verdict(outcome: Outcome) -> str:
    if outcome.recorded:
        years = ", ".join(str(run.year) for run in outcome.recorded)
        return f"Recorded {counted(len(outcome.recorded), 'new version')}: {years}."
    if outcome.again:
        return "No year is left to value again for a correction. Nothing was recorded."
    return (
        "Nothing was recorded."
        if outcome.version_warnings
        else "Every year is up to date. Nothing was recorded."
    )
