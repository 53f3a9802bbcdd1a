"""The tables that are drawn from the manifests: runs, their settings and inputs, and events."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from schemas.results.record import Adoptions, Events, RunInputs, Runs, RunSettings
from schemas.table import Table
from warehouse.record import EventManifest, Manifest, Record


def described(entry: Manifest | EventManifest) -> dict[type[Table], pl.DataFrame]:
    """The rows about a run or an event that never change."""
    if isinstance(entry, EventManifest):
        row = (entry.number, ", ".join(entry.tables("results")), _utc(entry), entry.code_version)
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
            yield f"{prefix}{key}", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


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


def standing(record: Record) -> pl.DataFrame:
    """The whole of `runs`, which any later run or adoption can change."""
    runs = record.runs()
    current = _current(record, runs)
    stale = stale_runs(record)
    adoptions = {
        event.run_id: record.results(event)[Adoptions].row(0, named=True)
        for plan_id, year in current
        if (event := record.adoption(plan_id, year))
    }
    rows = []
    for run in runs:
        plan, adoption = run.policy.get("plan", {}), adoptions.get(run.run_id, {})
        rows.append(
            run.model_dump(exclude={"files", "policy", "input_hashes"})
            | {
                "adopted": bool(adoption),
                "stale": run.run_id in stale,
                "is_current": current[run.plan_id, run.year].run_id == run.run_id,
                "plan_name": plan.get("name", run.plan_id),
                "valuation_date": valuation_date(run),
                "created_at": _utc(run),
                "adopted_by": adoption.get("adopted_by"),
                "adopted_on": adoption.get("adopted_on"),
                "adoption_reason": adoption.get("reason"),
                "folder": record.layout.name(record.folder(run)),
            }
        )
    labels = {"plan_id": pl.String(), "year": pl.Int64(), "run_id": pl.String()}
    return pl.DataFrame(rows, schema=labels | Runs.spec().dtypes)


def valuation_date(run: Manifest) -> date:
    return date.fromisoformat(f"{run.year}-{run.policy.get('plan', {}).get('year_end', '12-31')}")


def _current(record: Record, runs: list[Manifest]) -> dict[tuple[str, int], Manifest]:
    latest = {(run.plan_id, run.year): run for run in runs}
    return {key: record.adopted(*key) or run for key, run in latest.items()}


def _utc(entry: Manifest | EventManifest) -> object:
    return entry.created_at.replace(tzinfo=None)


def _frame(model: type[Table], rows: list[Any]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema=model.spec().dtypes, orient="row")
