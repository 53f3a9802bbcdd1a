"""Why a version's figures may not be the ones to use. Every command that hands out figures asks here.

It works from the record or from the warehouse alone. The quick commands import it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from warehouse import corrections
from warehouse.corrections import Correction, Traits

Match = Literal["same", "changed", "withdrawn"]
"""How a version's own policy and inputs compare with today's files."""

Kind = Literal["withdrawn", "changed", "stale", "corrected", "event", "unknown", "lost"]

_EVENTS = {
    "projections": ("projection", "project"),
    "december_checks": ("December check", "december"),
}


@dataclass(frozen=True)
class VersionWarning:
    """`corrections` say what was wrong, where that is the matter."""

    kind: Kind
    message: str
    corrections: tuple[str, ...] = ()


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


class Standing:
    """Every version of one plan, in order of year and number."""

    def __init__(self, versions: Sequence[Version]) -> None:
        self.by_id = {version.run_id: version for version in versions}
        self.current = [version for version in versions if version.is_current]
        self.latest = {version.year: version for version in versions}

    def forebears(self, version: Version) -> Iterator[Version]:
        """The versions that it follows from, the nearest first."""
        while parent := self.by_id.get(version.parent_run_id or ""):
            yield parent
            version = parent

    def missed(self, version: Version) -> list[Correction]:
        """The corrections that it lacks, and those that reach it through the figures that it started from."""
        carried = [one for earlier in self.forebears(version) for one in earlier.missed if one.carries]
        return list(dict.fromkeys([*version.missed, *carried]))

    def to_compare(self, shown: Iterable[Version]) -> list[Version]:
        """The versions that `cautions` needs compared with today's files."""
        sources = [source for version in shown for source in self._rests_on(version)]
        return _in_order([*sources, *(self.latest[source.year] for source in sources)])

    def cautions(self, shown: Sequence[Version], files: Mapping[str, Match]) -> Iterator[VersionWarning]:
        """`files` is by run id, and is empty where the plan's files are not at hand."""
        sources = _in_order(source for version in shown for source in self._rests_on(version))
        if gone := [one for one in sources if files.get(one.run_id) == "withdrawn"]:
            yield VersionWarning(
                "withdrawn",
                f"The record also holds {_years(gone)}, whose inputs were withdrawn from the plan's files. "
                "Do not use those figures, or put the inputs back.",
            )
        if changed := [one for one in sources if files.get(one.run_id) == "changed"]:
            yield self._changed(changed, files)
        kept = [version for version in shown if version not in gone]
        if stale := [version for version in kept if version.stale]:
            yield self._stale(stale)
        if any(map(self.missed, kept)):
            yield self._corrected(kept)
        for view, (name, command) in _EVENTS.items():
            missed = {
                one.year: corrections.missed(one.traits, one.events[view], view)
                for one in kept
                if view in one.events
            }
            if years := ", ".join(str(year) for year in missed if missed[year]):
                cure = f"`pensionflow {command}` makes it anew."
                message = f"The {name} of {years} was made before a correction. {cure}"
                yield VersionWarning("event", message, _said(missed.values()))

    def _rests_on(self, version: Version) -> Iterator[Version]:
        """The version and its forebears, short of an adopted one: that stands whatever the files say now."""
        yield version
        for earlier in self.forebears(version):
            if earlier.adopted or not earlier.is_current:
                return
            yield earlier

    def _changed(self, changed: list[Version], files: Mapping[str, Match]) -> VersionWarning:
        newer = [
            self.latest[one.year] for one in changed if files.get(self.latest[one.year].run_id) == "same"
        ]
        cure = [f"Today's are in {_labels(newer)}."] if newer else []
        if len(newer) < len(changed):
            cure.append("`pensionflow run` takes them in.")
        cause = f"Out of step with today's files, which have changed since, and so stale: {_labels(changed)}."
        return VersionWarning("changed", " ".join([cause, *cure]))

    def _stale(self, stale: list[Version]) -> VersionWarning:
        line = _in_order(one for version in stale for one in (version, *self.forebears(version)))
        behind = [one for one in line if one.stale and one.is_current]
        held = [one for one in behind if one.adopted]
        if not any(version.is_current for version in stale):
            cure = "`pensionflow runs` lists the current versions."
        elif not held:
            cure = "`pensionflow run` values them again."
        else:
            cure = f"An adopted version stays, and keeps later years stale: adopt {_years(held)} anew"
            ready = self.latest[held[0].year]
            cure += ", after `pensionflow run`." if ready.stale else f", from {_labels([ready])}."
        return VersionWarning(
            "stale", f"Stale, because an earlier year has changed: {_labels(stale)}. {cure}"
        )

    def _corrected(self, shown: list[Version]) -> VersionWarning:
        affected = [version for version in shown if version.missed]
        heirs = [version for version in shown if not version.missed and self.missed(version)]
        sources = (one for version in shown for one in self.forebears(version))
        causes = _in_order([*affected, *(one for one in sources if any(miss.carries for miss in one.missed))])
        said = [f"Computed before a correction, so perhaps wrong: {_labels(affected)}."] if affected else []
        if heirs:
            said.append(f"Started from figures computed before a correction: {_labels(heirs)}.")
        if any(self.latest[one.year].missed for one in causes):
            said.append("`pensionflow run --again` values them anew, as new versions.")
        if anew := [self.latest[one.year] for one in causes if not self.latest[one.year].missed]:
            said.append(f"Valued anew in {_labels(anew)}.")
        if held := [one for one in causes if one.adopted]:
            said.append(f"An adopted version stays current until you adopt {_years(held)} anew.")
        return VersionWarning("corrected", " ".join(said), _said(map(self.missed, shown)))


def _in_order(versions: Iterable[Version]) -> list[Version]:
    return sorted({one.run_id: one for one in versions}.values(), key=lambda one: (one.year, one.number))


def _years(versions: Iterable[Version]) -> str:
    return ", ".join(dict.fromkeys(str(one.year) for one in versions))


def _labels(versions: Iterable[Version]) -> str:
    return ", ".join(f"{one.year} version {one.number}" for one in _in_order(versions))


def _said(missed: Iterable[list[Correction]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(one.says for each in missed for one in each))
