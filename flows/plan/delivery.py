"""Whether a plan's files have all come: none is in transit, and `[schedule]`'s conditions are met."""

import os
from collections.abc import Iterable, Iterator
from functools import cached_property

from flows.plan import stamps
from flows.plan.expected_employers import lacks_actives, missing_employers
from flows.plan.opened import OpenedPlan
from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.findings.wording import few
from schemas.formats import counted
from schemas.inputs.admission import RetireeCensus
from schemas.sources import in_transit, uploads
from schemas.sources.folder import census_sources
from schemas.sources.in_transit import Upload, year_of
from warehouse.record import Manifest, Record, file_of

_MOST_NAMED = 50


class Delivery:
    """Its reasons go to Prefect and into messages, so they name only files and employers."""

    def __init__(self, folder: OpenedPlan) -> None:
        self._folder = folder
        self._through: int | None = None
        self._valued: dict[int, list[Manifest]] = {}
        self._lacking: dict[int | None, list[str]] = {}

    def schedule(self, record: Record, through: int) -> None:
        """Make this a scheduled run's. It publishes only if the files stay as they were when it began."""
        self._through, plan_id = through, self._folder.plan.id
        for year in range(self._folder.plan.first_year, through + 1):
            runs = (record.adopted(plan_id, year), record.latest(plan_id, year))
            self._valued[year] = [run for run in runs if run]

    def has_version(self, year: int) -> bool:
        return bool(self._valued.get(year))

    def is_unfinished(self, year: int) -> bool:
        """Whether the record is known, and has no final version of the year."""
        return year in self._valued and not any(run.basis == "final" for run in self._valued[year])

    def has_only_retirees(self, year: int, read: bool) -> bool:
        """Whether the year's census lacks its actives. One that no version has is known only if `read`."""
        if not self._folder.has_census(year):
            return False
        if runs := self._on_this_census(year):
            return all(file_of(RetireeCensus) in run.files for run in runs)
        return read and lacks_actives(self._folder, year)

    @cached_property
    def uploads(self) -> list[Upload]:
        return in_transit.in_plan(self._folder.path, self._folder.file, self._folder.table_files)

    def lacking(self, year: int | None) -> list[str]:
        """What a year's census waits for or, with None, what every year does."""
        if year not in self._lacking:
            self._lacking[year] = self._in_transit(year) or self._unmet(year)
        return self._lacking[year]

    def changes(self) -> list[str]:
        """For a scheduled run, a reason to wait if its files are no longer as they were."""
        return [f"{few(files)} changed while this run was reading"] if (files := self._changed()) else []

    def reject_changes(self) -> None:
        if files := self._changed():
            raise Refusal.of("delivery/changed-while-read", "inputs", files=files)

    def findings(self, due: Iterable[int]) -> Iterator[Finding]:
        """The warnings for a run that values these years without waiting."""
        folder, years = self._folder, list(due)
        for year in [None, *years] if years else []:
            is_rejected = any(one.certain and one.year == year for one in self.uploads)
            if not is_rejected and (lacking := self.lacking(year)):
                yield Finding.of("delivery/incomplete", "plan.toml, schedule", lacking=lacking)
        for year in filter(folder.has_census, years):
            if names := list(_unfamiliar(folder, year)):
                yield Finding.of("delivery/unfamiliar-ending", "inputs/census", files=names)

    def _in_transit(self, year: int | None) -> list[str]:
        if year is not None and not self._folder.file.policy(year).valuation:
            return []
        places = [
            one.place
            for one in self.uploads
            if one.year == year and (one.certain or year is None or not self._is_valued(year))
        ]
        what = (
            "is named like an unfinished upload" if len(places) == 1 else "are named like unfinished uploads"
        )
        return [f"{few(places)} {what}"] if places else []

    def _is_valued(self, year: int) -> bool:
        """A typed run may have accepted the census as it stands, or it may be older than these settings."""
        return bool(self._on_this_census(year))

    def _on_this_census(self, year: int) -> list[Manifest]:
        runs = self._valued.get(year, ())
        return [run for run in runs if run.input_hashes.get("census") == self._folder.census_digest(year)]

    def _unmet(self, year: int | None) -> list[str]:
        folder = self._folder
        schedule = folder.file.policy(year or folder.plan.first_year).schedule
        if not schedule or not (schedule.marker or schedule.wait_for_employers):
            return []
        if year is None:
            return self._unmarked(schedule.marker_for(None), None)
        if not folder.has_census(year) or self._is_valued(year):
            return []
        reasons = self._unmarked(schedule.marker_for(year), year)
        if schedule.wait_for_employers and (missing := missing_employers(folder, year)):
            more = f" and {len(missing) - _MOST_NAMED:,} more" if len(missing) > _MOST_NAMED else ""
            names = ", ".join(missing[:_MOST_NAMED]) + more
            reasons.append(f"inputs/census/{year} lacks {counted(len(missing), 'employer')}: {names}")
        return reasons

    def _unmarked(self, marker: str | None, year: int | None) -> list[str]:
        if marker is None:
            return []
        found = self._folder.stamps
        if marker not in found:
            return [f"the marker {marker} has not come"]
        newer = [
            name
            for name, stamp in sorted(found.items())
            if name.startswith("inputs/")
            and year in (None, year_of(name))
            and not any(map(uploads.NOT_READ.fullmatch, name.split("/")))
            and _arrival(stamp) > _arrival(found[marker])
        ]
        return [f"the marker {marker} is older than {few(newer)}, and must be sent again"] if newer else []

    def _changed(self) -> list[str]:
        if (through := self._through) is None:
            return []
        folder = self._folder
        before, now = folder.stamps, stamps.of(folder.path, [*stamps.ALWAYS_READ, *folder.table_files])
        return [
            in_transit.printable(name)
            for name in sorted({*before, *now} - {"plan.toml"})
            if before.get(name) != now.get(name)
            and (year_of(name) or through) <= through
            and not uploads.OF_THE_SYSTEM.fullmatch(name.rpartition("/")[2])
        ]


def _arrival(stamp: tuple[int, int, int]) -> int:
    """When a file last changed here. Transfer programs set the time of modification to the sender's."""
    _, modified, changed = stamp
    return max(modified, changed) if os.name == "nt" else changed  # On Windows, `changed` is its creation.


def _unfamiliar(folder: OpenedPlan, year: int) -> Iterator[str]:
    policy = folder.file.policy(year)
    settings = policy.inputs.get("census")
    if settings and settings.database:
        if not (folder.path / f"inputs/census/{year}").is_dir():
            return
        policy = policy.model_copy(update={"inputs": {}})  # Only the files' names are wanted.
    for source in census_sources(folder.path, year, policy):
        patterns = settings.patterns_for(source.name) if settings else ()
        if not isinstance(source.held, Refusal) and uploads.is_unfamiliar(source.path.name, patterns):
            yield source.name
