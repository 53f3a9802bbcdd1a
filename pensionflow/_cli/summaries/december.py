"""A December check in the terminal."""

from flows.december.check import Check, changes
from pensionflow._cli import terminal
from pensionflow._cli.summaries.year_end import show_outcome
from warehouse.record import Record


def show_check(record: Record, check: Check) -> None:
    year = check.compared.year
    verdict = "re-run" if check.row["rerun"] else "no re-run"
    terminal.say()
    if check.first:
        made = ", ".join(version.label for version in check.first.recorded)
        terminal.say(f"There was no version to check, so the Board's estimate was valued first: {made}.")
    lapse = ", and the Board's decision has lapsed" if check.row["outcome"] == "lapsed" else ""
    terminal.say(f"December check of {year}: {verdict}{lapse}.", "bold")
    terminal.say(" ".join(check.reasons))
    if check.outcome is None:
        if check.newer_figures:
            terminal.say(
                f"{check.compared.label} stands. `pensionflow run` would take in the newest figures."
            )
        terminal.say("The check is recorded in december_checks.")
        terminal.show_findings(check.first.findings if check.first else [], note=None)
        terminal.show_version_warnings(check.version_warnings)
    else:
        if check.row["new_run_id"]:
            headers, rows = changes(record, check)
            terminal.say()
            terminal.show_table(headers, [row for row in rows if row[1] != row[2]], title="What changed")
        show_outcome(record, check.outcome)
    if check.report:
        terminal.say(f"Report: {check.report}")
