"""The stages that set the assumed return."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault
from schemas.inputs.assets import Returns
from schemas.inputs.decisions import Decisions
from schemas.inputs.survey import Cmam
from schemas.results.assets import Assets
from schemas.results.rates import RateDecisions, TargetReturns
from transforms.assets.market import newest
from transforms.keys import attach
from transforms.rates.actual import market_return_for, plan_return
from transforms.rates.rules import recommend
from transforms.rates.target import horizon_returns, target_return
from transforms.step import Stage, Step


def _survey_faults(step: Step) -> Iterator[Fault]:
    assert step.policy.target_return
    for horizon in sorted(set(step.policy.target_return.horizons) - set(step.inputs[Cmam]["horizon"])):
        remedy = "Add it, or change horizons in [target_return]."
        yield Fault("inputs/cmam", f"{step.year} has no forecast at the {horizon}-year horizon", remedy)


def _recommend(step: Step) -> None:
    year = step.rate_before()
    if target := step.policy.target_return:
        year = attach(year, target_return(step.results[TargetReturns], target.horizons))
    if rule := step.policy.return_rule:
        if Assets in step.results:
            actual = plan_return(step.results[Assets], rule.measure)
        else:
            actual = newest(step.inputs[Returns]).select(actual_return=f"{rule.measure}_return")
        year = recommend(attach(year, actual), rule)
    year = year.with_columns(rate_after="rate_before", decision=pl.lit("none"))
    if Decisions in step.inputs:
        adopted = step.inputs[Decisions].sort("decided_on")["assumed_return"][-1]
        year = year.with_columns(rate_after=adopted, decision=pl.lit("adopted"))
    elif rule and rule.adopt == "automatic":
        year = year.with_columns(
            rate_after=pl.coalesce("recommended_rate", "rate_before"),
            decision=pl.when(pl.col("recommended_rate").is_null())
            .then("decision")
            .otherwise(pl.lit("automatic")),
        )
    step.put(RateDecisions, year)


def _break_even(step: Step) -> None:
    rule, decided = step.policy.return_rule, step.results[RateDecisions]
    assert rule
    wanted = decided["rate_before"].item() + rule.margin
    if rule.measure == "smoothed":
        wanted = market_return_for(step, wanted) if Assets in step.results else None
    step.put(RateDecisions, decided.with_columns(break_even_return=wanted))


STAGES = (
    Stage(
        "Target return",
        lambda step: step.put(TargetReturns, horizon_returns(step.inputs[Cmam])),
        applies=lambda policy: policy.target_return is not None,
        reads=(Cmam,),
        needs=(Cmam,),
        faults=_survey_faults,
    ),
    Stage("Decide the rate", _recommend, applies=lambda policy: True, reads=(Decisions,), projected=True),
    Stage(
        "Break-even return",
        _break_even,
        applies=lambda policy: policy.return_rule is not None,
        reads=(Returns,),
        needs=(Returns,),
    ),
)

COST_STAGES: tuple[Stage, ...] = ()
