"""The stage that follows each member from last year's census to this one."""

from schemas.inputs.census import Census, CensusExits
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Mergers
from schemas.results.exposures import MemberExposures
from schemas.results.intake import CarriedForward
from transforms.exposures.rates import with_rates
from transforms.exposures.table import exposures_between
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    prior = step.prior
    if prior is None or Census not in step.inputs or Census not in prior.inputs:
        return
    before = prior.inputs[Census]
    exposures = exposures_between(
        before,
        step.inputs[Census],
        prior.policy,
        step.year,
        exits=step.inputs[CensusExits],
        carried=step.results[CarriedForward]["employer_id"].to_list(),
        carried_before=step.last(CarriedForward)["employer_id"].to_list(),
        mergers=step.inputs[Mergers],
    )
    step.put(MemberExposures, with_rates(exposures, before, prior.policy, prior.inputs, step.year))


STAGE = Stage(
    "Member exposures",
    _compute,
    lambda policy: policy.valuation is not None,
    optional=(Census, CensusExits, CarriedForward, Mergers),
    last_year=(Census, DecrementRates, CarriedForward),
    writes=(MemberExposures,),
)
