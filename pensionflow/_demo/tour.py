"""The demo: write each example plan, value it, compare IMRF's policies and study INPRS's experience."""

import re
from pathlib import Path
from typing import NamedTuple

from flows.experience.request import Request as StudyRequest
from flows.experience.study import study_experience
from flows.plan.folder import PlanFolder
from flows.projection.request import Request
from flows.projection.study import project
from flows.reporting.latest_report import latest_report
from flows.year_end.valuation import Outcome, year_end
from pensionflow._demo import (
    december,
    delray_beach,
    imrf,
    imrf_history,
    imrf_layers,
    imrf_rule,
    inprs,
    pmrs,
    wrs,
)
from warehouse.record import Record

WRITERS = {
    "imrf": imrf.write,
    "imrf-history": imrf_history.write,
    "imrf-rule": imrf_rule.write,
    "imrf-layers": imrf_layers.write,
    "inprs": inprs.write,
    "pmrs": pmrs.write,
    "wrs": wrs.write,
    "delray-beach": delray_beach.write,
}
STUDIED = "inprs"
_LAYERED = "from_year=2027,amortization.method=layered,classes.instrumentality.amortization.method=layered"
_COMPARISON = Request(years=30, paths=200, seed=1, compare=(_LAYERED, "projection.assumed_return=fixed"))


class Example(NamedTuple):
    """A plan that has been valued, with the report of its experience study if it had one."""

    outcome: Outcome
    study: Path | None = None


def write_and_run(plan: Path, members: int, seed: int) -> Example:
    is_studied = plan.name == STUDIED
    _write(plan, inprs.enough_to_study(members) if is_studied else members, seed)
    folder, record = PlanFolder(plan), Record(plan / "results")
    outcome = year_end(folder, record, report=False)
    study = study_experience(folder, record, StudyRequest()).files.report if is_studied else None
    outcome.report = latest_report(record, folder.plan.id, plan)
    return Example(outcome, study)


def write_and_play(plan: Path, members: int, seed: int) -> tuple[december.Story, Example]:
    """IMRF's example, from November to the final valuation, and then its policies compared."""
    _write(plan, members, seed)
    story, outcome = december.play(plan)
    folder, record = PlanFolder(plan), Record(plan / "results")
    project(folder, record, _COMPARISON)
    outcome.report = latest_report(record, folder.plan.id, plan)
    return story, Example(outcome)


def _write(plan: Path, members: int, seed: int) -> None:
    WRITERS[plan.name](plan, members, seed)
    if plan.name not in ("imrf-history", "imrf-rule", "delray-beach"):
        _mark_made_up(plan / "plan.toml")


def _mark_made_up(toml: Path) -> None:
    """A report travels without its folder's README, so the plan's name has to say it."""
    text = re.sub(
        r'(?m)^(name = ".*)"', r'\1 (an example with made-up data)"', toml.read_text("utf-8"), count=1
    )
    toml.write_text(text, encoding="utf-8")
