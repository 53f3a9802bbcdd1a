"""Failures that the user sees as errors, and findings as JSON."""

import errno
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from schemas.errors import Breach, Refusal
from schemas.findings import UNCODED, Finding, template
from schemas.findings.wording import parameters_in
from schemas.passing import is_transient


@contextmanager
def as_rejections() -> Iterator[None]:
    """A failed identity and a file that cannot be used are shown like any other error."""
    try:
        yield
    except Breach as breach:
        raise Refusal.of("command/identity-failed", "The run's own checks", detail=breach) from None
    except OSError as error:
        place, detail = str(error.filename or "A file"), error.strerror or str(error)
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise Refusal.of("record/no-space", place, detail=detail) from None
        if is_transient(error):
            raise Refusal.of("file-formats/unavailable", place, reason=detail) from None
        raise Refusal.of("command/file-not-usable", place, detail=detail) from None


def as_json(finding: Finding) -> dict[str, Any]:
    """Every object has every key, so that a script need not ask first."""
    keys = ("code", "level", "year", "place", "row", "column", "value", "more", "message", "silenced")
    parameters = json.loads(finding.parameters_json, parse_constant=lambda _: None)  # JSON has no NaN.
    if finding.holds_member_data:
        parameters = {name: given for name, given in parameters.items() if _is_printed(finding, name, given)}
    return {key: getattr(finding, key) for key in keys} | {
        "parameters": parameters,
        "holds_member_data": finding.holds_member_data,
    }


def _is_printed(finding: Finding, name: str, given: object) -> bool:
    """Whether the terminal shows this parameter. A template may shorten a list, or leave a parameter out."""
    if finding.code == UNCODED:
        return False
    words = template(finding.code)
    if name not in parameters_in(words.cause + words.remedy):
        return False
    if given is None or isinstance(given, int | float):
        return True
    return all(str(one) in finding.message for one in (given if isinstance(given, list) else [given]))
