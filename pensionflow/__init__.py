"""Funding valuations for public pension systems. Start with `pensionflow.open`.

The names here and in `pensionflow.flows` are public, and keep working in later releases. No others are.
"""

from pensionflow import _shadowing

_shadowing.settle()
# This turns telemetry off. An import statement would take the name of `pensionflow.flows`.
__import__("flows")

from pensionflow._plan import Plan, open  # noqa: E402
from pensionflow._results import (  # noqa: E402
    CheckResult,
    CompareResult,
    DecemberResult,
    ExperienceResult,
    PreviewResult,
    ProjectionResult,
    RunResult,
    StaleWarning,
    Version,
)
from schemas.errors import Fault, Refusal  # noqa: E402
from schemas.findings import Finding  # noqa: E402

__all__ = [
    "CheckResult",
    "CompareResult",
    "DecemberResult",
    "ExperienceResult",
    "Fault",
    "Finding",
    "Plan",
    "PreviewResult",
    "ProjectionResult",
    "Refusal",
    "RunResult",
    "StaleWarning",
    "Version",
    "open",
]
