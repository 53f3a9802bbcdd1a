"""`[valuation]` and `[tiers]`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from schemas.policy.base import Rate, Ratio, Section
from schemas.policy.benefits import (
    Accrual,
    Cola,
    Death,
    Disability,
    Early,
    Eligibility,
    Form,
    Refund,
    SalaryCap,
    Spouses,
)
from schemas.policy.core import CoreSections
from schemas.policy.tables import TierTables


def _listed(value: object) -> object:
    return [value] if isinstance(value, dict) else value


class Valuation(Section):
    """How the census is valued."""

    method: Literal["entry_age_normal", "projected_unit_credit"] = "entry_age_normal"
    """The cost method. `entry_age_normal` is as a level percent of pay."""
    decrement_timing: Literal["middle", "year_end"] = "middle"
    """`middle` puts every decrement at mid-year. `year_end` has retirement at the start of the year, and
    the others at its end."""
    payments_per_year: Literal[12, 1] = 12
    """Pensions are paid in advance, monthly or yearly."""
    combine_service: bool = False
    """Value a member's active rows in one tier and fund as one career, adding up their service and pay.
    Employers share the accrued liability by service, and future costs by pay."""


class Tier(Section):
    """One set of benefit provisions. A key is required only when some member needs it."""

    accrual: list[Accrual] | None = Field(None, min_length=1)
    """The pension formula: a list of `{ up_to, rate }`, the last without `up_to`."""
    max_fraction: Ratio | None = Field(None, gt=0, le=2)
    """The largest pension, as a share of average pay."""
    average_years: int | None = Field(None, ge=1, le=60)
    """Average pay is the mean of this many last years."""
    vesting_years: float | None = Field(None, ge=0, le=100)
    """The service with which a leaver keeps a pension."""
    member_rate: Rate | None = Field(None, ge=0)
    """The members' contribution, as a share of pay."""
    unreduced: list[Eligibility] | None = Field(None, min_length=1)
    """A member who meets any of these lines may retire on a full pension."""
    early: Annotated[list[Early], BeforeValidator(_listed)] = []
    """Early retirement: one line, or a list of which the member gets the best that is met."""
    cola: Cola | None = None
    """Increases to pensions in payment."""
    salary_cap: SalaryCap | None = None
    """The most pay that counts."""
    form: Form = Field(default_factory=Form)
    """The form of future pensions, and of those in payment whose census row gives none."""
    spouses: Spouses = Field(default_factory=Spouses)
    """What is assumed of spouses."""
    refund: Refund | None = None
    """Refunds of contributions."""
    death: Death | None = None
    """Benefits on death in service."""
    disability: Disability | None = None
    """The disability pension."""
    tables: TierTables = Field(default_factory=TierTables)
    """The tier's assumptions."""

    @field_validator("accrual")
    @classmethod
    def _steps_rise(cls, steps: list[Accrual] | None) -> list[Accrual] | None:
        if steps:
            ends = [step.up_to or 0.0 for step in steps[:-1]]
            if steps[-1].up_to is not None or 0.0 in ends:
                raise ValueError("every step but the last needs up_to, and the last has none. Correct them")
            if ends != sorted(set(ends)):
                raise ValueError("up_to does not rise from step to step. Put the steps in order")
        return steps

    @model_validator(mode="after")
    def _leaves_a_pension(self) -> Self:
        for line in self.early if self.unreduced else []:
            years = self.unreduced_age(line.service) - line.age
            if line.unreduced_service:
                years = min(years, line.unreduced_service - line.service)
            if line.age and years * (line.reduction_per_year or 0.0) > 1:
                raise ValueError(
                    f"early takes more than the whole pension at {line.age}. Lower the reduction"
                )
        return self

    @model_validator(mode="after")
    def _has_an_age_for_short_service(self) -> Self:
        """With no such age, a leaver would draw at once, and an early pension would lose nothing."""
        if not self.unreduced or self.unreduced_age(0.0) > 0:
            return self
        reduced = (line.service for line in self.early if line.reduction_per_year)
        service = min([self.vesting_years or 0.0, *reduced])
        if service < min(line.service for line in self.unreduced):
            raise ValueError(
                f"unreduced gives no age at which a pension for {service:g} years of service is paid in "
                f"full. Add a line such as {{ age = 65, service = {service:g} }}"
            )
        return self

    def unreduced_age(self, service: float) -> float:
        """The first age at which this service is unreduced; with too little, as if it were just enough."""
        lines = self.unreduced or []
        service = max(service, min(line.service for line in lines))
        return min(
            max(line.age, line.age_plus_service - service) for line in lines if service >= line.service
        )

    def idle_keys(self) -> dict[str, str]:
        idle = {}
        if self.disability and not self.tables.disability:
            idle["disability"] = "the tier's tables have no disability rates"
        return idle


class ValuationSections(CoreSections):
    valuation: Valuation | None = None
    tiers: dict[str, Tier] = {}

    def idle_keys(self) -> dict[str, str]:
        return super().idle_keys() | ({} if self.valuation else {"tiers": "there is no [valuation]"})

    @model_validator(mode="after")
    def _caps_have_inflation(self) -> Self:
        for name, tier in self.tiers.items():
            indexed = tier.salary_cap and tier.salary_cap.inflation_share is not None
            if indexed and self.assumptions.inflation is None:
                raise ValueError(f"tiers.{name}.salary_cap grows with inflation. Add assumptions.inflation")
        return self
