"""The stage that reconciles the census: how it was read, who was carried, and how its members moved."""

import polars as pl

from schemas.inputs.admission import CarriedCensus, CensusNotes
from schemas.inputs.census import MEMBERS, Census, CensusExits, whole_members
from schemas.results.intake import (
    FINDINGS,
    CarriedForward,
    FindingCounts,
    MemberFindings,
    MemberReconciliation,
)
from schemas.sources.read_log import stored_finding
from transforms.census import reconcile
from transforms.census.counts import not_followed
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    for note in step.inputs[CensusNotes].select("message", "level", "code", "parameters").rows():
        step.record(stored_finding("", *note), "data")
    census = step.inputs[Census]
    if (census["count"] != 1).any():
        members = census.select(whole_members(MEMBERS.sum())).item()
        step.report("counts/rows-stand-for-members", members=members, rows=census.height)
    if CarriedCensus in step.inputs:
        carried = step.inputs[CarriedCensus]
        step.put(CarriedForward, carried)
        sizes = {
            "carried": census["employer_id"].is_in(carried["employer_id"].implode()).sum(),
            "rows": census.height,
        }
        step.report("gates/census-carried-forward", employers=carried["employer_id"], **sizes)
    if step.prior and Census in step.inputs and Census in step.prior.inputs:
        _reconcile(step, step.prior.inputs[Census], census)
    elif step.prior and Census in step.inputs and step.policy.is_rolled_forward(step.year - 1):
        step.report("gates/not-reconciled")


def _reconcile(step: Step, before: pl.DataFrame, after: pl.DataFrame) -> None:
    if cells := not_followed(before, after):
        step.report("counts/not-followed", employers=cells)
        before, after = (census.filter(~pl.col("employer_id").is_in(cells)) for census in (before, after))
    pairs = reconcile.matched(before, after, step.inputs[CensusExits])
    found = reconcile.findings(pairs, step.policy.census)
    step.put(MemberReconciliation, reconcile.movements(pairs))
    step.put(MemberFindings, found)
    members = whole_members(pl.sum("count"))
    step.put(
        FindingCounts, found.group_by("employer_id", "finding", maintain_order=True).agg(members=members)
    )
    if found.height:
        counts = dict(found.group_by("finding").agg(members).rows())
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
