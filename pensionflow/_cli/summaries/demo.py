"""What the demo made, and what to try next."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from flows.year_end.headlines import ASSETS_COUNTED, headlines
from flows.year_end.valuation import Outcome
from pensionflow._cli import terminal
from pensionflow._demo.december import MEETING_PAGE, YEAR, Story
from warehouse.record import Record

_SHOWN = ("Actuarial value", "Funded ratio", "Assumed return")


def show_demo(folder: Path, story: Story, outcomes: dict[str, Outcome]) -> None:
    terminal.say()
    scenes = [[scene.when, scene.news, scene.command, result] for scene, result in story]
    terminal.show_table(["When", "What came", "Command", "Result"], scenes, title=f"imrf in {YEAR}", left=4)
    terminal.say(
        f"Only November's figure is IMRF's. For the last meeting: {folder / 'imrf' / MEETING_PAGE}\n"
    )
    terminal.show_table(["Plan", "Years", *_SHOWN], _rows(folder, outcomes), left=2)
    terminal.say(
        "\nOnly imrf-history and delray-beach are real. Each folder's README.md states what is made up."
    )
    terminal.say("\nReports, each with its warehouse.duckdb beside it:", "bold")
    for name, outcome in outcomes.items():
        terminal.say(f"  {folder / name / 'results' / (outcome.report or Path()).name}")
    terminal.say("Try:", "bold")
    for command in suggestions(folder):
        terminal.say(f"  {command}")


def suggestions(folder: Path) -> list[str]:
    plan, real = (shlex.quote((folder / name).as_posix()) for name in ("imrf", "delray-beach"))
    return [
        f'pensionflow sql {plan} "select name, contribution_rate from employer_rates where year = 2025"',
        f"pensionflow explain {plan} --employer E0003",
        f"pensionflow preview {plan} --set assumed_return=7.2%",
        f"pensionflow compare {real}",
    ]


def _rows(folder: Path, outcomes: dict[str, Outcome]) -> Iterator[list[str]]:
    for name, outcome in outcomes.items():
        first, last = outcome.current[0], outcome.current[-1]
        figures = headlines(Record(folder / name / "results").results(last))
        if counted := figures.get(ASSETS_COUNTED):  # The funded ratio leaves out a system's reserve.
            figures["Actuarial value"] = counted
        years = f"{first.year} to {last.year}" if first.year < last.year else str(last.year)
        yield [name, years, *(figures.get(label, "") for label in _SHOWN)]
