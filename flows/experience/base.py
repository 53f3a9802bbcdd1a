"""The valuation that a study is recorded beside, whose assumptions are the current ones."""

from collections.abc import Iterator

from flows.plan.folder import PlanFolder
from flows.plan.versions import is_up_to_date
from flows.year_end.valuation import agenda
from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.inputs.census import Census
from warehouse.record import Manifest, Record, file_of


def base_run(folder: PlanFolder, record: Record, year: int | None) -> tuple[Manifest, list[Finding]]:
    """That of `year`, or else the last that has a whole census. The findings say what is odd about it."""
    plan_id = folder.plan.id
    asked = record.find(plan_id, year)
    years = sorted({run.year for run in record.runs(plan_id) if run.year <= asked.year}, reverse=True)
    runs = (record.find(plan_id, when) for when in years)
    run = next((one for one in runs if file_of(Census) in one.files), None)
    if run is None:
        raise Refusal.of("experience-study/no-census", "inputs/census", year=asked.year)
    if run is not asked and year is not None:
        raise Refusal.of("experience-study/base-without-census", "--year", year=year, valued=run.year)
    folder.follow(record)
    folder.reject_closed(run.year, "--year")
    # With no --year, a later census that has not been valued yet would be passed over in silence.
    due = [when for when, is_due, _ in agenda(folder, record, year) if is_due]
    if stale := [when for when in due if when <= run.year]:
        raise Refusal.of(
            "experience-study/base-out-of-date", str(folder.path), years=stale, several=len(stale) > 1
        )
    return run, list(_findings(folder, record, run, asked, [when for when in due if folder.has_census(when)]))


def _findings(
    folder: PlanFolder, record: Record, run: Manifest, asked: Manifest, unvalued: list[int]
) -> Iterator[Finding]:
    if unvalued:
        yield Finding.of("experience-study/later-census-not-valued", years=unvalued, year=run.year)
    elif run is not asked:
        yield Finding.of("experience-study/earlier-base", year=asked.year, valued=run.year)
    if run.basis == "estimate":
        yield Finding.of("experience-study/base-is-estimate", label=run.label)
    if not is_up_to_date(folder, record, run, record.current(run.plan_id, run.year - 1)):
        yield Finding.of("experience-study/adopted-base-differs", label=run.label)
