import pytest

from schemas.findings import Finding
from tests.warehouse import small_plan
from tests.warehouse.small_plan import publish


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """The small plan, run once. Not to be changed."""
    folder = small_plan.write(tmp_path_factory.mktemp("once"))
    publish(folder)
    return folder


@pytest.fixture(scope="session")
def twice(once, tmp_path_factory):
    """The same, run again with 2020 restated, so that each year has two versions. Not to be changed."""
    folder = small_plan.copy(once, tmp_path_factory.mktemp("twice") / "plan")
    small_plan.restate_2020(folder)
    publish(folder)
    return folder


@pytest.fixture
def plan(once, tmp_path):
    return small_plan.copy(once, tmp_path / "plan")


@pytest.fixture
def restated(twice, tmp_path):
    return small_plan.copy(twice, tmp_path / "plan")


@pytest.fixture
def shown(cli, monkeypatch):
    """Run a command; gives its exit status, and the findings that it printed by code."""
    made, make = [], Finding.of

    def keep(*arguments, **parameters):
        made.append(make(*arguments, **parameters))
        return made[-1]

    def run(*arguments):
        made.clear()
        status, output = cli(*arguments)
        return status, {one.code: one for one in made if one.where in output and one.message in output}

    monkeypatch.setattr(Finding, "of", keep)
    return run
