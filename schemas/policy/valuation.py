"""`[valuation]` and `[tiers]`."""

from typing import Any

from schemas.policy.core import CoreSections


class ValuationSections(CoreSections):
    valuation: dict[str, Any] | None = None
    tiers: dict[str, Any] = {}
