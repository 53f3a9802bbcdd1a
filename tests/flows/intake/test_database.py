"""Inputs from a real PostgreSQL server. Its rows and its password are made up."""

import signal
import socket
import subprocess
import sys
import threading
import traceback
from contextlib import contextmanager
from dataclasses import replace

import polars as pl
import pytest

from flows.audit.reproduction import reproduce_run
from flows.plan.folder import PlanFolder
from schemas.errors import Refusal
from schemas.inputs.assets import Returns
from schemas.policy.file import PlanFile
from schemas.sources.formats import database
from schemas.sources.formats.sources import Limits
from schemas.table import SOURCE
from tests.flows.intake.plans import (
    active,
    extract,
    plan,
    retired,
)
from tests.flows.intake.test_gates import ASSETS
from tests.flows.intake.test_sources import members
from tests.flows.orchestration.plans import eventually
from tests.plans import query, record, write_plan
from tests.postgres import PASSWORD, USER, free_port, postgres
from tests.rejections import rejected
from tests.schemas.sources.files import assert_is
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
create function fail(state text) returns int language plpgsql as 'begin raise using errcode = state; end';
"""
CENSUS = """
[inputs.census.database]
env = "TEST_DB"
query = "select * from members where valued = {year} order by random();"
years = [2024]
"""
MANY = "select 2024 as year, repeat('x', 100) as fund from generate_series(1, 20000)"


@pytest.fixture(scope="module")
def postgres_server():
    with postgres() as server:
        server.sql(TABLES)
        yield server


@pytest.fixture
def server(postgres_server, monkeypatch):
    monkeypatch.setenv("TEST_DB", postgres_server.address())
    return postgres_server


def returns_from(folder, rows='table = "public.returns"', address='env = "TEST_DB"'):
    return write_plan(
        folder, f'{ASSETS}[gates]\nskip = ["returns"]\n[inputs.returns.database]\n{address}\n{rows}'
    )


def first_error(folder):
    """The rejection has no part of the address, even in the errors that led to it."""
    with pytest.raises(Refusal) as caught:
        record(folder)
    output = "".join(traceback.format_exception(caught.value))
    assert not [part for part in (PASSWORD, USER, "127.0.0.1", "987-65") if part in output]
    return caught.value.faults[0]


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
    (first,) = record(plan(tmp_path, CENSUS), warehouse=True).recorded
    assert not any(record(tmp_path).recorded for _ in range(4))
    assert "stale" not in cli("sql", tmp_path, "select 1")[1]
    server.sql("update members set salary = salary + 1000")
    try:
        assert "and so stale: 2024 version 1" in cli("sql", tmp_path, "select 1")[1]
        assert len(record(tmp_path, warehouse=True).recorded) == 1
    finally:
        server.sql("update members set salary = salary - 1000")
    before, after = query(tmp_path, "select payroll from history.liabilities order by 1")
    assert after[0] / before[0] == pytest.approx(62234.56 / 61234.56)
    kept = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert not [part for part in (PASSWORD, USER, "987-65") if part.encode() in kept]
    monkeypatch.delenv("TEST_DB")
    assert reproduce_run(Record(tmp_path / "results"), first).differences == []
    assert "cannot be compared with today's files" in cli("sql", tmp_path, "select 1")[1]


def test_the_address_may_be_a_prefect_secret(tmp_path, postgres_server, prefect_server):
    from prefect.blocks.system import Secret

    returns_from(tmp_path, address='secret = "made-up-db"')
    assert_is(first_error(tmp_path), "file-formats/no-such-secret", name="made-up-db")
    Secret(value=postgres_server.address()).save("made-up-db")
    assert PlanFolder(tmp_path).inputs[Returns].height == 1


@pytest.mark.parametrize(
    ("address", "code"),
    [
        (lambda server: server.address(password=f"{PASSWORD}x"), "database-login"),
        (lambda server: server.address(port=free_port()), "database-unreachable"),
        (lambda server: server.address(database="other"), "no-such-database"),
        (lambda server: server.address(password=f"{PASSWORD}%zz"), "database-address-unreadable"),
        (lambda server: server.address().replace("postgresql", "mysql"), "not-a-database-address"),
        (lambda server: "", "database-variable-not-set"),
    ],
)
def test_a_failure_to_connect_is_rejected_without_the_address(tmp_path, server, monkeypatch, address, code):
    monkeypatch.setenv("TEST_DB", address(server))
    assert_is(first_error(returns_from(tmp_path)), f"file-formats/{code}")


@pytest.mark.parametrize(
    ("select", "code"),
    [
        ("select * from returns where year = 1999", "query-has-no-rows"),
        ("select * from retruns", "query-rejected"),
        ("select ssn::int as year from members", "query-failed"),
        ("select 1 as year, 2 as year", "query-column-names"),
        ("select nextval('counter') as year", "query-would-write"),
        ("delete from returns returning *", "query-rejected"),
        ("select 1) as a; commit; delete from returns; select * from (select 1", "query-rejected"),
        ("select pg_terminate_backend(pg_backend_pid()) as year", "connection-lost"),
        ("select ssn::regclass as year from members", "query-failed"),
        ("select pg_cancel_backend(pg_backend_pid()) as year, pg_sleep(5)", "query-stopped"),
        ("select fail('40001') as year", "database-busy"),
        ("select fail('53200') as year", "database-busy"),
        ("select repeat('x', 200000) as year", "too-large"),
    ],
)
def test_a_query_that_fails_is_rejected_and_changes_nothing(tmp_path, server, select, code):
    assert_is(first_error(returns_from(tmp_path, f'query = "{select}"')), f"file-formats/{code}")
    assert server.sql("select count(*), (select is_called from counter) from returns") == "1|f"


def test_the_servers_reply_to_a_mistyped_query_is_passed_on(tmp_path, server):
    error = first_error(returns_from(tmp_path, 'query = "select * from retruns"'))
    assert error.parameters["reply"] == 'relation "retruns" does not exist'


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
        assert_is(first_error(returns_from(tmp_path, f'query = "{MANY}"')), "file-formats/connection-lost")


@pytest.mark.parametrize(("what", "limit"), [("rows", 100), ("bytes", 10**6)])
def test_a_result_past_a_limit_is_rejected(tmp_path, server, what, limit):
    settings = PlanFile.read(returns_from(tmp_path, f'query = "{MANY}"')).first.inputs["returns"]
    source = database.source_of("returns", settings.database, settings, database.no_secrets)
    with pytest.raises(
        Refusal,
    ) as caught:
        replace(source, limits=Limits(**{what: limit})).content()
    assert_is(caught.value.faults[0], "file-formats/too-large", what=what, limit=limit, is_query=True)


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ('.database]\nenv = "ADDRESS"\ntable = "t"', "settings/"),
        ('.database]\nsecret = "ADDRESS"\ntable = "t"', "settings/"),
        ('.database]\nurl = "ADDRESS"\ntable = "t"', "settings/unknown-key"),
        (']\ndatabase = "ADDRESS"', "settings/"),
        ('.database]\nenv = "A"\ntable = "t; drop table t"', "settings/"),
        ('.database]\nenv = "A"\ntable = "t_{year}"', "reading/years-only-for-census"),
    ],
)
def test_settings_that_cannot_work_are_rejected(tmp_path, settings, code):
    settings = settings.replace("ADDRESS", f"postgresql://{USER}:{PASSWORD}@127.0.0.1/a")
    with pytest.raises(Refusal) as caught:
        _ = PlanFolder(write_plan(tmp_path, f"{ASSETS}[inputs.returns{settings}")).inputs
    (error,) = caught.value.faults
    assert error.code.startswith(code) and error.place.startswith("plan.toml, inputs.returns.database")
    assert PASSWORD not in str(caught.value)


def test_an_input_comes_from_one_place_and_a_census_names_its_years(tmp_path, server):
    write_plan(returns_from(tmp_path), returns="year,market_return\n2024,0.1")
    assert_is(first_error(tmp_path), "reading/file-and-database", input="returns")
    plan(tmp_path / "census", CENSUS.replace("years = [2024]", ""))
    assert_is(first_error(tmp_path / "census"), "census/database-needs-years")


@pytest.mark.parametrize(
    ("encoding", "stored", "setting", "name"),
    [
        ("WIN1252", "Cañon €".encode("cp1252"), "", "Cañon €"),
        ("LATIN2", "Łódź".encode("iso8859-2"), "", "Łódź"),
        ("EUC_JP", "東京".encode("euc-jp"), "", "東京"),
        ("SQL_ASCII", "Cañon".encode(), "", "Cañon"),
        ("SQL_ASCII", "Cañon".encode("cp1252"), "", "Cañon"),
        ("SQL_ASCII", "Łódź".encode("cp1250"), 'encoding = "cp1250"', "Łódź"),
        ("SQL_ASCII", b"a\x81", "", None),
        ("WIN1252", b"a\x81", "", None),
    ],
)
def test_any_server_encoding_is_read(tmp_path, server, monkeypatch, encoding, stored, setting, name):
    kept = f"in_{encoding.lower()}_{stored.hex()}"
    server.sql(f"create database {kept} encoding '{encoding}' locale 'C' template template0")
    monkeypatch.setenv("TEST_DB", server.address(database=kept))
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    text = f"convert_from(decode('{stored.hex()}', 'hex'), '{encoding}')"
    select = f'query = "select {text} as fund, null as other"\n[inputs.returns]\n{setting}'
    settings = PlanFile.read(returns_from(tmp_path, select)).first.inputs["returns"]
    source = database.source_of("returns", settings.database, settings, database.no_secrets)
    if name:
        assert pl.read_parquet(source.content()).rows() == [(name, None)]
    else:
        with rejected("file-formats/database-text-unreadable"):
            source.content()


# With the server's own check for a lost client off, as before release 14, only a cancel request stops it.
SLOW = "select pg_sleep(300) as year where set_config('client_connection_check_interval', '0', false) <> ''"
READ = """
import signal, sys
from pensionflow._cli.signals import as_interrupts
from schemas.policy.intake import FileFormat
from schemas.policy.sources import Database
from schemas.sources.formats.database import no_secrets, source_of

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with as_interrupts():
        source_of("returns", Database(env="TEST_DB", query=sys.argv[1]), FileFormat(), no_secrets).content()
