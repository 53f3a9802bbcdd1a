"""Between the record and the step: which years are up to date, and what a run stores."""

from typing import Literal

import polars as pl

from flows.plan.folder import DATED, PlanFolder, keep_own_employers
from schemas.inputs.admission import RetireeCensus
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers
from schemas.inputs.lives import GivenLives
from schemas.policy import Policy
from schemas.results.liabilities import Liabilities, MemberLiabilities
from transforms.assets.market import newest
from transforms.roll import cost_date
from transforms.step import Step
from warehouse.provenance import missed_corrections
from warehouse.record import Draft, Manifest, Record, file_of
from warehouse.status import Match
from warehouse.stored_policy import stored_policy


def stored_step(record: Record, run: Manifest) -> Step:
    """A recorded run as a step, chained to the runs that it started from. Tables load on first use."""
    parent = record.parent(run)
    prior = stored_step(record, parent) if parent else None
    policy, stored = stored_policy(run), record.results(run)
    results = stored.copy()
    if Liabilities in stored:
        results[Liabilities] = lambda: _completed(stored[Liabilities], policy)
    if file_of(MemberLiabilities) in (purged := record.purged(run)) and file_of(Census) not in purged:
        # A purge by an earlier release kept only the census. The next year then has no split by source.
        results[MemberLiabilities] = MemberLiabilities.no_rows()
    return Step(run.year, policy, record.inputs(run), prior, results)


def _completed(liabilities: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Releases 0.1 and 0.2 set rates on expected pay, and recorded neither of the last two columns."""
    if not liabilities["covered_payroll"].has_nulls():
        return liabilities
    dated = pl.when(pl.col("origin") != "totals").then(pl.lit(cost_date(policy), pl.String))
    return liabilities.with_columns(covered_payroll="payroll", normal_cost_at=dated)


def is_up_to_date(
    folder: PlanFolder, record: Record, run: Manifest, parent: Manifest | None, again: bool = False
) -> bool:
    """Whether the run has today's policy and inputs, and started from this parent.

    With `again`, it must also have every correction that can bear on it.
    """
    if run.parent_run_id != (parent and parent.run_id) or (again and missed_corrections(run)):
        return False
    return has_todays_files(folder, record, run)


def has_todays_files(folder: PlanFolder, record: Record, run: Manifest) -> bool:
    """Whether the run's own policy and inputs are those in the folder. No extract is parsed."""
    if run.run_id not in folder.compared:
        folder.compared[run.run_id] = _compare(folder, record, run)
    return folder.compared[run.run_id]


def _compare(folder: PlanFolder, record: Record, run: Manifest) -> bool:
    folder.follow(record)
    stored = stored_step(record, run)
    step = folder.bare_step(run.year, stored.prior)
    # New returns are the usual change, and settle it without a look at the census.
    if run.input_hashes.get(Returns.spec().name) != folder.hash_of(step, Returns):
        return False
    hashes, digest = dict(run.input_hashes), folder.census_digest(run.year)
    if digest is None and folder.is_closed(run.year):  # Its extracts may be deleted, as its rows were.
        hashes.pop("census", None)
    if folder.is_closed(run.year) and GivenLives not in step.inputs:
        hashes.pop(GivenLives.spec().name, None)
    if hashes.get("census") != digest:
        return False
    if Employers in step.inputs:
        # Without the census, the employers that the run kept show which ones it named.
        census = RetireeCensus if RetireeCensus in stored.inputs else Census
        is_purged = file_of(census) in record.purged(run)
        keep_own_employers(step, stored.inputs[Employers if is_purged else census])
    return step.policy.values_like(stored.policy) and folder.input_hashes(step) == hashes


def match(folder: PlanFolder, record: Record, run: Manifest) -> Match:
    if run.year < folder.plan.first_year:
        return "withdrawn"
    if has_todays_files(folder, record, run):
        return "same"
    return "changed" if run.year in folder.given_years or not _had_inputs(run) else "withdrawn"


def _had_inputs(run: Manifest) -> bool:
    return "census" in run.input_hashes or any(model.spec().name in run.input_hashes for model in DATED)


def basis(step: Step) -> Literal["estimate", "final"]:
    """An estimate has a market value from before the valuation date, or still awaits its liabilities."""
    early = (newest(step.inputs[Returns])["as_of"] < step.valuation_date).any()
    rolled = (step.results[Liabilities]["origin"] == "rolled_forward").any()
    return "estimate" if early or (rolled and not step.policy.is_rolled_forward(step.year)) else "final"


def draft(folder: PlanFolder, step: Step) -> Draft:
    hashes = folder.input_hashes(step)
    return Draft(
        folder.plan.id,
        step.year,
        basis(step),
        step.policy.resolved(),
        hashes,
        step.inputs,
        step.results,
    )
