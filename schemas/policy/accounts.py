"""Employers' accounts."""

from schemas.policy.core import CoreSections


class AccountSections(CoreSections):
    pass
