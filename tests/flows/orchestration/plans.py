"""Small plans, and reading what Prefect knows of their runs."""

import base64
import json
import time
from pathlib import Path

from prefect.client.schemas.filters import FlowRunFilter, LogFilter
from prefect.events.filters import EventFilter

from tests.plans import write_plan
from tests.transforms.assumed_return.plans import CENSUS, CENSUS_TIER, FUND, FUNDING, returns

DECEMBER = "[december]\ntolerance = 0.02\n"
SCHEDULE = DECEMBER + '[schedule]\ntimezone = "America/Chicago"\nmonths_ahead = 0\n'
MEMBERS = CENSUS.replace("M1", "ZQX-MEMBER").replace("20,200", "20,98765.43")
SECRETS = ("zqx-", "98765.43", "1975-12-31")
OCTOBER = (2025, "2025-10-31", 0.1)
VOTE = "year,assumed_return,decided_on,tolerance\n2025,0.0695,2025-11-19,0.02\n"


def notify(variable, *on):
    return f'\n[[notify]]\non = {json.dumps(on)}\naddress_from = "{variable}"\n'


def fund(folder, more="", **inputs):
    """Its id is the folder's name, since one server has every test's runs."""
    inputs = {"returns": returns((2025, "", 0.1))} | inputs
    return write_plan(folder, FUND.replace('"p"', f'"{folder.name}"') + more, **inputs)


def with_members(folder, census=MEMBERS):
    return fund(folder, FUNDING + CENSUS_TIER, census_2025=census)


def eventually(found, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.25)
    return result


def stored_in(home):
    """All that is in Prefect's folder, with the results that it pickled and encoded."""
    found = [path.read_bytes() for path in home.rglob("*") if path.is_file()]
    for stored in map(Path.read_bytes, home.glob("storage/*")):
        found.append(base64.b64decode(json.loads(stored)["result"] if stored.startswith(b"{") else stored))
    return b"".join(found).decode("latin-1").lower()


def runs_named(client, name):
    runs = client.read_flow_runs(flow_run_filter=FlowRunFilter(name={"any_": [name]}))
    return sorted(runs, key=lambda run: run.created)


def tasks_of(client, run, last="Write the report"):
    def read():
        found = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [run.id]}))
        named = {task.name: task for task in found if task.state and task.state.is_final()}
        return last in named and len(named) == len(found) and named

    return eventually(read)


def logs_of(client, run):
    return [log.message for log in client.read_logs(LogFilter(flow_run_id={"any_": [run.id]}), limit=200)]


def events_of(client, resource, count):
    def read():
        found = client.read_events(EventFilter(resource={"id": [resource]}, order="ASC"), limit=50).events
        return len(found) >= count and found

    return eventually(read)
