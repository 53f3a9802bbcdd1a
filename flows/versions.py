"""Between the record and the step: which years are up to date, and what a run stores."""

from typing import Literal

from flows.plan_folder import PlanFolder, keep_own_employers
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.results.liabilities import Liabilities
from transforms.assets.market import newest
from transforms.step import Step
from warehouse.record import Draft, Manifest, Record
from warehouse.stored_policy import stored_policy


def stored_step(record: Record, run: Manifest) -> Step:
    """A recorded run as a step, chained to the runs that it started from. Tables load on first use."""
    parent = record.parent(run)
    prior = stored_step(record, parent) if parent else None
    return Step(run.year, stored_policy(run), record.inputs(run), prior, record.results(run))


def is_up_to_date(folder: PlanFolder, record: Record, run: Manifest, parent: Manifest | None) -> bool:
    """Whether the run has today's policy and inputs, and started from this parent. No census is parsed."""
    if run.parent_run_id != (parent and parent.run_id) or run.input_hashes.get(
        "census"
    ) != folder.census_digest(run.year):
        return False
    stored = stored_step(record, run)
    step = folder.bare_step(run.year, stored.prior)
    step.inputs[Census] = stored.inputs[Census]
    keep_own_employers(step)
    return step.policy.values_like(stored.policy) and folder.input_hashes(step) == run.input_hashes


def basis(step: Step) -> Literal["estimate", "final"]:
    """An estimate has a market value from before the valuation date, or liabilities rolled forward."""
    early = (newest(step.inputs[Returns])["as_of"] < step.valuation_date).any()
    return "estimate" if early or (step.results[Liabilities]["origin"] == "rolled_forward").any() else "final"


def draft(folder: PlanFolder, step: Step) -> Draft:
    hashes = folder.input_hashes(step)
    return Draft(
        folder.plan.id, step.year, basis(step), step.policy.resolved(), hashes, step.inputs, step.results
    )
