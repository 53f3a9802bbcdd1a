"""`summary`, the history, members' rows, the public export, and old clients."""

import random
import shutil
import subprocess
import sys
from datetime import date

import polars as pl
import pytest

import pensionflow
from tests.plans import query, record, write_plan
from tests.seeds import seeds
from tests.transforms.assumed_return.plans import CENSUS_TIER, FUND, FUNDING, TOTALS, annuity_due, returns
from tests.warehouse.small_plan import publish

OCTOBER = (2025, "2025-10-31", 0.12)


@pytest.fixture(scope="module")
def thrice(tmp_path_factory):
    """An estimate, two final versions, and then the first of those adopted."""
    from pensionflow._cli.main import main

    folder = tmp_path_factory.mktemp("thrice")
    for rows in ([OCTOBER], [OCTOBER, (2025, "", 0.07)], [OCTOBER, (2025, "", 0.02)]):
        record(write_plan(folder, FUND + FUNDING, returns=returns(*rows), liabilities=TOTALS))
    assert main(["adopt", str(folder), "--year", "2025", "--version", "2", "--by", "B", "--reason", "R"]) == 0
    return folder


def test_summary_answers_the_first_question(thrice):
    ((_, _, _, *row),) = query(thrice, "from summary")
    assert row[:5] == [2, "final", date(2025, 12, 31), True, False]
    assert row[5:] == pytest.approx([1070, 1070, 1250, 0.856, 0.07, (20 + 180 / annuity_due(0.07)) / 200])
    assert query(thrice, "select as_of, adopted from history.summary where version = 1") == [
        (date(2025, 10, 31), False)
    ]


def test_history_tells_versions_apart_and_release_0_1s_joins_still_bind(thrice):
    labeled = "select run_version, run_basis, round(market_value) from history.assets order by 1"
    joined = "select version, basis, round(market_value) from history.runs join history.assets using (run_id)"
    wanted = [(1, "estimate", 1120), (2, "final", 1070), (3, "final", 1020)]
    assert query(thrice, labeled) == query(thrice, f"{joined} order by 1") == wanted


def test_what_was_current_at_any_time(thrice):
    periods = query(
        thrice, "select run_version, current_from, current_until from history.current_periods order by 2"
    )
    assert [version for version, *_ in periods] == [1, 2, 3, 2]
    assert [until for *_, until in periods] == [*(since for _, since, _ in periods[1:]), None]


def test_a_duckdb_1_0_client_can_attach_it(thrice):
    uv = shutil.which("uv") or pytest.skip("uv is not on PATH")
    client = [uv, "run", "--quiet", "--no-project", "--isolated", "--python", sys.executable]
    client += ["--with", "duckdb==1.0.0", "python", "-c"]
    if subprocess.run([*client, "import duckdb"], capture_output=True).returncode:
        pytest.skip("DuckDB 1.0 cannot be installed here")
    code = f"""
import duckdb
duckdb.sql("ATTACH '{thrice / "results/warehouse.duckdb"}' AS pension (READ_ONLY)")
for schema, name in duckdb.sql("SELECT table_schema, table_name FROM information_schema.tables").fetchall():
    duckdb.sql(f'FROM pension.{{schema}}."{{name}}"').fetchall()
print(duckdb.__version__, duckdb.sql("SELECT version FROM pension.summary").fetchall())
"""
    assert subprocess.check_output([*client, code], text=True).strip() == "1.0.0 [(2,)]"


def employers_plan(folder, sizes):
    """Each employer has (actives, retired, deferred) members."""
    kinds = (
        "active,one,F,1975-12-31,20,{},",
        "retired,one,M,1955-12-31,,,{}",
        "deferred,one,M,1970-12-31,,,{}",
    )
    rows = [
        f"{name}-{kind}-{number},{name},{kinds[kind].format(30_000 + number)}"
        for name, counts in sizes.items()
        for kind, count in enumerate(counts)
        for number in range(count)
    ]
    census = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit\n" + "\n".join(rows)
    accounts = "year,rate_group,opening_balance,contributions,benefits\n" + "".join(
        f"2025,{name},1e6,0,0\n" for name in sizes
    )
    funds = f"year,market_value_start,contributions,benefits,market_return\n2025,{len(sizes)}e6,0,0,0.07"
    publish(
        write_plan(folder, FUND + FUNDING + CENSUS_TIER, returns=funds, accounts=accounts, census_2025=census)
    )
    return folder


def test_members_rows_open_only_on_request_and_stay_out_of_the_file(tmp_path, cli, shown):
    employers_plan(tmp_path, {"ZQX": (2, 1, 0)})
    asked = "select count(*), sum(salary) from census join member_liabilities using (run_id, member_id)"
    status, found = shown("sql", tmp_path, asked)
    assert status == 1 and "query/needs-members" in found
    assert cli("sql", tmp_path, asked, "--members", "--format", "csv")[1].endswith("3,60001.0\n")
    outside = f"from '{tmp_path}/inputs/returns.csv'"
    assert pensionflow.open(tmp_path).sql("from census_history", members=True).height == 3
    assert "query/outside-warehouse" in shown("sql", tmp_path, outside, "--members")[1]
    assert b"ZQX-0-1" not in (tmp_path / "results/warehouse.duckdb").read_bytes()
    bands = "select status, age_from, service_from, members from members_by_age_and_service order by 1"
    assert query(tmp_path, bands) == [("active", 50, 20, 2), ("retired", 70, None, 1)]


@pytest.mark.parametrize("seed", seeds(2))
def test_nothing_that_the_export_leaves_of_a_total_is_of_a_few_members(tmp_path, cli, seed):
    draw = random.Random(seed)
    sizes = {f"E{n}": (draw.randint(5, 9), draw.randint(5, 9), draw.randint(0, 6)) for n in range(6)}
    sizes |= {"ONE": (1, 7, 6), "LONE": (20, 20, 1)}
    assert cli("export", employers_plan(tmp_path, sizes), "--out", tmp_path / "public")[0] == 0
    groups, cells = (
        pl.read_csv(tmp_path / f"public/{name}.csv") for name in ("liabilities", "liabilities_by_status")
    )
    hidden = groups.filter(pl.col("accrued_liability").is_null())["rate_group"].to_list()
    assert "ONE" in hidden and len(hidden) == 2 and sum(sizes[name][0] for name in hidden) >= 5
    assert (
        cells["members"].min() >= 5
        and cells.filter(pl.col("rate_group").is_in(hidden))["payroll"].is_null().all()
    )
    for name in sizes.keys() - hidden:
        left = sum(sizes[name]) - cells.filter(rate_group=name)["members"].sum()
        assert left == 0 or left >= 5
    rates = pl.read_csv(tmp_path / "public/contribution_rates.csv").filter(rate_group="ONE")
    assert rates.select("withheld", pl.col("contribution_rate") >= 0, "contribution_payroll").row(0) == (
        True,
        True,
        None,
    )


def test_a_change_in_rate_is_zero_or_real(demo):
    assert query(demo("imrf"), "select count(*) from rate_changes where rate <> 0 and abs(rate) < 1e-10") == [
        (0,)
    ]
