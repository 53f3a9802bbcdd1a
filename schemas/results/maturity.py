"""How far off the census's benefits are."""

from schemas.table import Result, column

KINDS_OF_MEMBER = ("active", "deferred", "annuitant")


class StatusDurations(Result, table="status_durations"):
    """The duration of each kind of member's benefits, over the whole census, with COLAs as assumed."""

    kind: str = column(
        "`active`, `deferred` or `annuitant`: retired and disabled members and beneficiaries together.",
        key=True,
        isin=KINDS_OF_MEMBER,
    )
    members: int = column("The number of member records.", "count")
    present_value_of_benefits: float = column("The value of all their future benefits.", "dollars")
    benefit_duration: float = column(
        "The percentage by which that value falls for each point on the discount rate.",
        "years",
        optional=True,
    )
    liability_duration: float = column("The same for their accrued liability.", "years", optional=True)


class PlanPaymentShares(Result, table="plan_payment_shares"):
    """`plan_benefit_payments`, added up from the valuation date to the end of each future year."""

    years_ahead: int = column("The number of years.", "years", key=True)
    benefits: float = column("The payments expected within that many years.", "dollars")
    present_value: float = column("Their value at the valuation date.", "dollars")
    share: float = column("That value over the PVFB.", "ratio", optional=True)
