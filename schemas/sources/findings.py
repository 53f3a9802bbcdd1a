"""Findings about a file, which name the section of plan.toml that holds its settings."""

from typing import Any

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.sources.formats.sources import Source


def about(source: Source, code: str, /, **parameters: Any) -> Finding:
    return Finding.of(code, source.place, section=source.section or "inputs.NAME", **parameters)


def rejection(source: Source, code: str, /, **parameters: Any) -> Refusal:
    return Refusal(about(source, code, **parameters))
