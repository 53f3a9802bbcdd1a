"""Telemetry is off however pensionflow is entered. Each process here can reach only loopback."""

import json
import subprocess
import sys

import pytest

from flows.hosting.telemetry import SWITCHES
from pensionflow import flows as public

pytestmark = pytest.mark.slow

SHOW = """
import json, os, sys
from prefect.settings import get_current_settings
found = get_current_settings()
print(json.dumps([
    [found.server.analytics_enabled, found.cloud.enable_orchestration_telemetry,
     found.telemetry.enable_resource_metrics],
    [os.environ.get(name) for name in sys.argv[1:]],
]))
"""
PREFECT_FIRST = "import prefect.context\n"


def settings_after(program, environment, folder):
    """Prefect's three settings, and the variables that a child process would inherit."""
    command = [sys.executable, "-c", program + SHOW, *SWITCHES]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    "program",
    [
        "import pensionflow",
        "from pensionflow.flows import year_end",
        "import pensionflow._cli.main",
        "import benchmarks.harness",
        # A deployment's process and a Dask worker have imported Prefect by the time they load our code.
        f"import prefect.flows; prefect.flows.load_flow_from_entrypoint({public.__file__ + ':year_end'!r})",
        PREFECT_FIRST + "import flows.projection.cluster",
        PREFECT_FIRST + "from prefect.settings import temporary_settings\n"
        "inside = temporary_settings({'client.max_retries': 1}); inside.__enter__(); import pensionflow",
    ],
)
def test_it_is_off_at_each_entry_point(tmp_path, fresh, program):
    assert settings_after(program, fresh, tmp_path) == [[False] * 3, list(SWITCHES.values())]
    assert not (tmp_path / "hosts").exists()


@pytest.mark.parametrize("first", ["", PREFECT_FIRST])
def test_a_users_own_variable_or_file_wins(tmp_path, fresh, first):
    (tmp_path / "prefect.toml").write_text("[telemetry]\nenable_resource_metrics = true\n")
    chosen = fresh | {"DO_NOT_TRACK": "yes", "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "1"}
    assert settings_after(first + "import pensionflow.flows", chosen, tmp_path) == [
        [False, True, True],
        ["yes", "false", "false", "1", "true"],
    ]
