"""The annuity funds that pay dividends, and the history that they are shown beside."""

import polars as pl

from schemas import fields
from schemas.inputs.uses import only_shown, read_only_if
from schemas.table import Input, RowRule, column


class Reserves(Input, table="reserves"):
    """Each annuity fund's balance and the reserve for its annuities. A figure that is given wins."""

    year: int = fields.year()
    fund: str = fields.fund()
    fund_balance: float = column(
        "The annuitants' assets. Blank rolls last year's forward.", "dollars", optional=True, ge=0
    )
    effective_rate: float = column(
        "The return credited to the fund. Blank is its smoothed return.", "rate", optional=True, gt=-1
    )
    reserve: float = column(
        "The value of the annuities at the hurdle rate. Blank values the census.",
        "dollars",
        optional=True,
        gt=0,
    )
    dividend_liability: float = column(
        "The value of the dividends in payment, before this year's adjustment. Blank values the census.",
        "dollars",
        optional=True,
        ge=0,
    )
    opening_balance: float = column(
        "The annuitants' assets a year earlier, in the fund's first year.", "dollars", optional=True, ge=0
    )
    transfers: float = column(
        "What was moved into the fund for new annuities. Give it with `benefits`.",
        "dollars",
        optional=True,
        ge=0,
    )
    benefits: float = column(
        "Annuities and expenses paid from the fund, as a positive amount.", "dollars", optional=True, ge=0
    )
    earnings: float = column(
        "The earnings credited to the fund. Blank is the effective rate on its average balance.",
        "dollars",
        optional=True,
    )
    annuities: float = column(
        "A year's annuities in payment, before this year's adjustment. Blank adds up the census.",
        "dollars",
        optional=True,
        ge=0,
    )
    annuitants: int = column(
        "Their number, for the report. Blank counts the census.", "count", optional=True, ge=0
    )
    assumption_gain: float = column(
        "The fall in the reserve from new assumptions; negative for a rise. Blank values the census.",
        "dollars",
        optional=True,
    )
    active_balance: float = column(
        "The accounts of members not yet retired, which share the fund's investments.",
        "dollars",
        optional=True,
        ge=0,
    )

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        transfers, benefits = pl.col("transfers"), pl.col("benefits")
        return [
            RowRule(
                transfers.is_null() & benefits.is_not_null(), "transfers", "rows/benefits-without-transfers"
            ),
            RowRule(
                transfers.is_not_null() & benefits.is_null(), "benefits", "rows/transfers-without-benefits"
            ),
            RowRule(
                pl.col("dividend_liability") > pl.col("reserve"),
                "dividend_liability",
                "rows/dividends-over-reserve",
            ),
        ]


class OpeningAdjustments(Input, table="opening_adjustments"):
    """The adjustments of the valuations before `first_year`, for the history and its averages."""

    fund: str = fields.fund()
    year: int = column("The valuation that set it.", "year", key=True, ge=1900, le=2200)
    adjustment: float = column("The change in an annuity that the floor did not stop.", "rate", gt=-1)
    average_adjustment: float = column(
        "The change in all annuities together. It differs only for a cut in a fund with a floor.",
        "rate",
        optional=True,
        gt=-1,
    )
    effective_rate: float = column("The return credited that year.", "rate", optional=True, gt=-1)
    market_return: float = column("The fund's investment return that year.", "rate", optional=True, gt=-1)
    annuitants: int = column("The number of annuitants.", "count", optional=True, ge=0)
    annuities: float = column("A year's annuities, before the adjustment.", "dollars", optional=True, ge=0)
    fund_balance: float = column("The annuitants' assets.", "dollars", optional=True, ge=0)
    reserve: float = column("The value of the annuities.", "dollars", optional=True, gt=0)
    dividend_liability: float = column(
        "The value of dividends, before the adjustment.", "dollars", optional=True, ge=0
    )
    granted: float = column("What the adjustment added to that.", "dollars", optional=True)
    new_age_at_retirement: float = column(
        "The average age of those who retired that year.", "years", optional=True, ge=15, le=120
    )
    age_at_death: float = column(
        "The average age of the annuitants who died that year.", "years", optional=True, ge=15, le=120
    )


class Cpi(Input, table="cpi"):
    """Consumer price inflation, which the adjustments are shown beside."""

    year: int = column("The year over which prices changed.", "year", key=True, ge=1900, le=2200)
    inflation: float = column("The change in the consumer price index.", "rate", gt=-1)

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        return frame.filter(pl.col("year") <= year)


read_only_if(Reserves, lambda year: year.policy.smooths, "without [assets]", "active_balance", level="note")
only_shown(Reserves, "annuitants")
only_shown(
    OpeningAdjustments,
    *("effective_rate", "market_return", "annuitants", "annuities"),
    *("fund_balance", "reserve", "dividend_liability", "granted"),
    *("new_age_at_retirement", "age_at_death"),
)
