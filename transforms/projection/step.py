"""The step of a projected year."""

from dataclasses import dataclass, field

import polars as pl

from transforms.step import Step


@dataclass(kw_only=True)
class ProjectedStep(Step):
    """A future year on many paths. `base` is the stored valuation, unmerged and without members' data.

    Its `prior` in the first year is that valuation with its rate groups merged, and has no `path`.
    """

    base: Step
    accounts: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Each account on each path: its outlook, the year's flows and its liability at the rate before."""
    funds: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Each fund on each path: its return, its flows and any shortfall."""
