"""What the accounting disclosures need, beyond the valuation's own inputs."""

import polars as pl

from schemas import fields
from schemas.table import Input, RowRule, column

POOL_KINDS = ("experience", "assumption_change", "investment")
EMPLOYER_KINDS = ("proportion", "contribution_difference")


class OpeningDeferrals(Input, table="opening_deferrals"):
    """GASB 68's bases that were still being recognized at the first valuation with `[gasb]`."""

    rate_group: str = fields.rate_group()
    employer_id: str = column("Only for an employer's own base in a pool.", key=True, optional=True)
    established: int = column("The measurement year in which it arose.", "year", key=True, ge=1900, le=2200)
    kind: str = column("What it arose from.", key=True, isin=(*POOL_KINDS, *EMPLOYER_KINDS))
    amount: float = column("The whole original amount: positive for a loss, negative for a gain.", "dollars")
    years: float = column(
        "Its original period: the service life, or 5 for `investment`.", "years", ge=1, le=60
    )

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        return frame.filter(pl.col("established") <= year)

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        of_one, named = pl.col("kind").is_in(EMPLOYER_KINDS), pl.col("employer_id").is_not_null()
        return [
            RowRule(of_one & ~named, "employer_id", "rows/base-needs-employer"),
            RowRule(named & ~of_one, "employer_id", "rows/base-is-the-groups"),
        ]


class EmployerContributions(Input, table="employer_contributions"):
    """What each employer paid in the year, for GASB 68. A pool's employers need it for their own expense."""

    year: int = fields.year()
    employer_id: str = fields.employer_id()
    rate_group: str = column("Needed where the employer has several rate groups.", key=True, optional=True)
    paid: float = column("Its own contributions, without its members'.", "dollars", ge=0)
    for_own_liability: float = column(
        "The part of that which finances its own liability alone.", "dollars", optional=True, ge=0
    )
    covered_payroll: float = column("The year's pay on which it contributed.", "dollars", optional=True, ge=0)
    paid_since: float = column(
        "What it paid between the measurement date and its own year's end.", "dollars", optional=True, ge=0
    )

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        more = pl.col("for_own_liability") > pl.col("paid")
        return [RowRule(more, "for_own_liability", "rows/own-liability-over-paid")]


class MonthlyFlows(Input, table="monthly_flows"):
    """Each fund's net flow by month, for the money-weighted return."""

    year: int = fields.year()
    fund: str = fields.fund(default=fields.MAIN_FUND)
    month: int = column("1 is the first month of the plan's year.", "count", key=True, ge=1, le=12)
    net_flow: float = column("Contributions less benefits and administrative expenses.", "dollars")


class GasbHistory(Input, table="gasb_history"):
    """The ten-year schedules' earlier years, as they were published. Only the packages use them."""

    year: int = column("The measurement year.", "year", key=True, ge=1900, le=2200)
    rate_group: str = fields.rate_group()
    service_cost: float = column("The year's service cost.", "dollars", optional=True)
    interest: float = column("Interest on the total pension liability.", "dollars", optional=True)
    benefit_change: float = column("Changes of benefit terms.", "dollars", optional=True)
    experience: float = column("Actual less expected experience.", "dollars", optional=True)
    assumption_change: float = column("Changes of assumptions.", "dollars", optional=True)
    benefits: float = column(
        "Benefits and refunds paid, as a positive amount.", "dollars", optional=True, ge=0
    )
    total_pension_liability: float = column("The total pension liability at the year's end.", "dollars", ge=0)
    employer_contributions: float = column("Paid by employers.", "dollars", optional=True, ge=0)
    nonemployer_contributions: float = column("Paid by others for them.", "dollars", optional=True, ge=0)
    member_contributions: float = column("Paid by members.", "dollars", optional=True, ge=0)
    investment_income: float = column("Net investment income.", "dollars", optional=True)
    expenses: float = column("Administrative expenses, as a positive amount.", "dollars", optional=True, ge=0)
    transfers: float = column("Other changes in the net position.", "dollars", optional=True)
    fiduciary_net_position: float = column("The fiduciary net position at the year's end.", "dollars")
    covered_payroll: float = column("The year's covered payroll.", "dollars", optional=True, ge=0)
    adc: float = column(
        "The actuarially determined contribution for the year.", "dollars", optional=True, ge=0
    )
    money_weighted_return: float = column("The year's money-weighted return.", "rate", optional=True, gt=-1)

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        return frame.filter(pl.col("year").is_between(year - 9, year))
