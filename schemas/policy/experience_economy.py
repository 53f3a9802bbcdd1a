"""`[experience]`'s sections for the assumptions that are not decrements."""

from typing import Literal

from pydantic import Field

from schemas.policy.base import Rate, Ratio, Section

_NOTHING_PROPOSED = "propose is false"


class _Proposing(Section):
    propose: bool = True
    """With `false`, the study makes no proposal of its own. A value that is stated here is still priced."""


class PayStudy(_Proposing):
    """How pay increases are studied."""

    least_service: float = Field(default=1.0, ge=0, le=10)
    """Members with less service at the start of a year are left out, since their pay may be for part of a
    year. Use 0 if every census gives a yearly rate of pay."""
    largest_ratio: Ratio = Field(default=2.0, gt=1, le=100)
    """A member whose pay is multiplied or divided by more than this in one year is left out."""
    long_service: int = Field(default=25, ge=1, le=50)
    """Members with at least this service are taken to get the general increase alone, with no merit."""
    by: Literal["service", "age"] | None = None
    """What a proposed scale goes by. Default: `age` if the current table goes by age alone, else
    `service`."""
    weight: Literal["amount", "count"] = "amount"
    """Whether a proposal weights each member's increase by their pay, or all alike."""
    tolerance: Rate = Field(default=0.01, ge=0)
    """No merit scale is proposed that changes pay, at every point of a career, by less than this share."""
    productivity: Rate | None = Field(default=None, ge=-0.05, le=0.05)
    """The productivity to price: the increase of long-service members, less inflation."""
    payroll_growth: Rate | None = Field(default=None, ge=-0.1, le=0.2)
    """The payroll growth to price. Without it, payroll growth moves with inflation and productivity."""


class InflationStudy(_Proposing):
    """How price inflation is studied."""

    rate: Rate | None = Field(default=None, ge=-0.05, le=0.2)
    """The inflation to price. Pay, payroll growth and the COLAs in `cola.follow_inflation` move with it."""
    tolerance: Rate = Field(default=0.0025, ge=0)
    """No change is proposed while the assumption is this close to the mean of the survey's forecasts."""

    def unused_keys(self) -> dict[str, str]:
        return _unless_proposed(self.propose, self.rate)


class ColaStudy(_Proposing):
    """How cost-of-living adjustments are studied."""

    rates: dict[str, Rate] = {}
    """The COLA to price, by tier: `{ tier2 = 0.0125 }`. The tier's `cola.assumed` must not be false."""
    follow_inflation: list[str] | None = None
    """The tiers whose COLA follows prices, and so moves in proportion to a proposed inflation. Without this
    key no COLA moves, and a warning names each that might."""
    largest_change: Rate = Field(default=0.25, gt=0)
    """A pension that rises or falls by more than this share in one year is left out, as a correction."""


class ReturnStudy(_Proposing):
    """How the investment return is studied."""

    rate: Rate | None = Field(default=None, ge=0, le=0.2)
    """The assumed return to price. It is `long_term_return` in a plan that has one."""
    tolerance: Rate = Field(default=0.0025, ge=0)
    """No cut is proposed while the assumption is no more than this above the survey's target return."""

    def unused_keys(self) -> dict[str, str]:
        return _unless_proposed(self.propose, self.rate)


class DependentsStudy(_Proposing):
    """How the assumptions on spouses and optional forms are studied."""

    married_share: Rate | None = Field(default=None, ge=0)
    """The share married to price, in every tier that pays a spouse without an election."""
    husband_older_by: int | None = Field(default=None, ge=-15, le=15)
    """The age difference to price, in every tier that pays a spouse."""


def _unless_proposed(propose: bool, stated: float | None) -> dict[str, str]:
    if stated is not None:
        return {"tolerance": "rate is given"}
    return {} if propose else {"tolerance": _NOTHING_PROPOSED}


class EconomySettings(Section):
    pay: PayStudy = Field(default_factory=PayStudy)
    """Pay increases and payroll growth."""
    inflation: InflationStudy = Field(default_factory=InflationStudy)
    """Price inflation."""
    cola: ColaStudy = Field(default_factory=ColaStudy)
    """Cost-of-living adjustments."""
    investment_return: ReturnStudy = Field(default_factory=ReturnStudy)
    """The assumed return."""
    dependents: DependentsStudy = Field(default_factory=DependentsStudy)
    """Spouses and optional forms."""
