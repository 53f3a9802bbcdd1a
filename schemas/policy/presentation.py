"""`[report]`: who issues the reports, and who signs them. None of it changes a figure."""

from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from schemas.errors import Invalid
from schemas.policy.base import Section
from schemas.policy.core import CoreSections


class Certification(Section):
    """One valuation's, in the actuary's own words. The report is a draft until the first four are given."""

    actuary: str | None = None
    """The name of the actuary who signs."""
    credentials: str | None = None
    """Such as `"FSA, EA, MAAA"`."""
    reliance: str | None = None
    """What was relied on, and who supplied it."""
    signed_on: date | None = None
    """The date of signing."""
    version: int | None = Field(None, ge=1)
    """The version that is certified. Default: the current one, if it was recorded by `signed_on`."""
    opinion: str | None = None
    """The actuary's statement of opinion and of qualification. pensionflow supplies none."""

    def lacking(self) -> list[str]:
        return [
            key for key, given in self if key not in ("opinion", "version") and not str(given or "").strip()
        ]


class Report(Section):
    """How reports, notices and packages present themselves. Changing it makes no new version."""

    system: str | None = None
    """The name of the system that issues them, if that is not the plan's."""
    logo: str | None = None
    """A PNG, JPEG or SVG file in the plan folder, of at most 100 kB."""
    contact: str | None = None
    """Whom to ask, such as an office and its telephone number."""
    fiscal_years: Literal["2026", "FY 2026", "FY26", "2025-26", "FY 2025-26"] = "2026"
    """How the system writes the year that ends in 2026."""
    certifications: dict[str, Certification] = Field(default_factory=dict)
    """By valuation year: `[report.certifications.2025]`."""
    assumed: list[str] = []
    """Dotted keys that the report marks as not confirmed, beside those with a comment that says `ASSUMED`."""

    @field_validator("certifications")
    @classmethod
    def _are_by_year(cls, given: dict[str, Certification]) -> dict[str, Certification]:
        if not all(len(year) == 4 and year.isdecimal() for year in given):
            raise Invalid.of("settings/certification-without-year")
        return given

    def fiscal(self, year: int) -> str:
        """The label of the plan year that ends in this one."""
        short = f"{year % 100:02}"
        forms = {
            "FY26": f"FY{short}",
            "2025-26": f"{year - 1}–{short}",
            "FY 2025-26": f"FY {year - 1}–{short}",
        }
        return forms.get(self.fiscal_years) or self.fiscal_years.replace("2026", str(year))


class PresentationSections(CoreSections):
    report: Report = Field(default_factory=Report)
