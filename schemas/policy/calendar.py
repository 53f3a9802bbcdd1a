"""`[december]` and `[schedule]`."""

from schemas.policy.core import CoreSections


class CalendarSections(CoreSections):
    pass
