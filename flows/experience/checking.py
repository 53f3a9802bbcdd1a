"""What `check` finds about the experience study. None of it stops a run, so all of it is warnings."""

from collections.abc import Iterator

from flows.experience.censuses import from_extracts, unvalued_years
from flows.experience.inputs import study_inputs
from flows.experience.request import Request
from flows.plan.findings import under_settings
from flows.plan.folder import PlanFolder
from schemas.errors import collecting
from schemas.findings import Finding
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers, Mergers
from schemas.policy.experience import Experience
from schemas.table import Tables
from transforms.experience import scope
from warehouse.record import Record


def study_findings(folder: PlanFolder, record: Record, through: int | None) -> list[Finding]:
    """What is wrong with the censuses that only a study reads, and with `[experience]` if it is there."""
    valued = [year for year in folder.span(through) if folder.has_census(year)]
    if not valued:
        return []
    base_year, request = valued[-1], Request()
    is_set = folder.file.policy(base_year).experience is not None
    settings = request.applied_to(folder.file, base_year)
    years = sorted({*folder.census_years, *range(folder.plan.first_year, folder.first_open_year)})
    kept = scope.wanted(settings, scope.periods(settings, years, base_year))
    there = {year for year in folder.census_years if year <= base_year}
    there -= {
        year for year in unvalued_years(folder, base_year) if year < record.purged_before(folder.plan.id)
    }
    possible = {year for year in there if year - 1 in there}
    needed = {when for year in possible & set[int]().union(*kept.values()) for when in (year - 1, year)}
    errors: list[Finding] = []
    found: list[Finding] = []
    employers, mergers = (
        model.for_year(folder.inputs[model], base_year, folder.plan.first_year)
        for model in (Employers, Mergers)
    )
    names = scope.plan_names(employers, folder.file.policy(base_year).tiers)
    before = None
    for year in sorted(needed):
        # `check` has read the valued ones. They are read again only to look for a name.
        is_new, census = year not in valued, None
        if is_new or any(scope.group_errors(settings, names, mergers, request.place_of)):
            with collecting(errors if is_new else []):
                census = from_extracts(
                    folder, year, before if before and before.step.year == year - 1 else None
                )
        if census:
            found += census.warnings if is_new else []
            scope.add_names(names, census.step.inputs[Census])
        before = census
    if is_set:
        errors += [] if errors else scope.group_errors(settings, names, mergers, request.place_of)
        errors += _setting_errors(settings, years, base_year, kept, possible)
        with collecting(errors):
            found += study_inputs(folder, settings, Tables())[1]
    return under_settings(folder.file, [*found, *map(_as_warning, errors)])


def _setting_errors(
    settings: Experience, years: list[int], base_year: int, kept: dict[str, set[int]], possible: set[int]
) -> Iterator[Finding]:
    if not possible:
        yield Finding.of("experience-study/no-two-censuses", "inputs/census", years=years, purged=[])
        return
    place = Request().place_of
    yield from list(scope.year_errors(settings, years, base_year, place)) or scope.period_errors(
        settings, kept, possible, place
    )


def _as_warning(error: Finding) -> Finding:
    return Finding.of(
        "experience-study/would-stop",
        holds_member_data=error.holds_member_data,
        error=str(error),
        error_code=error.code,
    )
