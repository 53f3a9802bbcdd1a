"""The actuary's own words. They are today's, so that editing them makes no new version."""

import hashlib
import json
import textwrap
from collections.abc import Iterator

from schemas.findings import Finding
from warehouse.report.exhibit import Exhibit
from warehouse.report.valuation import Valuation

PLACES = {
    "summary": "Before the Board",
    "investments": "Investments",
    "assumed_return": "The assumed return",
    "members": "Members",
    "funding": "Funding",
    "contributions": "Employer contributions",
    "annuities": "Annuity adjustments",
    "projections": "Projections",
    "disclosures": "Disclosures",
    "replication": "Replication",
    "basis": "What the valuation rests on",
    "data": "Data and record",
}
"""Each key of `[report.commentary.YEAR]`, and the title of its part."""
_LONGEST_IN_A_ROW = 2000  # A worksheet's row cannot be made tall enough for more.


def _written(valuation: Valuation) -> dict[str, list[str]]:
    given = valuation.issuer.settings.commentary.get(str(valuation.year))
    return given.paragraphs() if given else {}


def _named_version(valuation: Valuation) -> int | None:
    settings, year = valuation.issuer.settings, str(valuation.year)
    signed = settings.certifications.get(year)
    return settings.commentary[year].version or (signed.version if signed else None)


def is_left_out(valuation: Valuation) -> bool:
    """Whether the year has commentary, but on another version, whose figures it may quote."""
    if not _written(valuation):
        return False
    version = _named_version(valuation)
    return version != valuation.run.version if version else not valuation.status["is_current"]


def _shown(valuation: Valuation) -> dict[str, list[str]]:
    return {} if is_left_out(valuation) else _written(valuation)


def by_part(valuation: Valuation) -> dict[str, list[str]]:
    return {PLACES[place]: paragraphs for place, paragraphs in _shown(valuation).items()}


def fingerprint(valuation: Valuation) -> str:
    """Of the words and their places, so that a certification can name what it covers. Empty with none."""
    words = _shown(valuation)
    return hashlib.sha256(json.dumps(words, sort_keys=True).encode()).hexdigest()[:10] if words else ""


def warnings(valuation: Valuation) -> Iterator[Finding]:
    year, version = valuation.year, valuation.run.version
    if is_left_out(valuation):
        place = f"plan.toml, report.commentary.{year}"
        yield Finding.of("commentary/other-version", place, version=version)
    signed = valuation.issuer.settings.certifications.get(str(year))
    if not signed or signed.lacking() or signed.version not in (None, version) or is_left_out(valuation):
        return
    if (now := fingerprint(valuation)) != (signed.commentary or ""):
        place = f"plan.toml, report.certifications.{year}"
        if now:
            yield Finding.of("commentary/not-signed", place, fingerprint=now)
        else:
            yield Finding.of("commentary/taken-out", place)


def as_sheet(words: dict[str, list[str]]) -> Exhibit:
    """Each part's title, and then a row for each of its paragraphs."""
    rows = [
        row
        for part, paragraphs in words.items()
        for text in (part.upper(), *paragraphs)
        for row in textwrap.wrap(text, _LONGEST_IN_A_ROW, break_on_hyphens=False)
    ]
    return Exhibit("Actuary's commentary", rows)
