"""A what-if: the same stages on other settings, run directly and recorded nowhere."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import polars as pl
from pydantic import ValidationError

from flows import intake, terminal
from flows.headlines import headlines
from flows.plan_folder import PlanFolder
from flows.stages import compute, stages_for
from flows.summary import side_by_side
from flows.versions import basis, is_up_to_date, stored_step
from flows.year_end import due_steps
from schemas.errors import Fault, Refusal, refuse
from schemas.formats import percent
from schemas.inputs.decisions import Decisions
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy.assignments import read_settings
from schemas.policy.core import Assumptions
from schemas.policy.messages import faults_of
from schemas.results.checks import Notices
from transforms import totals
from transforms.rates.sensitivity import RULE_OF_THUMB, TYPICAL
from transforms.step import Step
from warehouse.record import Record

ASSUMED_RETURN = "assumptions.assumed_return"
WHAT_IF = "What if"


@dataclass
class Preview:
    """`columns` are the valuations to set side by side. The what-if is the last, and is `changed` from the
    one before it."""

    columns: dict[str, Step]
    changed: list[str]
    warnings: list[str]


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """The settings of `--set`, where `assumed_return` is short for its key in [assumptions]."""
    settings = read_settings(assignments, "--set")
    return {ASSUMED_RETURN if key == "assumed_return" else key: value for key, value in settings.items()}


def preview(
    folder: PlanFolder,
    record: Record,
    settings: dict[str, Any],
    year: int | None = None,
    from_year: int | None = None,
) -> Preview:
    """Value a year as if plan.toml had these settings: from `from_year`, or else from its first year.

    An assumed return is instead the Board's decision, at `from_year` or else at the year shown.
    """
    years = folder.years(year)
    year = years[-1]
    if from_year is not None and from_year not in years:
        remedy = f"Give one from {years[0]} to {year}."
        raise Refusal(Fault("--from-year", "that year is not valued", remedy, value=str(from_year)))
    other, rate = _other_plan(folder, settings, from_year)
    today = _Today(folder, record, year)
    voted = range(from_year or year, year + 1) if rate is not None else range(0)
    differing = [each for each in years if not other.file.policy(each).values_like(folder.file.policy(each))]
    first = min([*differing, *voted, year])
    steps = other.steps(range(first, year + 1), today.current(first - 1) if first > years[0] else None)
    warnings = [line for line in other.file.idle_settings() if line not in folder.file.idle_settings()]
    for step in steps:
        if step.year in voted:
            step.inputs[Decisions] = Decisions.conform(
                pl.DataFrame({"year": step.year, "assumed_return": rate})
            )
        warnings += _compute(step, today.valued(step.year).rate_after)
    shown = today.valued(year)
    known = set(shown.results[Notices]["message"])
    raised = steps[-1].results[Notices].filter(pl.col("level") == "warning")["message"]
    changed = [
        f"the Board sets the assumed return to {percent(rate)} at the {voted[0]} valuation"
        if key == ASSUMED_RETURN
        else f"{key} is {value} from {from_year or years[0]}"
        for key, value in settings.items()
    ]
    warnings = [*dict.fromkeys(warnings), *(message for message in raised if message not in known)]
    return Preview(today.columns() | {WHAT_IF: steps[-1]}, changed, warnings)


def _other_plan(
    folder: PlanFolder, settings: dict[str, Any], from_year: int | None
) -> tuple[PlanFolder, float | None]:
    """The plan under the other settings, and any assumed return among them."""
    refuse(
        Fault(f"--set {key}", "this says which plan is valued, so it has no what-if", "Leave it out.")
        for key in settings
        if key in ("plan", "plan.id", "plan.first_year")
    )
    rest = {key: value for key, value in settings.items() if key != ASSUMED_RETURN}
    try:
        rate = None
        if ASSUMED_RETURN in settings:
            rate = Assumptions.model_validate({"assumed_return": settings[ASSUMED_RETURN]}).assumed_return
        return PlanFolder(folder.path, folder.file.with_settings(rest, from_year)), rate
    except ValidationError as error:
        raise Refusal(replace(faults_of(error, Assumptions)[0], place=f"--set, {ASSUMED_RETURN}")) from None
    except Refusal as refusal:
        faults = (replace(f, place=f.place.replace("plan.toml", "--set", 1)) for f in refusal.faults)
        raise Refusal(*faults) from None


def _compute(step: Step, valued_at: float) -> list[str]:
    """Run the year. An actuary's totals are at the rate that was really adopted, and move from there."""
    warnings = []
    if step.prior and basis(step.prior) == "estimate":
        cause = f"{step.year} cannot start from {step.prior.year}, which is only an estimate"
        raise Refusal(Fault("--year", cause, f"Give {step.prior.year}."))
    given = step.inputs[LiabilityTotals].with_columns(pl.col("discount_rate").fill_null(valued_at))
    step.inputs[LiabilityTotals] = given
    # The gates have passed these inputs already.
    for stage in (stage for stage in stages_for(step.policy) if stage not in intake.STAGES):
        if (
            stage is totals.STAGE
            and not step.policy.sensitivities
            and (given["discount_rate"] != step.rate_after).any()
        ):
            step.policy = step.policy.model_copy(update={"sensitivities": TYPICAL})
            warnings.append(RULE_OF_THUMB)
        stage.compute(step)
    return warnings


class _Today:
    """The plan as it stands: its recorded versions, and the years that its files have since changed."""

    def __init__(self, folder: PlanFolder, record: Record, year: int) -> None:
        self.folder, self.record, self.year = folder, record, year
        self.due = {step.year: compute(step) for step in due_steps(folder, record, year)}

    def current(self, year: int) -> Step:
        """What the next year would start from."""
        adopted = self.record.adopted(self.folder.plan.id, year)
        return stored_step(self.record, adopted) if adopted else self.valued(year)

    def valued(self, year: int) -> Step:
        """The year on today's files."""
        if year in self.due:
            return self.due[year]
        latest = self.record.latest(self.folder.plan.id, year)
        assert latest
        return stored_step(
            self.record, self.record.find(latest.plan_id, year) if self._holds(year) else latest
        )

    def _holds(self, year: int) -> bool:
        """Whether the year's current version is that of today's files."""
        current = self.record.current(self.folder.plan.id, year)
        if current is None or year in self.due:
            return False
        parent = self.record.current(current.plan_id, year - 1) if current.parent_run_id else None
        alone = current == self.record.latest(current.plan_id, year)
        return alone or is_up_to_date(self.folder, self.record, current, parent)

    def columns(self) -> dict[str, Step]:
        current = self.record.current(self.folder.plan.id, self.year)
        columns = (
            {f"Current, version {current.version}": stored_step(self.record, current)} if current else {}
        )
        return columns if self._holds(self.year) else columns | {"Today's files": self.valued(self.year)}


def show_preview(found: Preview) -> None:
    *_, base, what_if = found.columns.values()
    headers, rows = side_by_side({name: headlines(step.results) for name, step in found.columns.items()})
    terminal.say()
    terminal.show_table(
        [*headers, ""],
        [[*row, "*" if row[-1] != row[-2] else ""] for row in rows],
        title=f"{base.policy.plan.name}, {what_if.year}",
    )
    terminal.say()
    terminal.say(f"What if {', and '.join(found.changed)}.")
    differs = any(row[-1] != row[-2] for row in rows)
    terminal.say("* marks what that changes." if differs else "That changes none of these figures.")
    for warning in found.warnings:
        terminal.warn(warning)
    terminal.say("Nothing was recorded.")
