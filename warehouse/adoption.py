"""Marking a version as the Board's. An adoption is an event beside the run: the run is not touched."""

from collections.abc import Iterator
from datetime import UTC, date, datetime

import polars as pl

from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.results.record import Adoptions
from schemas.table import Tables
from warehouse import audit, folders, purges
from warehouse.database import publish
from warehouse.manifest import login
from warehouse.provenance import valuation_date
from warehouse.record import Manifest, Record


def adopt_version(
    record: Record, plan_id: str, year: int, version: int | None, by: str, reason: str, on: date
) -> tuple[Manifest, Manifest | None]:
    """Adopt a version (default: the latest) and publish. Gives it, and the one that was adopted before."""
    with record.lock():
        reject(audit.losses(record))
        record.find(plan_id, year)
        run = record.find(
            plan_id, year, record.runs(plan_id, year)[-1].version if version is None else version
        )
        terms = {"version": run.version, "adopted_by": by.strip(), "adopted_on": on, "reason": reason.strip()}
        damage = folders.damage(record.folder(run), run, members=False, purged=record.purged(run))
        reject([*_errors(run, by, reason, on), *purges.adoption_errors(record, run), *damage])
        before, last = record.adopted(plan_id, year), record.adoption(plan_id, year)
        recorded = record.results(last)[Adoptions].select(list(terms)).rows(named=True) if last else []
        if recorded != [terms]:
            row = terms | {"recorded_at": datetime.now(UTC).replace(tzinfo=None), "recorded_by": login()}
            record.add_event(run, Tables({Adoptions: pl.DataFrame([row])}))
            before = None if before == run else before
        try:
            publish(record)
        except Refusal as rejection:
            raise Refusal(*rejection.faults, Finding.of("adoption/not-published", run.label)) from rejection
    return run, before


def _errors(run: Manifest, by: str, reason: str, on: date) -> Iterator[Finding]:
    for flag, text in (("--by", by), ("--reason", reason)):
        if not text.strip():
            yield Finding.of("adoption/blank", flag)
    if run.basis != "final":
        yield Finding.of("adoption/estimate", run.label)
    if on > date.today():
        yield Finding.of("adoption/in-the-future", "--on", value=str(on))
    elif on < (valued := valuation_date(run)) <= date.today():
        yield Finding.of("adoption/before-valuation-date", "--on", value=str(on), valuation_date=valued)
