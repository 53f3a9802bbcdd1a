"""What a tier must give before members of a status can be valued."""

from schemas.policy.valuation import Tier
from transforms.liabilities.basis import MORTALITY

_KEYS = {
    "active": ("accrual", "average_years", "vesting_years", "member_rate", "unreduced"),
    "deferred": ("unreduced",),
}
_TABLES = {
    "active": ("salary_growth", "termination", "retirement", "mortality_active", "mortality_retired"),
    "deferred": ("mortality_active", "mortality_retired"),
}


def missing_keys(tier: Tier, status: str) -> list[str]:
    tables = _TABLES.get(status) or (
        () if getattr(tier.tables, MORTALITY[status]) else ("mortality_retired",)
    )
    return [key for key in _KEYS.get(status, ()) if getattr(tier, key) is None] + [
        f"tables.{key}" for key in tables if getattr(tier.tables, key) is None
    ]
