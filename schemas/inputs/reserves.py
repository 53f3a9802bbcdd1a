"""The annuity funds that pay dividends."""

from schemas import fields
from schemas.table import Input, column


class Reserves(Input, table="reserves"):
    """Each annuity fund's balance and the reserve for its annuities."""

    year: int = fields.year()
    fund: str = fields.fund()
    fund_balance: float = column("The annuitants' assets.", "dollars", optional=True, ge=0)
    effective_rate: float = column("The return credited to the fund.", "rate", optional=True, gt=-1)
    reserve: float = column("The value of the annuities at the hurdle rate.", "dollars", optional=True, gt=0)
    dividend_liability: float = column(
        "The value of the dividends in payment, before this year's adjustment.",
        "dollars",
        optional=True,
        ge=0,
    )
