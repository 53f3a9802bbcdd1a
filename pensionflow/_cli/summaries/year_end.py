"""The short table and the warnings that end a run."""

from flows.year_end.differences import since_the_estimate
from flows.year_end.summary import board_table, verdict
from flows.year_end.valuation import Outcome
from pensionflow._cli import terminal
from pensionflow._cli.terminal import show_version_warnings
from warehouse.derived.run import StoredRun
from warehouse.record import Record


def show_outcome(record: Record, outcome: Outcome) -> None:
    terminal.say()
    terminal.show_table(*board_table(record, outcome), title=outcome.current[-1].policy["plan"]["name"])
    terminal.say()
    for run in outcome.recorded:
        for title, headers, rows in since_the_estimate(StoredRun(record, run)):
            terminal.show_table(headers, rows, title=title)
            terminal.say()
    terminal.show_findings(outcome.findings)
    show_version_warnings(outcome.version_warnings, explained=True)
    terminal.say(verdict(outcome))
    terminal.say(f"Warehouse: {record.root / 'warehouse.duckdb'}")
    if outcome.report:
        terminal.say(f"Report: {outcome.report}")
