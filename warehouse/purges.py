"""Removing old versions' member rows. The event is recorded before the files go, so no kill leaves damage."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from schemas.catalog import declared
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.inputs.census import Census
from schemas.results.experience_study import ExperienceStudies
from schemas.results.record import Closings, Purges, StudyPurges
from schemas.table import Table, Tables
from warehouse import audit, disk
from warehouse.database import publish
from warehouse.manifest import login
from warehouse.record import EventManifest, Manifest, Record, file_of
from warehouse.stored_policy import stored_policy


@dataclass(frozen=True)
class MemberFiles:
    """Some files of one version, or of a `study` of it, by path within their folder."""

    run: Manifest
    files: tuple[str, ...]
    study: EventManifest | None = None

    @property
    def entry(self) -> Manifest | EventManifest:
        return self.study or self.run

    @property
    def rows(self) -> int:
        return sum(self.entry.files[name].rows for name in self.files)


@dataclass(frozen=True)
class Purge:
    """What a purge would do. The years before `first_open` can no longer be valued again.

    `closing` are those of them that were open until now.
    `kept` are files from before the year asked for that a valuation still needs. `unfinished` were
    recorded as purged, but are there: a purge was stopped, or a backup put them back.
    """

    plan_id: str
    before: int
    first_open: int
    closing: list[int]
    removed: list[MemberFiles]
    kept: list[MemberFiles]
    unfinished: list[MemberFiles]


def planned(record: Record, plan_id: str, before: int, read_later: Collection[type[Table]]) -> Purge:
    """Changes nothing. `read_later` are the tables that a valuation reads of the years before it."""
    reject(audit.losses(record))
    last, runs = record.find(plan_id), record.runs(plan_id)
    years = sorted({run.year for run in runs})
    # The last year and any estimate are yet to be valued again, in December or on final figures.
    estimates = [year for year in years if record.find(plan_id, year).basis == "estimate"]
    first_open = max(min([before, last.year, *estimates]), record.first_open_year(plan_id))
    adopted_or_latest = [
        run for year in years for run in (record.find(plan_id, year), record.runs(plan_id, year)[-1])
    ]
    whole = [
        run for run in runs if run.year >= before or (run.year >= first_open and run in adopted_or_latest)
    ]
    # A year starts from the adopted version, else the latest, and the latest may yet be adopted.
    starts = [run for run in adopted_or_latest if run.year == first_open - 1]
    starts += [parent for run in whole if run.year >= first_open and (parent := record.parent(run))]
    needed = {one.run_id for run in starts for one in _read_by_next_year(record, run)}
    members = {file_of(model) for model in declared(Table).values() if model.spec().member_level}
    removed, kept = [], []
    for run in (run for run in runs if run.year < before):
        held = (members & run.files.keys()) - record.purged(run)
        stays = held if run in whole else held & set(map(file_of, read_later if run.run_id in needed else ()))
        removed += [MemberFiles(run, tuple(sorted(held - stays)))] if held - stays else []
        kept += [MemberFiles(run, tuple(sorted(stays)))] if stays else []
    # A study's rows go together, as soon as any of them is from a census before the year.
    for study in record.events_with(ExperienceStudies, plan_id):
        held = (members & study.files.keys()) - record.purged(study)
        if held and record.results(study)[ExperienceStudies]["first_census_year"][0] < before:
            removed.append(MemberFiles(record.base(study), tuple(sorted(held)), study))
    # A file that is lost or changed must not pass for one that was purged.
    reject(audit.tampering(record, [one.entry for one in removed + kept]))
    closing = [year for year in years if record.first_open_year(plan_id) <= year < first_open]
    if all(one.study for one in removed) and not any(one.run.year in closing for one in kept):
        closing = []  # These years have no members, so there is nothing to close them for.
    return Purge(plan_id, before, first_open, closing, removed, kept, unfinished(record, plan_id))


def _read_by_next_year(record: Record, run: Manifest) -> Iterator[Manifest]:
    """The version and, through any years that were rolled forward, the last one with a census."""
    yield run
    if stored_policy(run).is_rolled_forward(run.year) and (parent := record.parent(run)):
        yield from _read_by_next_year(record, parent)


def unfinished(record: Record, plan_id: str) -> list[MemberFiles]:
    def left(entry: Manifest | EventManifest) -> tuple[str, ...]:
        return tuple(sorted(name for name in record.purged(entry) if _path(record, entry, name).exists()))

    found = [MemberFiles(run, left(run)) for run in record.runs(plan_id)]
    studies = record.events_with(ExperienceStudies, plan_id)
    found += [MemberFiles(record.base(study), left(study), study) for study in studies]
    return [one for one in found if one.files]


def carry_out(record: Record, purge: Purge, read_later: Collection[type[Table]]) -> None:
    """Remove exactly what was listed, and publish. With nothing listed, it finishes a publication."""
    with record.lock():
        if planned(record, purge.plan_id, purge.before, read_later) != purge:
            raise Refusal.of("purge/record-changed", str(record.root))
        # The comparison of a year with the plan's files depends on whether it is closed.
        record.layout.comparison(purge.plan_id).unlink(missing_ok=True)
        for one in purge.removed:
            record.add_event(one.run, Tables({StudyPurges if one.study else Purges: _rows(purge, one)}))
        if purge.closing and all(one.study for one in purge.removed):
            last = record.find(purge.plan_id, purge.closing[-1])
            record.add_event(last, Tables({Closings: pl.DataFrame([_made_by(purge)])}))
        for one in purge.removed + purge.unfinished:
            for name in one.files:
                disk.delete(_path(record, one.entry, name))
        publish(record)


def _made_by(purge: Purge) -> dict[str, object]:
    return {
        "before_year": purge.before,
        "first_open_year": purge.first_open,
        "recorded_at": datetime.now(UTC).replace(tzinfo=None),
        "recorded_by": login(),
    }


def _rows(purge: Purge, one: MemberFiles) -> pl.DataFrame:
    common = _made_by(purge) | {
        "version": one.run.version,
        "study_event_id": one.study and one.study.event_id,
    }
    return pl.DataFrame(
        [{"file": name, "row_count": one.entry.files[name].rows} | common for name in one.files]
    )


def _path(record: Record, entry: Manifest | EventManifest, name: str) -> Path:
    return record.folder(entry) / name


def adoption_errors(record: Record, run: Manifest) -> Iterator[Finding]:
    """A version cannot become current if the next year could not then be valued from it."""
    if run == record.current(run.plan_id, run.year):
        return
    if run.year + 1 < record.first_open_year(run.plan_id):
        following = record.current(run.plan_id, run.year + 1)
        is_fit = following is not None and following.parent_run_id == run.run_id
    else:
        is_fit = not any(file_of(Census) in record.purged(one) for one in _read_by_next_year(record, run))
    if not is_fit:
        yield Finding.of("purge/cannot-be-adopted", run.label, next_year=run.year + 1)
