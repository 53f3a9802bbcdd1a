"""`serve`, with the server that it starts."""

import os
import signal
import socket
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from tests.flows.orchestration.plans import SCHEDULE, eventually
from tests.plans import query, write_plan
from tests.transforms.assumed_return.plans import FUND, returns


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM to catch")
@pytest.mark.slow
def test_serve_starts_a_server_and_a_scheduled_run_values_the_year(tmp_path, fresh):
    year = str(datetime.now(UTC).year - 2)
    # The sixth field is seconds.
    plan = (FUND + SCHEDULE).replace("2025", year) + 'year_end = "* * * * * */5"\ndecember = "0 6 15 12 *"'
    folder = write_plan(tmp_path / "plan", plan, returns=returns((2025, "", 0.1)).replace("2025", year))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # It is started in a Prefect project, whose own packages have the names of ours.
    project = tmp_path / "project"
    for package in ("flows", "schemas"):
        (project / package).mkdir(parents=True)
        (project / package / "__init__.py").touch()
    command = [sys.executable, "-P", "-m", "pensionflow._cli.main", "serve", folder, "--port", str(port)]
    log = tmp_path / "log"
    with log.open("wb") as output:
        serving = subprocess.Popen(command, env=fresh, cwd=project, stdout=output, stderr=output)
    try:
        eventually(
            lambda: "waits for the next scheduled run" in log.read_text() or serving.poll() is not None
        )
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
def test_serve_refuses_a_cron_line_that_is_never_due(tmp_path, cli, line):
    status, said = cli("serve", write_plan(tmp_path, FUND + SCHEDULE + f'year_end = "{line}"'))
    assert status == 1 and "is never due" in said
