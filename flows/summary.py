"""The short table and the warnings that end a run."""

from flows import terminal
from flows.headlines import headlines
from flows.year_end import Outcome
from schemas.formats import counted
from schemas.results.checks import Notices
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


def show_outcome(record: Record, outcome: Outcome) -> None:
    terminal.say()
    terminal.show_table(*board_table(record, outcome), title=outcome.current[-1].policy["plan"]["name"])
    terminal.say()
    for warning in outcome.warnings:
        terminal.warn(warning)
    for note in outcome.notes:
        terminal.say(f"Note: {note}")
    for run in outcome.recorded or outcome.current[-1:]:
        for level, message in record.results(run)[Notices].select("level", "message").rows():
            if level == "warning":
                terminal.warn(f"{run.year}: {message}")
            elif run.year == outcome.current[-1].year:
                terminal.say(f"Note: {run.year}: {message}")
    for run in outcome.recorded:
        if run not in outcome.current:
            terminal.say(
                f"{run.year}: version {run.version} is recorded, but the adopted version stays current."
            )
    years = ", ".join(str(run.year) for run in outcome.recorded)
    terminal.say(
        f"Recorded {counted(len(outcome.recorded), 'new version')}: {years}."
        if outcome.recorded
        else "Every year is up to date. Nothing was recorded."
    )
    later = sorted(
        {run.year for run in record.runs(outcome.current[-1].plan_id)} - {run.year for run in outcome.current}
    )
    if later and outcome.recorded:
        terminal.warn(
            f"The record also holds {', '.join(map(str, later))}, which this run did not bring up to date."
        )
    terminal.say(f"Warehouse: {record.root / 'warehouse.duckdb'}")
    if outcome.report:
        terminal.say(f"Report: {outcome.report}")
