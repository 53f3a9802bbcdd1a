"""What a scheduled run is for, and whether its inputs have come."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from flows.hosting.errors import outcome_of
from flows.plan.folder import PlanFolder
from flows.stages import stages_for
from schemas.errors import Overdue, Refusal
from schemas.inputs.assets import Returns
from schemas.policy.calendar import Schedule
from transforms.assets.market import newest
from transforms.step import Step
from transforms.totals.estimate import rolls_forward
from transforms.totals.stage import lacks_liabilities
from warehouse.record import Record


def schedule_of(folder: PlanFolder, year: int) -> Schedule:
    schedule = folder.file.policy(max(year, folder.plan.first_year)).schedule
    if schedule is None or not schedule.has_runs:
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

    Only what is absent or still on its way is awaited. Input that has come and is wrong is rejected.
    """
    first = folder.plan.first_year
    if year < first:
        return year, [f"the plan's first valuation is {first}"]
    try:
        if coming := folder.delivery.lacking(None):
            return first - 1, list(coming)
        estimate: list[str] = []
        for each, absent, unfinished in _arrivals(folder, year):
            absent += folder.delivery.lacking(each)
            if estimate:
                absent.append(f"{each - 1} is only an estimate, until its final returns and liabilities come")
            if absent:
                return each - 1, absent
            estimate = unfinished + _retirees_alone(folder, each, read=False)
    except (Refusal, OSError) as error:
        if changed := changes_behind(folder, error):
            return first - 1, changed
        raise
    return year, []


def changes_behind(folder: PlanFolder, error: Exception) -> list[str]:
    """The changes to the files that may explain an error. Half of a file is no error of its sender's."""
    may_follow = isinstance(error, FileNotFoundError) or outcome_of(error) == "refused"
    return folder.delivery.changes() if may_follow else []


def reject_overdue(folder: PlanFolder, year: int, now: datetime) -> None:
    """Fail if this year or an earlier one still waits, past its deadline."""
    schedule = folder.file.policy(max(year, folder.plan.first_year)).schedule
    if not schedule or not (schedule.estimate_by or schedule.final_by) or year < folder.plan.first_year:
        return
    today = now.astimezone(ZoneInfo(schedule.timezone)).date()
    for each, to_value, to_be_final in _waits(folder, year):
        days = deadlines(folder, schedule, each)
        if not to_be_final and "final_by" in days and today > days["final_by"]:
            to_be_final = _retirees_alone(folder, each, read=True)
        for key, lacking in (("estimate_by", to_value), ("final_by", to_be_final)):
            if lacking and key in days and today > days[key]:
                raise Overdue.of(
                    "plan/inputs-overdue",
                    f"plan.toml, schedule.{key}",
                    year=each,
                    due=days[key],
                    lacking=lacking,
                )


def deadlines(folder: PlanFolder, schedule: Schedule, year: int) -> dict[str, date]:
    """The dates of a year's `estimate_by` and `final_by`, of those that are set.

    Final inputs are due after the valuation date, and an estimate no later than they are.
    """

    def dates(day: str) -> list[date]:
        return [date.fromisoformat(f"{each}-{day}") for each in (year - 1, year, year + 1)]

    days = {}
    if schedule.final_by:
        days["final_by"] = min(
            day for day in dates(schedule.final_by) if day > folder.plan.valuation_date(year)
        )
    if schedule.estimate_by and schedule.final_by:
        days["estimate_by"] = max(day for day in dates(schedule.estimate_by) if day <= days["final_by"])
    elif schedule.estimate_by:
        # An estimate is made near the year's end, however early or late the runs for that year begin.
        near = schedule.model_copy(update={"months_ahead": min(max(schedule.months_ahead, 3), 6)})
        days["estimate_by"] = min(
            day for day in dates(schedule.estimate_by) if _year_of(folder, near, day) >= year
        )
    return days


def cron_lines(schedule: Schedule) -> dict[str, list[str]]:
    """Each flow's. The year-end also runs on the day after a deadline, so that a missed one is reported."""
    days = [day for day in (schedule.estimate_by, schedule.final_by) if day]
    after = [date.fromisoformat(f"2001-{day}") + timedelta(days=1) for day in days]
    lines = [f"0 6 {day.day} {day.month} *" for day in after]
    return {"year-end": list(dict.fromkeys([*schedule.year_end, *lines])), "december": schedule.december}


def flow_for_arrival(plan: Path, now: datetime, results: Path | None = None) -> str:
    """While the year is an estimate, new files call for a December check. Otherwise, for the year-end.

    So does a new census, which a check would not read.
    """
    with suppress(Refusal, OSError):  # The year-end flow reports it.
        folder = PlanFolder(plan)
        folder.follow(record := Record(results or plan / "results"))
        year = valuation_year(folder, now)
        if year >= folder.first_open_year and folder.file.policy(year).december:
            latest = record.latest(folder.plan.id, year)
            if latest and folder.census_digest(year) not in (None, latest.input_hashes.get("census")):
                return "year-end"
            # Either flow waits for an incomplete delivery, so that has no part in the choice.
            *earlier, (_, absent, unfinished) = _arrivals(folder, year)
            if unfinished and not absent and not any(lacks or early for _, lacks, early in earlier):
                return "december"
    return "year-end"


def _waits(folder: PlanFolder, year: int) -> Iterator[tuple[int, list[str], list[str]]]:
    """Each year up to the first that cannot be valued, and what it lacks by each of the two deadlines."""
    delivery = folder.delivery
    if delivery.changes():  # What was read is out of date. The next run judges the files as they then are.
        return
    if coming := delivery.lacking(None):
        # No input can be trusted yet, so only the record shows which years are still to be finished.
        for each in folder.span(year):
            if each == year or delivery.is_unfinished(each):
                yield each, [] if delivery.has_version(each) else coming, coming
        return
    for each, absent, unfinished in _arrivals(folder, year):
        coming = delivery.lacking(each)
        # A census that is coming in does not make an estimate late that has already been made.
        yield each, absent + ([] if delivery.has_version(each) else coming), absent + coming or unfinished
        if absent or coming:
            return


def _arrivals(folder: PlanFolder, year: int) -> Iterator[tuple[int, list[str], list[str]]]:
    """Each year, what it lacks to be valued at all, and what it lacks to be final."""
    step = None
    for each in folder.span(year):
        step = folder.bare_step(each, step)
        if folder.is_closed(each):  # It stands as recorded, and its extracts may be gone.
            continue
        census = folder.has_census(each)
        absent, unfinished = _absent(step, census), []
        if not absent and (newest(step.inputs[Returns])["as_of"] < step.valuation_date).any():
            unfinished.append(f"inputs/returns has only an estimate for {each}")
        if not absent and not census and rolls_forward(step) and not step.policy.is_rolled_forward(each):
            unfinished.append(_no_liabilities(step))
        yield each, absent, unfinished


def _retirees_alone(folder: PlanFolder, year: int, read: bool) -> list[str]:
    alone = folder.delivery.has_only_retirees(year, read)
    return [f"inputs/census/{year} has its retirees, but not every employer's active members"] * alone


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
