"""Reading plan.toml, and resolving its amendments and overrides into one policy for each year."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from schemas.errors import Refusal, collecting, reject
from schemas.findings import Finding
from schemas.plan_text import parse_keys, read_text, reject_outsize
from schemas.policy import Policy
from schemas.policy.assumed import assumed_keys
from schemas.policy.core import FIRST_YEAR, LAST_YEAR
from schemas.policy.inheritance import extended, inherited
from schemas.policy.keys import OVERRIDES, Keys, leaves, merged, table
from schemas.policy.messages import errors_of

_FIXED = {
    "plan.id": "Start another plan folder.",
    "plan.first_year": "Change it in [plan].",
    "plan.year_end": "Start another plan folder, with the state at the change as its opening inputs.",
    "roll_forward.years": "List every year in [roll_forward].",
    "schedule.marker": "Change it in [schedule].",
    "notify": "Change it in [[notify]].",
    "findings.silence": "Change it in [findings].",
    "findings.escalate": "Change it in [findings].",
    "results.group": "Change it in [results].",
    "assumptions.assumed_return": "Record the new rate in inputs/decisions.csv.",
}


@dataclass(frozen=True)
class PlanFile:
    """plan.toml: the base sections, and the amendments as (first year, keys)."""

    base: Keys
    amendments: tuple[tuple[int, Keys], ...] = ()
    assumed: tuple[str, ...] = ()
    """The keys that comments mark."""
    _policies: dict[int, Policy] = field(default_factory=dict, init=False, repr=False, compare=False)
    _tiers: dict[int, Keys] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def read(cls, plan_dir: Path) -> "PlanFile":
        return cls.parse(read_text(plan_dir))

    @classmethod
    def parse(cls, text: str) -> "PlanFile":
        base = parse_keys(text)
        return cls(base, _amendments(base.pop("amendments", [])), tuple(assumed_keys(text)))._checked()

    def with_settings(self, settings: Mapping[str, Any], from_year: int | None = None) -> "PlanFile":
        """The plan with dotted keys set from a year on (default: the first), over any amendment."""
        keys: Keys = {}
        for dotted, value in settings.items():
            for part in reversed(dotted.split(".")):
                value = {part: value}
            reject_outsize(value)
            keys = merged(keys, value)
        later = tuple((year, keys) for year, _ in self.amendments if year > (from_year or 0))
        if from_year is None:
            return PlanFile(merged(self.base, keys), self.amendments + later)._checked()
        return PlanFile(self.base, (*self.amendments, (from_year, keys), *later))._checked()

    @property
    def first(self) -> Policy:
        """The policy of the first valuation."""
        plan = self.base.get("plan")
        first_year = plan.get("first_year") if isinstance(plan, dict) else None
        return self.policy(first_year if isinstance(first_year, int) else 0)

    def policy(self, year: int) -> Policy:
        if year not in self._policies:
            keys = self.in_force(year)
            try:
                Policy.model_validate(keys)
                self._date_closed_periods(keys, year)
                if self.assumed:
                    stated = table(keys, "report").get("assumed", [])
                    copies = (one for key in self.assumed for one in self.inherited(key, year))
                    keys = merged(keys, {"report": {"assumed": sorted({*stated, *self.assumed, *copies})}})
                if rolled := table(keys, "roll_forward"):  # A later year is no part of this one's policy.
                    rolled["years"] = sorted(
                        {int(each) for each in rolled.get("years", [])} & {*range(year + 1)}
                    )
                self._policies[year] = Policy.model_validate(keys)
            except ValidationError as error:
                raise Refusal(*errors_of(error, Policy, table(keys, "tiers"))) from None
        return self._policies[year]

    def turning_points(self) -> list[int]:
        """The first year, and each later one in which an amendment begins."""
        first = self.first.plan.first_year
        return sorted({first, *(year for year, _ in self.amendments if year > first)})

    def inherited(self, key: str, year: int) -> list[str]:
        """A tier's dotted key, as it stands in each tier that extends that one and leaves it unchanged."""
        if year not in self._tiers:
            self._tiers[year] = table(self.as_written(year), "tiers") if self._extends(year) else {}
        return list(inherited(self._tiers[year], key))

    def _extends(self, year: int) -> bool:
        entries = [self.base, *(keys for since, keys in self.amendments if since <= year)]
        return any(key.endswith(".extends") for one in entries for key in leaves(table(one, "tiers")))

    def as_written(self, year: int) -> Keys:
        """The keys that the file gives for a year, amendments included, before any default or inheritance."""
        keys = copy.deepcopy(self.base)
        for from_year, changes in sorted(self.amendments, key=lambda amendment: amendment[0]):
            if from_year <= year:
                keys = merged(keys, changes)
        return keys

    def in_force(self, year: int) -> Keys:
        """The keys in force, with each tier, fund and class laid over what it takes its other keys from."""
        keys = self.as_written(year)
        if tiers := table(keys, "tiers"):
            keys["tiers"] = extended(tiers)
        for holder, sections in OVERRIDES.items():
            for member in table(keys, holder).values():
                for section in sections:
                    if isinstance(member, dict) and isinstance(member.get(section), dict):
                        member[section] = merged(table(keys, section), member[section])
        return keys

    def _date_closed_periods(self, keys: Keys, year: int) -> None:
        """Default `closed_from` to the valuation since which this closed period has applied."""
        first = int(keys["plan"]["first_year"])
        changes = sorted(
            {first, *(when for when, _ in self.amendments if first < when <= year)}, reverse=True
        )
        for name in (*table(keys, "classes"), None):
            section = table(table(keys, "classes")[name] if name else keys, "amortization")
            if section.get("method") != "closed" or "closed_from" in section:
                continue
            for when in changes:
                then = self.in_force(when)
                old = table(table(table(then, "classes"), name or ""), "amortization") or table(
                    then, "amortization"
                )
                if (old.get("method"), old.get("years")) != ("closed", section["years"]):
                    break
                section["closed_from"] = when

    def _checked(self) -> "PlanFile":
        """Reject now what would otherwise fail only in the year that an amendment begins."""
        errors: list[Finding] = []
        with collecting(errors):
            _ = self.first
        reject(errors or self._amendment_errors())
        return self

    def _amendment_errors(self) -> list[Finding]:
        before = self.first
        errors = [
            Finding.of(
                "settings/not-amendable", f"plan.toml, amendment from {year}, {key}", instead=_FIXED[key]
            )
            for year, keys in self.amendments
            for key in leaves(keys)
            if key in _FIXED and year > before.plan.first_year
        ]
        for year in self.turning_points():
            try:
                policy = self.policy(year)
            except Refusal as refusal:
                return errors + [
                    replace(f, place=f"{f.place} (as amended from {year})") for f in refusal.faults
                ]
            errors += _amortization_errors(before, policy, year)
            before = policy
        return errors


