"""The tables that are drawn from the manifests: runs, their settings and inputs, and events."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

import polars as pl

from schemas.results.record import Adoptions, Events, RunInputs, Runs, RunSettings
from schemas.table import Table
from warehouse import corrections
from warehouse.corrections import Traits
from warehouse.record import LABELS, EventManifest, Manifest, Record
from warehouse.status import PlanStatus, Version


def described(entry: Manifest | EventManifest) -> dict[type[Table], pl.DataFrame]:
    """The rows about a run or an event that never change."""
    if isinstance(entry, EventManifest):
        views = ", ".join(entry.tables("results"))
        row = (entry.number, views, _utc(entry), entry.code_version, _listed(entry.corrections))
        return {Events: _frame(Events, [row])}
    counts = {name: entry.files[f"inputs/{name}.parquet"].rows for name in entry.tables("inputs")}
    inputs = [(name, digest, counts.get(name, 0)) for name, digest in sorted(entry.input_hashes.items())]
    return {
        RunSettings: _frame(RunSettings, list(settings(entry.policy))),
        RunInputs: _frame(RunInputs, inputs),
    }


def settings(policy: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A policy as dotted keys. A section with no keys is kept, since its presence turns a stage on."""
    for key, value in policy.items():
        if isinstance(value, dict) and value:
            yield from settings(value, f"{prefix}{key}.")
        elif value is not None:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
            yield f"{prefix}{key}", text


def stale_runs(record: Record, plan_id: str | None = None) -> set[str]:
    """The runs that do not follow from the current version of the year before."""
    runs = record.runs(plan_id)
    current = _current(record, runs)
    begun = {(run.plan_id, run.year): run.created_at for run in reversed(runs)}
    stale: set[str] = set()
    for run in runs:
        before = current.get((run.plan_id, run.year - 1))
        if run.parent_run_id is not None:
            follows = before is not None and before.run_id == run.parent_run_id and before.run_id not in stale
        else:  # A first year, until an earlier one is put before it.
            follows = before is None or begun[run.plan_id, run.year - 1] <= run.created_at
        if not follows:
            stale.add(run.run_id)
    return stale


def traits(run: Manifest) -> Traits:
    return Traits(dict(settings(run.policy)), run.input_hashes.keys(), run.parent_run_id is None)


def missed_corrections(run: Manifest) -> list[corrections.Correction]:
    """Those that can change the run's own computation."""
    return corrections.missed(traits(run), run.corrections)


def plan_status(record: Record, plan_id: str) -> PlanStatus:
    runs = record.runs(plan_id)
    current, stale = _current(record, runs), stale_runs(record, plan_id)
    events: dict[str, dict[str, Sequence[str]]] = {run.run_id: {} for run in runs}
    for event in record.event_manifests(plan_id):
        events.get(event.run_id, {}).update(dict.fromkeys(event.tables("results"), event.corrections))
    adopted = {adoption.run_id for key in current if (adoption := record.adoption(*key))}
    versions = [
        Version(
            **run.model_dump(include={"plan_id", "year", "run_id", "parent_run_id"}),
            number=run.version,
            is_current=current[plan_id, run.year].run_id == run.run_id,
            adopted=run.run_id in adopted,
            stale=run.run_id in stale,
            traits=traits(run),
            had=run.corrections,
            events=events[run.run_id],
        )
        for run in runs
    ]
    return PlanStatus(versions, record.first_open_year(plan_id))


def run_statuses(record: Record) -> pl.DataFrame:
    """The whole of `runs`, which any later run or adoption can change."""
    runs = record.runs()
    plans = {plan_id: plan_status(record, plan_id) for plan_id in {run.plan_id for run in runs}}
    adoptions = {
        event.run_id: record.results(event)[Adoptions].row(0, named=True)
        for plan_id, year in {(run.plan_id, run.year) for run in runs}
        if (event := record.adoption(plan_id, year))
    }
    rows = []
    for run in runs:
        plan, adoption = run.policy.get("plan", {}), adoptions.get(run.run_id, {})
        version = plans[run.plan_id].by_id[run.run_id]
        rows.append(
            run.model_dump(exclude={"files", "policy", "input_hashes", "libraries"})
            | {
                "adopted": bool(adoption),
                "stale": version.stale,
                "is_current": version.is_current,
                "corrections": _listed(run.corrections),
                "missed_corrections": _listed(one.name for one in plans[run.plan_id].missed(version)),
                "plan_name": plan.get("name", run.plan_id),
                "valuation_date": valuation_date(run),
                "created_at": _utc(run),
                "adopted_by": adoption.get("adopted_by"),
                "adopted_on": adoption.get("adopted_on"),
                "adoption_reason": adoption.get("reason"),
                "folder": record.layout.name(record.folder(run)),
            }
        )
    return pl.DataFrame(rows, schema=LABELS | Runs.spec().dtypes)


def valuation_date(run: Manifest) -> date:
    return date.fromisoformat(f"{run.year}-{run.policy.get('plan', {}).get('year_end', '12-31')}")


def _current(record: Record, runs: list[Manifest]) -> dict[tuple[str, int], Manifest]:
    latest = {(run.plan_id, run.year): run for run in runs}
    return {key: record.adopted(*key) or run for key, run in latest.items()}


def _listed(names: Iterable[str]) -> str | None:
    return ", ".join(names) or None


def _utc(entry: Manifest | EventManifest) -> object:
    return entry.created_at.replace(tzinfo=None)


def _frame(model: type[Table], rows: list[Any]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema=model.spec().dtypes, orient="row")
