"""The parts of a tier's benefit provisions."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.errors import Invalid
from schemas.fields import BASE_ACCOUNT
from schemas.policy.amounts import Amount, Boundary, Eligibility, Lines
from schemas.policy.base import Day, Rate, Section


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
            raise Invalid.of("settings/early-needs-one-reduction")
        if self.factors:
            ages = range(min(min(self.factors), self.age or 200), max(self.factors))
            if missing := [age for age in ages if age not in self.factors]:
                raise Invalid.of("settings/gap-in-factors", age=missing[0])
        return self

    def unused_keys(self) -> dict[str, str]:
        return {"unreduced_service": "the reduction is by factors"} if self.factors else {}


class Cola(Section):
    """The cost-of-living adjustment (COLA) of pensions in payment."""

    rate: Rate = Field(ge=0, le=0.25)
    """The yearly increase."""
    kind: Literal["simple", "compound"]
    """A `simple` increase is a share of the original pension; a `compound` one, of the latest."""
    start_age: int = Field(0, ge=0, le=100)
    """A retired member gets no increase before this age. Disabled members and survivors do not wait."""
    account: str = Field(BASE_ACCOUNT, min_length=1)
    """The account that funds future COLAs, such as `"supplemental"`."""
    assumed: bool | None = None
    """True if `rate` is the actuary's forecast, as of an increase that follows prices; false if the plan's
    terms fix it. That makes a new rate a change of assumptions, or of benefits. Unset, it is taken as a
    forecast, with a warning when it changes."""
    base: float | None = Field(None, gt=0)
    """An increase applies only to this many dollars of the pension for a year."""
    earned_before: Boundary | None = None
    """`rate` is prorated by the share of the member's service that was before this date, or that is the
    census's `"prior_service"`."""
    each: Day | None = None
    """The month and day of each increase, like `"01-01"`. Without it, they come on the pension's
    anniversaries."""
    prorate_first: bool = False
    """With `each`: the first increase is in proportion to the months since the pension began."""

    def unused_keys(self) -> dict[str, str]:
        return {} if self.each else {"prorate_first": "COLAs come on anniversaries: there is no `each`"}


class SalaryCap(Section):
    """The most pay that counts, for benefits and for contributions."""

    amount: float = Field(gt=0)
    """The cap in `year`."""
    year: int = Field(ge=1900, le=2200)
    """The calendar year of `amount`. A plan year takes the cap of the calendar year in which it ends."""
    growth: Rate | None = Field(None, gt=-1)
    """The cap's yearly growth, before and after `year`."""
    inflation_share: Rate | None = Field(None, ge=0)
    """In place of `growth`, this share of `[assumptions] inflation`."""
    max_growth: Rate | None = Field(None, ge=0)
    """The most that `inflation_share` can give in a year."""

    @model_validator(mode="after")
    def _has_one_growth(self) -> Self:
        if (self.growth is None) == (self.inflation_share is None):
            raise Invalid.of("settings/cap-needs-one-growth")
        return self

    def yearly_growth(self, inflation: float | None) -> float:
        if self.inflation_share is None or inflation is None:
            return self.growth or 0.0
        return min(
            self.inflation_share * max(inflation, 0.0), 1.0 if self.max_growth is None else self.max_growth
        )

    def unused_keys(self) -> dict[str, str]:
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
                raise Invalid.of("settings/form-lacks-a-key", kind=kind, key=key)
            if self.kind != kind and getattr(self, key) is not None:
                raise Invalid.of("settings/key-of-another-form", key=key, kind=kind)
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
    """The share of vested terminated members who take the refund in place of their pension."""
    better_of: bool = False
    """The others who are vested take the refund or the deferred pension, whichever is worth more."""
    contributions_from: date | None = None
    """The day on which members began to contribute. Earlier pay adds nothing to a refund."""

    def unused_keys(self) -> dict[str, str]:
        return (
            {"better_of": "every vested terminated member takes the refund"} if self.vested_share == 1 else {}
        )


class Death(Section):
    """What is paid on death in service."""

    service: float = Field(0.0, ge=0, le=100)
    """The least service."""
    pension_share: Rate = Field(0.0, ge=0)
    """The spouse draws this share of the accrued pension, unreduced, at once and for life."""
    salary_multiple: float = Field(0.0, ge=0, le=20)
    """A lump sum of this many times the year's pay."""
    pension: Amount | None = None
    """In place of `pension_share`, the spouse's pension as an amount."""
    lump_sum: Amount | None = None
    """In place of `salary_multiple`, the lump sum as an amount."""
    with_refund: bool = True
    """Whether the tier's refund is paid too, where there is no spouse's pension."""

    @model_validator(mode="after")
    def _pays_something(self) -> Self:
        if not (self.spouses_pension or self.paid_at_once):
            raise Invalid.of("settings/benefit-pays-nothing")
        for short, amount in (("pension_share", "pension"), ("salary_multiple", "lump_sum")):
            if getattr(self, short) and getattr(self, amount):
                raise Invalid.of("settings/benefit-given-twice", short=short, amount=amount)
        return self

    @property
    def spouses_pension(self) -> Amount | None:
        return Amount(accrued_pension=self.pension_share) if self.pension_share else self.pension

    @property
    def paid_at_once(self) -> Amount | None:
        return Amount(pay=self.salary_multiple) if self.salary_multiple else self.lump_sum


class DutyDeath(Death):
    """What is paid on death in the line of duty. With too little service, it is an ordinary death."""

    share: Rate | None = Field(None, gt=0)
    """In place of `tables.duty_death`: the share of the deaths of `mortality_active` that are on duty."""


class Disability(Section):
    """A pension, at once, for a member who becomes disabled."""

    service: float = Field(0.0, ge=0, le=100)
    """The least service. A disabled member with less is treated as terminated."""
    min_fraction: Rate = Field(0.0, ge=0)
    """The least pension, as a share of final average salary."""
    pension: Amount | None = None
    """The pension as an amount. Without it, the accrued pension, unreduced."""

    @property
    def formula(self) -> Amount:
        pension = self.pension or Amount(accrued_pension=1.0)
        return (
            Amount(greater_of=[pension, Amount(average_pay=self.min_fraction)])
            if self.min_fraction
            else pension
        )


class DutyDisability(Disability):
    """A pension for disability in the line of duty. With too little service, it is an ordinary one."""

    share: Rate | None = Field(None, gt=0)
    """In place of `tables.duty_disability`: the share of `tables.disability` that is on duty."""


class Drop(Section):
    """A deferred retirement option: the pension is fixed on entry, and paid into an account for a time."""

    years: int = Field(ge=1, le=15)
    """How long those who enter are assumed to stay. The account is paid out then."""
    interest: Rate = Field(ge=0)
    """The interest credited on the account."""
    credit: Rate = Field(1.0, gt=0)
    """The share of the pension that goes into the account. The rest is not paid."""
    increases: bool = True
    """Whether the pension's COLAs are granted during the DROP."""
    when: Lines = []
    """A member who is unreduced may enter only on meeting this line too, or one of this list."""
    window_years: float | None = Field(None, gt=0, le=50)
    """A member may enter only for this long after becoming unreduced."""
    window_age: int | None = Field(None, gt=0, le=100)
    """A member may enter only before this age; with `window_years`, until the later of the two."""
