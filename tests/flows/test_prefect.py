"""What is promised of Prefect. Every server here is started by the test, on loopback."""

import errno
import os
import signal
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest

import flows
from flows import prefect_session
from flows.plan_folder import PlanFolder
from flows.stages import stages_for
from schemas.errors import Fault, Refusal
from tests.plans import query, write_plan
from tests.transforms.rates.plans import CENSUS, CENSUS_TIER, FUND, FUNDING, returns

SCHEDULE = '[december]\ntolerance = 0.02\n[schedule]\ntimezone = "America/Chicago"\nmonths_ahead = 0\n'

# Loaded by every Python process that a test starts. It notes each host, and allows only loopback.
WATCH = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        address = arguments[1] if event in ("socket.connect", "socket.sendto") else arguments[:1]
        host = address[0] if isinstance(address, tuple) else "localhost"
        host = host.decode() if isinstance(host, bytes) else host
        with open(os.environ["HOSTS_SEEN"], "a") as seen:
            print(host, file=seen)
        if host not in ("127.0.0.1", "localhost"):
            raise OSError("only loopback is allowed")

sys.addaudithook(watch)
"""


@pytest.fixture
def fresh(tmp_path):
    """The environment of a new user: no Prefect settings, an empty Prefect home, and the network watched."""
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    own = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(("PREFECT_", "GX_", "DO_NOT_TRACK", "CI"))
        and "PROXY" not in name.upper()
    }
    return own | {
        "PREFECT_HOME": str(tmp_path / "prefect"),
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(flows.__file__).parent.parent)]),
        "HOSTS_SEEN": str(tmp_path / "hosts"),
        "PYTHONUNBUFFERED": "1",
    }


@pytest.fixture
def client(prefect_server):
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as connected:
        yield connected


def eventually(found, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.25)
    return result


def test_a_run_reports_its_stages_and_summary_to_the_configured_server(tmp_path, client, cli):
    from prefect.client.schemas.filters import FlowRunFilter

    plan = (
        FUND.replace('"p"', '"Reported_1"').replace('"P"', '"A | <b>"') + SCHEDULE + 'year_end = "0 6 1 3 *"'
    )
    write_plan(tmp_path, plan, returns=returns((2025, "2025-10-31", 0.1)))
    assert cli("run", tmp_path)[0] == cli("december", tmp_path)[0] == 0

    summaries = {artifact.key: artifact for artifact in client.read_artifacts()}
    summary = summaries["reported-1-year-end"]
    assert "| Market value | $1,100 |" in summary.data and summary.data.startswith(r"# A \| \<b\>")
    assert "No re-run" in summaries["reported-1-december"].data
    stages = {f"2025: {stage.name}" for stage in stages_for(PlanFolder(tmp_path).file.first)}
    own = FlowRunFilter(id={"any_": [summary.flow_run_id]})
    wanted = stages | {"Read and validate", "Publish"}
    eventually(lambda: wanted <= {task.name for task in client.read_task_runs(flow_run_filter=own)})


def test_a_scheduled_run_waits_and_says_why(tmp_path, prefect_server, capsys):
    from flows.prefect_flows import december_run, year_end_run

    write_plan(tmp_path, FUND + SCHEDULE + 'year_end = "0 6 1 3 *"', returns=returns((2025, "", 0.1)))
    state = year_end_run(tmp_path, tmp_path / "results", 2026, scheduled=True, return_state=True)
    assert (state.name, state.is_completed()) == ("Waiting", True)
    assert state.message == "2026 waits for the next firing: inputs/returns has no row for 2026."
    assert state.message in capsys.readouterr().out
    assert query(tmp_path, "select year from runs") == [(2025,)]
    state = december_run(tmp_path, tmp_path / "results", 2026, scheduled=True, return_state=True)
    assert state.name == "Waiting" and "no version yet" in state.message


def test_only_passing_io_faults_are_tried_again(prefect_server, monkeypatch):
    from prefect import flow

    monkeypatch.setattr(prefect_session, "RETRY_SECONDS", [0.0, 0.0])
    stale = OSError(errno.ESTALE, "Stale file handle")
    wrapped = Refusal(Fault("inputs/returns.csv", "it cannot be read", "Try again."))
    wrapped.__cause__ = stale

    def tries(name, error, failures):
        calls = []

        def work():
            calls.append(1)
            if len(calls) <= failures:
                raise error

        try:
            prefect_session.as_task(name, work)
        except Exception as raised:
            assert raised is error
            return len(calls), "failed"
        return len(calls), "done"

    @flow
    def trials():
        assert tries("Publish", stale, 2) == (3, "done")
        assert tries("Publish", stale, 9) == (3, "failed")
        assert tries("Read and validate", wrapped, 1) == (2, "done")
        assert tries("2025: Smooth assets", stale, 1) == (1, "failed")
        for lasting in (
            OSError(errno.ENOSPC, "Full"),
            PermissionError(errno.EACCES, "No"),
            Refusal(),
            KeyError(),
        ):
            assert tries("Publish", lasting, 1) == (1, "failed")

    trials()


def test_a_configured_server_that_does_not_answer_is_refused():
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with (
            temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{silent.getsockname()[1]}/api"}),
            pytest.raises(Refusal, match="no Prefect server answers"),
        ):
            prefect_session.check_server()


def test_the_temporary_server_is_quiet_sends_nothing_and_learns_nothing_of_members(tmp_path, fresh):
    census = CENSUS.replace("M1", "ZQX-MEMBER").replace("20,200", "20,98765.43")
    files = {"toml": FUND + FUNDING + CENSUS_TIER, "returns": returns((2025, "", 0.1))}
    good = write_plan(tmp_path / "good", **files, census_2025=census)
    bad = write_plan(tmp_path / "bad", **files, census_2025=census.replace("active", "ZQX-STATUS"))
    # Two commands in one process, which start one server between them.
    script = "import sys; from flows.cli import main; print([main(['run', plan]) for plan in sys.argv[1:]])"
    done = subprocess.run(
        [sys.executable, "-c", script, good, bad], env=fresh, capture_output=True, text=True
    )

    assert done.stdout.endswith("[0, 1]\n"), done.stderr
    assert "zqx-status" in done.stderr.lower()
    said = (done.stdout + done.stderr).replace(str(tmp_path), "")
    for noise in ("prefect", "traceback", "flow run", "task run", "server", " | info", "uvicorn"):
        assert noise not in said.lower()
    assert set((tmp_path / "hosts").read_text().split()) <= {"127.0.0.1", "localhost"}
    stored = b"".join(path.read_bytes() for path in (tmp_path / "prefect").rglob("*") if path.is_file())
    assert b"Refused: 1 fault, in inputs/census/2025/members.csv" in stored
    for secret in (b"zqx-", b"98765.43", b"1975-12-31"):
        assert secret not in stored.lower()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM to catch")
def test_serve_starts_a_server_and_a_firing_values_the_year(tmp_path, fresh):
    year = str(datetime.now(UTC).year - 2)
    # The sixth field is seconds.
    plan = (FUND + SCHEDULE).replace("2025", year) + 'year_end = "* * * * * */5"\ndecember = "0 6 15 12 *"'
    folder = write_plan(tmp_path / "plan", plan, returns=returns((2025, "", 0.1)).replace("2025", year))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "flows.cli", "serve", folder, "--port", str(port)]
    log = tmp_path / "log"
    with log.open("wb") as output:
        serving = subprocess.Popen(command, env=fresh, stdout=output, stderr=output)
    try:
        eventually(lambda: "waits for the next firing" in log.read_text() or serving.poll() is not None)
    finally:
        serving.send_signal(signal.SIGTERM)
        status = serving.wait(120)
    said = log.read_text()
    assert status == 0 and "Traceback" not in said, said
    assert "december/p: 0 6 15 12 *, next on" in said and "-12-15 at 06:00 America/Chicago" in said
    assert f"inputs/returns has no row for {int(year) + 1}" in said
    assert query(folder, "select year, market_value from assets") == [(int(year), pytest.approx(1100))]
    assert set((tmp_path / "hosts").read_text().split()) <= {"127.0.0.1", "localhost"}
    # The server has stopped, so its port is free again.
    socket.create_server(("127.0.0.1", port)).close()


@pytest.mark.parametrize("line", ["0 6 32 11 *", "0 6 30 2 *"])
def test_serve_refuses_a_cron_line_that_never_fires(tmp_path, cli, line):
    status, said = cli("serve", write_plan(tmp_path, FUND + SCHEDULE + f'year_end = "{line}"'))
    assert status == 1 and "never fires" in said
