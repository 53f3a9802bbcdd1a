"""Why a version's figures may not be the ones to use. Every command that outputs figures asks here.

It works from the record or from the warehouse alone. The quick commands import it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from schemas.findings import Finding
from warehouse import corrections
from warehouse.corrections import Correction, Traits

Match = Literal["same", "changed", "withdrawn"]
"""How a version's own policy and inputs compare with today's files."""

Kind = Literal["withdrawn", "changed", "stale", "corrected", "event", "unknown", "lost", "closed"]

_EVENTS = {
    "projections": "versions/projection-before-correction",
    "december_checks": "versions/december-check-before-correction",
}


@dataclass(frozen=True)
class VersionWarning:
    """`message` is the `finding` in words. `corrections` state what was wrong, where that is the matter."""

    kind: Kind
    message: str
    corrections: tuple[str, ...] = ()
    finding: Finding | None = None

    @classmethod
    def of(cls, code: str, kind: Kind, missed: Iterable[list[Correction]] = (), /, **parameters: Any) -> Self:
        finding = Finding.of(code, **parameters)
        return cls(
            kind,
            str(finding),
            tuple(dict.fromkeys(one.description for each in missed for one in each)),
            finding,
        )


@dataclass(frozen=True)
class Version:
    """`had` are its code's corrections. `events` has the same for its last event in each view."""

    plan_id: str
    year: int
    number: int
    run_id: str
    parent_run_id: str | None
    is_current: bool
    adopted: bool
    stale: bool
    traits: Traits
    had: Sequence[str]
    events: Mapping[str, Sequence[str]]

    @property
    def missed(self) -> list[Correction]:
        return corrections.missed(self.traits, self.had)


class PlanStatus:
    """Every version of one plan, by year and number. A purge closed the years before `first_open`."""

    def __init__(self, versions: Sequence[Version], first_open: int = 0) -> None:
        self.first_open = first_open
        self.by_id = {version.run_id: version for version in versions}
        self.current = [version for version in versions if version.is_current]
        self.latest = {version.year: version for version in versions}

    def ancestors(self, version: Version) -> Iterator[Version]:
        """The versions that it follows from, the nearest first."""
        while parent := self.by_id.get(version.parent_run_id or ""):
            yield parent
            version = parent

    def missed(self, version: Version) -> list[Correction]:
        """The corrections that it lacks, and those that reach it through the figures that it started from."""
        carried = [one for earlier in self.ancestors(version) for one in earlier.missed if one.carries]
        return list(dict.fromkeys([*version.missed, *carried]))

    def to_compare(self, shown: Iterable[Version]) -> list[Version]:
        """The versions that `version_warnings` needs compared with today's files."""
        sources = [source for version in shown for source in self._rests_on(version)]
        return _in_order([*sources, *(self.latest[source.year] for source in sources)])

    def version_warnings(
        self, shown: Sequence[Version], files: Mapping[str, Match]
    ) -> Iterator[VersionWarning]:
        """`files` is by run id, and is empty where the plan's files are not at hand."""
        sources = _in_order(source for version in shown for source in self._rests_on(version))
        closed = [one for one in sources if one.year < self.first_open]
        sources = [one for one in sources if one.year >= self.first_open]
        if gone := [one for one in sources if files.get(one.run_id) == "withdrawn"]:
            yield VersionWarning.of("versions/inputs-withdrawn", "withdrawn", years=_years(gone))
        if changed := [one for one in sources if files.get(one.run_id) == "changed"]:
            yield self._changed(changed, files)
        kept = [version for version in shown if version not in gone]
        if stale := [version for version in kept if version.stale]:
            yield self._stale(stale)
        if any(map(self.missed, kept)):
            yield self._corrected(kept)
        # No run can bring a closed year up to date, so it has a warning of its own.
        unlike = [one for one in closed if files.get(one.run_id, "same") != "same"]
        if behind := [one for one in closed if one in unlike or one.stale or one.missed]:
            yield VersionWarning.of(
                "versions/closed-by-a-purge",
                "closed",
                years=_years(behind),
                changed=_labels(unlike),
                first_open=self.first_open,
            )
        for view, code in _EVENTS.items():
            missed = {
                one.year: corrections.missed(one.traits, one.events[view], view)
                for one in kept
                if view in one.events
            }
            if years := [year for year in missed if missed[year]]:
                yield VersionWarning.of(code, "event", missed.values(), years=years)

    def _rests_on(self, version: Version) -> Iterator[Version]:
        """The version and its ancestors, short of an adopted one: that stands whatever the files say now."""
        yield version
        for earlier in self.ancestors(version):
            if earlier.adopted or not earlier.is_current:
                return
            yield earlier

    def _changed(self, changed: list[Version], files: Mapping[str, Match]) -> VersionWarning:
        newer = [
            self.latest[one.year] for one in changed if files.get(self.latest[one.year].run_id) == "same"
        ]
        return VersionWarning.of(
            "versions/files-changed",
            "changed",
            versions=_labels(changed),
            newer=_labels(newer),
            needs_run=len(newer) < len(changed),
        )

    def _stale(self, stale: list[Version]) -> VersionWarning:
        line = _in_order(one for version in stale for one in (version, *self.ancestors(version)))
        held = [one for one in line if one.stale and one.is_current and one.adopted]
        current, versions = any(version.is_current for version in stale), _labels(stale)
        if not (current and held):
            return VersionWarning.of("versions/stale", "stale", versions=versions, current=current)
        latest = self.latest[held[0].year]
        ready = [] if latest.stale else _labels([latest])
        return VersionWarning.of(
            "versions/stale-and-adopted", "stale", versions=versions, adopted=_years(held), ready=ready
        )

    def _corrected(self, shown: list[Version]) -> VersionWarning:
        affected = [version for version in shown if version.missed]
        sources = (one for version in shown for one in self.ancestors(version))
        causes = _in_order([*affected, *(one for one in sources if any(miss.carries for miss in one.missed))])
        latest = [self.latest[one.year] for one in causes]
        return VersionWarning.of(
            "versions/computed-before-correction" if affected else "versions/started-before-correction",
            "corrected",
            map(self.missed, shown),
            versions=_labels(affected),
            successors=_labels(version for version in shown if not version.missed and self.missed(version)),
            needs_run=any(one.missed and one.year >= self.first_open for one in latest),
            revalued=_labels(one for one in latest if not one.missed),
            adopted=_years(one for one in causes if one.adopted and one.year >= self.first_open),
        )


def _in_order(versions: Iterable[Version]) -> list[Version]:
    return sorted({one.run_id: one for one in versions}.values(), key=lambda one: (one.year, one.number))


def _years(versions: Iterable[Version]) -> list[int]:
    return list(dict.fromkeys(one.year for one in versions))


def _labels(versions: Iterable[Version]) -> list[str]:
    return [f"{one.year} version {one.number}" for one in _in_order(versions)]
