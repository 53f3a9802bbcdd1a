"""Reading plan.toml, and resolving its amendments and overrides into one policy for each year."""

import copy
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from schemas.errors import Fault, Refusal, collecting, refuse
from schemas.policy import Policy
from schemas.policy.base import Section
from schemas.policy.messages import faults_of

Keys = dict[str, Any]

_OVERRIDES = {"funds": ("assets",), "classes": ("amortization", "contributions")}
_FIXED = {
    "plan.id": "Start another plan folder.",
    "plan.first_year": "Change it in [plan].",
    "plan.year_end": "Start another plan folder, with the state at the change as its opening inputs.",
    "assumptions.assumed_return": "Record the new rate in inputs/decisions.csv.",
}


@dataclass(frozen=True)
class PlanFile:
    """plan.toml: the base sections, and the amendments as (first year, keys)."""

    base: Keys
    amendments: tuple[tuple[int, Keys], ...] = ()
    _policies: dict[int, Policy] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def read(cls, plan_dir: Path) -> "PlanFile":
        path = plan_dir / "plan.toml"
        if not path.is_file():
            raise Refusal(
                Fault(str(path), "there is no such file", "Name a plan folder, or make one with `init`.")
            )
        try:
            return cls.parse(path.read_bytes().decode(_encoding(path)))
        except UnicodeDecodeError:
            raise Refusal(Fault("plan.toml", "the file is not UTF-8", "Save it as UTF-8.")) from None

    @classmethod
    def parse(cls, text: str) -> "PlanFile":
        try:
            base = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise Refusal(
                Fault("plan.toml", f"this is not valid TOML: {error}", "Correct that line.")
            ) from None
        return cls(base, _amendments(base.pop("amendments", [])))._checked()

    def with_settings(self, settings: Mapping[str, Any], from_year: int | None = None) -> "PlanFile":
        """The plan with dotted keys set from a year on (default: the first), over any amendment."""
        keys: Keys = {}
        for dotted, value in settings.items():
            for part in reversed(dotted.split(".")):
                value = {part: value}
            keys = _merged(keys, value)
        later = tuple((year, keys) for year, _ in self.amendments if year > (from_year or 0))
        if from_year is None:
            return PlanFile(_merged(self.base, keys), self.amendments + later)._checked()
        return PlanFile(self.base, (*self.amendments, (from_year, keys), *later))._checked()

    @property
    def first(self) -> Policy:
        """The policy of the first valuation."""
        plan = self.base.get("plan")
        first_year = plan.get("first_year") if isinstance(plan, dict) else None
        return self.policy(first_year if isinstance(first_year, int) else 0)

    def policy(self, year: int) -> Policy:
        if year not in self._policies:
            keys = self._keys(year)
            try:
                Policy.model_validate(keys)
                self._date_closed_periods(keys, year)
                self._policies[year] = Policy.model_validate(keys)
            except ValidationError as error:
                raise Refusal(*_without_echoes(faults_of(error, Policy))) from None
        return self._policies[year]

    def idle_settings(self) -> list[str]:
        """A warning for each key that is set but has no effect in any year, fund or class."""
        written = {
            key for keys in (self.base, *(keys for _, keys in self.amendments)) for key in _leaves(keys)
        }
        reasons: dict[str, str] = {}
        working = set()
        for year in self.turning_points():
            for path, section in _sections(self.policy(year)):
                idle = section.idle_keys()
                for name in type(section).model_fields:
                    own = ".".join((*path, name))
                    inherited = len(path) > 2 and path[0] in _OVERRIDES and own not in written
                    key = ".".join((*path[2:], name)) if inherited else own
                    if name in idle:
                        reasons.setdefault(key, idle[name])
                    else:
                        working.add(key)
        return [
            f"plan.toml, {key}: this has no effect, because {why}. Remove it."
            for key, why in reasons.items()
            if key not in working and any(leaf == key or leaf.startswith(f"{key}.") for leaf in written)
        ]

    def turning_points(self) -> list[int]:
        """The first year, and each later one in which an amendment begins."""
        first = self.first.plan.first_year
        return sorted({first, *(year for year, _ in self.amendments if year > first)})

    def _keys(self, year: int) -> Keys:
        """The keys in force, with each fund's and class's overrides laid over their base sections."""
        keys = copy.deepcopy(self.base)
        for from_year, changes in sorted(self.amendments, key=lambda amendment: amendment[0]):
            if from_year <= year:
                keys = _merged(keys, changes)
        for holder, sections in _OVERRIDES.items():
            for own in _table(keys, holder).values():
                for section in sections:
                    if isinstance(own, dict) and isinstance(own.get(section), dict):
                        own[section] = _merged(_table(keys, section), own[section])
        return keys

    def _date_closed_periods(self, keys: Keys, year: int) -> None:
        """Default `closed_from` to the valuation since which this closed period has applied."""
        first = int(keys["plan"]["first_year"])
        changes = sorted(
            {first, *(when for when, _ in self.amendments if first < when <= year)}, reverse=True
        )
        for name in (*_table(keys, "classes"), None):
            own = _table(_table(keys, "classes")[name] if name else keys, "amortization")
            if own.get("method") != "closed" or "closed_from" in own:
                continue
            for when in changes:
                then = self._keys(when)
                old = _table(_table(_table(then, "classes"), name or ""), "amortization") or _table(
                    then, "amortization"
                )
                if (old.get("method"), old.get("years")) != ("closed", own["years"]):
                    break
                own["closed_from"] = when

    def _checked(self) -> "PlanFile":
        """Refuse now what would otherwise fail only in the year that an amendment begins."""
        faults: list[Fault] = []
        with collecting(faults):
            _ = self.first
        refuse(faults or self._amendment_faults())
        return self

    def _amendment_faults(self) -> list[Fault]:
        before = self.first
        faults = [
            Fault(f"plan.toml, amendment from {year}, {key}", "this cannot be amended", _FIXED[key])
            for year, keys in self.amendments
            for key in _leaves(keys)
            if key in _FIXED and year > before.plan.first_year
        ]
        for year in self.turning_points():
            try:
                policy = self.policy(year)
            except Refusal as refusal:
                return faults + [
                    replace(f, place=f"{f.place} (as amended from {year})") for f in refusal.faults
                ]
            faults += _amortization_faults(before, policy, year)
            before = policy
        return faults


