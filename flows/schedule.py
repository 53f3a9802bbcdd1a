"""What a scheduled firing is for, and whether its inputs have come."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from flows.plan_folder import PlanFolder
from flows.stages import stages_for
from schemas.errors import Fault, Refusal
from schemas.inputs.assets import Returns
from schemas.policy import Policy
from schemas.policy.calendar import Schedule
from transforms.assets.market import newest
from transforms.rates.estimate import rolls_forward
from transforms.step import Step
from transforms.totals import lacks_liabilities
from warehouse.record import Record


def schedule_of(folder: PlanFolder, year: int) -> Schedule:
    schedule = folder.file.policy(max(year, folder.plan.first_year)).schedule
    if schedule is None:
        remedy = 'Add [schedule], with timezone = "America/Chicago" and year_end = "0 6 10 11 *", say.'
        raise Refusal(Fault("plan.toml", "nothing is scheduled", remedy))
    return schedule


def valuation_year(folder: PlanFolder, fired: datetime) -> int:
    """The year of the latest valuation date that is past, or at most `months_ahead` months away."""
    schedule = schedule_of(folder, fired.year)
    today: date = fired.astimezone(ZoneInfo(schedule.timezone)).date()
    closes = folder.plan.valuation_date(today.year)
    months = today.year * 12 + today.month + schedule.months_ahead - (today.day < closes.day)
    return (months - closes.month) // 12


def awaited(folder: PlanFolder, year: int) -> tuple[int, list[str]]:
    """The last year up to this one whose inputs have all come, and what the year after it waits for.

    Only what is absent is awaited. Input that has come and is wrong is refused by the run.
    """
    if year < folder.plan.first_year:
        return year, [f"the plan's first valuation is {folder.plan.first_year}"]
    prior, estimate = None, False
    for each in folder.years(year):
        step = folder.bare_step(each, prior)
        census = _has_census(folder, step.policy, each)
        reasons = _absent(step, census)
        if estimate:
            reasons.append(f"{each - 1} is only an estimate, until its final returns and liabilities come")
        if reasons:
            return each - 1, reasons
        early = (newest(step.inputs[Returns])["as_of"] < step.valuation_date).any()
        prior, estimate = step, early or (rolls_forward(step) and not census)
    return year, []


def awaited_for_check(folder: PlanFolder, record: Record, year: int) -> list[str]:
    """What the December check waits for."""
    if record.latest(folder.plan.id, year) is None:
        return [f"{year} has no version yet to compare with"]
    return awaited(folder, year)[1]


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
        awaited = f"inputs/census/{step.year} has no extracts"
        reasons.append(awaited if step.policy.valuation else f"inputs/liabilities has no row for {step.year}")
    return reasons
