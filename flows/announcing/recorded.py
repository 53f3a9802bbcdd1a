"""The announcement of what one command recorded, made from the record alone, so a later one can send it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from flows.announcing.announcement import Announcement, Event
from flows.announcing.outbox import Entry
from flows.environment import qualified
from flows.reporting import version_warnings
from flows.year_end.headlines import headlines
from flows.year_end.outcomes import new_lapse
from flows.year_end.summary import side_by_side
from schemas.formats import set_rate
from schemas.results.rates import DecemberChecks
from warehouse.record import EventManifest, Manifest, Record

_YEARS_SHOWN = 3


def of_entries(record: Record, entries: Sequence[Entry], plan_dir: Path) -> Announcement:
    """`entries` are one command's versions and its December check, in the order of their recording."""
    versions = [entry for entry in entries if isinstance(entry, Manifest)]
    check = next((entry for entry in entries if isinstance(entry, EventManifest)), None)
    lapses = [(run, lapse) for run in versions if (lapse := new_lapse(record, run))]
    # A command that was stopped after its re-run has recorded no check, but its versions state the reason.
    reason = next((one.announce.rerun for one in entries if one.announce and one.announce.rerun), None)
    shown = _with_earlier_years(record, versions[-1]) if versions else []
    lines = [f"Recorded {', '.join(run.label for run in versions)}."] if versions else []
    outcomes = ["lapsed"] * bool(lapses) + ["rerun"] * bool(reason)
    if check:
        row, compared = _row(record, check), record.base(check)
        reason, outcomes = row["reason"], [row["outcome"], *outcomes]
        shown = [compared, *(run for run in record.runs(check.plan_id) if run.run_id == row["new_run_id"])]
        lines.insert(0, f"Checked {compared.label}.")
    about = lapses[-1][0] if lapses else shown[-1]
    lines += [reason] if reason else []
    lines += [
        f"In {run.label}, the Board's decision for {set_rate(lapse['board_rate'])} has lapsed."
        for run, lapse in lapses
    ]
    lines += _warnings(record, about, plan_dir)
    return Announcement(
        title=f"{about.policy['plan']['name']}, {about.year}",
        outcomes=outcomes + ["published"] * bool(versions),
        body="\n".join([*lines, "", *_figures(record, shown)]),
        events=[event for entry in entries for event in _events(record, entry)],
        year=about.year,
        version=about.version,
        at=entries[-1].created_at,
        entries=[entry.identity for entry in entries],
    )


def _events(record: Record, entry: Entry) -> Iterator[Event]:
    def event(name: str, labels: dict[str, Any], payload: dict[str, Any]) -> Event:
        same_each_time = uuid5(NAMESPACE_URL, f"pensionflow:{qualified(entry.identity)}:{name}")
        return Event(name=name, labels={"year": entry.year} | labels, payload=payload, id=same_each_time)

    if isinstance(entry, EventManifest):
        row = _row(record, entry)
        labels = {"rerun": str(row["rerun"]).lower(), "outcome": row["outcome"]}
        yield event("december.checked", {"version": record.base(entry).version, **labels}, row)
        return
    labels, run_id = {"version": entry.version, "basis": entry.basis}, {"run_id": entry.run_id}
    yield event("version.published", labels, {**run_id, "figures": headlines(record.results(entry))})
    if lapse := new_lapse(record, entry):
        yield event("decision.lapsed", labels, run_id | lapse)


def _row(record: Record, check: EventManifest) -> dict[str, Any]:
    return record.results(check)[DecemberChecks].row(0, named=True)


def _with_earlier_years(record: Record, run: Manifest) -> list[Manifest]:
    runs = [run]
    while len(runs) < _YEARS_SHOWN and (parent := record.parent(runs[0])):
        runs.insert(0, parent)
    return runs


def _warnings(record: Record, about: Manifest, plan_dir: Path) -> Iterator[str]:
    latest = record.runs(about.plan_id, about.year)[-1]
    if latest != about:
        yield f"{latest.label} has been recorded since."
    years = sorted({run.year for run in record.runs(about.plan_id)})
    found = version_warnings.of_runs(record, [record.find(about.plan_id, year) for year in years], plan_dir)
    # One of unknown status quotes an error, which may have an employer's figures.
    yield from (warning.message for warning in found if warning.kind != "unknown")


def _figures(record: Record, runs: Sequence[Manifest]) -> list[str]:
    headers, rows = side_by_side(
        {f"{run.label}, {run.basis}": headlines(record.results(run)) for run in runs}
    )
    # An indented row is one rate group's, and no total.
    totals = [f"{label}: {' | '.join(texts)}" for label, *texts in rows if not label.startswith(" ")]
    return [" | ".join(headers[1:]), *totals]
