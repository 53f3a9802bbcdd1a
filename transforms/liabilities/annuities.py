"""Annuity factors and life expectancies, for other stages."""

import polars as pl

from transforms.step import Step


def annuity_factors(step: Step, members: pl.DataFrame, rate: float) -> pl.DataFrame:
    """Census rows in payment, plus `annuity_factor`: the value of 1 a year with no increases."""
    raise NotImplementedError


def life_expectancy(step: Step, tier: str, sex: str, age: int) -> float:
    """The years that a retired member of this age at the valuation date is expected to live."""
    raise NotImplementedError
