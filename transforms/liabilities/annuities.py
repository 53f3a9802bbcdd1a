"""Annuity factors, expected payments and life expectancies, for other stages."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.inputs.census import MEMBERS
from schemas.policy import Policy
from schemas.table import Tables
from transforms.liabilities.axes import ASSUMED_RATE, DOLLARS
from transforms.liabilities.basis import bases_of
from transforms.liabilities.coverage import spans
from transforms.liabilities.factors import payments_of
from transforms.liabilities.forms import Annuity, Life
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.members import in_parts, with_forms
from transforms.liabilities.needs import missing_keys
from transforms.liabilities.payments import YEARS, Payments, survival
from transforms.liabilities.pensions import payees_of
from transforms.liabilities.valuation import bases_for
from transforms.step import Step


def annuity_factors(
    step: Step, members: pl.DataFrame, rate: float, basis: tuple[Policy, Tables] | None = None
) -> pl.DataFrame:
    """Census rows that are not active, plus `annuity_factor`: the value of 1 a year with no COLA."""
    members = members.filter(pl.col("status") != "active")
    factors = np.zeros(members.height)
    for rows, payee, payments in _level(step, members, basis):
        factors[rows] = payments.values(np.array([rate]))[payee, ASSUMED_RATE]
    return members.with_columns(annuity_factor=factors)


def expected_payments(step: Step, members: pl.DataFrame) -> pl.DataFrame:
    """`fund`, `years_ahead` and `benefits`: what the rows that are not active draw with no COLA."""
    frames = [pl.DataFrame(schema={"fund": pl.String, "years_ahead": pl.Int64, "benefits": pl.Float64})]
    for (fund,), some in members.filter(pl.col("status") != "active").group_by("fund", maintain_order=True):
        benefit = some.select(pl.col("benefit").fill_null(0.0) * MEMBERS).to_series().to_numpy()
        paid = np.zeros(YEARS)
        for rows, payee, payments in _level(step, some):
            yearly = np.bincount(payee, benefit[rows]) @ payments.by_year(0.0)[DOLLARS]
            paid[: len(yearly)] += yearly
        paid = np.trim_zeros(paid, "b")
        frames.append(
            pl.DataFrame(
                {"fund": [fund] * len(paid), "years_ahead": np.arange(len(paid)) + 1, "benefits": paid}
            )
        )
    return pl.concat(frames, how="vertical_relaxed")


def life_expectancy(step: Step, tier: str, sex: str, age: int) -> float:
    """The years left to a retired member of this age at the valuation date: ½ + Σ P(living k more)."""
    basis, place = bases_of(step.policy, step.inputs, step.year)[tier, sex], f"plan.toml, tiers.{tier}"
    reject(
        Finding.of("liabilities/life-expectancy-key-missing", f"{place}.{key}")
        for key in missing_keys(basis.tier, "retired")
    )
    mortality = basis.mortality("retired")
    if not mortality.covered[age:].all():
        key, lacking = f"{place}.tables.mortality_retired", spans(~mortality.covered)
        raise Refusal.of("liabilities/life-expectancy-ages-missing", key, ages=lacking, age=age)
    return float(survival(mortality.rates, np.array([age]), np.array([0]), LAST_AGE + 1).sum() - 0.5)


def _level(
    step: Step, members: pl.DataFrame, other: tuple[Policy, Tables] | None = None
) -> Iterator[tuple[Array, Array, Payments]]:
    day = step.valuation_date
    for basis, status, part in in_parts(members, bases_for(step, members, other)):
        payees, payee = payees_of(basis, status, with_forms(basis, status, part, day))
        payments, _ = payments_of(basis, Annuity(Life(status, basis.sex)), payees)
        yield part["row"].to_numpy(), payee, payments
