"""Valuing a census."""

import polars as pl

from schemas.policy import Policy
from schemas.table import Tables
from transforms.step import Step


def revalue(
    step: Step, *, rate: float | None = None, basis: tuple[Policy, Tables] | None = None
) -> pl.DataFrame:
    """The step's census as `Liabilities` rows, at another rate or on another policy and its inputs."""
    raise NotImplementedError
