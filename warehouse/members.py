"""Members' rows, for one query. They go from the run folders to memory, and never to warehouse.duckdb."""

import re
import warnings
from collections.abc import Sequence

import polars as pl

from schemas.catalog import declared
from schemas.errors import FindingWarning, Refusal
from schemas.findings import Finding
from schemas.inputs.admission import RetireeCensus
from schemas.inputs.census import Census
from schemas.inputs.lives import GivenLives
from schemas.results.record import Study
from schemas.table import Event, Input, Result, Table
from warehouse.record import LABELS, EventManifest, Manifest, Record, file_of, labeled

EVERY_VERSION = "_history"


def member_tables() -> dict[str, type[Table]]:
    models: dict[str, type[Table]] = {**declared(Result), **declared(Study)}
    results = {name: model for name, model in models.items() if model.spec().member_level}
    return {model.spec().name: model for model in (Census, RetireeCensus, GivenLives)} | results


def named_in(record: Record, query: str) -> dict[str, pl.DataFrame]:
    """Those that the query names: the current versions' rows, or with `_history` every version's."""
    words, runs = set(re.findall(r"\w+", query.lower())), record.runs()
    current = [run for run in runs if record.current(run.plan_id, run.year) == run]
    return {
        f"{name}{suffix}": _rows(record, model, _holders(record, model, chosen, bool(suffix)), name + suffix)
        for name, model in member_tables().items()
        for suffix, chosen in (("", current), (EVERY_VERSION, runs))
        if f"{name}{suffix}" in words
    }


def _holders(
    record: Record, model: type[Table], runs: list[Manifest], every: bool
) -> Sequence[Manifest | EventManifest]:
    """The runs or, for a study's table, the last such study of each, or `every` one."""
    if not issubclass(model, Study):
        return runs
    kindred = {
        file_of(other) for other in declared(Study).values() if other.kind_of_study() == model.kind_of_study()
    }
    ids = {run.run_id for run in runs}
    studies = [one for one in record.event_manifests() if one.run_id in ids and kindred & one.files.keys()]
    return studies if every else list({study.run_id: study for study in studies}.values())


def _rows(
    record: Record, model: type[Table], runs: Sequence[Manifest | EventManifest], table: str
) -> pl.DataFrame:
    labels = LABELS | ({"event_id": pl.String()} if issubclass(model, Event) else {})
    frames, purged = [pl.DataFrame(schema=labels).hstack(model.no_rows().drop("year", strict=False))], []
    for run in runs:
        if file_of(model) in record.purged(run):
            purged.append(f"{run.plan_id} {run.label}")
            rows = model.no_rows()
        elif record.may_read(run, model):
            rows = (record.inputs(run) if issubclass(model, Input) else record.results(run))[model]
        else:
            raise Refusal.of("record/members-private", str(record.folder(run)))
        # An input's own year is the run's.
        frames.append(labeled(rows.drop("year", strict=False), run))
    if purged:
        warnings.warn(
            FindingWarning(Finding.of("purge/rows-left-out", table=table, versions=purged)), stacklevel=1
        )
    return pl.concat(frames, how="diagonal_relaxed")
