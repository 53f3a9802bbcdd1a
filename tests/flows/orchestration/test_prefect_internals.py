"""What we use of Prefect's internals. If one of these fails after an upgrade, Prefect has changed it."""

import ast
import asyncio
import importlib
import inspect
import re
import tomllib
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path

import pytest

from flows.hosting import prefect_internals

ROOT = Path(prefect_internals.__file__).parents[2]
USED = {
    "prefect.server.api.server.create_app",
    "prefect.server.database.provide_database_interface",
    "prefect.server.schemas.schedules.CronSchedule",
    "prefect._internal",
    "GLOBAL_SETTINGS_CONTEXT",
    "_instances",
    "_task",
    "_sync",
}


def internals_in(text):
    """Imports of the server or a private name, and in a file that imports Prefect, any private name that the
    file does not define: as an attribute, an argument or text."""
    nodes = list(ast.walk(ast.parse(text)))
    imports, named, own = set(), set(), set()
    for node in nodes:
        match node:
            case ast.Import(names=names):
                imports |= {one.name for one in names}
            case ast.ImportFrom(module=module, names=names):
                imports |= {f"{module}.{one.name}" for one in names}
            case ast.Constant(value=str(word)) if word.startswith("prefect."):
                imports.add(word)
            case ast.Attribute(value=ast.Name(id="self"), attr=word):
                own.add(word)
            case ast.Attribute(attr=word) | ast.keyword(arg=str(word)):
                named.add(word)
            case ast.Call(func=ast.Name(id="getattr" | "setattr"), args=[_, ast.Constant(value=word), *_]):
                named.add(word)
    of_prefect = {name for name in imports if re.match(r"prefect(_\w+)?(\.|$)", name)}
    private = {word for word in named - own - {"_exit"} if re.match(r"_[a-z]|GLOBAL_SETTINGS", word)}
    found = {name for name in of_prefect if re.search(r"^prefect\.server\b|\._[a-z]", name)}
    return found | (private if of_prefect else set())


def test_one_module_has_every_use():
    folders = ("schemas", "transforms", "warehouse", "flows", "pensionflow", "benchmarks", "docs")
    found = {
        path.relative_to(ROOT).as_posix(): used
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        if "prefect" in (text := path.read_text("utf-8")) and (used := internals_in(text))
    }
    assert found.pop("flows/hosting/prefect_internals.py") == USED
    assert found == {}


@pytest.mark.parametrize(
    "text",
    [
        "from prefect import server",
        "import prefect._internal.retries",
        "from prefect.flows import _helper",
        "import_module('prefect.server.models')",
        "from prefect import flow\nflow._storage",
    ],
)
def test_each_way_to_use_one_is_found(text):
    assert len(internals_in(text)) == 1


@pytest.mark.parametrize(
    ("module", "name", "parameters"),
    [
        ("server.api.server", "create_app", {"ephemeral", "final"}),
        ("server.database", "PrefectDBInterface.create_db", set()),
        ("server.database", "provide_database_interface", set()),
    ],
)
def test_prefect_still_has_the_servers_functions(module, name, parameters):
    function = attrgetter(name)(importlib.import_module(f"prefect.{module}"))
    assert parameters <= set(inspect.signature(function).parameters)


def test_the_task_that_sends_events_is_found_and_a_block_loads_in_an_event_loop(prefect_server):
    from prefect.blocks.system import Secret
    from prefect.events import emit_event

    emit_event("made.up", {"prefect.resource.id": "made.up"})
    assert {type(task) for task in prefect_internals.sending_tasks()} == {asyncio.Task}
    Secret(value="made up").save("in-a-loop")

    async def load():
        return prefect_internals.synchronously(Secret.load, "in-a-loop").get()

    assert asyncio.run(load()) == "made up"


def test_cron_times_follow_the_zone_and_stop_at_the_count_or_the_end():
    start, end = datetime(2025, 1, 1, tzinfo=UTC), datetime(2025, 12, 31, tzinfo=UTC)
    line = "0 6 10 1,7 *", "America/Chicago"
    due = [datetime(2025, 1, 10, 12, tzinfo=UTC), datetime(2025, 7, 10, 11, tzinfo=UTC)]
    assert asyncio.run(prefect_internals.cron_times(*line, 9, start, end)) == due
    assert asyncio.run(prefect_internals.cron_times(*line, 1, start)) == due[:1]


def test_the_next_major_version_is_ruled_out():
    from packaging.requirements import Requirement

    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (prefect,) = (one for one in map(Requirement, needs) if one.name == "prefect")
    assert "3.99" in prefect.specifier and "4.0" not in prefect.specifier
