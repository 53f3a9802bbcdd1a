"""Two made-up censuses, of 2025 and 2026, and their exposures."""

import polars as pl

from schemas.inputs.census import EXITS, Census, CensusExits
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, changed, member, step_of
from transforms.exposures.rates import with_rates
from transforms.exposures.table import exposures_between

TIER = changed(SIMPLE, {"mortality_active": 0.002, "mortality_retired": 0.02})


def row(name, status="active", age=None, **columns):
    figures = {"service": 10.0, "salary": 50_000.0} if status == "active" else {"benefit": 12_000.0}
    one = member(status, age or 45, member_id=name, fund="main", **figures) | columns
    return {"rate_group": one["employer_id"]} | one


def _table(model, rows):
    return model.conform(pl.DataFrame(rows, infer_schema_length=None)) if rows else model.no_rows()


def census(rows):
    return _table(Census, [one for one in rows if one["status"] not in EXITS])


def a_year_on(one):
    return one | {"service": one["service"] + 1, "salary": one["salary"] * 1.03} if "salary" in one else one


def exposures(before, after, tier=TIER, valuation=None, rates=None, **options):
    step = step_of(tier, [member()], TEXTBOOK | (valuation or {}), rates=rates)
    exits = _table(CensusExits, [one for one in after if one["status"] in EXITS])
    was, now = census(before), census(after)
    found = exposures_between(was, now, step.policy, 2026, exits=exits, **options)
    return with_rates(found, was, step.policy, step.inputs, 2026)
