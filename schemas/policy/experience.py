"""`[experience]`: what `study experience` looks at. It changes no valuation."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.errors import Invalid
from schemas.policy.base import Section
from schemas.policy.core import FIRST_YEAR, LAST_YEAR, CoreSections
from schemas.policy.experience_economy import EconomySettings
from schemas.policy.experience_rates import Decrement, RateSettings

Assumption = Literal[Decrement, "dependents", "pay", "inflation", "cola", "investment_return"]
OF_MARKETS = ("inflation", "investment_return")
"""The assumptions that no census shows. They are studied over all the years given, or their own period."""

Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]


class Period(Section):
    """The years that are studied. Year 2024 runs from the valuation date in 2023 to that in 2024."""

    from_year: Year | None = None
    """The first year. Default: the first that the data shows, or as far back as `data_years` goes."""
    to_year: Year | None = None
    """The last year. Default: that of the base valuation."""
    exclude_years: list[Year] = []
    """Years that are left out, such as those of a pandemic."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.from_year and self.to_year and self.from_year > self.to_year:
            raise Invalid.of("experience-study/period-reversed", first=self.from_year, last=self.to_year)
        return self


class Experience(EconomySettings, RateSettings, Period):
    """What `study experience` looks at, and how it proposes. Changing it makes no new version.

    Its period and exclusions apply to all that is studied from censuses. Inflation and the investment return
    follow only their own entries in `periods`.
    """

    exclude_employers: list[str] = []
    """Employers whose members are left out."""
    exclude_rate_groups: list[str] = []
    """Rate groups whose members are left out."""
    exclude_tiers: list[str] = []
    """Tiers whose members are left out."""
    periods: dict[Assumption, Period] = {}
    """An assumption's own period, such as `[experience.periods.retiree_mortality]`. Its `from_year` and
    `to_year` replace the study's, and its `exclude_years` are left out as well as the study's."""

    def period_of(self, assumption: str) -> Period:
        own = {str(name): period for name, period in self.periods.items()}.get(assumption, Period())
        if assumption in OF_MARKETS:
            return own
        return Period.model_construct(
            from_year=own.from_year or self.from_year,
            to_year=own.to_year or self.to_year,
            exclude_years=sorted({*self.exclude_years, *own.exclude_years}),
        )


class ExperienceSections(CoreSections):
    experience: Experience | None = None
