"""The step of a projected year."""

from dataclasses import dataclass

from transforms.step import Step


@dataclass(kw_only=True)
class ProjectedStep(Step):
    """A future year on many paths. `base` is the stored valuation, unmerged and with its census.

    Its `prior` in the first year is that valuation with its rate groups merged, and has no `path`.
    """

    base: Step
