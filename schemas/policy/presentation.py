"""`[report]`: who issues the reports, and who signs them. None of it changes a figure."""

import re
from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from schemas.errors import Invalid
from schemas.policy.base import Section
from schemas.policy.core import CoreSections


class Cosigner(Section):
    """Another actuary who signs the same certification. The report is a draft until all three are given."""

    actuary: str | None = None
    """The name."""
    credentials: str | None = None
    """Such as `"ASA, MAAA"`."""
    signed_on: date | None = None
    """The date of signing."""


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
    version: int | None = Field(default=None, ge=1)
    """The version that is certified. Default: the current one, if it was recorded by `signed_on`."""
    opinion: str | None = None
    """The actuary's statement of opinion and of qualification. pensionflow supplies none."""
    commentary: str | None = None
    """The fingerprint of the commentary that is signed, which `report` prints. Where the report has
    commentary, it is a draft without this, and again if a word of it changes."""
    cosigners: list[Cosigner] = []
    """The other actuaries who sign, each with a signature line."""

    @property
    def signers(self) -> "list[Certification | Cosigner]":
        return [self, *self.cosigners]

    def lacking(self) -> list[str]:
        """The keys that are blank, and `cosigners` if any of theirs is."""
        needed = ("actuary", "credentials", "reliance", "signed_on")
        lacking = [key for key in needed if _is_blank(getattr(self, key))]
        return lacking + ["cosigners"] * any(_is_blank(value) for one in self.cosigners for _, value in one)


def _is_blank(value: object) -> bool:
    return not str(value or "").strip()


class Commentary(Section):
    """The actuary's own words on one valuation. They are plain text, in which a blank line ends a paragraph.

    Each key but `version` is a place in the report. What is given opens that part.
    """

    version: int | None = Field(default=None, ge=1)
    """The version that it is about. Default: the one that is certified, or else the current one."""
    summary: str | None = None
    """After the key figures."""
    investments: str | None = None
    """In "Investments"."""
    assumed_return: str | None = None
    """In "The assumed return"."""
    members: str | None = None
    """In "Members"."""
    funding: str | None = None
    """In "Funding"."""
    contributions: str | None = None
    """In "Employer contributions"."""
    annuities: str | None = None
    """In "Annuity adjustments"."""
    projections: str | None = None
    """In "Projections"."""
    disclosures: str | None = None
    """In "Disclosures"."""
    replication: str | None = None
    """In "Replication"."""
    basis: str | None = None
    """In "What the valuation rests on"."""
    data: str | None = None
    """In "Data and record"."""

    def paragraphs(self) -> dict[str, list[str]]:
        """By place, without how their lines were wrapped."""
        texts = {place: text for place, text in self if isinstance(text, str) and text.strip()}
        return {
            place: [" ".join(one.split()) for one in re.split(r"\n\s*\n", text.strip())]
            for place, text in texts.items()
        }


def _is_year(key: str) -> bool:
    return len(key) == 4 and key.isdecimal()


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
    commentary: dict[str, Commentary] = Field(default_factory=dict)
    """By valuation year: `[report.commentary.2025]`."""
    tiers: dict[str, str] = Field(default_factory=dict)
    """Who is in each tier, for the summary of provisions: `old = "Hired before 2011"`."""
    assumed: list[str] = []
    """Dotted keys that the report marks as not confirmed, beside those with a comment that says `ASSUMED`."""

    @field_validator("certifications")
    @classmethod
    def _are_by_year(cls, given: dict[str, Certification]) -> dict[str, Certification]:
        if not all(map(_is_year, given)):
            raise Invalid.of("settings/certification-without-year")
        return given

    @field_validator("commentary", mode="before")
    @classmethod
    def _is_by_year(cls, given: object) -> object:
        if not isinstance(given, dict) or not all(map(_is_year, given)):
            raise Invalid.of("commentary/without-year")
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

    def unused_keys(self) -> dict[str, str]:
        unused, report = super().unused_keys(), self.report
        for year in report.commentary:
            if int(year) < self.plan.first_year:
                unused[f"report.commentary.{year}"] = "that is before first_year, so there is no such report"
        for name in report.tiers.keys() - getattr(self, "tiers", {}).keys():
            unused[f"report.tiers.{name}"] = "there is no such tier"
        return unused
