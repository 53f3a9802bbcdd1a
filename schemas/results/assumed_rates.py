"""The tiers' tables as the valuation applies them."""

from schemas.table import Result, column

AXES = ("age", "years_eligible", "years_to_retirement", "service")


class AssumedRates(Result, table="assumed_rates"):
    """Each tier's tables after every blend, multiplier and shift. Mortality is that of the coming year.

    A key is null where the rate does not vary by it. Outside mortality, a key beyond a table's first or last
    row has that row's rate.
    """

    tier: str = column("The tier.", key=True)
    setting: str = column("The table's key within the tier, such as `tables.termination`.", key=True)
    sex: str = column("`M` or `F`. Null where both have the same rates.", key=True, optional=True)
    age: int = column("The age at the start of the year.", "years", key=True, optional=True)
    service: int = column("Whole years of service then.", "years", key=True, optional=True)
    years_to_retirement: int = column(
        "The years still to work for an unreduced pension.", "years", key=True, optional=True
    )
    years_eligible: int = column(
        "The years since the member was first eligible for one.", "years", key=True, optional=True
    )
    rate: float = column("The rate, for a member to whom the table applies.", "rate")
    life_expectancy: float = column(
        "For mortality in payment: the years left at this age, with future improvement.",
        "years",
        optional=True,
    )
