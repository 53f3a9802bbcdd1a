"""Inputs from a real PostgreSQL server. Its rows and its password are made up."""

import socket
import threading
import traceback
from contextlib import contextmanager
from dataclasses import replace

import pytest

from flows.audit.reproduction import reproduce_run
from flows.plan.folder import PlanFolder
from schemas.errors import Refusal
from schemas.inputs.assets import Returns
from schemas.policy.file import PlanFile
from schemas.sources.formats import database
from schemas.sources.formats.sources import Limits
from schemas.table import SOURCE
from tests.flows.intake.plans import active, extract, plan, retired
from tests.flows.intake.test_gates import ASSETS
from tests.flows.intake.test_sources import members
from tests.plans import query, record, write_plan
from tests.postgres import PASSWORD, USER, free_port, postgres
from warehouse.record import Record

TABLES = """
create table members (
    member_id text, employer_id char(4), status text, tier text, sex char, birth_date timestamptz,
    service numeric(6, 3), salary numeric(12, 3), benefit money, ssn text, valued int);
insert into members values
    ('007', 'A', 'active', 'one', 'F', '1980-06-01', 12.5, 61234.56, null, '987-65-4321', 2024),
    ('008', 'A', 'retired', 'one', 'M', '1950-06-15', null, null, 20000.25, '987-65-4322', 2024);
create table returns (
    year int, as_of date, market_value_start numeric, contributions bigint, benefits float8,
    expenses numeric, market_return numeric(8, 6));
insert into returns values (2024, '2024-12-05', 12345678901.23, 950, 0.1::float8 + 0.2, null, 0.0725);
create sequence counter;
"""
CENSUS = """
[inputs.census.database]
env = "TEST_DB"
query = "select * from members where valued = {year} order by random();"
years = [2024]
"""
MANY = "select 2024 as year, repeat('x', 100) as fund from generate_series(1, 20000)"


@pytest.fixture(scope="module")
def running():
    with postgres() as server:
        server.sql(TABLES)
        yield server


@pytest.fixture
def server(running, monkeypatch):
    monkeypatch.setenv("TEST_DB", running.address())
    return running


def returns_from(folder, rows='table = "public.returns"', address='env = "TEST_DB"'):
    return write_plan(
        folder, f'{ASSETS}[gates]\nskip = ["returns"]\n[inputs.returns.database]\n{address}\n{rows}'
    )


def refusal(folder):
    """What is said, which has no part of the address, even in the errors that led to it."""
    with pytest.raises(Refusal) as caught:
        record(folder)
    said = "".join(traceback.format_exception(caught.value))
    assert not [part for part in (PASSWORD, USER, "127.0.0.1", "987-65") if part in said]
    return str(caught.value)


def test_decimals_dates_and_nulls_come_as_they_are_kept(tmp_path, server):
    row = PlanFolder(returns_from(tmp_path)).inputs[Returns].drop(*SOURCE).row(0, named=True)
    assert str(row.pop("as_of")) == "2024-12-05"
    assert {name: value for name, value in row.items() if value is not None} == {
        "year": 2024,
        "fund": "main",
        "market_value_start": 12345678901.23,
        "contributions": 950,
        "benefits": 0.1 + 0.2,
        "market_return": 0.0725,
    }


def test_a_census_is_that_of_the_same_rows_in_a_file(tmp_path, server):
    rows = active("007", "A", 12.5, 61234.56, "1980-06-01"), retired("008", benefit=20000.25)
    extract(plan(tmp_path / "file"), "2024/a.csv", *rows)
    assert members(plan(tmp_path / "database", CENSUS)).equals(members(tmp_path / "file"))


def test_the_rows_are_stored_and_compared_and_the_address_is_not(tmp_path, server, cli, monkeypatch):
    (first,) = record(plan(tmp_path, CENSUS)).recorded
    assert not any(record(tmp_path).recorded for _ in range(4))
    assert "stale" not in cli("sql", tmp_path, "select 1")[1]
    server.sql("update members set salary = salary + 1000")
    try:
        assert "and so stale: 2024 version 1" in cli("sql", tmp_path, "select 1")[1]
        assert len(record(tmp_path).recorded) == 1
    finally:
        server.sql("update members set salary = salary - 1000")
    before, after = query(tmp_path, "select payroll from history.liabilities order by 1")
    assert after[0] / before[0] == pytest.approx(62234.56 / 61234.56)
    kept = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert not [part for part in (PASSWORD, USER, "987-65") if part.encode() in kept]
    monkeypatch.delenv("TEST_DB")
    assert reproduce_run(Record(tmp_path / "results"), first).differences == []
    assert "cannot be compared with today's files" in cli("sql", tmp_path, "select 1")[1]


