"""`[valuation]` and `[tiers]`."""

from schemas.policy.core import CoreSections


class ValuationSections(CoreSections):
    pass
