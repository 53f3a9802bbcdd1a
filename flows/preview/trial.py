"""Running a year's stages on settings that were not adopted."""

from collections.abc import Iterable

import polars as pl

from schemas.findings import Finding
from schemas.inputs.decisions import Decisions
from schemas.inputs.liabilities import LiabilityTotals
from transforms.repricing.sensitivity import TYPICAL
from transforms.stage import Stage
from transforms.step import Step
from transforms.totals import stage as totals


def decide(step: Step, rate: float) -> None:
    """Have the Board set this assumed return, whatever it did decide."""
    step.inputs[Decisions] = Decisions.conform(pl.DataFrame({"year": step.year, "assumed_return": rate}))


def run_trial(step: Step, stages: Iterable[Stage], valued_at: float) -> list[Finding]:
    """An actuary's totals are at the rate that was really adopted, `valued_at`, and move from there."""
    warnings = []
    given = step.inputs[LiabilityTotals].with_columns(pl.col("discount_rate").fill_null(valued_at))
    step.inputs[LiabilityTotals] = given
    for stage in stages:
        if (
            stage is totals.STAGE
            and not step.policy.sensitivities
            and (given["discount_rate"] != step.rate_after).any()
        ):
            step.policy = step.policy.model_copy(update={"sensitivities": TYPICAL})
            warnings.append(
                Finding.of(
                    "preview/rule-of-thumb",
                    accrued_liability=TYPICAL.accrued_liability,
                    normal_cost=TYPICAL.normal_cost,
                )
            )
        stage.run(step)
    return warnings
