"""The disclosures that accounting and actuarial standards require."""

from schemas.policy.core import CoreSections


class DisclosureSections(CoreSections):
    pass
