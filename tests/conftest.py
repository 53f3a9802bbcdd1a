import os

import pytest
from hypothesis import HealthCheck, settings

import flows  # noqa: F401  Turns telemetry off before any test imports Prefect.

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("PREFECT_API_URL", None)


@pytest.fixture(scope="session")
def prefect_server():
    """One temporary Prefect server for this process's flows. Its address serves child processes too."""
    from prefect.settings import get_current_settings
    from prefect.testing.utilities import prefect_test_harness

    with prefect_test_harness(server_startup_timeout=180):
        yield get_current_settings().api.url


@pytest.fixture
def cli(capsys):
    """Run a command in this process; gives (exit status, output). One that runs a flow needs the server."""
    from flows.cli import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return status, captured.out + captured.err

    return run
