"""What `check` prints."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path

from flows.check.plan import Checked
from flows.intake.questions import ERRORS_FILE, READ_LOG_FILE
from pensionflow import CheckResult
from pensionflow._cli import terminal
from pensionflow._cli.errors import as_json, as_rejections
from pensionflow._cli.summaries.layouts import show_medians
from pensionflow._cli.summaries.read_log import show_read_log
from schemas.errors import collecting
from schemas.findings import Finding
from schemas.formats import counted
from schemas.inputs.census import EXITS, NONVESTED, STATUSES


def show_check(checked: Checked, folder: Path, workbooks: int) -> None:
    show_read_log(checked.read_log)
    if checked.has_many_files:
        terminal.say(f"The read log of each file: {folder / READ_LOG_FILE}")
    _show_years(checked)
    show_medians(checked.medians)
    _show_expectations(checked)
    if checked.movements.height:
        _show_movements(checked)
    terminal.show_findings(_beyond_the_read_log(checked), note="")
    if workbooks:
        asked = counted(len(set(checked.questions)), "question")
        terminal.say(f"{asked} for {counted(workbooks, 'employer')}, a workbook for each: {folder}")
    if checked.faults:
        terminal.say(f"A list of every error: {folder / ERRORS_FILE}")
    else:
        terminal.say("No faults: the inputs are ready to run.", "green")


def show_check_as_json(check: Callable[[], CheckResult]) -> int:
    """Print one object and nothing else, even if plan.toml is rejected. Gives the exit status."""
    result, findings = None, list[Finding]()
    with warnings.catch_warnings(record=True) as caught, collecting(findings), as_rejections():
        result = check()
        findings += result.findings
    findings += [Finding.of("command/python-warning", detail=one.message) for one in caught]
    rejected = any(finding.level == "error" for finding in findings)
    printed = {
        "outcome": "refused" if rejected else "ready",
        "years": result.years if result else [],
        "findings": list(map(as_json, findings)),
        "questions": result.questions if result else [],
    }
    print(json.dumps(printed, default=str))
    return int(rejected)


def _beyond_the_read_log(checked: Checked) -> list[Finding]:
    """The read log has printed its own notes."""
    logged = set(checked.read_log.filter(level="note")["code"])
    return [one for one in checked.notices if one.level != "note" or one.code not in logged]


def _show_years(checked: Checked) -> None:
    """The years with a census or a failed gate each get a row."""
    if not checked.years:
        return
    first, last = min(checked.years), max(checked.years)
    terminal.say(f"Checked {first}" + (f" to {last}." if last > first else "."))
    has_counts = any(rows != members for rows, members, _ in checked.years.values())
    sizes = ("Census rows", "Members") if has_counts else ("Census rows",)
    rows = [
        (
            year,
            *(f"{size:,}" for size in (height, members)[: len(sizes)]),
            *(f"{(outcomes == name).sum():,}" for name in ("passed", "warned", "waived")),
        )
        for year, (height, members, outcomes) in checked.years.items()
        if height or (outcomes != "passed").any()
    ]
    if rows:
        terminal.say()
        terminal.show_table(("Year", *sizes, "Gates passed", "Failed", "Waived"), rows)
        terminal.say()


def _show_expectations(checked: Checked) -> None:
    """Those of the last year that has any."""
    for year, tested in [(year, rows) for year, rows in checked.expectations.items() if rows.height][-1:]:
        rows = [
            (suite, gate, observed, "blocks" if blocks and outcome == "warned" else outcome)
            for suite, gate, observed, blocks, outcome in tested.drop("expectation", "expected").rows()
        ]
        terminal.show_table(("Suite", "Gate", "Observed", "Outcome"), rows, f"Expectations, {year}", left=4)
        terminal.say()


def _show_movements(checked: Checked) -> None:
    counts = {(before, after): members for before, after, members, _ in checked.movements.rows()}
    was, now = zip(*counts, strict=True)
    befores = [name for name in (*STATUSES, NONVESTED, "transferred", "new") if name in was]
    afters = [name for name in (*STATUSES, NONVESTED, *EXITS, "transferred", "gone") if name in now]
    rows = [
        (before, *(f"{counts[before, after]:,}" if (before, after) in counts else "" for after in afters))
        for before in befores
    ]
    terminal.show_table(("", *afters), rows, "Members, from last year's status (rows) to this year's")
    terminal.say()
