"""What the demo made, and what to try next."""

import shlex
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from flows.year_end.headlines import ASSETS_COUNTED, headlines
from flows.year_end.valuation import Outcome
from pensionflow._cli import terminal
from pensionflow._demo.december import MEETING_PAGE, YEAR, Story
from pensionflow._demo.tour import Example
from schemas.formats import short_dollars
from schemas.results.experience_proposals import CURRENT, TOGETHER, ExperienceCosts
from schemas.results.experience_study import ExperienceFindings
from warehouse.record import Record
from warehouse.report.forms import listed, worded

_SHOWN = ("Actuarial value", "Funded ratio", "Assumed return")


def show_demo(folder: Path, story: Story, examples: dict[str, Example]) -> None:
    outcomes = {name: example.outcome for name, example in examples.items()}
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
    for name, (_, report) in examples.items():
        if report:
            terminal.say(f"\nThe experience study of {name}", "bold")
            for line in (*study_finding(Record(folder / name / "results"), name), f"Its report: {report}"):
                terminal.say(line)
    terminal.say("\nReports, each with its warehouse.duckdb beside it:", "bold")
    for name, outcome in outcomes.items():
        terminal.say(f"  {folder / name / 'results' / (outcome.report or Path()).name}")
    terminal.say("Try:", "bold")
    for command in suggestions(folder):
        terminal.say(f"  {command}")


def study_finding(record: Record, plan_id: str) -> Iterator[str]:
    """The proposal that moves the liability most, and what all of them cost."""
    tables = record.results(record.events_with(ExperienceFindings, plan_id)[-1])
    steps = tables[ExperienceCosts].filter(~pl.col("assumption").is_in([CURRENT, TOGETHER]))
    if steps.is_empty():
        yield "It proposes no change."
        return
    chief = steps.sort(pl.col("accrued_liability_change").abs()).row(-1, named=True)
    found = tables[ExperienceFindings].filter(assumption=chief["assumption"])["summary"].item()
    yield f"{worded(chief['assumption'])}: {found}"
    alone, together = chief["accrued_liability_change"], float(steps["accrued_liability_change"].sum())
    rest = [name.replace("_", " ") for name in steps["assumption"] if name != chief["assumption"]]
    others = f" With what is proposed for {listed(rest)}, it {_moves(together)}."
    yield f"That proposal {_moves(alone)}.{others * bool(rest)}"


def _moves(change: float) -> str:
    return f"{'raises' if change > 0 else 'lowers'} the accrued liability by {short_dollars(abs(change))}"


def suggestions(folder: Path) -> list[str]:
    plan, real = (shlex.quote((folder / name).as_posix()) for name in ("imrf", "delray-beach"))
    return [
        f'pensionflow sql {plan} "select name, contribution_rate from employer_rates where year = 2025"',
        f"pensionflow explain {plan} --employer E0003",
        f"pensionflow explain {plan} --largest 10",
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
