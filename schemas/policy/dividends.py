"""`[dividends]`."""

from typing import Literal

from pydantic import Field

from schemas.policy.base import Rate, Section
from schemas.policy.core import CoreSections


class Dividend(Section):
    """How one annuity fund's surplus or deficit adjusts its annuities."""

    hurdle: Rate = Field(gt=-1)
    """The return that the reserve already counts on."""
    threshold: Rate = Field(ge=0)
    """A surplus or deficit smaller than this share of the reserve makes no adjustment."""
    rounding: Literal["nearest", "truncate"]
    """How the adjustment is brought to a multiple of `unit`."""
    unit: Rate = Field(ge=1e-8)
    """The smallest adjustment."""
    floor: bool = False
    """Whether a cut stops at each annuitant's `floor_benefit`."""
    threshold_on: Literal["ratio", "adjustment"] = "ratio"
    """With `floor`: the threshold tests the fund's deficit (`ratio`), or the larger cut that those above
    their floor would take (`adjustment`)."""
    prorate: bool = True
    """Whether one who retired during the year gets a rise only for the full months retired."""
    effective_unit: Rate | None = Field(None, ge=1e-8)
    """An effective rate computed from the fund's return is rounded to the nearest multiple of this."""
    payout_rate: Rate = Field(0.09, gt=0, lt=0.5)
    """For later years' estimates, where neither a census nor `reserves` gives the annuities: a year's
    annuities as a share of the reserve."""

    def unused_keys(self) -> dict[str, str]:
        return {} if self.floor else {"threshold_on": "floor is false"}


class DividendSections(CoreSections):
    dividends: dict[str, Dividend] = {}
