"""`[gasb]` and `[asop4]`: the disclosures that accounting and actuarial standards require."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.errors import Invalid
from schemas.policy.base import Rate, Section
from schemas.policy.core import CoreSections


class Nonemployer(Section):
    """Who pays the `nonemployer_contributions`."""

    name: str
    """Its name, in the employers' packages."""
    must_pay: bool = True
    """Whether the law binds it to pay, so that it bears a share. If not, employers count it as revenue."""


class Gasb(Section):
    """GASB 67 and 68: the single discount rate, the net pension liability and pension expense."""

    municipal_rate: Rate = Field(gt=-0.5)
    """The yield of 20-year tax-exempt general obligation bonds rated AA or better, at the valuation date.
    Give each later year's in an amendment: a run warns if it is last year's."""
    contributions: Literal["adc", "current_rate"] = "adc"
    """Employers go on paying the ADC as the funding policy resets it each year, or today's billed rate."""
    share_paid: Rate = Field(1.0, ge=0)
    """The share of that contribution that employers are expected to pay, going by their record."""
    expense_rate: Rate = Field(0.0, ge=0)
    """Yearly administrative expenses that no contribution covers, as a share of assets."""
    after_depletion: Literal["retest", "uncovered"] = "retest"
    """Once assets have fallen short of a year's benefits: test each later year on its own, so that
    contributions can rebuild them, or count every later year as not covered."""
    assume_sufficient: bool = False
    """For rate groups valued from totals, which have no benefit payments to project: the actuary has found
    by other means that assets will cover every payment."""
    service_cost_at: Literal["middle", "start", "end"] = "middle"
    """When in the year the service cost falls: it earns half a year's interest, a whole year's, or none."""
    proportion: Literal["payroll", "contributions"] = "payroll"
    """What a pool is shared by: covered payroll, or what each paid in `employer_contributions`."""
    flows_at: Literal["start", "middle", "end"] = "middle"
    """When in each month its row of `monthly_flows` falls."""
    nonemployer: Nonemployer | None = None


class Asop4(Section):
    """ASOP 4. The standard sets no numbers, so its limits are settings, and the actuary signs."""

    low_default_risk_rate: Rate | None = Field(None, gt=-0.5)
    """The discount rate of the low-default-risk obligation measure. Give each later year's in an amendment:
    a run warns if it is last year's."""
    max_years: int = Field(30, ge=1, le=100)
    """A layer, or the total, that is paid off within this many payments is paid in reasonable time."""
    min_reduction: Rate = Field(0.01, gt=0, lt=1)
    """One that takes longer must fall by at least this share of its balance in every year."""
    max_smoothing_years: int = Field(5, ge=1, le=30)
    """Smoothing over more years than this is reasonable only within a corridor of at most `max_corridor`."""
    max_corridor: Rate = Field(0.2, gt=0, lt=1)
    """The widest corridor that makes longer smoothing reasonable."""
    reasonable_years: int = Field(20, ge=1, le=100)
    """Where a test fails, the reasonable ADC pays off the unfunded liability over this closed period."""

    @model_validator(mode="after")
    def _the_remedy_passes(self) -> Self:
        if self.reasonable_years > self.max_years:
            raise Invalid.of(
                "settings/reasonable-period-too-long",
                reasonable_years=self.reasonable_years,
                max_years=self.max_years,
            )
        return self


class DisclosureSections(CoreSections):
    gasb: Gasb | None = None
    asop4: Asop4 | None = None

    @model_validator(mode="after")
    def _disclosures_have_a_funding_policy(self) -> Self:
        for name in ("gasb", "asop4"):
            if getattr(self, name) and getattr(self, "amortization", None) is None:
                raise Invalid.of("settings/disclosure-without-amortization", name=name)
        return self
