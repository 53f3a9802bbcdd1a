"""When the periodic studies are due, and the experience at hand for them."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.formats import percent
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.policy.accounts import Study
from schemas.results.exposures import MemberExposures
from schemas.results.funding import DecrementExperience, Studies
from transforms.liabilities.expected import decrement_probabilities
from transforms.stage import Stage
from transforms.step import Step
from transforms.studies.experience import count_decrements, over_study_period

_REMINDERS = {"upcoming": "studies/upcoming", "due": "studies/due", "overdue": "studies/overdue"}


def study_errors(step: Step) -> Iterator[Finding]:
    for name, study in step.policy.studies.items():
        if study.last > step.year:
            place = f"plan.toml, studies.{name}.last"
            yield Finding.of(
                "studies/in-the-future", place, value=str(study.last), year=step.year, last=study.last
            )


def _earlier_experience(step: Step, years: int) -> Iterator[pl.DataFrame]:
    """What was counted in each earlier year of a study period that ends with this one."""
    earlier = step.prior
    while earlier and earlier.year > step.year - years:
        if DecrementExperience in earlier.results:
            yield earlier.results[DecrementExperience]
        earlier = earlier.prior


def _count_experience(step: Step, years: int) -> None:
    if step.prior is None or MemberExposures not in step.results:
        return
    counts = count_decrements(step.results[MemberExposures], decrement_probabilities(step.prior))
    if counts.height:
        step.put(DecrementExperience, over_study_period([counts, *_earlier_experience(step, years)]))


def _status(study: Study, year: int) -> str:
    ahead = study.last + study.every - year
    if ahead <= 0:
        return "overdue" if ahead else "due"
    return "upcoming" if ahead <= study.notice_years else "current"


def _remind(step: Step, name: str, study: Study, status: str, data_years: int | None) -> None:
    """A study that counts experience has it in its reminder."""
    ratios, counted_years = [], 0
    if data_years is not None and DecrementExperience in step.results:
        counts = step.results[DecrementExperience]
        # `study_actual` is rounded where counts are not whole, and its ratio is not.
        exact = (
            (pl.col("study_actual_to_expected") * pl.col("study_expected"))
            .round(9)
            .fill_null(pl.col("study_actual"))
        )
        sums = counts.group_by("decrement").agg(exact.sum(), pl.sum("study_expected")).sort("decrement")
        ratios = [
            f"{kind.replace('_', ' ')} {percent(actual / expected, 0)}"
            for kind, actual, expected in sums.rows()
            if expected
        ]
        counted_years = counts["study_years"][0]
    step.report(
        _REMINDERS[status],
        study=name.replace("_", "-"),
        due=study.last + study.every,
        last=study.last,
        ratios=ratios,
        counted_years=counted_years,
        data_years=data_years,
        min_data_years=study.min_data_years,
        too_few=data_years is not None and data_years < (study.min_data_years or 0),
    )


def review_studies(step: Step) -> None:
    """A study is due `every` years after the `last`. One with `data_years` has its experience counted."""
    studies = step.policy.studies
    if longest := max(study.data_years or 0 for study in studies.values()):
        _count_experience(step, longest)
    rows = []
    for name, study in sorted(studies.items()):
        due, status, data_years = study.last + study.every, _status(study, step.year), None
        if study.data_years:
            earlier = list(_earlier_experience(step, study.data_years))
            data_years = len(earlier) + (DecrementExperience in step.results)
        rows.append((name, study.last, due, status, data_years))
        if status != "current":
            _remind(step, name, study, status, data_years)
    columns = ["study", "last_year", "due_year", "status", "data_years"]
    step.put(Studies, pl.DataFrame(rows, columns, orient="row"))


STAGE = Stage(
    "Studies",
    review_studies,
    lambda policy: bool(policy.studies),
    optional=(MemberExposures,),
    last_year=(Census, DecrementRates, DecrementExperience),
    writes=(Studies, DecrementExperience),
    errors=study_errors,
)
