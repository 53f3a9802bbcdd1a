"""A stage declares the tables that it reads and writes, and can touch no others."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import polars as pl

from schemas.findings import Finding
from schemas.policy import Policy
from schemas.results.checks import IdentityChecks, Messages
from schemas.table import Input, Loader, Result, Table, Tables
from transforms.step import Step

LOGS: tuple[type[Result], ...] = (Messages, IdentityChecks)
"""The tables that every stage may add to."""

Written = Mapping[type[Result], pl.DataFrame]
_Models = frozenset[type[Table]]


class Undeclared(Exception):
    """A stage, or a list of them, is at odds with its declarations. It is a defect of the code."""


@dataclass(frozen=True, eq=False)
class Stage:
    """A part of a year's valuation."""

    name: str
    compute: Callable[[Step], None]
    applies: Callable[[Policy], bool] = lambda policy: True
    _: KW_ONLY
    inputs: tuple[type[Input], ...] = ()
    """The inputs that it brings into the run. They are stored with it, and decide if it is up to date."""
    needs: tuple[type[Input], ...] = ()
    """Those of them that must have rows for the year."""
    reads: tuple[type[Result], ...] = ()
    """The results that an earlier stage must have written."""
    optional: tuple[type[Table], ...] = ()
    """Results, and other stages' inputs, that have no rows where the plan lacks them."""
    last_year: tuple[type[Table], ...] = ()
    """What it reads of earlier years. Any of it may have no rows."""
    writes: tuple[type[Result], ...] = ()
    reruns: tuple["Stage", ...] = ()
    """Earlier stages that it runs again on trial figures. It may read all that they read and write."""
    errors: Callable[[Step], Iterable[Finding]] = lambda step: ()
    """Finds what is wrong with the inputs, before anything is computed."""
    gate: bool = False
    """Every other stage waits for it."""
    projected: bool = False
    """It also runs in projections, so it must carry the `path` key (see `transforms.keys`)."""

    @cached_property
    def uses(self) -> _Models:
        """All that it may read of this year."""
        rerun = (model for stage in self.reruns for model in (*stage.uses, *stage.writes))
        return frozenset((*self.inputs, *self.reads, *self.optional, *rerun))

    @cached_property
    def uses_of_last_year(self) -> _Models:
        return frozenset(self.last_year).union(*(stage.uses_of_last_year for stage in self.reruns))

    def errors_in(self, step: Step) -> list[Finding]:
        return list(self.errors(self._confined(step)))

    def results_for(self, step: Step) -> Written:
        """What it writes for the year, logs included. The step is left as it is."""
        confined = self._confined(step)
        self.compute(confined)
        return {
            model: confined.results[model] for model in (*self.writes, *LOGS) if confined.results.has(model)
        }

    def run(self, step: Step) -> None:
        accept(step, self.results_for(step))

    def _confined(self, step: Step) -> Step:
        writes = frozenset((*self.writes, *LOGS))
        return replace(
            step,
            inputs=_Confined(step.inputs, self.name, self.uses),
            results=_Confined(step.results, self.name, self.uses, frozenset(self.reads), writes),
            prior=self._confined_prior(step.prior),
        )

    def _confined_prior(self, prior: Step | None) -> Step | None:
        if prior is None:
            return None
        name, uses = f"{self.name}, in {prior.year},", self.uses_of_last_year
        return replace(
            prior,
            inputs=_Confined(prior.inputs, name, uses),
            results=_Confined(prior.results, name, uses),
            prior=self._confined_prior(prior.prior),
        )


def run_those_that_apply(stages: Iterable[Stage], step: Step) -> None:
    for stage in stages:
        if stage.applies(step.policy):
            stage.run(step)


def accept(step: Step, written: Written) -> None:
    """Make what a stage wrote part of the year's results."""
    for model, frame in written.items():
        earlier = model in LOGS and model in step.results
        step.results[model] = pl.concat([step.results[model], frame]) if earlier else frame


class _Confined(Tables):
    """One stage's view of a year's tables. What it writes is kept apart from them."""

    def __init__(
        self,
        source: Tables,
        stage: str,
        readable: _Models,
        required: _Models = frozenset(),
        writable: _Models = frozenset(),
    ) -> None:
        super().__init__()
        self._source, self._stage = source, stage
        self._readable, self._required, self._writable = readable, required, writable

    def _is_inherited(self, model: type[Table]) -> bool:
        if model not in self._readable and model not in self._writable:
            raise Undeclared(f"{self._stage} reads {model.__name__}, which it does not declare.")
        return model in self._readable and model not in self._frames

    def has(self, model: type[Table]) -> bool:
        return model in self._frames or (model in self._readable and self._source.has(model))

    def __getitem__(self, model: type[Table]) -> pl.DataFrame:
        if not self._is_inherited(model):
            return super().__getitem__(model)
        if model in self._required and not self._source.has(model):
            raise Undeclared(f"{self._stage} reads {model.__name__}, which no earlier stage wrote.")
        return self._source[model]

    def __contains__(self, model: type[Table]) -> bool:
        return model in self._source if self._is_inherited(model) else super().__contains__(model)

    def __setitem__(self, model: type[Table], frame: pl.DataFrame | Loader) -> None:
        if model not in self._writable:
            raise Undeclared(f"{self._stage} writes {model.__name__}, which it does not declare.")
        super().__setitem__(model, frame)

    def __iter__(self) -> Iterator[type[Table]]:
        raise Undeclared(f"{self._stage} lists the year's tables, where it must name those that it reads.")

    def copy(self) -> Tables:
        """For a trial, in which any table that the stage may read can be replaced."""
        trial = _Confined(
            self._source, self._stage, self._readable, self._required, self._readable | self._writable
        )
        trial._frames = dict(self._frames)
        return trial
