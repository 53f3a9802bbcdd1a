"""A year is one step: (policy, inputs, last year's results) → this year's results."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import ClassVar

import numpy as np
import polars as pl

from schemas.errors import Breach, Fault
from schemas.policy import Policy
from schemas.results.checks import IdentityChecks, Notices
from schemas.results.rates import RateDecisions
from schemas.table import Input, Result, Tables
from transforms.keys import attach, keyed


@dataclass
class Step:
    """One valuation. Stages read its inputs and earlier results, and put their own."""

    year: int
    policy: Policy
    inputs: Tables
    prior: "Step | None" = None
    results: Tables = field(default_factory=Tables)
    rounding: ClassVar[float] = 1e-12
    """The share of a figure that floating point may lose."""

    @property
    def valuation_date(self) -> date:
        return self.policy.plan.valuation_date(self.year)

    def last(self, model: type[Result]) -> pl.DataFrame:
        """Last year's result. It has no rows in the first year."""
        return self.prior.results[model] if self.prior else model.no_rows()

    def rate_before(self) -> pl.DataFrame:
        """The column `rate_before`: one row, or one for each path."""
        if self.prior is None:
            return pl.DataFrame({"rate_before": [self.policy.assumptions.assumed_return]})
        decided = self.last(RateDecisions)
        return decided.select(*keyed(decided), rate_before="rate_after")

    def with_rates(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with `rate_before` and `rate_after`, once the rate is decided."""
        decided = self.results[RateDecisions]
        return attach(frame, decided.select(*keyed(decided), "rate_before", "rate_after"))

    @property
    def rate_after(self) -> float:
        """The decided rate as one number, for stages that a projection does not run."""
        return float(self.results[RateDecisions]["rate_after"].item())

    def put(self, model: type[Result], frame: pl.DataFrame) -> None:
        self.results[model] = model.conform(frame)

    def add(self, model: type[Result], frame: pl.DataFrame) -> None:
        rows = model.conform(frame)
        self.results[model] = pl.concat([self.results[model], rows]) if model in self.results else rows

    def notice(self, topic: str, message: str, level: str = "warning") -> None:
        self.add(Notices, pl.DataFrame({"level": [level], "topic": [topic], "message": [message]}))

    def verify(
        self, identity: str, frame: pl.DataFrame, left: pl.Expr, right: pl.Expr, within: float = 0.01
    ) -> None:
        """Fail the run unless two figures, reached by different routes, agree on every row.

        They may differ by `within`, plus what floating point loses on their size.
        """
        sides = frame.select(left=left, right=right)
        lefts, rights = (side.cast(pl.Float64).to_numpy() for side in sides)
        with np.errstate(invalid="ignore"):
            gaps = np.abs(lefts - rights)
        holds = np.isfinite(gaps) & (gaps <= within + self.rounding * np.abs(rights))
        if not holds.all():
            index = int(holds.argmin())
            one, other = sides.row(index)
            names = [name for name in ("path", "fund", "rate_group", "account") if name in frame.columns]
            where = "".join(f", {name} {frame[name][index]}" for name in names)
            raise Breach(f"Valuation {self.year}{where}: '{identity}' does not hold: {one} against {other}.")
        self.held(identity, sides.height, float(gaps.max(initial=0.0)))

    def held(self, identity: str, rows: int, largest_difference: float) -> None:
        """Record an identity that was checked."""
        checked = {"identity": identity, "rows_checked": rows, "largest_difference": largest_difference}
        self.add(IdentityChecks, pl.DataFrame(checked))


@dataclass(frozen=True)
class Stage:
    """A part of the step.

    `reads` are the inputs that it uses: they are stored with the run and decide whether it is up to date.
    `needs` are those that must have rows for the year. `faults` finds what else is wrong with the inputs,
    before anything is computed: it may look at last year's inputs but at no result. A `projected` stage
    also runs in projections, so it must carry the `path` key (see `transforms.keys`).
    """

    name: str
    compute: Callable[[Step], None]
    applies: Callable[[Policy], bool]
    reads: tuple[type[Input], ...] = ()
    needs: tuple[type[Input], ...] = ()
    faults: Callable[[Step], Iterable[Fault]] = lambda step: ()
    projected: bool = False
