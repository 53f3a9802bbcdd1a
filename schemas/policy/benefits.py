"""The parts of a tier's benefit provisions."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.fields import BASE_ACCOUNT
from schemas.policy.base import Rate, Section


class Accrual(Section):
    """One step of the pension formula."""

    up_to: float | None = Field(None, gt=0, le=100)
    """The service at which this step ends. The last step has none."""
    rate: Rate = Field(ge=0, le=0.25)
    """The share of average pay that each year of service earns."""


class Eligibility(Section):
    """Conditions that must all be met."""

    age: int = Field(0, ge=0, le=100)
    """The least age."""
    service: float = Field(0.0, ge=0, le=100)
    """The least service."""
    age_plus_service: int = Field(0, ge=0, le=150)
    """The least sum of age and service, as in a rule of 85."""

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if not (self.age or self.service or self.age_plus_service):
            raise ValueError("this sets no condition. Give age, service or age_plus_service")
        return self


class Early(Eligibility):
    """Who may retire early, and on how much less."""

    reduction_per_year: Rate | None = Field(None, ge=0)
    """The share lost for each year to the first age at which that service would be unreduced."""
    unreduced_service: float | None = Field(None, gt=0, le=100)
    """The reduction counts the years short of this service instead, where those are fewer."""
    factors: dict[int, Annotated[Rate, Field(ge=0)]] | None = Field(None, min_length=1)
    """In place of `reduction_per_year`, the share paid at each age: `{ 50 = 0.44, 51 = 0.49 }`."""

    @model_validator(mode="after")
    def _has_one_reduction(self) -> Self:
        if (self.reduction_per_year is None) == (self.factors is None):
            raise ValueError("an early pension needs one reduction. Give reduction_per_year or factors")
        if self.factors:
            ages = range(min(min(self.factors), self.age or 200), max(self.factors))
            if missing := [age for age in ages if age not in self.factors]:
                raise ValueError(f"factors has no age {missing[0]}. Give every age")
        return self

    def idle_keys(self) -> dict[str, str]:
        return {"unreduced_service": "the reduction is by factors"} if self.factors else {}


class Cola(Section):
    """Increases to pensions in payment."""

    rate: Rate = Field(ge=0, le=0.25)
    """The yearly increase."""
    kind: Literal["simple", "compound"]
    """A `simple` increase is a share of the original pension; a `compound` one, of the latest."""
    start_age: int = Field(0, ge=0, le=100)
    """A retired member gets no increase before this age. Disabled members and survivors do not wait."""
    account: str = Field(BASE_ACCOUNT, min_length=1)
    """The account that funds future increases, such as `"supplemental"`."""


class SalaryCap(Section):
    """The most pay that counts, for benefits and for contributions."""

    amount: float = Field(gt=0)
    """The cap in `year`."""
    year: int = Field(ge=1900, le=2200)
    """The calendar year of `amount`."""
    growth: Rate | None = Field(None, gt=-1)
    """The cap's yearly growth, before and after `year`."""
    inflation_share: Rate | None = Field(None, ge=0)
    """In place of `growth`, this share of `[assumptions] inflation`."""
    max_growth: Rate | None = Field(None, ge=0)
    """The most that `inflation_share` can give in a year."""

    @model_validator(mode="after")
    def _has_one_growth(self) -> Self:
        if (self.growth is None) == (self.inflation_share is None):
            raise ValueError("a cap needs one rate of growth. Give growth (0 for none) or inflation_share")
        return self

    def yearly_growth(self, inflation: float | None) -> float:
        if self.inflation_share is None or inflation is None:
            return self.growth or 0.0
        return min(
            self.inflation_share * max(inflation, 0.0), 1.0 if self.max_growth is None else self.max_growth
        )

    def idle_keys(self) -> dict[str, str]:
        return {"max_growth": "growth is given"} if self.inflation_share is None else {}


class Form(Section):
    """How a member's pension is paid, at no cost to the member."""

    kind: Literal["life", "joint_survivor", "certain_life"] = "life"
    """For the member's `life`; then in part to a spouse (`joint_survivor`); or for some years at least."""
    survivor_share: Rate | None = Field(default=None, gt=0)
    """For `joint_survivor`: the share that the spouse goes on to draw."""
    certain_years: int | None = Field(default=None, ge=1, le=50)
    """For `certain_life`: the years guaranteed."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for kind, key in (("joint_survivor", "survivor_share"), ("certain_life", "certain_years")):
            if self.kind == kind and getattr(self, key) is None:
                raise ValueError(f"{kind} needs {key}. Add it")
            if self.kind != kind and getattr(self, key) is not None:
                raise ValueError(f'{key} belongs to another form. Remove it, or set kind = "{kind}"')
        return self


class Spouses(Section):
    """What is assumed of spouses whom the census does not name. A spouse is of the other sex."""

    married_share: Rate = Field(default=1.0, ge=0)
    """The share of members who have a spouse when the pension starts."""
    husband_older_by: int = Field(default=3, ge=-15, le=15)
    """The years by which a husband is older than his wife."""


class Refund(Section):
    """The member's contributions with interest, paid to one who leaves or dies with no pension."""

    interest: Rate = Field(ge=0)
    """The interest credited on contributions."""
    vested_share: Rate = Field(0.0, ge=0)
    """The share of vested leavers who take the refund in place of their pension."""


class Death(Section):
    """What is paid on death in service."""

    service: float = Field(0.0, ge=0, le=100)
    """The least service."""
    pension_share: Rate = Field(0.0, ge=0)
    """The spouse draws this share of the accrued pension, unreduced, at once and for life."""
    salary_multiple: float = Field(0.0, ge=0, le=20)
    """A lump sum of this many times the year's pay."""

    @model_validator(mode="after")
    def _pays_something(self) -> Self:
        if not (self.pension_share or self.salary_multiple):
            raise ValueError("this pays nothing. Give pension_share or salary_multiple")
        return self


class Disability(Section):
    """The accrued pension, unreduced and at once, for a member who becomes disabled."""

    service: float = Field(0.0, ge=0, le=100)
    """The least service. A disabled member with less is treated as a leaver."""
    min_fraction: Rate = Field(0.0, ge=0)
    """The least pension, as a share of average pay."""
