"""Two staff members and an outsider, each a real user."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from flows.plan.folder import PlanFolder
from flows.year_end.valuation import year_end
from tests.flows.intake.plans import active, extract, plan
from tests.plans import record
from tests.rejections import rejected
from tests.warehouse import small_plan
from tests.warehouse.children import as_user
from tests.warehouse.small_plan import publish
from warehouse.record import Record

pytestmark = pytest.mark.skipif(os.name == "nt" or os.geteuid() != 0, reason="only root can be other users")

STAFF = 54_000
ANN, BEN, OUTSIDER = (54_001, [STAFF]), (54_002, [STAFF]), (54_003, [])
SHARED = f'[results]\ngroup = "{STAFF}"\n'
UNGATED = '[gates]\nskip = ["headcount", "payroll", "average_age", "average_benefit", "missing_employer"]\n'


@pytest.fixture
def folder():
    """A plan folder that all may write to, so that only pensionflow's own permissions count."""
    path = Path(tempfile.mkdtemp())
    path.chmod(0o777)
    extract(plan(path, UNGATED), "2024/a.csv", active(1))
    yield path
    shutil.rmtree(path)


def census_modes(folder):
    return {(path.stat().st_mode & 0o777, path.stat().st_gid) for path in folder.rglob("census.parquet")}


def test_two_staff_can_run_a_plan_once_its_owner_shares_it(folder):
    assert as_user(ANN, "run", folder) == (0, "2024 version 1")
    assert census_modes(folder) == {(0o400, ANN[0])}
    (folder / "results").chmod(0o755)
    (folder / "results/format.json").chmod(0o444)
    assert as_user(BEN, "run", folder) == (1, "record/not-writable")

    plan(folder, UNGATED + SHARED)
    assert as_user(ANN, "run", folder) == (0, "")
    extract(folder, "2025/a.csv", active(1, service=11, born="1981-06-15"))
    assert as_user(BEN, "run", folder) == (0, "2025 version 1")
    assert as_user(BEN, "adopt", folder / "results", "--year", 2024, "--by", "Board", "--reason", "1")[0] == 0
    extract(folder, "2025/a.csv", active(1, service=11, born="1982-06-15"))
    assert as_user(ANN, "run", folder) == (0, "2025 version 2")
    for user, command in ((ANN, "check"), (BEN, "check"), (BEN, "rebuild"), (ANN, "reproduce")):
        status, output = as_user(user, command, folder)
        assert status == 0, output
    assert census_modes(folder) == {(0o440, STAFF)}
    assert [path.stat().st_mode & 0o777 for path in folder.glob("questions/*.xlsx")] == [0o660]
    assert as_user(OUTSIDER, "run", folder)[0] == 1


def test_taking_the_setting_out_closes_the_folder_again(folder):
    publish(plan(folder, UNGATED + SHARED))
    assert census_modes(folder) == {(0o440, STAFF)}
    extract(folder, "2025/a.csv", active(1, service=11))
    publish(plan(folder, UNGATED))
    assert {mode for mode, _ in census_modes(folder)} == {0o400}
    assert [path for path in (folder / "results").rglob("*") if path.stat().st_mode & 0o2020] == []


def test_a_folder_that_merely_inherits_a_group_is_not_shared(folder):
    os.chown(folder, -1, STAFF)
    folder.chmod(0o2777)
    record(folder)
    assert census_modes(folder) == {(0o400, STAFF)}


def test_a_plan_without_the_setting_is_not_put_in_a_shared_folder(folder, tmp_path):
    publish(plan(folder, UNGATED + SHARED))
    with rejected("sharing/plans-disagree", other="p", group=STAFF):
        year_end(PlanFolder(small_plan.write(tmp_path)), Record(folder / "results"), report=False)
