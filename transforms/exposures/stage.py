"""The stage that follows each member from last year's census to this one."""

import json
from functools import partial

import numpy as np
import polars as pl

from schemas.inputs.census import MEMBERS, Census, CensusExits
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Mergers
from schemas.results.checks import Messages
from schemas.results.exposures import MemberExposures
from schemas.results.intake import CarriedForward
from transforms.exposures.findings import exclusion_findings
from transforms.exposures.rates import with_rates
from transforms.exposures.table import exposures_between
from transforms.stage import Stage
from transforms.step import Step

_ALREADY_STATED = ("exposures/not-followed", "exposures/carried-forward")
"""The reconciliation of members has a finding for each of these."""


def _repeated(step: Step) -> list[str]:
    """The employers that repeated an extract last year. Its finding is far smaller than its exposures."""
    found = step.last(Messages).filter(code="exposures/repeated")["parameters"]
    return [name for parameters in found for name in json.loads(parameters)["employers"]]


def _compute(step: Step) -> None:
    prior = step.prior
    if prior is None or Census not in step.inputs or Census not in prior.inputs:
        return
    before = prior.inputs[Census]
    follow = partial(
        exposures_between,
        before,
        step.inputs[Census],
        prior.policy,
        step.year,
        exits=step.inputs[CensusExits],
        carried=step.results[CarriedForward]["employer_id"].to_list(),
        carried_before=[*step.last(CarriedForward)["employer_id"], *_repeated(step)],
        mergers=step.inputs[Mergers],
    )
    exposures = with_rates(follow, before, prior.policy, prior.inputs, step.year)
    step.put(MemberExposures, exposures)
    _verify(step, exposures, before)
    for finding in exclusion_findings(exposures, step.year):
        if finding.code not in _ALREADY_STATED:
            step.record(finding)


def _verify(step: Step, exposures: pl.DataFrame, before: pl.DataFrame) -> None:
    sides = []
    for position, census in (("row_before", before), ("row_after", step.inputs[Census])):
        rows = exposures.select(position, "count").drop_nulls()
        exposed = np.bincount(rows[position], rows["count"], census.height)
        sides.append(census.select(members=MEMBERS).with_columns(exposed=exposed))
    identity = "exposures account for every member of both censuses"
    step.verify(identity, pl.concat(sides), pl.col("exposed"), pl.col("members"), within=1e-6)


STAGE = Stage(
    "Member exposures",
    _compute,
    lambda policy: policy.valuation is not None,
    optional=(Census, CensusExits, CarriedForward, Mergers),
    last_year=(Census, DecrementRates, CarriedForward, Messages),
    writes=(MemberExposures,),
)
