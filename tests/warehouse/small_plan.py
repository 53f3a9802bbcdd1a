"""A made-up plan of two years from an actuary's totals: the least that makes a record worth testing."""

import shutil

import duckdb

from tests.plans import plan_toml, record, write_plan
from warehouse import views

SECTIONS = """
[assets]
years = 5

[gates]
skip = ["returns", "accrued_liability"]  # So that no child process has to import Great Expectations.
"""
RETURNS = """
year,as_of,market_value_start,contributions,benefits,market_value_end
2020,,1000000,50000,50000,1170000
2021,,,50000,50000,1200000
"""
# 2020's gain is 170,000 − 70,000, of which four fifths are deferred.
ACTUARIAL_2020 = 1_170_000 - 80_000


def write(folder, plan_id="town"):
    return write_plan(folder, plan_toml(SECTIONS, year=2020, id=plan_id, name="Town"), returns=RETURNS)


def publish(folder, **options):
    """Record the plan, and write the warehouse too."""
    return record(folder, warehouse=True, **options)


def edit(folder, old, new, file="inputs/returns.csv"):
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new))


def restate_2020(folder):
    """$10,000 more at the end of 2020, of which a fifth is recognized at once."""
    edit(folder, "1170000", "1180000")


def copy(folder, target):
    return shutil.copytree(folder, target)


def overwrite(path, content):
    path.chmod(0o600)
    path.write_bytes(content)


def contents(results):
    """Every row of every view of a results folder."""
    with duckdb.connect(results / "warehouse.duckdb", read_only=True) as connection:
        return {
            f"{schema}.{name}": sorted(connection.execute(f'FROM {schema}."{name}"').fetchall(), key=repr)
            for schema in ("main", "history")
            for name in views.published()
        }
