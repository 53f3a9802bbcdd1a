"""A year whose census has only its retirees, for the stages that can do with those.

Such a year has `RetireeCensus` and no `Census`, so that no other stage takes the absent members to have left.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TypeVar

import polars as pl

from schemas.inputs.admission import RetireeCensus
from schemas.inputs.census import IN_PAYMENT, Census
from transforms.stage import Stage
from transforms.step import Step

T = TypeVar("T")


def with_census(step: Step, census: pl.DataFrame) -> Step:
    """The same year, sharing its results, with these rows as its census."""
    inputs = step.inputs.copy()
    inputs[Census] = census
    return replace(step, inputs=inputs)


def on_retirees(step: Step) -> Step:
    """The year with its retirees as its census, if only they have come."""
    return with_census(step, step.inputs[RetireeCensus]) if RetireeCensus in step.inputs else step


def beside_last_years(step: Step) -> Step:
    """The same, with only the retirees of last year's census to compare them with."""
    if RetireeCensus not in step.inputs or step.prior is None:
        return step
    last = step.prior.inputs[Census].filter(pl.col("status").is_in(IN_PAYMENT))
    return replace(on_retirees(step), prior=with_census(step.prior, last))


def taking_retirees(stage: Stage) -> Stage:
    """A stage that reads only a census's retirees, made to run on a census of retirees alone too."""
    if Census not in stage.uses:
        return stage
    return replace(
        stage,
        compute=_on_retirees(stage.compute),
        errors=_on_retirees(stage.errors),
        optional=(*stage.optional, RetireeCensus),
    )


def _on_retirees(function: Callable[[Step], T]) -> Callable[[Step], T]:
    @wraps(function)
    def wrapped(step: Step) -> T:
        return function(on_retirees(step))

    return wrapped
