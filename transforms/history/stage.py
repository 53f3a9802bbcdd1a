"""The stage that stores the published valuations with each year."""

from schemas.errors import reject
from schemas.inputs.assets import OpeningAssets
from schemas.inputs.history import ValuationHistory
from schemas.inputs.layers import PayrollHistory
from schemas.results.history import PublishedGroupValuations, PublishedValuations
from transforms.funding.opening import OPENED_FROM
from transforms.history import checks
from transforms.history.published import completed, entered, whole_plan
from transforms.stage import Stage
from transforms.step import Step

_OF_FIRST_YEAR = (*OPENED_FROM, OpeningAssets, PayrollHistory)


def _compute(step: Step) -> None:
    if ValuationHistory not in step.inputs:
        return
    first = step
    while first.prior:
        first = first.prior
    given = entered(step, first)
    reject(checks.row_errors(given, first))
    rows = completed(given, first)
    reject(checks.total_errors(rows, first))
    plan = whole_plan(rows, first)
    if step is first:
        for finding in checks.warnings(given, plan["year"], first):
            step.record(finding)
    groups = rows.drop_nulls("rate_group").sort("rate_group", "year")
    step.put(PublishedValuations, plan.sort("year").rename({"year": "valuation_year"}))
    step.put(PublishedGroupValuations, groups.rename({"year": "valuation_year"}))


STAGE = Stage(
    "Published valuations",
    _compute,
    inputs=(ValuationHistory,),
    optional=_OF_FIRST_YEAR,
    last_year=_OF_FIRST_YEAR,
    writes=(PublishedValuations, PublishedGroupValuations),
    errors=checks.input_errors,
)
