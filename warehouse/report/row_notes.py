"""Why a figure is not known, in words for a reader who cannot change the plan's files."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from schemas.findings import Finding, templates
from schemas.findings.wording import parameters_in


@cache
def _codes_by_message() -> dict[str, str]:
    of_rows = (one for one in templates() if one.subject in ("gasb", "asop4") and one.level == "note")
    return {Finding.of(one.code).message: one.code for one in of_rows if not parameters_in(one.cause)}


def _codes(note: str | None, codes: str | None) -> list[str]:
    """Releases 0.1 and 0.2 stored the messages alone, so theirs are looked up."""
    if codes is not None or note is None:
        return (codes or "").split()
    found = [(note.find(message), code) for message, code in _codes_by_message().items() if message in note]
    return [code for _, code in sorted(found)] or ["gasb/reason-not-recorded"]


def reasons(rows: Iterable[Mapping[str, Any]], name: str = "note") -> list[str]:
    """Each reason in these rows' notes, once."""
    notes = dict.fromkeys((row[name], row[f"{name}_codes"]) for row in rows)
    codes = dict.fromkeys(code for note in notes for code in _codes(*note))
    return [Finding.of(code).for_employers for code in codes]


def reason(*rows: Mapping[str, Any], name: str = "note") -> str:
    """That of the first of the rows which has one."""
    return next(filter(None, (" ".join(reasons([row], name)) for row in rows)), "")
