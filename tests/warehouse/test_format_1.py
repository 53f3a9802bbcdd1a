"""A results folder of format 1 opens, rebuilds and goes on; and what it shows to analysts."""

import json
import os
import re
import shutil
import zipfile
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest

from pensionflow._cli.main import main
from schemas.catalog import declared
from schemas.policy import Policy
from schemas.table import Table
from tests.plans import query, record
from tests.warehouse.make_format_1 import ARCHIVE, LATEST, MEMBER, add_2025, preset_policies
from tests.warehouse.small_plan import publish
from warehouse import views

ANALYSTS = (Path(__file__).parents[2] / "docs/analysts.md").read_text(encoding="utf-8")
QUERIES = re.findall(r"### (.+)\n(?:(?!###).*\n)*?```sql\n([^`]+)```", ANALYSTS)
posix = pytest.mark.skipif(os.name == "nt", reason="permissions are POSIX's")


each_release = pytest.mark.parametrize("stored", [ARCHIVE, LATEST], ids=lambda path: path.stem)


def unpack(folder, stored=ARCHIVE):
    with zipfile.ZipFile(stored) as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="module")
def continued(tmp_path_factory):
    """The fixture, with a further year valued by today's code."""
    plan = unpack(tmp_path_factory.mktemp("continued"))
    add_2025(plan)
    assert [run.label for run in publish(plan).recorded] == ["2025 version 1"]
    return plan


def test_it_can_be_queried_as_it_is(released, cli, shown, capsys):
    status, output = cli("runs", released)
    assert status == 0 and "2024 version 3 was adopted by The Board" in output
    found = {code: one.parameters for code, one in shown("runs", released)[1].items()}
    valued = found.pop("versions/computed-before-correction")
    assert "2024 version 3" in valued["versions"] and valued["needs_run"]
    assert found == {"versions/projection-before-correction": {"years": [2024]}}
    joined = "SELECT version, basis, market_value FROM history.runs JOIN history.assets USING (run_id, year)"
    assert main(["sql", str(released), f"{joined} WHERE year = 2024 ORDER BY 1", "--format", "csv"]) == 0
    assert capsys.readouterr().out.split() == [
        "version,basis,market_value",
        "1,estimate,1900000.0",
        "2,estimate,1800000.0",
        "3,final,1810000.0",
    ]
    assert query(released, "SELECT rerun, market_change FROM december_checks") == [
        (True, pytest.approx(18 / 19 - 1))
    ]
    assert "2024 input returns" in cli("diff", released)[1]


@each_release
def test_a_rebuild_keeps_every_view_column_and_row(stored, tmp_path):
    released, plan = unpack(tmp_path / "released", stored), unpack(tmp_path / "plan", stored)
    (plan / "results/warehouse.duckdb").unlink()
    assert main(["rebuild", str(plan)]) == 0
    with duckdb.connect() as both:
        for name, folder in (("old", released), ("new", plan)):
            both.execute(
                f"ATTACH {views.literal(str(folder / 'results/warehouse.duckdb'))} AS {name} (READ_ONLY)"
            )
        old = both.execute(
            "SELECT schema_name, table_name, list(column_name) FROM duckdb_columns() "
            "WHERE database_name = 'old' AND schema_name IN ('main', 'history') GROUP BY ALL"
        ).fetchall()
        assert len(old) > 20
        for schema, view, columns in old:
            listed = ", ".join(f'"{column}"' for column in columns if column != "missed_corrections")
            before, after = (
                both.execute(f'SELECT {listed} FROM {name}.{schema}."{view}" ORDER BY ALL').fetchall()
                for name in ("old", "new")
            )
            assert after == before, view
        # That one column tells of the corrections made since.
        missed = both.execute("SELECT missed_corrections FROM new.history.runs").fetchall()
        assert any("calendar-ages" in (names or "") for (names,) in missed)
    if os.name != "nt":  # Unpacking left these open to all.
        assert {path.stat().st_mode & 0o077 for path in plan.rglob("census.parquet")} == {0}


