"""The stages that adjust annuities."""

import polars as pl

from schemas.inputs.reserves import Reserves
from schemas.results.dividends import Dividends
from transforms.dividends.adjustment import adjust
from transforms.step import Stage, Step


def _compute(step: Step) -> None:
    for fund, policy in step.policy.dividends.items():
        step.add(Dividends, adjust(step.inputs[Reserves].filter(pl.col("fund") == fund), policy, step.year))


STAGES = (
    Stage(
        "Dividends",
        _compute,
        applies=lambda policy: bool(policy.dividends),
        reads=(Reserves,),
        needs=(Reserves,),
    ),
)
