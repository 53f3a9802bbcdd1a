import importlib
from functools import cache

import pytest

from flows.cli import main
from tests.plans import record
from tests.warehouse.report.plans import agent_plan


@pytest.fixture(scope="session")
def agent(tmp_path_factory):
    """The agent plan, run, with its report and notices in `out`."""
    folder = agent_plan(tmp_path_factory.mktemp("agent"))
    record(folder)
    assert main(["report", str(folder), "--out", str(folder / "out"), "--notices"]) == 0
    return folder


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Gives a small copy of a demo plan, run."""

    @cache
    def small(name):
        folder = tmp_path_factory.mktemp("demo") / name
        importlib.import_module(f"flows.demo.{name}").write(folder, 400, 1)
        record(folder)
        return folder

    return small
