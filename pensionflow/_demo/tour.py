"""The demo: write each example plan, value it, and compare IMRF's policies."""

import re
from pathlib import Path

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
_LAYERED = "from_year=2027,amortization.method=layered,classes.instrumentality.amortization.method=layered"
_COMPARISON = Request(years=30, paths=200, seed=1, compare=(_LAYERED, "projection.assumed_return=fixed"))


def write_and_run(plan: Path, members: int, seed: int) -> Outcome:
    _write(plan, members, seed)
    return year_end(PlanFolder(plan), Record(plan / "results"))


def write_and_play(plan: Path, members: int, seed: int) -> tuple[december.Story, Outcome]:
    """IMRF's example, from November to the final valuation, and then its policies compared."""
    _write(plan, members, seed)
    story, outcome = december.play(plan)
    folder, record = PlanFolder(plan), Record(plan / "results")
    project(folder, record, _COMPARISON)
    outcome.report = latest_report(record, folder.plan.id, plan)
    return story, outcome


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
