"""plan.toml. Each module declares the sections of one subject; `Policy` is all of them for one year."""

from schemas.policy.intake import IntakeSections
from schemas.policy.valuation import ValuationSections


class Policy(IntakeSections, ValuationSections):
    """The policy in force at one valuation, with amendments and overrides applied."""
