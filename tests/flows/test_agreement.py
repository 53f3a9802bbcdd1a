"""`check` and `run` refuse the same plans. `tests/plans.py` holds the other tests' plans to it."""

import shutil

import pytest

from flows.check.plan import check_plan
from flows.plan.folder import PlanFolder
from schemas.errors import collecting
from tests.flows.intake import plans as census
from tests.flows.test_year_end import PLAN, RETURNS, TOTALS
from tests.plans import record, write_plan
from warehouse.record import Record

SOUND = {
    "toml": PLAN + '[gates]\nskip = ["returns", "accrued_liability"]\n',
    "returns": RETURNS,
    "liabilities": TOTALS,
}
ESTIMATE = (
    "year,as_of,market_value_start,contributions,benefits,market_return\n2021,2021-10-31,1000,50,60,9%\n"
)
CHANGES = {
    "nothing": ({}, None),
    "several rate groups, and no accounts": (
        {"liabilities": TOTALS + "2021,B,500,9,90\n2022,B,510,9,90"},
        "accounts/shared-fund-not-divided",
    ),
    "a surplus election with no surplus": (
        {"elections": "year,rate_group,kind,years\n2022,A,surplus,10"},
        "amortization/no-such-surplus",
    ),
    "a start from an estimate": ({"returns": ESTIMATE + "2022,,,50,60,4%"}, "plan/prior-year-is-an-estimate"),
    "an estimate, last": ({"returns": ESTIMATE, "liabilities": TOTALS.partition("2022")[0]}, None),
    "a missing year": ({"liabilities": TOTALS.partition("2022")[0]}, "totals/no-liabilities"),
    "an unreadable cell": ({"liabilities": TOTALS.replace("1600", "x")}, "values/not-a-number"),
    "a stray year": ({"liabilities": TOTALS + "2032,A,1,1,1"}, "plan/gap-in-years"),
    "an unknown group": ({"toml": PLAN + '[results]\ngroup = "no-such-group"'}, "sharing/unknown-group"),
}


def agreed(folder):
    """The errors' codes, on which the two must agree. The check comes first, and must leave no trace."""
    before = sorted(folder.rglob("*"))
    checked = check_plan(PlanFolder(folder), Record(folder / "results")).faults
    assert sorted(folder.rglob("*")) == before
    refused = []
    with collecting(refused):
        record(folder)
    assert set(checked) == set(refused)
    return {error.code for error in checked}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = write_plan(tmp_path_factory.mktemp("recorded"), **SOUND)
    record(folder)
    return folder


@pytest.mark.parametrize("with_record", [False, True])
@pytest.mark.parametrize("name", CHANGES)
def test_check_finds_the_very_faults_that_run_does(recorded, tmp_path, name, with_record):
    change, code = CHANGES[name]
    folder = shutil.copytree(recorded, tmp_path / "plan") if with_record else tmp_path
    found = agreed(write_plan(folder, **SOUND | change))
    assert code in found if code else not found


@pytest.mark.parametrize(("adopted", "now", "refused"), [(4, 8, False), (8, 4, True)])
def test_check_starts_from_the_adopted_version_as_run_does(tmp_path, cli, adopted, now, refused):
    """2025 has four members. The gate compares them with 2024 as adopted, not as its files now are."""
    census.plan(tmp_path, '[gates]\nblock = ["headcount"]\nmin_members = 1')
    census.extract(tmp_path, "2024/a.csv", *map(census.active, range(adopted)))
    record(tmp_path)
    assert cli("adopt", tmp_path, "--year", 2024, "--by", "Board", "--reason", "Minute 1")[0] == 0
    census.extract(tmp_path, "2024/a.csv", *map(census.active, range(now)))
    census.extract(tmp_path, "2025/a.csv", *map(census.active, range(4)))
    assert ("gates/blocked" in agreed(tmp_path)) == refused
