"""The annuitants' dividends."""

from datetime import date

from schemas import fields
from schemas.table import Result, column


class Dividends(Result, table="dividends"):
    """Each annuity fund's adjustment."""

    fund: str = fields.fund()
    fund_balance: float = column("The annuitants' assets.", "dollars")
    reserve: float = column("The value of the annuities at the hurdle rate.", "dollars")
    ratio: float = column("Fund balance over reserve.", "ratio")
    average_adjustment: float = column("The change in all annuities together.", "rate")
    adjustment: float = column("The change in an annuity that the floor does not stop.", "rate", blank=True)
    effective_date: date = column("When it takes effect.", "date")
    dividend_liability: float = column(
        "The value of all dividends, after this one.", "dollars", optional=True
    )
    risk_measure: float = column("Dividend liability over fund balance.", "ratio", optional=True)
