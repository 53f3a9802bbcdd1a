"""The tiers that share a table, which are studied as one group."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from schemas.policy.experience import Experience
from schemas.policy.experience_rates import Decrement, DecrementStudy, is_mortality
from schemas.policy.tier import Tier
from schemas.results.experience_rates import BOTH_SEXES
from transforms.experience.decrements import credibility
from transforms.experience.decrements.tables import GROUP, Assumed, table_of
from transforms.experience.small_cells import withheld
from transforms.liabilities.basis import SEXES

col = pl.col
BY_COUNT = col("weight") == "count"
_ALL_TIERS = "all tiers"
_QUALIFIERS = {
    "retirement_early": "early",
    "retirement_in_window": "DROP window",
    "mortality_duty_disabled": "duty",
    "duty_disability": "duty",
}


@dataclass(frozen=True)
class Group:
    """`cells` have the current `rate`, and `series`: their sex, or `both` where the sexes are pooled."""

    decrement: Decrement
    name: str
    tiers: list[str]
    setting: str
    cells: pl.DataFrame
    settings: Experience

    @property
    def study(self) -> DecrementStudy:
        return self.settings.study_of(self.decrement)

    @cached_property
    def weight(self) -> str:
        """Members who all have no pay or pension can only be counted."""
        return self.study.weight if self.cells.filter(weight="amount")["exposure"].sum() else "count"

    @cached_property
    def series(self) -> list[str]:
        return sorted(self.cells["series"].unique(), reverse=True)

    @cached_property
    def shown(self) -> list[str]:
        """The series that have enough members and exits for their figures to be published."""
        hidden = withheld(self.cells.filter(BY_COUNT), ["series"], [], col("people"), col("exits"))
        return [one for one in self.series if not hidden.filter(series=one)["withheld"].item()]

    @cached_property
    def published(self) -> pl.DataFrame:
        """The cells of those series, at the weight that the settings choose."""
        return self.cells.filter(col("series").is_in(self.shown), weight=self.weight)

    @cached_property
    def weighed(self) -> pl.DataFrame:
        """The cells that proposals and rankings rest on. They expect the deaths that look like terminations,
        or a valuation would count those deaths twice."""
        return self.published.with_columns(col("rate", "other_rate") + col("unseen_rate"))

    def measured(self, cells: pl.DataFrame, *by: str) -> pl.DataFrame:
        return measured(self.settings, self.decrement, credibility.sums(cells, by))

    def about(self, series: str | None = None) -> dict[str, Any]:
        """The parameters that tie a finding to this group."""
        whom = {"M": "men in ", "F": "women in "}.get(series or "", "")
        kind = "" if self.name.startswith(_ALL_TIERS) else "tier " if len(self.tiers) == 1 else "tiers "
        return {"assumption": self.decrement, "group": whom + kind + self.name}


def measured(settings: Experience, decrement: str, totals: pl.DataFrame) -> pl.DataFrame:
    return credibility.measured(totals, settings.credibility, settings.confidence, is_mortality(decrement))


def sexes_of(series: str) -> tuple[str, ...]:
    return SEXES if series == BOTH_SEXES else (series,)


def groups_of(
    decrement: Decrement, cells: pl.DataFrame, assumed: Assumed, settings: Experience
) -> Iterator[Group]:
    """A tier with no members follows the others that have its table, as those who join it will need."""
    tiers, sharing = assumed.policy.tiers, defaultdict(list)
    studied = [name for name in tiers if name not in settings.exclude_tiers]
    for setting in sorted(cells["setting"].unique()):
        for name in studied:
            if _has(tiers[name], setting):
                table = table_of(tiers[name], setting)
                sharing[setting, table and table.model_dump_json()].append(name)
    for (setting, _), names in sharing.items():
        own = cells.filter(col("tier").is_in(names), setting=setting)
        if own.is_empty():
            continue
        by_sex = settings.study_of(decrement).by_sex
        if by_sex is None:
            by_sex = is_mortality(decrement) or _differs_by_sex(own, assumed)
        own = own.with_columns(series=col("sex") if by_sex else pl.lit(BOTH_SEXES))
        label = _ALL_TIERS if len(names) == len(tiers) > 1 else ", ".join(names)
        if qualifier := _qualifier(setting, [tiers[name] for name in names]):
            label += f" ({qualifier})"
        yield Group(decrement, label, names, setting, own, settings)


def _has(tier: Tier, setting: str) -> bool:
    """Whether members of the tier could take their rates from this setting."""
    if setting.startswith(GROUP):
        return int(setting.split()[1]) <= len(tier.retirement_groups)
    return setting not in _QUALIFIERS or bool(getattr(tier.tables, setting))


def _qualifier(setting: str, tiers: list[Tier]) -> str | None:
    if setting == "retirement" and any(tier.tables.retirement_early for tier in tiers):
        return "normal"
    return f"retirement {setting}" if setting.startswith(GROUP) else _QUALIFIERS.get(setting)


def _differs_by_sex(cells: pl.DataFrame, assumed: Assumed) -> bool:
    men, women = (assumed.rates(cells.with_columns(sex=pl.lit(sex))) for sex in SEXES)
    return not np.array_equal(men, women)
