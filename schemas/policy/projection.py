"""`[projection]`."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.policy.base import Rate, Ratio, Section
from schemas.policy.core import CoreSections

Return = Annotated[Rate, Field(gt=-1)]


class FundMarket(Section):
    """One fund's lognormal returns, where they are not the plan's. All funds rise and fall together."""

    geometric_return: Return | None = None
    """The fund's compound return."""
    volatility: Rate | None = Field(default=None, ge=0)
    """The standard deviation of its yearly return."""


class GroupGrowth(Section):
    """How one rate group grows, where that is not as the plan does."""

    new_entrants: bool = True
    """For a group valued from the census: false closes it, so that its payroll runs off."""
    payroll_growth: Return | None = None
    """Yearly growth of its payroll; negative for a closed group that is valued from totals."""
    benefit_growth: Return | None = None
    """For a group valued from totals: yearly growth of its benefit payments."""


class Projection(Section):
    """What `project` assumes about the future, and which risks it measures. It changes no valuation."""

    geometric_return: Return | None = None
    """The compound return of lognormal paths. Default: the survey's, at the horizon nearest `--years`."""
    volatility: Rate | None = Field(default=None, ge=0)
    """The standard deviation of their yearly return. Default: the survey's."""
    assumed_return: Literal["rule", "fixed"] = "rule"
    """With `rule`, the Board adopts whatever `[return_rule]` recommends. With `fixed`, it never does."""
    benefit_growth: Return | None = None
    """Yearly growth of benefit payments, where no census gives them. Default: `payroll_growth`."""
    expense_rate: Rate = Field(default=0.0, ge=0)
    """Expenses that neither the return nor `[contributions]` covers, as a share of payroll."""
    funded_below: list[Annotated[Ratio, Field(gt=0, le=10)]] = [0.6, 0.8]
    """The probability of falling below each of these funded ratios is measured."""
    rate_rise_above: list[Annotated[Rate, Field(ge=0)]] = [0.02]
    """The probability that the contribution rate rises in one year by more than each is measured."""
    funds: dict[str, FundMarket] = {}
    groups: dict[str, GroupGrowth] = {}


class ProjectionSections(CoreSections):
    projection: Projection | None = None
