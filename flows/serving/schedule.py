"""What a scheduled run is for, and whether its inputs have come."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from flows.plan.folder import PlanFolder
from flows.stages import stages_for
from schemas.errors import Overdue, Refusal
from schemas.inputs.assets import Returns
from schemas.policy import Policy
from schemas.policy.calendar import Schedule
from transforms.assets.market import newest
from transforms.step import Step
from transforms.totals.estimate import rolls_forward
from transforms.totals.stage import lacks_liabilities
from warehouse.record import Record


def schedule_of(folder: PlanFolder, year: int) -> Schedule:
    schedule = folder.file.policy(max(year, folder.plan.first_year)).schedule
    if schedule is None:
        raise Refusal.of("plan/no-schedule", "plan.toml")
    return schedule


def valuation_year(folder: PlanFolder, started: datetime) -> int:
    """The year of the latest valuation date that is past, or at most `months_ahead` months away."""
    # A plan that another scheduler runs needs no [schedule].
    given = folder.file.policy(max(started.year, folder.plan.first_year)).schedule
    schedule = given or Schedule.model_construct(timezone="UTC")
    return _year_of(folder, schedule, started.astimezone(ZoneInfo(schedule.timezone)).date())


def _year_of(folder: PlanFolder, schedule: Schedule, today: date) -> int:
    closes = folder.plan.valuation_date(today.year)
    months = today.year * 12 + today.month + schedule.months_ahead - (today.day < closes.day)
    return (months - closes.month) // 12


def awaited(folder: PlanFolder, year: int) -> tuple[int, list[str]]:
    """The last year up to this one whose inputs have all come, and what the year after it waits for.

    Only what is absent is awaited. Input that has come and is wrong is rejected by the run.
    """
    if year < folder.plan.first_year:
        return year, [f"the plan's first valuation is {folder.plan.first_year}"]
    estimate: list[str] = []
    for each, absent, unfinished in _arrivals(folder, year):
        if estimate:
            absent.append(f"{each - 1} is only an estimate, until its final returns and liabilities come")
        if absent:
            return each - 1, absent
        estimate = unfinished
    return year, []


def reject_overdue(folder: PlanFolder, year: int, now: datetime) -> None:
    """Fail if this year or an earlier one still waits, past its deadline."""
    schedule = folder.file.policy(max(year, folder.plan.first_year)).schedule
    if not schedule or not (schedule.estimate_by or schedule.final_by) or year < folder.plan.first_year:
        return
    today = now.astimezone(ZoneInfo(schedule.timezone)).date()
    for each, absent, unfinished in _arrivals(folder, year):
        for key, lacking in (("estimate_by", absent), ("final_by", absent or unfinished)):
            day = getattr(schedule, key)
            if lacking and day and today > (due := _deadline(folder, schedule, each, day)):
                raise Overdue.of(
                    "plan/inputs-overdue",
                    f"plan.toml, schedule.{key}",
                    year=each,
                    due=due,
                    lacking=lacking,
                )
        if absent:
            return


def cron_lines(schedule: Schedule) -> dict[str, list[str]]:
    """Each flow's. The year-end also runs on the day after a deadline, so that a missed one is reported."""
    days = [day for day in (schedule.estimate_by, schedule.final_by) if day]
    after = [date.fromisoformat(f"2001-{day}") + timedelta(days=1) for day in days]
    deadlines = [f"0 6 {day.day} {day.month} *" for day in after]
    return {"year-end": list(dict.fromkeys([*schedule.year_end, *deadlines])), "december": schedule.december}


def flow_for_arrival(plan: Path, now: datetime, results: Path | None = None) -> str:
    """While the year is an estimate, new files call for a December check. Otherwise, for the year-end."""
    with suppress(Refusal, OSError):  # The year-end flow reports it.
        folder = PlanFolder(plan)
        folder.follow(Record(results or plan / "results"))
        year = max(valuation_year(folder, now), folder.first_open_year)
        if folder.file.policy(year).december and not awaited(folder, year)[1]:
            *_, (_, _, unfinished) = _arrivals(folder, year)
            return "december" if unfinished else "year-end"
    return "year-end"


def _deadline(folder: PlanFolder, schedule: Schedule, year: int, day: str) -> date:
    """The one such day whose scheduled run is for this year."""
    days = (date.fromisoformat(f"{each}-{day}") for each in (year - 1, year, year + 1))
    return next(due for due in days if _year_of(folder, schedule, due) >= year)


def _arrivals(folder: PlanFolder, year: int) -> Iterator[tuple[int, list[str], list[str]]]:
    """Each year, what it lacks to be valued at all, and what it lacks to be final."""
    step = None
    for each in folder.span(year):
        step = folder.bare_step(each, step)
        if folder.is_closed(each):  # It stands as recorded, and its extracts may be gone.
            continue
        census = _has_census(folder, step.policy, each)
        absent, unfinished = _absent(step, census), []
        if not absent and (newest(step.inputs[Returns])["as_of"] < step.valuation_date).any():
            unfinished.append(f"inputs/returns has only an estimate for {each}")
        if not absent and not census and rolls_forward(step) and not step.policy.is_rolled_forward(each):
            unfinished.append(_no_liabilities(step))
        yield each, absent, unfinished


def _has_census(folder: PlanFolder, policy: Policy, year: int) -> bool:
    return policy.valuation is not None and year in folder.census_years


def _absent(step: Step, census: bool) -> list[str]:
    needed = dict.fromkeys(model for stage in stages_for(step.policy) for model in stage.needs)
    reasons = [
        f"inputs/{model.spec().name} has no row for {step.year}"
        for model in needed
        if model not in step.inputs and not (census and model.spec().member_level)
    ]
    if not census and lacks_liabilities(step):
        reasons.append(_no_liabilities(step))
    return reasons


def _no_liabilities(step: Step) -> str:
    if step.policy.valuation:
        return f"inputs/census/{step.year} has no extracts"
    return f"inputs/liabilities has no row for {step.year}"
