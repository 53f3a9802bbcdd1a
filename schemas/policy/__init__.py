"""plan.toml. Each module declares the sections of one subject; `Policy` is all of them for one year."""

from typing import Any

from schemas.policy.accounts import AccountSections
from schemas.policy.assets import AssetSections
from schemas.policy.calendar import CalendarSections
from schemas.policy.disclosures import DisclosureSections
from schemas.policy.dividends import DividendSections
from schemas.policy.funding import FundingSections
from schemas.policy.intake import IntakeSections
from schemas.policy.projection import ProjectionSections
from schemas.policy.rates import RateSections
from schemas.policy.valuation import ValuationSections

# Changing one of these makes no new version. Three say when and what to run, and `inputs` counts only
# through what is read with it.
_OPERATIONAL = {"december", "schedule", "projection", "inputs"}


class Policy(
    ProjectionSections,
    CalendarSections,
    IntakeSections,
    DisclosureSections,
    DividendSections,
    AccountSections,
    FundingSections,
    ValuationSections,
    RateSections,
    AssetSections,
):
    """The policy in force at one valuation, with amendments and overrides applied."""

    def resolved(self) -> dict[str, Any]:
        """The policy as a run stores it."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def values_like(self, other: "Policy") -> bool:
        """Whether the two policies agree on everything that a result depends on."""
        return self.model_dump(exclude=_OPERATIONAL) == other.model_dump(exclude=_OPERATIONAL)
