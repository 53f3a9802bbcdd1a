"""A market yield that plan.toml gives."""

from schemas.findings import Finding
from transforms.step import Step


def warn_of_old_yield(step: Step, section: str, key: str) -> None:
    """A key holds until it is amended, but a market yield is that of one date."""
    now, before = (
        getattr(getattr(valued.policy, section), key, None) if valued else None
        for valued in (step, step.prior)
    )
    if now is not None and now == before:
        place, year = f"plan.toml, {section}.{key}", step.year
        step.record(Finding.of("yields/not-updated", place, rate=now, year=year, last_year=year - 1), section)
