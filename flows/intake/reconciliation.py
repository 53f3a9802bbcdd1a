"""The stage that accounts for the census: how it was read, who was carried, and how its members moved."""

import polars as pl

from schemas.inputs.admission import CarriedCensus, CensusNotes
from schemas.inputs.census import Census, CensusExits
from schemas.results.intake import (
    FINDINGS,
    CarriedForward,
    FindingCounts,
    MemberFindings,
    MemberReconciliation,
)
from transforms.census import reconcile
from transforms.row_findings import listed
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    for level, message in step.inputs[CensusNotes].select("level", "message").rows():
        step.say("data", message, level)
    if CarriedCensus in step.inputs:
        carried = step.inputs[CarriedCensus]
        step.put(CarriedForward, carried)
        step.warn(
            "data",
            "The last census was carried forward, in place of a bad or missing extract, for "
            f"{listed(carried['employer_id'])}: {carried['members'].sum():,} of "
            f"{step.inputs[Census].height:,} rows.",
        )
    if step.prior and Census in step.inputs and Census in step.prior.inputs:
        _reconcile(step, step.prior.inputs[Census], step.inputs[Census])
    elif step.prior and Census in step.inputs and step.policy.is_rolled_forward(step.year - 1):
        step.note(
            "data", "Last year had no census, so members are not reconciled. The gates use the last one."
        )


def _reconcile(step: Step, before: pl.DataFrame, after: pl.DataFrame) -> None:
    pairs = reconcile.matched(before, after, step.inputs[CensusExits])
    found = reconcile.findings(pairs, step.policy.census)
    step.put(MemberReconciliation, reconcile.movements(pairs))
    step.put(MemberFindings, found)
    step.put(FindingCounts, found.group_by("employer_id", "finding", maintain_order=True).len("members"))
    if found.height:
        counts = dict(found["finding"].value_counts().rows())
        said = "; ".join(f"{counts[name]:,} {words}" for name, words in FINDINGS.items() if name in counts)
        step.note("data", f"Members to ask employers about: {said}.")


STAGE = Stage(
    "Member reconciliation",
    _compute,
    lambda policy: policy.valuation is not None,
    optional=(Census, CarriedCensus, CensusExits, CensusNotes),
    last_year=(Census,),
    writes=(CarriedForward, MemberReconciliation, MemberFindings, FindingCounts),
)
