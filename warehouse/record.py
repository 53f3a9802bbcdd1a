"""The record: every run and every event, each an immutable folder. Everything else is derived from it."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl

from schemas.catalog import declared
from schemas.errors import Refusal
from schemas.results.record import Adoptions, Closings, Purges, StudyPurges
from schemas.table import Event, Input, Result, Table, Tables
from warehouse import disk, folders, safe
from warehouse.layout import Layout
from warehouse.lock import writing
from warehouse.manifest import Announce, Basis, Entry, EventManifest, Manifest
from warehouse.validation import validated

__all__ = ["Draft", "EventManifest", "Manifest", "Record", "file_of", "labeled"]
LABELS = {"plan_id": pl.String(), "year": pl.Int64(), "run_id": pl.String()}


@dataclass(frozen=True)
class Draft:
    """A computed year, not yet recorded. `policy` is resolved and ready for JSON."""

    plan_id: str
    year: int
    basis: Basis
    policy: dict[str, Any]
    input_hashes: dict[str, str]
    inputs: Tables
    results: Tables


class Record:
    """A results folder. Reading needs no lock and creates nothing."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.layout = Layout(root)
        self.layout.check_format()
        self._runs: dict[Path, Manifest] = {}
        self._events: dict[Path, EventManifest] = {}
        self._purges: dict[str, pl.DataFrame] = {}

    def lock(self) -> AbstractContextManager[None]:
        """Be the only writer. Hold it from reading the current versions until they are published."""
        return writing(self.layout)

    def runs(self, plan_id: str | None = None, year: int | None = None) -> list[Manifest]:
        """In order of plan, year and version."""
        found = self.layout.folders("run", plan_id, year)
        for folder in found:
            if folder not in self._runs:
                self._runs[folder] = folders.read_manifest(folder, "run", Manifest)
        return [self._runs[folder] for folder in found]

    def event_manifests(self, plan_id: str | None = None, year: int | None = None) -> list[EventManifest]:
        """In order of plan and year, then as they happened."""
        found = self.layout.folders("event", plan_id, year)
        for folder in found:
            if folder not in self._events:
                self._events[folder] = folders.read_manifest(folder, "event", EventManifest)
        return [self._events[folder] for folder in found]

    def entries(self, plan_id: str | None = None) -> list[Manifest | EventManifest]:
        return [*self.runs(plan_id), *self.event_manifests(plan_id)]

    def latest(self, plan_id: str, year: int) -> Manifest | None:
        return next(reversed(self.runs(plan_id, year)), None)

    def adoption(self, plan_id: str, year: int) -> EventManifest | None:
        """The adoption that stands: the year's last."""
        events = reversed(self.event_manifests(plan_id, year))
        return next((event for event in events if Adoptions.spec().name in event.tables("results")), None)

    def adopted(self, plan_id: str, year: int) -> Manifest | None:
        adoption = self.adoption(plan_id, year)
        return self._named(plan_id, year, adoption.run_id, "record/adopted-run-missing") if adoption else None

    def current(self, plan_id: str, year: int) -> Manifest | None:
        """The adopted version, else the latest."""
        return self.adopted(plan_id, year) or self.latest(plan_id, year)

    def parent(self, run: Manifest) -> Manifest | None:
        """The version of the year before that the run started from."""
        if run.parent_run_id is None:
            return None
        return self._named(run.plan_id, run.year - 1, run.parent_run_id, "record/parent-missing", run.label)

    def base(self, event: EventManifest) -> Manifest:
        """The run that an event belongs to."""
        return self._named(event.plan_id, event.year, event.run_id, "record/event-has-no-run", event.event_id)

    def find(self, plan_id: str, year: int | None = None, version: int | None = None) -> Manifest:
        """The run that a user asked for: by default the last year's current version."""
        years = sorted({run.year for run in self.runs(plan_id)})
        if not years:
            raise Refusal.of("record/no-runs", str(self.root), plan_id=plan_id)
        current = self.current(plan_id, years[-1] if year is None else year)
        if current is None:
            raise Refusal.of("record/no-such-year", "--year", plan_id=plan_id, year=year, years=years)
        if version is None:
            return current
        versions = {run.version: run for run in self.runs(plan_id, current.year)}
        if version not in versions:
            asked: dict[str, Any] = {"version": version, "year": current.year, "count": len(versions)}
            raise Refusal.of("record/no-such-version", f"{plan_id} {current.year}", **asked)
        return versions[version]

    def folder(self, entry: Manifest | EventManifest) -> Path:
        if isinstance(entry, Manifest):
            return self.layout.folder("run", entry.plan_id, entry.year, entry.version)
        return self.layout.folder("event", entry.plan_id, entry.year, entry.number)

    def inputs(self, entry: Manifest | EventManifest) -> Tables:
        return self._tables(entry, "inputs", Input)

    def results(self, entry: Manifest | EventManifest) -> Tables:
        """A run's results or an event's tables. Each is loaded, and its digest checked, on first use."""
        return self._tables(entry, "results", Result if isinstance(entry, Manifest) else Event)

    def purged(self, entry: Manifest | EventManifest) -> set[str]:
        """Its files that a purge names. They are never read, even if one is still there."""
        if isinstance(entry, EventManifest):
            purges = self._purge_rows(entry.plan_id, entry.year, StudyPurges)
            return {name for _, rows in purges for name in rows.filter(study_event_id=entry.event_id)["file"]}
        purges = self._purge_rows(entry.plan_id, entry.year)
        return {name for event, rows in purges if event.run_id == entry.run_id for name in rows["file"]}

    def purged_before(self, plan_id: str) -> int:
        """The latest year that a purge of anything was given as --before. It is 0 if there has been none."""
        return self._greatest("before_year", plan_id, Purges, Closings, StudyPurges)

    def events_with(
        self, model: type[Event], plan_id: str | None = None, year: int | None = None
    ) -> list[EventManifest]:
        return [event for event in self.event_manifests(plan_id, year) if file_of(model) in event.files]

    def first_open_year(self, plan_id: str) -> int:
        """A purge has closed the years before this one to new versions. It is 0 if there has been none."""
        return self._greatest("first_open_year", plan_id, Purges, Closings)

    def _greatest(self, column: str, plan_id: str, *models: type[Event]) -> int:
        found = (rows[column][0] for model in models for _, rows in self._purge_rows(plan_id, model=model))
        return max(found, default=0)

    def _purge_rows(
        self, plan_id: str, year: int | None = None, model: type[Event] = Purges
    ) -> Iterator[tuple[EventManifest, pl.DataFrame]]:
        for event in self.events_with(model, plan_id, year):
            if event.event_id not in self._purges:
                self._purges[event.event_id] = self.results(event)[model]
            yield event, self._purges[event.event_id]

    def may_read(self, entry: Manifest | EventManifest, model: type[Table]) -> bool:
        """False of members' data, for anyone but its owner."""
        return not disk.is_denied(self.folder(entry) / file_of(model))

    def columns(self, entry: Manifest | EventManifest, model: type[Table]) -> list[str]:
        """The columns that a table had when it was recorded."""
        name = file_of(model)
        if name not in entry.files:
            return []
        with (self.folder(entry) / name).open("rb") as file:
            return list(pl.read_parquet_schema(file))

    def events(self, model: type[Event], plan_id: str, year: int | None = None) -> pl.DataFrame:
        """One table of all a plan's events, with `plan_id`, `year`, `run_id` and `event_id`."""
        frames = [
            labeled(self.results(event)[model], event)
            for event in self.event_manifests(plan_id, year)
            if model.spec().name in event.tables("results")
        ]
        return pl.concat(
            [pl.DataFrame(schema=LABELS | {"event_id": pl.String()} | model.spec().dtypes), *frames]
        )

    def add_run(self, draft: Draft, parent: Manifest | None, announce: Announce | None = None) -> Manifest:
        """Record the year's next version. Results that are not as declared are a `Breach`."""
        results = validated(draft.results, f"Valuation {draft.year}")
        with self.lock():
            self.reject_unfit_id(draft.plan_id)
            latest = self.latest(draft.plan_id, draft.year)
            version = latest.version + 1 if latest else 1
            fields = {
                "plan_id": draft.plan_id,
                "year": draft.year,
                "version": version,
                "basis": draft.basis,
                "parent_run_id": parent and parent.run_id,
                "policy": draft.policy,
                "input_hashes": draft.input_hashes,
                "announce": announce and announce.model_dump(),
            }
            folder = folders.write(
                self.layout, "run", version, fields, {"inputs": draft.inputs, "results": results}
            )
            self._runs[folder] = folders.read_manifest(folder, "run", Manifest)
            return self._runs[folder]

    def add_event(self, run: Manifest, tables: Tables, announce: Announce | None = None) -> str:
        """Record `Event` tables beside a run, with any inputs that they rest on. Gives the event's id."""
        inputs = Tables({model: tables[model] for model in tables if issubclass(model, Input)})
        results = Tables({model: tables[model] for model in tables if not inputs.has(model)})
        parts = {"inputs": inputs} if list(inputs) else {}
        parts["results"] = validated(results, f"Valuation {run.year}")
        with self.lock():
            number = 1 + max(
                (event.number for event in self.event_manifests(run.plan_id, run.year)), default=0
            )
            fields: dict[str, Any] = {
                "plan_id": run.plan_id,
                "year": run.year,
                "number": number,
                "run_id": run.run_id,
            }
            fields["announce"] = announce and announce.model_dump()
            folder = folders.write(self.layout, "event", number, fields, parts)
            self._events[folder] = folders.read_manifest(folder, "event", EventManifest)
            return self._events[folder].event_id

    def _tables(self, entry: Manifest | EventManifest, part: str, kind: type[Table]) -> Tables:
        models, read = declared(kind), partial(self._read, entry, part)
        held = [models[name] for name in entry.tables(part) if name in models]
        # Cached, so that copies of these tables share one reading.
        return Tables({model: cache(partial(read, model)) for model in held})

    def _read(self, entry: Manifest | EventManifest, part: str, model: type[Table]) -> pl.DataFrame:
        if model.spec().member_level and file_of(model) in self.purged(entry):
            raise Refusal.of("purge/rows-purged", f"{entry.plan_id} {entry.label}", table=model.spec().name)
        return folders.read_table(self.folder(entry), entry, part, model)

    def _named(self, plan_id: str, year: int, run_id: str, code: str, named_by: str = "") -> Manifest:
        for run in self.runs(plan_id, year):
            if run.run_id == run_id:
                return run
        place = str(self.layout.record / plan_id / str(year))
        raise Refusal.of(code, place, run_id=run_id, named_by=named_by)

    def reject_unfit_id(self, plan_id: str) -> None:
        place = "plan.toml, plan.id"
        if sys.platform == "win32" and safe.is_reserved(plan_id):
            raise Refusal.of("record/plan-id-reserved", place, value=plan_id)
        # Windows and macOS would give both plans one folder.
        for other in self.layout.record.glob("*"):
            if other.name != plan_id and other.name.lower().rstrip(".") == plan_id.lower().rstrip("."):
                clash: dict[str, Any] = {"folder": str(self.root), "other": other.name, "plan_id": plan_id}
                raise Refusal.of("record/plan-id-clashes", place, **clash)


def file_of(model: type[Table]) -> str:
    """Where a table is within its run's or event's folder."""
    return f"{'inputs' if issubclass(model, Input) else 'results'}/{model.spec().name}.parquet"


def labeled(frame: pl.DataFrame, entry: Entry) -> pl.DataFrame:
    """The frame with the columns that say where it belongs."""
    labels = {name: pl.lit(getattr(entry, name), dtype) for name, dtype in LABELS.items()}
    if isinstance(entry, EventManifest):
        labels["event_id"] = pl.lit(entry.event_id)
    return frame.lazy().with_columns(**labels).select(*labels, *frame.columns).collect(engine="in-memory")
