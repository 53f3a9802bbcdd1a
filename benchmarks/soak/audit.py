"""What must hold at the end of a soak."""

import subprocess
import time
from collections import Counter
from collections.abc import Iterator

import httpx

from benchmarks.harness import Figure
from benchmarks.soak.site import COMMAND, Site
from flows.announcing.outbox import Outbox
from schemas.inputs.census import Census
from warehouse.record import Record


def has_valued(site: Site, total: float) -> bool:
    time.sleep(0.3)
    return total in _totals(Record(site.plan / "results"))[-1:]


def is_at_rest(site: Site) -> bool:
    time.sleep(1)
    outstanding = Outbox(Record(site.plan / "results"), "soak", ["SOAK_HOOK"])
    return not outstanding and not site.runs() and site.server_answers()


def verified(site: Site, delivered: list[float]) -> Iterator[Figure]:
    """Raises unless each delivery was valued once, each version was announced, and each reproduces."""
    record = Record(site.plan / "results")
    versions = [run.version for run in record.runs()]
    published = Counter(one["version"] for one in site.messages if one["outcome"] == "published")
    events = [event["resource"]["pensionflow.version"] for event in _events(site)]
    rows = _command(site, "sql", "select version from history.runs order by 1", "--format", "csv").split()[1:]
    for what, found, wanted in (
        ("The pensions of each version", _totals(record), delivered),
        ("The versions in the warehouse", list(map(int, rows)), versions),
        ("The versions with a message", sorted(published), versions),
        ("The versions with an event", sorted(set(map(int, events))), versions),
        ("The rejections", [one["body"] for one in site.messages if one["outcome"] == "refused"], []),
    ):
        if found != wanted:
            raise AssertionError(f"{what} are {found}, and should be {wanted}. See {site.folder}.")
    _command(site, "reproduce")
    for version in versions[:-1]:
        _command(site, "reproduce", "--version", str(version))
    yield Figure("Deliveries valued once, announced and reproduced", len(versions), "versions")
    yield Figure("Messages that were sent twice", published.total() - len(versions), "messages")
    yield Figure("Messages of failures", len(site.messages) - published.total(), "messages")


def _totals(record: Record) -> list[float]:
    return [float(record.inputs(run)[Census]["benefit"].sum()) for run in record.runs()]


def _events(site: Site) -> Iterator[dict]:
    chosen = {"filter": {"event": {"name": ["pensionflow.version.published"]}}}
    page = httpx.post(f"{site.api}/events/filter", json=chosen, trust_env=False).json()
    yield from page["events"]
    while page["next_page"]:
        page = httpx.get(page["next_page"], trust_env=False).json()
        yield from page["events"]


def _command(site: Site, name: str, *arguments: str) -> str:
    command = [*COMMAND, name, str(site.plan), *arguments]
    return subprocess.run(command, env=site.environment, check=True, stdout=subprocess.PIPE, text=True).stdout
