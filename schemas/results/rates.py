"""The target return, and the decision on the assumed return."""

from schemas.table import Result, column


class TargetReturns(Result, table="target_returns"):
    """The portfolio's expected return at each horizon: the mean over the survey's firms."""

    horizon: int = column("The years that the forecasts cover.", "years", key=True)
    arithmetic_return: float = column("The mean yearly return.", "rate", optional=True)
    volatility: float = column("The standard deviation of the yearly return.", "rate", optional=True)
    geometric_return: float = column("The compound return.", "rate", optional=True)
    firms: int = column("The number of firms.", "count")


class RateDecisions(Result, table="rate_decisions"):
    """What the rule recommends for the assumed return, and what was decided."""

    target_return: float = column("The mean of the survey's compound returns.", "rate", optional=True)
    actual_return: float = column("The year's return, as the rule measures it.", "rate", optional=True)
    rate_before: float = column("The assumed return in force during the year.", "rate")
    recommended_rate: float = column("What the rule recommends.", "rate", optional=True)
    rate_after: float = column("The assumed return for this valuation and the next year.", "rate")
    break_even_return: float = column(
        "The market return at which the actual return is `margin` above the assumed.", "rate", optional=True
    )
    decision: str = column(
        "`none`, `automatic` (by the rule), `adopted` (by the Board) or `lapsed`.",
        isin=("none", "automatic", "adopted", "lapsed"),
    )
