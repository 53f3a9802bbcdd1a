"""The estimate that the Board saw when it voted, which no version may have valued."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.results.assets import Assets
from schemas.results.markets import VoteEstimates
from schemas.results.rates import RuleFigures
from schemas.results.working import DecidedRate, KnownRuleFigures
from transforms.assets import stage as assets
from transforms.assets.checks import starting, with_opening_value
from transforms.assets.market import newest
from transforms.assumed_return.actual import plan_return
from transforms.assumed_return.stages import DECIDING
from transforms.stage import Stage, run_those_that_apply
from transforms.step import Step

_TO_THE_RATE = (assets.STAGE, *DECIDING)
as_of = pl.col("as_of")


def _compute(step: Step) -> None:
    voted, latest = step.decision["decided_on"].item(), newest(step.inputs[Returns])
    if voted is None or latest.filter(as_of < step.valuation_date).is_empty():
        return
    seen = starting(with_opening_value(step)).filter(as_of <= voted)
    if seen["fund"].n_unique() < latest.height or seen.height == step.inputs[Returns].height:
        return
    trial = step.trial()
    trial.inputs[Returns] = seen.drop("last_end")
    trial.results[KnownRuleFigures] = step.results[RuleFigures]
    run_those_that_apply(_TO_THE_RATE, trial)
    row = newest(seen).tail(1).with_columns(trial.decision["recommended_rate"])
    if step.policy.smooths:
        funds = trial.results[Assets]
        row = row.with_columns(
            market_value=funds["market_value"].sum(),
            market_return=plan_return(funds, "market").item(),
            smoothed_return=plan_return(funds, "smoothed").item(),
        )
    step.put(VoteEstimates, row)


STAGE = Stage(
    "The estimate at the vote",
    _compute,
    lambda policy: policy.smooths or policy.return_rule is not None,
    reads=(DecidedRate,),
    writes=(VoteEstimates,),
    reruns=_TO_THE_RATE,
)