def test_a_further_year_starts_from_the_adopted_version(continued, cli):
    assert query(continued, "SELECT year, version, adopted, stale FROM runs ORDER BY 1") == [
        (2023, 1, False, False),
        (2024, 3, True, False),
        (2025, 1, False, False),
    ]
    assert query(continued, "SELECT market_value_start FROM assets WHERE year = 2025") == [(1_810_000,)]
    assert query(continued, "SELECT rate_before FROM rate_decisions WHERE year = 2025") == [(0.0695,)]
    status, output = cli("reproduce", continued, "--year", 2025)
    assert status == 0 and "2025 version 1: reproduced" in output


def test_it_is_valued_again_on_request_and_its_adoption_stands(released, tmp_path, shown):
    plan = shutil.copytree(released, tmp_path / "plan")
    before = {path: path.read_bytes() for path in (plan / "results/record").rglob("*.*")}
    assert record(plan).recorded == []
    assert record(plan, again=True).recorded[-1].label == "2024 version 4"
    assert publish(plan, again=True).recorded == []
    assert query(plan, "SELECT version, adopted FROM runs WHERE year = 2024") == [(3, True)]
    assert {path: path.read_bytes() for path in before} == before
    assert shown("runs", plan)[1]["versions/computed-before-correction"].parameters["adopted"] == [2024]


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_release_0_2_goes_on_with_its_gasb_bases(tmp_path):
    plan = unpack(tmp_path, LATEST)
    add_2025(plan)
    assert [run.label for run in publish(plan).recorded] == ["2025 version 1"]
    assert query(
        plan, "SELECT count(*) > 0 FROM gasb_deferrals WHERE year = 2025 AND established = 2024"
    ) == [(True,)]


@each_release
def test_a_stored_policy_loads_and_means_the_same(stored):
    with zipfile.ZipFile(stored) as archive:
        then = json.loads(archive.read("policies.json"))
    for name, policy in [*then.items(), *preset_policies().items()]:
        assert holds(Policy.model_validate(policy).resolved(), policy), name


def test_no_member_reaches_the_warehouse(continued):
    personal = ("member_id", "birth_date", "survivor_birth_date")
    assert query(continued, f"FROM duckdb_columns() WHERE column_name IN {personal}") == []
    with duckdb.connect(continued / "results/warehouse.duckdb", read_only=True) as connection:
        for name in views.published():
            rows = repr(connection.execute(f'FROM history."{name}"').fetchall())
            assert not re.search(rf"{MEMBER}|Surname|03-17|, 3, 17\)", rows), name


def test_a_table_that_names_members_is_declared_member_level():
    specs = [model.spec() for model in declared(Table).values()]
    assert [spec.name for spec in specs if "member_id" in spec.columns and not spec.member_level] == []


@posix
def test_every_file_that_names_a_member_is_the_owners_alone(continued):
    files = list((continued / "results/record/made-up/2025").rglob("*.*"))
    texts = {
        path: repr(pl.read_parquet(path).rows()) if path.suffix == ".parquet" else path.read_text()
        for path in files
    }
    naming = [path for path, text in texts.items() if MEMBER in text]
    assert {"census", "member_liabilities"} <= {path.stem for path in naming}
    assert {path.stat().st_mode & 0o777 for path in naming} == {0o400}
    assert not any("Surname" in text for text in texts.values())


def test_the_analysts_page_has_a_dozen_queries():
    assert len(QUERIES) == ANALYSTS.count("```sql") - 1 >= 12


@pytest.mark.parametrize("sql", [sql for _, sql in QUERIES], ids=[title for title, _ in QUERIES])
def test_each_of_the_analysts_queries_finds_rows(continued, sql):
    assert query(continued, sql)


def test_the_analysts_python_runs(continued, monkeypatch):
    monkeypatch.chdir(continued)
    found = {}
    exec(re.search(r"```python\n([^`]+)```", ANALYSTS)[1], found)
    assert found["assets"]["market_value"].to_list() == [1_650_000, 1_810_000, 1_850_000]
    assert query(continued, "SELECT adopted_on FROM adoptions") == [(date(2025, 3, 28),)]