def test_the_address_may_be_a_prefect_secret(tmp_path, running, prefect_server):
    from prefect.blocks.system import Secret

    returns_from(tmp_path, address='secret = "made-up-db"')
    assert "Prefect has no secret made-up-db" in refusal(tmp_path)
    Secret(value=running.address()).save("made-up-db")
    assert PlanFolder(tmp_path).inputs[Returns].height == 1


@pytest.mark.parametrize(
    ("address", "says"),
    [
        (lambda server: server.address(password=f"{PASSWORD}x"), "refused the user name or password"),
        (lambda server: server.address(port=free_port()), "cannot be reached"),
        (lambda server: server.address(database="other"), "no database of that name"),
        (lambda server: server.address(password=f"{PASSWORD}%zz"), "the address cannot be read"),
        (lambda server: server.address().replace("postgresql", "mysql"), "not hold the address of a"),
        (lambda server: "", "the variable TEST_DB is not set"),
    ],
)
def test_a_failure_to_connect_is_refused_without_the_address(tmp_path, server, monkeypatch, address, says):
    monkeypatch.setenv("TEST_DB", address(server))
    assert says in refusal(returns_from(tmp_path))


@pytest.mark.parametrize(
    ("select", "says"),
    [
        ("select * from returns where year = 1999", "the database gives no rows"),
        ("select * from retruns", 'relation "retruns" does not exist'),
        ("select ssn::int as year from members", "may quote a row"),
        ("select 1 as year, 2 as year", "two of one name"),
        ("select nextval('counter') as year", "opened read-only"),
        ("delete from returns returning *", "refused the query"),
        ("select 1) as a; commit; delete from returns; select * from (select 1", "refused the query"),
        ("select pg_terminate_backend(pg_backend_pid()) as year", "the connection was lost"),
        ("select repeat('x', 200000) as year", "characters in one cell"),
    ],
)
def test_a_query_that_fails_is_refused_and_changes_nothing(tmp_path, server, select, says):
    assert says in refusal(returns_from(tmp_path, f'query = "{select}"'))
    assert server.sql("select count(*), (select is_called from counter) from returns") == "1|f"


@contextmanager
def cut_off(port, after):
    """A relay to the server that drops each connection once so many bytes have come."""

    def relay(source, target, most):
        try:
            while most > 0 and (chunk := source.recv(min(65536, most))):
                target.sendall(chunk)
                most -= len(chunk)
            target.shutdown(socket.SHUT_RDWR)
        except OSError:
            pass
        source.close()

    def serve():
        try:
            while True:
                client, upstream = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                for arguments in ((client, upstream, 10**9), (upstream, client, after)):
                    threading.Thread(target=relay, args=arguments, daemon=True).start()
        except OSError:
            pass

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1]


def test_a_connection_that_drops_halfway_gives_no_rows(tmp_path, server, monkeypatch):
    with cut_off(server.port, 1_000_000) as port:
        monkeypatch.setenv("TEST_DB", server.address(port=port))
        assert "the connection was lost" in refusal(returns_from(tmp_path, f'query = "{MANY}"'))


@pytest.mark.parametrize(
    ("limits", "says"), [({"rows": 100}, "101 rows"), ({"bytes": 10**6}, "bytes, and the")]
)
def test_a_result_past_a_limit_is_refused(tmp_path, server, limits, says):
    settings = PlanFile.read(returns_from(tmp_path, f'query = "{MANY}"')).first.inputs["returns"]
    source = database.source_of("returns", settings.database, settings, database.no_secrets)
    with pytest.raises(Refusal, match=says):
        replace(source, limits=Limits(**limits)).content()


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ('.database]\nenv = "ADDRESS"\ntable = "t"', "has no place in plan.toml"),
        ('.database]\nsecret = "ADDRESS"\ntable = "t"', "has no place in plan.toml"),
        ('.database]\nurl = "ADDRESS"\ntable = "t"', "there is no such key"),
        (']\ndatabase = "ADDRESS"', "inputs.returns.database"),
        ('.database]\nenv = "A"\ntable = "t; drop table t"', "not the name of a table"),
        ('.database]\nenv = "A"\ntable = "t_{year}"', "only the census has"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, settings, says):
    settings = settings.replace("ADDRESS", f"postgresql://{USER}:{PASSWORD}@127.0.0.1/a")
    with pytest.raises(Refusal, match=says) as caught:
        _ = PlanFolder(write_plan(tmp_path, f"{ASSETS}[inputs.returns{settings}")).inputs
    assert PASSWORD not in str(caught.value)


def test_an_input_comes_from_one_place_and_a_census_names_its_years(tmp_path, server):
    write_plan(returns_from(tmp_path), returns="year,market_return\n2024,0.1")
    assert "also takes returns from a database" in refusal(tmp_path)
    assert "which years' census" in refusal(plan(tmp_path / "census", CENSUS.replace("years = [2024]", "")))