def _amortization_faults(before: Policy, policy: Policy, year: int) -> Iterator[Fault]:
    if not policy.amortization:
        return
    for name in (None, *policy.classes):
        own = policy.amortization_for(name)
        place = f"plan.toml, {f'classes.{name}.' if name else ''}amortization"
        if before.amortization and before.amortization_for(name).lag != own.lag:
            cause = f"the lag changes in {year}, which would leave one year with two rates or with none"
            yield Fault(f"{place}.lag", cause, "Start another plan folder there, with `opening_layers`.")
        if own.method == "closed" and (own.closed_from or 0) > year:
            cause = f"the period cannot begin after the {year} valuation, which already uses it"
            yield Fault(f"{place}.closed_from", cause, f"Give {year} or earlier.", value=str(own.closed_from))


def _encoding(path: Path) -> str:
    return "utf-16" if path.read_bytes()[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"


def _amendments(entries: object) -> tuple[tuple[int, Keys], ...]:
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise Refusal(Fault("plan.toml, amendments", "this is not a list", "Begin each with [[amendments]]."))
    refuse(
        Fault(
            f"plan.toml, amendments[{number}]", "it has no whole from_year", "Add one, like from_year = 2027."
        )
        for number, entry in enumerate(entries, 1)
        if type(entry.get("from_year")) is not int
    )
    return tuple((entry.pop("from_year"), entry) for entry in entries)


def _without_echoes(faults: list[Fault]) -> list[Fault]:
    """Drop a fund's or class's copy of a fault that it only inherits from the base section."""

    def base_of(fault: Fault) -> Fault:
        holder, _, rest = fault.place.removeprefix("plan.toml, ").partition(".")
        return replace(fault, place=f"plan.toml, {rest.partition('.')[2]}") if holder in _OVERRIDES else fault

    return [fault for fault in faults if base_of(fault) == fault or base_of(fault) not in faults]


def _table(keys: Keys, name: str) -> Keys:
    found = keys.get(name)
    return found if isinstance(found, dict) else {}


def _merged(base: Keys, changes: Keys) -> Keys:
    merged = copy.deepcopy(base)
    for key, value in changes.items():
        merged[key] = _merged(_table(base, key), value) if isinstance(value, dict) else value
    return merged


def _leaves(keys: Keys) -> Iterator[str]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from (f"{key}.{leaf}" for leaf in _leaves(value))
        else:
            yield key


def _sections(value: object, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Section]]:
    if isinstance(value, Section):
        yield path, value
        value = dict(value)
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _sections(inner, (*path, name))
