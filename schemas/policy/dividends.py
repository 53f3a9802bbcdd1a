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
    unit: Rate = Field(gt=0)
    """The smallest adjustment."""
    floor: bool = False
    """Whether a cut stops at each annuitant's `floor_benefit`."""


class DividendSections(CoreSections):
    dividends: dict[str, Dividend] = {}