except KeyboardInterrupt:
    sys.exit(3)
"""
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="It sends signals")


@contextmanager
def reader(select):
    with subprocess.Popen([sys.executable, "-c", READ, select]) as child:
        try:
            yield child
        finally:
            child.kill()


def sleeping(server):
    return server.sql("select count(*) from pg_stat_activity where wait_event = 'PgSleep'") != "0"


@on_posix
@pytest.mark.parametrize(
    ("name", "select", "status"),
    [("SIGTERM", SLOW, 3), ("SIGINT", SLOW, 3), ("SIGKILL", "select pg_sleep(300) as year", -9)],
)
def test_a_signal_ends_a_slow_query_on_the_server_too(server, name, select, status):
    with reader(select) as child:
        eventually(lambda: sleeping(server))
        child.send_signal(getattr(signal, name))
        assert child.wait(30) == status
    eventually(lambda: not sleeping(server), 30)


@on_posix
@pytest.mark.slow
def test_a_signal_ends_a_connection_that_hangs(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(120)
        monkeypatch.setenv("TEST_DB", f"postgresql://127.0.0.1:{silent.getsockname()[1]}/a?connect_timeout=0")
        with reader("select 1") as child, silent.accept()[0]:
            child.terminate()
            assert child.wait(30) == 3


def test_a_server_that_does_not_stop_a_query_is_given_up(tmp_path, server, monkeypatch):
    monkeypatch.setattr(database, "GRACE_SECONDS", 2 - database.MOST_SECONDS)
    with rejected("file-formats/query-stopped"):
        _ = PlanFolder(returns_from(tmp_path, f'query = "{SLOW}"')).inputs
    eventually(lambda: not sleeping(server), 30)


def test_a_server_with_no_connection_to_spare_is_busy(tmp_path, server, monkeypatch):
    server.sql(f"create role crowded login password '{PASSWORD}' connection limit 0")
    monkeypatch.setenv("TEST_DB", server.address().replace(USER, "crowded"))
    assert_is(first_error(returns_from(tmp_path)), "file-formats/database-busy")


@pytest.mark.parametrize(
    ("reply", "code"),
    [
        ("FATAL:  the database system is starting up", "busy"),
        ("failed: timeout expired", "unreachable"),
        ("SSL SYSCALL error: EOF detected", "unreachable"),
        ("server closed the connection unexpectedly", "unreachable"),
        ('could not translate host name "a" to address: Temporary failure in name resolution', "unreachable"),
        ('could not translate host name "a" to address: Name or service not known', "host-unknown"),
        ("server does not support SSL, but SSL was required", "not-secure"),
        ("FATAL:  Passwort-Authentifizierung für Benutzer »a« fehlgeschlagen", "did-not-accept"),
    ],
)
def test_an_outage_is_told_from_a_wrong_setting(reply, code):
    assert database.code_at_connecting(reply) == f"file-formats/database-{code}"


def test_a_table_and_a_query_are_assets_named_without_the_address(tmp_path, monkeypatch):
    from flows.orchestration.assets import inputs_of

    monkeypatch.setenv("TEST_DB", f"postgresql://{USER}:{PASSWORD}@127.0.0.1/a")
    more = """
[inputs.census.database]
secret = "made-up-db"
table = '"Old members"."m_{year}"'
years = [2023, 2024]
[inputs.liabilities.database]
env = "TEST_DB"
query = "select * from totals where key = 'zqx'"
"""
    folder = PlanFolder(returns_from(tmp_path, f'table = "public.returns"{more}'))
    assets = inputs_of(folder)
    assert {asset.key for asset in assets} == {
        (tmp_path / "plan.toml").as_uri(),
        "postgresql://TEST_DB/public.returns",
        f"postgresql://TEST_DB/{folder.plan.id}/liabilities",
        *(f"postgresql://made-up-db/~22Old~20members~22.~22m_{year}~22" for year in (2023, 2024)),
    }
    assert not [part for part in (USER, PASSWORD, "127.0.0.1", "zqx") if part in repr(assets)]
