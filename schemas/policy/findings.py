"""[findings]: the warnings that a plan silences, and those that it treats as errors."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from schemas.errors import Invalid
from schemas.findings import Finding, templates
from schemas.names import nearest_name
from schemas.policy.base import Section
from schemas.policy.core import CoreSections


def _warning_code(code: str) -> str:
    known = {one.code: one for one in templates()}
    if code not in known:
        warnings = [one.code for one in known.values() if one.level == "warning" and one.adjustable]
        raise Invalid.of("settings/unknown-code", nearest=nearest_name(code, warnings))
    if known[code].level != "warning":
        raise Invalid.of("settings/code-is-not-a-warning", is_error=known[code].level == "error")
    if not known[code].adjustable:
        raise Invalid.of("settings/warning-not-adjustable")
    return code


WarningCode = Annotated[str, AfterValidator(_warning_code)]


class FindingSettings(Section):
    """Which warnings to silence or escalate, by [code](findings.md). Changing it makes no new version."""

    silence: list[WarningCode] = []
    """Warnings that are counted but not printed. A run stores them as it would otherwise."""
    escalate: list[WarningCode] = []
    """Warnings that are errors for this plan: `check` fails, and `run` records nothing."""

    @model_validator(mode="after")
    def _do_not_overlap(self) -> Self:
        if both := set(self.silence) & set(self.escalate):
            raise Invalid.of("settings/silenced-and-escalated", codes=both)
        return self

    def applied(self, finding: Finding, can_reject: bool = True) -> Finding:
        """The finding as this plan treats it. Only a warning is ever changed."""
        if finding.level != "warning":
            return finding
        if can_reject and finding.code in self.escalate:
            why = Finding.of("plan/escalated", escalated=finding.code).message
            return replace(finding, level="error", remedy=f"{finding.remedy} {why}".lstrip())
        return replace(finding, silenced=finding.code in self.silence)


class FindingSections(CoreSections):
    findings: FindingSettings | None = None
