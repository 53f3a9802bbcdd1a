"""The demo: write each example plan, value it, and compare IMRF's policies."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from flows import terminal
from flows.demo import imrf, imrf_history, inprs, pmrs, wrs
from flows.headlines import headlines
from flows.plan_folder import PlanFolder
from flows.projection.request import Request
from flows.projection.study import project
from flows.year_end import Outcome, directly, year_end
from warehouse.record import Record
from warehouse.report import write_latest

WRITERS = {
    "imrf": imrf.write,
    "imrf-history": imrf_history.write,
    "inprs": inprs.write,
    "pmrs": pmrs.write,
    "wrs": wrs.write,
}
_LAYERED = "from_year=2027,amortization.method=layered,classes.instrumentality.amortization.method=layered"
_COMPARISON = Request(years=30, paths=500, seed=1, compare=(_LAYERED, "projection.assumed_return=fixed"))
_SHOWN = ("Actuarial value", "Funded ratio", "Assumed return")


def write_and_run(plan: Path, members: int, seed: int) -> Outcome:
    WRITERS[plan.name](plan, members, seed)
    if plan.name != "imrf-history":
        _mark_made_up(plan / "plan.toml")
    folder, record = PlanFolder(plan), Record(plan / "results")
    outcome = year_end(folder, record, None, directly, report=False)
    if plan.name == "imrf":
        project(folder, record, _COMPARISON)
    outcome.report = write_latest(record, folder.plan.id)
    return outcome


def _mark_made_up(toml: Path) -> None:
    """A report travels without its folder's README, so the plan's name has to say it."""
    text = re.sub(
        r'(?m)^(name = ".*)"', r'\1 (an example with made-up data)"', toml.read_text("utf-8"), count=1
    )
    toml.write_text(text, encoding="utf-8")


def show_demo(folder: Path, outcomes: dict[str, Outcome]) -> None:
    terminal.say()
    terminal.show_table(["Plan", "Years", *_SHOWN], _rows(folder, outcomes), left=2)
    terminal.say("\nOnly imrf-history is wholly real. Each folder's README.md says what is made up.")
    terminal.say("\nReports, each with its warehouse.duckdb beside it:", "bold")
    for name, outcome in outcomes.items():
        terminal.say(f"  {folder / name / 'results' / (outcome.report or Path()).name}")
    terminal.say("Try:", "bold")
    for command in suggestions(folder):
        terminal.say(f"  {command}")


def suggestions(folder: Path) -> list[str]:
    plan = shlex.quote((folder / "imrf").as_posix())
    return [
        f'pensionflow sql {plan} "select name, contribution_rate from employer_rates where year = 2025"',
        f"pensionflow explain {plan} --employer E0003",
        f"pensionflow preview {plan} --set assumed_return=7.2%",
    ]


def _rows(folder: Path, outcomes: dict[str, Outcome]) -> Iterator[list[str]]:
    for name, outcome in outcomes.items():
        first, last = outcome.current[0], outcome.current[-1]
        figures = headlines(Record(folder / name / "results").results(last))
        yield [name, f"{first.year} to {last.year}", *(figures.get(label, "") for label in _SHOWN)]