def _amortization_errors(before: Policy, policy: Policy, year: int) -> Iterator[Finding]:
    if not policy.amortization:
        return
    for name in (None, *policy.classes):
        terms = policy.amortization_for(name)
        sections = f"plan.toml, {f'classes.{name}.' if name else ''}"
        place = f"{sections}amortization"
        for section, key, was, now in (
            ("amortization", "lag", before.amortization and before.amortization_for(name).lag, terms.lag),
            (
                "contributions",
                "delay",
                before.contributions_for(name).delay,
                policy.contributions_for(name).delay,
            ),
        ):
            if before.amortization and was != now:
                yield Finding.of(
                    "settings/lag-or-delay-amended", f"{sections}{section}.{key}", key=key, year=year
                )
        if terms.method == "closed" and (terms.closed_from or 0) > year:
            yield Finding.of(
                "settings/closed-period-begins-late",
                f"{place}.closed_from",
                value=str(terms.closed_from),
                year=year,
            )


def _amendments(entries: object) -> tuple[tuple[int, Keys], ...]:
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise Refusal.of("settings/amendments-not-a-list", "plan.toml, amendments")
    reject(
        Finding.of("settings/amendment-without-year", f"plan.toml, amendments[{number}]")
        for number, entry in enumerate(entries, 1)
        if type(entry.get("from_year")) is not int
    )
    reject(
        Finding.of(
            "settings/amendment-year-out-of-range",
            f"plan.toml, amendments[{number}].from_year",
            value=str(entry["from_year"]),
            first_year=FIRST_YEAR,
            last_year=LAST_YEAR,
        )
        for number, entry in enumerate(entries, 1)
        if not FIRST_YEAR <= entry["from_year"] <= LAST_YEAR
    )
    return tuple((entry.pop("from_year"), entry) for entry in entries)
