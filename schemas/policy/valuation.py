"""`[valuation]` and `[tiers]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.errors import Invalid
from schemas.policy.base import Section
from schemas.policy.core import CoreSections
from schemas.policy.tables import Mortality
from schemas.policy.tier import Tier

Moment = Literal["start", "middle", "end"]


class Timing(Section):
    """When in the year a decrement falls, in place of what `decrement_timing` gives it."""

    retirement: Moment | None = None
    """Retirement, and entry into a DROP."""
    termination: Moment | None = None
    """Termination."""
    disability: Moment | None = None
    """Disability of either kind."""
    death: Moment | None = None
    """Death in service of either kind, and the payment of `retiree_death_benefit`."""


class ValuationMethod(Section):
    """How the census is valued."""

    method: Literal["entry_age_normal", "projected_unit_credit", "ultimate_entry_age"] = "entry_age_normal"
    """The cost method. `entry_age_normal` is as a level percent of pay. `ultimate_entry_age` takes every
    member's normal cost rate from the benefits of `ultimate_tier`."""
    ultimate_tier: str | None = None
    """For `ultimate_entry_age`: the tier that new members join."""
    decrement_timing: Literal["middle", "year_end"] = "middle"
    """`middle` puts every decrement at mid-year. `year_end` has retirement at the start of the year, and
    the others at its end. Pay is valued at mid-year, or with `year_end` at the year's start."""
    timing: Timing = Field(default_factory=Timing)
    """Another moment for any one decrement."""
    payments_per_year: Literal[12, 1] = 12
    """Pensions are paid monthly or yearly."""
    in_arrears: bool = False
    """Each payment is made at the end of its month or year, and not in advance."""
    monthly_payments: Literal["exact", "11/24"] = "exact"
    """Each monthly payment is discounted from its own date; or by the `11/24` rule, a life annuity is worth
    the yearly one in advance less 11/24, or less 13/24 in arrears."""
    round_service: bool = False
    """Today's service for eligibility and tables is taken to the nearest whole year. Amounts are exact."""
    combine_service: bool = False
    """Value a member's active rows in one tier and fund as one career, adding up their service and pay.
    Employers share the accrued liability by service, and future costs by pay."""
    improvement_year: Literal["end", "start"] = "end"
    """A plan year takes the mortality of the calendar year in which it ends, or in which it starts."""
    pay_in_year_of_exit: Literal["until_exit", "whole"] = "until_exit"
    """The pay and service over which costs are spread. `whole` counts a full year for each member in service
    as it starts, except one who is certain to leave at that moment. Benefits stay the same."""


class ValuationSections(CoreSections):
    valuation: ValuationMethod | None = None
    tiers: dict[str, Tier] = {}

    def unused_keys(self) -> dict[str, str]:
        unused, tables = super().unused_keys(), [tier.tables for tier in self.tiers.values()]
        if not self.valuation:
            return unused | {"tiers": "there is no [valuation]"}
        opening = f"{self.plan.coming_year_start(self.plan.first_year):%m-%d}"
        for name, tier in self.tiers.items():
            if tier.cola and tier.cola.each not in (None, opening):
                unused[f"tiers.{name}.cola.in_census"] = "no COLA is due on the plan year's first day"
        if self.valuation.payments_per_year == 1:
            unused["valuation.monthly_payments"] = "pensions are paid yearly"
        if self.valuation.method != "ultimate_entry_age":
            keys = ("valuation", *(f"tiers.{name}" for name in self.tiers))
            unused |= {f"{key}.ultimate_tier": "the method is not ultimate_entry_age" for key in keys}
        if not any(each.disability or each.duty_disability for each in tables):
            unused["valuation.timing.disability"] = "no tier has disability rates"
        if self.valuation.improvement_year == "start":
            key = "valuation.improvement_year"
            named = (rates for tier in self.tiers.values() for _, rates in tier.named_tables())
            if not any(
                isinstance(one, Mortality) and one.improvement and not one.project_to for one in named
            ):
                unused[key] = "no mortality table improves from year to year"
            elif self.plan.year_end in ("12-31", "01-01"):
                unused[key] = "the plan year starts and ends in the same calendar year"
        return unused

    def ultimate_tier(self, name: str) -> str:
        """The tier whose benefits give the normal cost rates of this one's members."""
        if not self.valuation or self.valuation.method != "ultimate_entry_age":
            return name
        return self.tiers[name].ultimate_tier or self.valuation.ultimate_tier or ""

    @model_validator(mode="after")
    def _has_what_its_tiers_need(self) -> Self:
        for name, tier in self.tiers.items():
            if self.assumptions.inflation is None:
                if any(cap.inflation_share is not None for cap in tier.pay_limits()):
                    raise Invalid.of("settings/cap-without-inflation", name=name)
                if tier.cola and tier.cola.floor:
                    raise Invalid.of("provisions/floor-without-inflation", name=name)
            if (ultimate := self.ultimate_tier(name)) not in self.tiers:
                raise Invalid.of(
                    "provisions/no-ultimate-tier", name=name, named=ultimate, tiers=[*self.tiers]
                )
        return self
