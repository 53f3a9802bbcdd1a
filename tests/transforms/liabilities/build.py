"""Steps for the engine's tests, made without any files."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest
from pydantic import ValidationError

from schemas.decrements import load_tables
from schemas.errors import reject
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.policy import Policy
from schemas.results.working import DecidedRate
from schemas.table import Tables
from transforms.liabilities.stages import STAGE
from transforms.step import Step
from transforms.totals import stage as totals

YEAR = 2025
SIMPLE = {
    "accrual": [{"rate": 0.016}],
    "average_years": 3,
    "vesting_years": 50,
    "member_rate": 0.0,
    "unreduced": [{"age": 65}],
    "tables": {
        "salary_growth": 0.035,
        "termination": 0.04,
        "retirement": 1.0,
        "mortality_active": 0.0,
        "mortality_retired": "soa:3400",
    },
}
TEXTBOOK = {"decrement_timing": "year_end", "payments_per_year": 1}


def changed(tier, tables=None, **keys):
    return tier | keys | {"tables": tier["tables"] | (tables or {})}


def born(age):
    return date(YEAR - age, 12, 15)


def member(status="active", age=45, **columns):
    return {
        "status": status,
        "birth_date": born(age),
        "sex": "M",
        "tier": "one",
        "employer_id": "A",
    } | columns


def step_of(tier, members, valuation=TEXTBOOK, rate=0.068, rates=None, year_end="12-31", **assumptions):
    """`tier` is one tier's keys, or several by name. `rates` are table files' rows, by name."""
    policy = Policy.model_validate(
        {
            "plan": {"id": "test", "name": "Test", "first_year": YEAR, "year_end": year_end},
            "assumptions": {"assumed_return": rate, **assumptions},
            "valuation": valuation,
            "tiers": {"one": tier} if "tables" in tier else tier,
        }
    )
    inputs = Tables() if rates else load_tables(Path(), policy).copy()
    if rates:
        rows = [row | {"stored_as": name} for name, table in rates.items() for row in table]
        inputs[DecrementRates] = DecrementRates.conform(pl.DataFrame(rows, infer_schema_length=None))
    rows = [
        {"member_id": f"m{n}", "fund": "main", "rate_group": row["employer_id"], "source_file": "census.csv"}
        | {"source_row": n + 2}
        | row
        for n, row in enumerate(members)
    ]
    inputs[Census] = Census.conform(pl.DataFrame(rows, infer_schema_length=None))
    return Step(YEAR, policy, inputs, results=Tables({DecidedRate: pl.DataFrame({"rate_after": [rate]})}))


def errors_of(*arguments, **options):
    return STAGE.errors_in(step_of(*arguments, **options))


def valued(*arguments, **options):
    step = step_of(*arguments, **options)
    reject(STAGE.errors_in(step))
    STAGE.run(step)
    totals.STAGE.run(step)
    return step


def invalid(tier):
    """The finding with which plan.toml rejects a tier."""
    with pytest.raises(ValidationError) as raised:
        step_of(tier, [member()])
    return raised.value.errors()[0]["ctx"]["error"].finding
