"""A task for each stage, made from its declaration: its parameters are the results that it reads."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl
from prefect import Task, get_run_logger, task

from flows.hosting.errors import guarded
from flows.orchestration.options import IN_MEMORY, Held
from flows.plan.member_data import among_members, handles_members
from flows.stages import PIPELINE
from schemas.formats import counted, percent, short_dollars
from schemas.results.assets import Assets
from schemas.results.checks import IdentityChecks, Messages
from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.layers import Layers
from schemas.results.liabilities import Liabilities
from schemas.results.working import DecidedRate
from schemas.table import Result, Table, Tables
from transforms.stage import LOGS, Stage, Written
from transforms.step import Step

_TOTALS: dict[type[Table], tuple[str, ...]] = {
    Assets: ("market_value", "actuarial_value"),
    Liabilities: ("accrued_liability", "normal_cost"),
    FundedStatus: ("unfunded_liability",),
    Layers: ("balance", "payment"),
    ContributionRates: ("contribution_amount",),
}


class Frame(Held[pl.DataFrame]):
    """One result of one year."""

    def __init__(self, model: type[Result], value: pl.DataFrame) -> None:
        super().__init__(value)
        self.model = model


class Frames(list[Frame]):
    """What a stage wrote. Prefect can mistake a plain list for an earlier one at the same address."""


def parameter(model: type[Table]) -> str:
    return model.spec().name


def _task_for(stage: Stage) -> "Task[..., Frames]":
    def run(inputs: Held[Step], last_year: list[Frame] | None = None, **results: Frame | None) -> Frames:
        step = replace(
            inputs.value, results=Tables({one.model: one.value for one in results.values() if one})
        )
        if step.prior and last_year:
            step.prior = replace(step.prior, results=step.prior.results.copy())
            for one in last_year:
                step.prior.results[one.model] = one.value
        members = handles_members(stage, step)
        with guarded(members), among_members(members):
            written = stage.results_for(step)
            get_run_logger().info(" ".join(_log_lines(written)) or "There was nothing to write.")
        return Frames(Frame(model, frame) for model, frame in written.items())

    read = sorted(parameter(model) for model in stage.uses if issubclass(model, Result))
    named = (inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in read)
    inputs, last_year, _ = inspect.signature(run).parameters.values()
    vars(run)["__signature__"] = inspect.Signature([inputs, last_year, *named])
    run.__name__ = run.__qualname__ = re.sub(r"\W+", "_", stage.name.lower())
    made: Task[..., Frames] = task(
        name=stage.name,
        task_run_name=f"{{inputs.value.year}}: {stage.name}",
        description=f"Writes {', '.join(map(parameter, stage.writes))}.",
        retries=0,  # It only computes, so a second try would end as the first did.
        **IN_MEMORY,
    )(run)
    return made


def _log_lines(written: Written) -> Iterator[str]:
    """Counts, and totals for the whole plan."""
    for model, frame in written.items():
        if model in LOGS:
            continue
        figures = [counted(frame.height, "row")]
        for name in _TOTALS.get(model, ()):
            figures.append(f"{name.replace('_', ' ')} {short_dollars(float(frame[name].sum()))}")
        if model is DecidedRate:
            figures += [f"assumed return {percent(rate)}" for rate in frame["rate_after"].drop_nulls()]
        yield f"{parameter(model)}: {', '.join(figures)}."
    if IdentityChecks in written:
        yield f"{counted(written[IdentityChecks].height, 'check')} held."
    if Messages in written and (warnings := written[Messages].filter(level="warning").height):
        yield f"{counted(warnings, 'warning')}, which the report gives."


STAGE_TASKS: dict[Stage, Any] = {stage: _task_for(stage) for stage in PIPELINE.stages}
