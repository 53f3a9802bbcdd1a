"""What an experience study rests on, and what each of its parts returns."""

from dataclasses import dataclass, field

import polars as pl

from schemas.findings import Finding
from schemas.policy.experience import Experience
from schemas.table import Tables
from transforms.step import Step

YEAR = pl.col("exposure_year")
GROUP_COLUMNS = {
    "exclude_employers": pl.col("employer_id"),
    "exclude_rate_groups": pl.coalesce("rate_group", "rate_group_after"),
    "exclude_tiers": pl.col("tier"),
}
"""What each key of the settings that leaves groups out is matched with."""


@dataclass(frozen=True)
class Evidence:
    """All that a study's parts may read. It is recorded, so that the study can be computed again."""

    base: Step
    """The valuation whose assumptions are the current ones, chained to those before it."""
    settings: Experience
    exposures: pl.DataFrame
    """The columns of `MemberExposures` and `exposure_year`, with no exclusion applied. Year Y runs from
    census Y − 1 to census Y, and its rates are the base's, with that year's improvement."""
    inputs: Tables = field(default_factory=Tables)
    """Each `StudyInput`, with all its years, and `DecrementRates`: the base's tables and the candidates."""

    def in_period(self, assumption: str, year: pl.Expr = YEAR) -> pl.Expr:
        """Whether a year is studied for an assumption. None after the base valuation's is."""
        period = self.settings.period_of(assumption)
        last = min(period.to_year or self.base.year, self.base.year)
        return year.is_between(period.from_year or 0, last) & ~year.is_in(period.exclude_years)

    def groups_left_out(self) -> dict[str, pl.Expr]:
        """For each key of the settings that leaves groups out, whether it names a row's."""
        return {
            key: column.is_in(names).fill_null(False)
            for key, column in GROUP_COLUMNS.items()
            if (names := getattr(self.settings, key))
        }

    def exposures_for(self, assumption: str) -> pl.LazyFrame:
        """The rows that are followed in an assumption's period, of every status and outcome.

        It is lazy, so that only the columns that are selected are ever copied.
        """
        kept = (~named for named in self.groups_left_out().values())
        return self.exposures.lazy().filter(self.in_period(assumption), pl.col("excluded").is_null(), *kept)

    def years(self, assumption: str) -> list[int]:
        """The years in which it has any such row."""
        return sorted(self.exposures_for(assumption).select(YEAR.unique()).collect().to_series())


@dataclass(frozen=True)
class Studied:
    """What a part of the study returns: `ExperienceEvent` tables, and its warnings and notes.

    The rows that several parts give for one table are put together. A finding's parameter `assumption`,
    where it is one of `ASSUMPTIONS`, says what the finding is about. Findings are published, so none may
    quote a member.
    """

    tables: Tables = field(default_factory=Tables)
    findings: list[Finding] = field(default_factory=list)
