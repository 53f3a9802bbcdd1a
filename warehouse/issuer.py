"""How documents present themselves: plan.toml's `[report]`, with its logo."""

import base64
from dataclasses import dataclass, replace
from pathlib import Path

from schemas.findings import Finding
from schemas.policy.findings import FindingSettings
from schemas.policy.presentation import Report

MOST_LOGO_BYTES = 100_000
_SETTING = "plan.toml, report.logo"
_KINDS = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg"}


@dataclass(frozen=True)
class Issuer:
    """`logo` is a data address. If it is empty although one is named, `problem` states why.

    `silenced` are the codes that `[findings]` silences.
    """

    settings: Report
    logo: str = ""
    problem: Finding | None = None
    silenced: tuple[str, ...] = ()

    def silencing(self, findings: FindingSettings | None) -> "Issuer":
        return replace(self, silenced=tuple(findings.silence if findings else ()))

    @classmethod
    def of(cls, settings: Report, plan_dir: Path) -> "Issuer":
        if settings.logo is None:
            return cls(settings)
        try:
            logo = _embedded(plan_dir, settings.logo)
        except (OSError, ValueError) as error:  # A name with a null character is a ValueError.
            detail = error.strerror if isinstance(error, OSError) else str(error)
            logo = Finding.of("logo/unreadable", _SETTING, detail=detail)
        return cls(settings, logo) if isinstance(logo, str) else cls(settings, problem=logo)


def _embedded(plan_dir: Path, name: str) -> str | Finding:
    path = (plan_dir / name).resolve()
    if not (path.is_relative_to(plan_dir.resolve()) and path.is_file()):
        return Finding.of("logo/missing", _SETTING)
    if path.stat().st_size > MOST_LOGO_BYTES:
        return Finding.of("logo/too-large", _SETTING, most=MOST_LOGO_BYTES)
    content = path.read_bytes()
    kinds = [kind for start, kind in _KINDS.items() if content.startswith(start)]
    # As an image, an SVG runs no script and loads nothing.
    kinds += ["svg+xml"] * (b"<svg" in content[:2000])
    if not kinds:
        return Finding.of("logo/not-an-image", _SETTING)
    return f"data:image/{kinds[0]};base64,{base64.b64encode(content).decode()}"
