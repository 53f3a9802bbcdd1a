"""The stage that reconciles the census: how it was read, who was carried, and how its members moved."""

import polars as pl

from schemas.inputs.admission import AwaitedEmployers, CarriedCensus, CensusNotes, RetireeCensus, SetAside
from schemas.inputs.census import IN_PAYMENT, MEMBERS, Census, CensusExits, whole_members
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
from transforms.early_census import on_retirees
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    for note in step.inputs[CensusNotes].select("message", "level", "code", "parameters").rows():
        step.record(stored_finding("", *note), "data")
    census = on_retirees(step).inputs[Census]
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
    if (aside := step.inputs[SetAside]).height:
        step.report(
            "roll-forward/rows-set-aside", rows=int(aside["rows"].sum()), employers=aside["employer_id"]
        )
    if Census in step.inputs and (silent := step.inputs[AwaitedEmployers]).height:
        absent = int(silent["members"].sum())
        step.report("roll-forward/retirees-only-at-some", employers=silent["employer_id"], absent=absent)
    if step.prior and RetireeCensus in step.inputs and Census in step.prior.inputs:
        _reconcile(step, _retirees_and_those_retired(step.prior.inputs[Census], census), census)
    elif step.prior and Census in step.inputs and Census in step.prior.inputs:
        _reconcile(step, step.prior.inputs[Census], census)
    elif step.prior and Census in step.inputs and step.policy.is_rolled_forward(step.year - 1):
        step.report("gates/not-reconciled")


def _retirees_and_those_retired(before: pl.DataFrame, retirees: pl.DataFrame) -> pl.DataFrame:
    """Last year's rows that a census of retirees can speak for."""
    has_retired = pl.col("member_id").is_in(retirees["member_id"].implode())
    return before.filter(pl.col("status").is_in(IN_PAYMENT) | has_retired)


def _reconcile(step: Step, before: pl.DataFrame, after: pl.DataFrame) -> None:
    if cells := not_followed(before, after):
        step.report("counts/not-followed", employers=cells)
        before, after = (census.filter(~pl.col("employer_id").is_in(cells)) for census in (before, after))
    pairs = reconcile.matched(before, after, step.inputs[CensusExits])
    if RetireeCensus in step.inputs:  # No one else is known to be gone, and the movements would not add up.
        was_paid = pl.col("status_before").is_in(IN_PAYMENT)
        pairs = pairs.filter(was_paid | pl.col("status").is_not_null())
    else:
        step.put(MemberReconciliation, reconcile.movements(pairs))
    found = reconcile.findings(pairs, step.policy.census)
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
    optional=(Census, CarriedCensus, CensusExits, CensusNotes, RetireeCensus, AwaitedEmployers, SetAside),
    last_year=(Census,),
    writes=(CarriedForward, MemberReconciliation, MemberFindings, FindingCounts),
)
