"""`[projection]`."""

from schemas.policy.core import CoreSections


class ProjectionSections(CoreSections):
    pass
