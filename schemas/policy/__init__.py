"""plan.toml. Each module declares the sections of one subject; `Policy` is all of them for one year."""

from typing import Any

from schemas.policy.accounts import AccountSections
from schemas.policy.assets import AssetSections
from schemas.policy.calendar import CalendarSections
from schemas.policy.disclosures import DisclosureSections
from schemas.policy.dividends import DividendSections
from schemas.policy.experience import ExperienceSections
from schemas.policy.findings import FindingSections
from schemas.policy.funding import FundingSections
from schemas.policy.gates import CENSUS_GATES
from schemas.policy.intake import IntakeSections
from schemas.policy.presentation import PresentationSections
from schemas.policy.projection import ProjectionSections
from schemas.policy.rates import RateSections
from schemas.policy.replication import ReplicationSections
from schemas.policy.roll_forward import RollForwardSections
from schemas.policy.valuation import ValuationSections

# Changing one of these makes no new version. They say when and what to run, who may, who is notified, how
# results are shown, which warnings count and what is studied; and `inputs` counts only through what is read
# with it.
_OPERATIONAL = {
    *("december", "schedule", "notify", "projection", "experience"),
    *("results", "report", "inputs", "findings"),
}


class Policy(
    ExperienceSections,
    FindingSections,
    PresentationSections,
    ReplicationSections,
    RollForwardSections,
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

    def unused_keys(self) -> dict[str, str]:
        """What one subject's keys need from another's."""
        unused, unchecked = super().unused_keys(), dict[str, str]()
        if not self.valuation:
            why = "there is no [valuation]"
            of_members = [
                "census",
                "experience",
                "inputs.census",
                "schedule.wait_for_employers",
                *(["schedule.marker"] if self.schedule and not self.schedule.marker_for(None) else []),
                *(f"dividends.{fund}.prorate" for fund in self.dividends),
            ]
            unused |= dict.fromkeys(of_members, why)
            unchecked |= dict.fromkeys(CENSUS_GATES, why)
        if not self.target_return:
            unchecked |= dict.fromkeys(["survey_weights", "survey_returns"], "there is no [target_return]")
        if not (self.smooths or self.return_rule or self.dividends):
            unchecked["returns"] = "no section reads `returns`"
            if not (self.schedule and self.schedule.december):
                unused["december"] = "there is no market value to compare without [assets] or [return_rule]"
        unused |= {f"gates.{key}": why for key, why in self.gates.unused_without(unchecked).items()}
        if not self.smooths:
            unused["projection"] = "a plan without [assets] cannot be projected"
            by_formula = self.return_rule and self.return_rule.kind == "regular_interest"
            if not (by_formula or self.target_return or self.gasb or self.dividends):
                unused["assumptions.long_term_return"] = "no section of the plan uses it"
        if not self.amortization:
            of_rates = ("benefit_growth", "expense_rate", "funded_below", "rate_rise_above", "groups")
            unused |= {f"projection.{key}": "there is no [amortization]" for key in of_rates}
            if self.dividends:
                unused["accounts"] = "a plan with [dividends] and no [amortization] keeps no accounts"
        if not self.return_rule:
            unused["projection.assumed_return"] = "there is no [return_rule]"
        if self.asop4 and not any(each.method != "market" for each in self.smoothings):
            unused |= dict.fromkeys(
                ["asop4.max_smoothing_years", "asop4.max_corridor"], "no fund is smoothed"
            )
        return unused

    def resolved(self) -> dict[str, Any]:
        """The policy as a run stores it."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def values_like(self, other: "Policy") -> bool:
        """Whether the two policies agree on everything that a result depends on."""
        return self.model_dump(exclude=_OPERATIONAL) == other.model_dump(exclude=_OPERATIONAL)
