"""The stage that reconciles the census: how it was read, who was carried, and how its members moved."""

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
from schemas.sources.read_log import stored_finding
from transforms.census import reconcile
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    for note in step.inputs[CensusNotes].select("message", "level", "code", "parameters").rows():
        step.record(stored_finding("", *note), "data")
    if CarriedCensus in step.inputs:
        carried = step.inputs[CarriedCensus]
        step.put(CarriedForward, carried)
        sizes = {"carried": carried["members"].sum(), "rows": step.inputs[Census].height}
        step.report("gates/census-carried-forward", employers=carried["employer_id"], **sizes)
    if step.prior and Census in step.inputs and Census in step.prior.inputs:
        _reconcile(step, step.prior.inputs[Census], step.inputs[Census])
    elif step.prior and Census in step.inputs and step.policy.is_rolled_forward(step.year - 1):
        step.report("gates/not-reconciled")


def _reconcile(step: Step, before: pl.DataFrame, after: pl.DataFrame) -> None:
    pairs = reconcile.matched(before, after, step.inputs[CensusExits])
    found = reconcile.findings(pairs, step.policy.census)
    step.put(MemberReconciliation, reconcile.movements(pairs))
    step.put(MemberFindings, found)
    step.put(FindingCounts, found.group_by("employer_id", "finding", maintain_order=True).len("members"))
    if found.height:
        counts = dict(found["finding"].value_counts().rows())
        words = [f"{counts[name]:,} {what}" for name, what in FINDINGS.items() if name in counts]
        step.report(
            "gates/members-to-ask-about", summary="; ".join(words), counts=dict(sorted(counts.items()))
        )


STAGE = Stage(
    "Member reconciliation",
    _compute,
    lambda policy: policy.valuation is not None,
    optional=(Census, CarriedCensus, CensusExits, CensusNotes),
    last_year=(Census,),
    writes=(CarriedForward, MemberReconciliation, MemberFindings, FindingCounts),
)
