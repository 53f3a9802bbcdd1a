import gc
import importlib
import os
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

import flows  # noqa: F401  Turns telemetry off before any test imports Prefect.

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("PREFECT_API_URL", None)
# The workers already fill the cores, and small frames gain nothing from more threads.
os.environ.setdefault("POLARS_MAX_THREADS", "1")
gc.set_threshold(200_000)

SLOW_FIXTURES = {"prefect_server", "postgres_server", "demo"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay in one process. So do all the files that need Prefect, which then starts once.

    A test is slow if it needs a server or a demo plan.
    """
    served = {item.path for item in items if "prefect_server" in item.fixturenames}
    for item in items:
        group = "prefect" if item.path in served else f"{item.path.parent.name}/{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
        if SLOW_FIXTURES & set(item.fixturenames) or item.path.parent.name == "demo":
            item.add_marker(pytest.mark.slow)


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
    from pensionflow._cli.main import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return status, captured.out + captured.err

    return run


@pytest.fixture(scope="session")
def agent(tmp_path_factory):
    """The report's agent plan, run, with its report and notices in `out`."""
    from pensionflow._cli.main import main
    from tests.plans import record
    from tests.warehouse.report.plans import agent_plan

    folder = agent_plan(tmp_path_factory.mktemp("agent"))
    record(folder, warehouse=True)
    assert main(["report", str(folder), "--out", str(folder / "out"), "--notices"]) == 0
    return folder


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Gives a small copy of a demo plan, run."""
    from tests.plans import record

    @cache
    def small(name):
        folder = tmp_path_factory.mktemp("demo") / name
        importlib.import_module(f"pensionflow._demo.{name}").write(folder, 400, 1)
        record(folder, warehouse=True)
        return folder

    return small
