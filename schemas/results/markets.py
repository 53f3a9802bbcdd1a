"""What an estimate would come to if the year's market ended elsewhere."""

from datetime import date
from typing import Any

from schemas.table import Result, column


def _market_return() -> Any:
    return column("The year's market return, earned by every fund.", "rate", key=True)


class MarketOutcomes(Result, table="market_outcomes"):
    """The whole plan at each of a range of market returns. Only an estimate of the market has rows."""

    market_return: float = _market_return()
    market_value: float = column("The market value at the valuation date.", "dollars")
    smoothed_return: float = column("The return on actuarial value.", "rate", optional=True)
    recommended_rate: float = column("What the rule would recommend.", "rate", optional=True)
    decision: str = column("As in `rate_decisions`: a conditional decision may have `lapsed`.")
    market_change: float = column("The move since such a decision.", "ratio", optional=True)
    rate_after: float = column("The assumed return that the valuation would use.", "rate")
    funded_ratio: float = column("Actuarial assets over the accrued liability.", "ratio", optional=True)
    contribution_rate: float = column("The employers' rate, averaged by payroll.", "rate", optional=True)
    contribution_amount: float = column("The employers' contributions.", "dollars", optional=True)
    not_valued: str = column("Why the valuation would be rejected at this return, if so.", optional=True)


class MarketTests(Result, table="market_tests"):
    """The rule's tests at each return of `market_outcomes`."""

    market_return: float = _market_return()
    line: int = column("The test's line in `rate_tests`.", "count", key=True)
    figure: float = column("The figure that is tested.", "number")
    threshold: float = column("What it is compared with.", "number")
    passed: bool = column("The answer.", "flag")


class VoteEstimates(Result, table="vote_estimates"):
    """The estimate that the Board saw when it voted. There is a row only while a later one is the newest."""

    as_of: date = column("The date of that estimate: the last on or before the vote.", "date", key=True)
    market_value: float = column(
        "The market value that it put at the valuation date.", "dollars", optional=True
    )
    market_return: float = column("The year's market return.", "rate", optional=True)
    smoothed_return: float = column("The return on actuarial value.", "rate", optional=True)
    recommended_rate: float = column("What the rule recommends on it.", "rate", optional=True)
