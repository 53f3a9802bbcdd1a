"""How input files are read, and the gates that they must pass."""

from schemas.policy.core import CoreSections


class IntakeSections(CoreSections):
    pass
