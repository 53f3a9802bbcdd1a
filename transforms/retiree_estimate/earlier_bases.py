"""This year's retirees on last year's benefits, assumptions and methods."""

import polars as pl

from schemas.errors import reject
from schemas.inputs.census import Census
from schemas.policy import Policy
from schemas.table import Tables
from transforms.early_census import on_retirees
from transforms.gain_loss.changes import CHANGES, earlier_bases
from transforms.keys import ACCOUNT, attach
from transforms.liabilities.errors import blanks_on_earlier_basis
from transforms.liabilities.valuation import ValuedCensus, bases_for, revalue, value_census
from transforms.step import Step
from transforms.totals.estimate import accrued


def on_last_basis(step: Step, new: pl.DataFrame) -> ValuedCensus | None:
    """The new pensions as the liability that they come off would value them."""
    assert step.prior
    if new.is_empty():
        return None
    rows, basis = Census.conform(new), earlier_bases(step, step.prior)["benefit_change"]
    _reject_blanks(step, basis)
    bases = bases_for(step, rows, basis)
    return value_census(rows, bases, step.valuation_date, [step.prior.rate_after], detail=True)


def _reject_blanks(step: Step, basis: tuple[Policy, Tables]) -> None:
    if basis[0].tiers != step.policy.tiers:
        retirees = on_retirees(step)
        reject(blanks_on_earlier_basis(retirees, bases_for(step, retirees.inputs[Census], basis)))


def with_changes(step: Step, retirees: pl.DataFrame) -> pl.DataFrame:
    """`retirees`, and what each of the `CHANGES` added to it, in the order in which a final year does."""
    assert step.prior
    rows, later = retirees.select(*ACCOUNT, retirees=accrued), retirees["accrued_liability"]
    valued = (step.policy.model_dump(), step.inputs, step.rate_after)
    for name, basis in earlier_bases(step, step.prior).items():
        rate, earlier = step.rate_after if name == "method_change" else step.prior.rate_after, later
        if (wanted := (basis[0].model_dump(), basis[1], rate)) != valued:
            _reject_blanks(step, basis)
            found = revalue(on_retirees(step), rate=rate, basis=basis)
            earlier = attach(rows, found, *ACCOUNT)["accrued_liability"].fill_null(0.0)
        rows, later, valued = rows.with_columns((later - earlier).alias(name)), earlier, wanted
    return rows.select(*ACCOUNT, "retirees", *CHANGES)
