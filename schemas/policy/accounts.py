"""`[accounts]`, `[revenue]` and `[studies]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.errors import Invalid
from schemas.policy.assets import AssetSections
from schemas.policy.base import Rate, Ratio, Section
from schemas.policy.funding import FundingSections


class ExcessInterest(Section):
    """The part of the system's reserve that is allocated to the accounts. Amend it as the Board decides."""

    share: Rate = Field(ge=0)
    """The share that is allocated of the reserve above its target."""
    reserve_target: Ratio = Field(0.0, ge=0, le=10)
    """The reserve that is kept back, as a share of the accounts' balances."""
    of: Literal["reserve", "year"] = "reserve"
    """`year` shares out no more than the year's growth of the reserve."""
    max_rate: Rate | None = Field(None, gt=0)
    """The most that is allocated in a year, as a rate of interest."""


class Crediting(Section):
    """What the accounts that share a fund earn."""

    credit: Literal["fund_return", "regular_interest"] = "fund_return"
    """`regular_interest` credits the assumed return in force; the system's reserve takes the difference."""
    excess_interest: ExcessInterest | None = None

    @model_validator(mode="after")
    def _excess_needs_a_reserve(self) -> Self:
        if self.excess_interest and self.credit != "regular_interest":
            raise Invalid.of("settings/excess-interest-without-reserve")
        return self


class Revenue(Section):
    """Revenue dedicated to one kind of account, such as a lottery's. It first keeps them all solvent."""

    amount: float = Field(ge=0)
    """The dollars for a year."""
    account: str = "supplemental"
    """The account, in each rate group, that it is for."""
    fill: list[str] = []
    """The rate groups whose accounts it then fills, in this order, until assets equal liability."""
    share: list[str] = []
    """The rate groups that share the rest, in proportion to their accounts' unfunded liabilities."""

    @model_validator(mode="after")
    def _each_is_named_once(self) -> Self:
        named = [*self.fill, *self.share]
        if twice := sorted({name for name in named if named.count(name) > 1}):
            raise Invalid.of("settings/repeated-account", names=twice)
        return self


class Study(Section):
    """A study that must be repeated, such as of experience, or of assets and liabilities."""

    last: int = Field(ge=1900, le=2200)
    """The valuation at which it was last done. Record the next one in an amendment."""
    every: int = Field(ge=1, le=30)
    """The most years between two studies."""
    notice_years: int = Field(1, ge=0, le=30)
    """How many years ahead a run gives notice of it."""
    data_years: int | None = Field(None, ge=1, le=30)
    """For an experience study: the years of censuses over which actual and expected counts are summed."""
    min_data_years: int | None = Field(None, ge=1, le=30)
    """The fewest years of experience that the study may rest on."""

    @model_validator(mode="after")
    def _periods_agree(self) -> Self:
        if self.min_data_years and self.min_data_years > (self.data_years or 0):
            raise Invalid.of(
                "settings/too-few-data-years", minimum=self.min_data_years, years=self.data_years
            )
        return self


class AccountSections(FundingSections, AssetSections):
    accounts: Crediting | None = None
    revenue: dict[str, Revenue] = {}
    studies: dict[str, Study] = {}

    @property
    def credits_regular_interest(self) -> bool:
        return self.accounts is not None and self.accounts.credit == "regular_interest"

    @model_validator(mode="after")
    def _accounts_are_whole(self) -> Self:
        if self.accounts and not self.smooths:
            raise Invalid.of("settings/accounts-without-assets")
        if self.revenue and not self.amortization:
            raise Invalid.of("settings/revenue-without-amortization")
        return self
