"""What a user asks of an experience study, and the settings that this comes to."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.policy import Policy
from schemas.policy.accounts import Study
from schemas.policy.experience import Experience
from schemas.policy.file import PlanFile
from schemas.policy.keys import overlaps
from schemas.policy.unused import UnusedSettings

SECTION = "experience"
_LISTS = ("exclude_years", "exclude_employers", "exclude_rate_groups", "exclude_tiers")


@dataclass(frozen=True)
class Request:
    """The options of `study experience`. `settings` are dotted keys, with or without `experience.`."""

    year: int | None = None
    from_year: int | None = None
    to_year: int | None = None
    exclude_years: tuple[int, ...] = ()
    exclude_employers: tuple[str, ...] = ()
    exclude_rate_groups: tuple[str, ...] = ()
    exclude_tiers: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)

    def place_of(self, key: str, value: object = None) -> str:
        """Where a key of `[experience]`, or one `value` in its list, was given."""
        if key in _LISTS and value in getattr(self, key):
            return f"--{key.removesuffix('s').replace('_', '-')}"
        if key in ("from_year", "to_year") and getattr(self, key) is not None:
            return f"--{key.replace('_', '-')}"
        is_set = overlaps(f"{SECTION}.{key}", self._keys())
        return f"{'--set' if is_set else 'plan.toml'}, {SECTION}.{key}"

    def applied_to(self, file: PlanFile, year: int) -> Experience:
        """The flags' period replaces that of plan.toml, and their exclusions add to its own."""
        keys = self._keys()
        keys |= {
            f"{SECTION}.{key}": given
            for key in ("from_year", "to_year")
            if (given := getattr(self, key)) is not None
        }
        settings = _with(file, keys, year)
        added = {
            f"{SECTION}.{key}": sorted({*getattr(settings, key), *given})
            for key in _LISTS
            if (given := getattr(self, key))
        }
        settings = _with(file, keys | added, year) if added else settings
        study = scheduled_study(file.policy(year))
        if study and study.data_years and settings.from_year is None:
            first = (settings.to_year or year) - study.data_years + 1
            return settings.model_copy(update={"from_year": first})
        return settings

    def unused(self, file: PlanFile) -> Iterator[Finding]:
        """The keys of `[experience]`, in plan.toml or given here, that its other keys make ineffective."""
        given = self._keys()
        found = UnusedSettings(file.with_settings(given) if given else file)
        for one in [*found.keys(), *found.amendments()]:
            key = one.parameters.get("key", "")
            if key.startswith(f"{SECTION}."):
                yield replace(one, place=f"--set, {key}") if overlaps(key, given) else one

    def _keys(self) -> dict[str, Any]:
        return {f"{SECTION}.{key.removeprefix(f'{SECTION}.')}": value for key, value in self.settings.items()}


def _with(file: PlanFile, keys: dict[str, Any], year: int) -> Experience:
    try:
        return (file.with_settings(keys) if keys else file).policy(
            year
        ).experience or Experience.model_validate({})
    except Refusal as refusal:
        errors = (replace(one, place=one.place.replace("plan.toml", "The options")) for one in refusal.faults)
        raise Refusal(*errors) from None


def scheduled_study(policy: Policy) -> Study | None:
    """The entry of `[studies]` that looks furthest back, if any counts experience."""
    counting = [study for study in policy.studies.values() if study.data_years]
    return max(counting, key=lambda study: study.data_years or 0, default=None)
