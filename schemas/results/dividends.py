"""The annuity funds and their adjustments."""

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
    adjustment: float = column("The change in an annuity that the floor does not stop.", "rate")
    effective_date: date = column("When it takes effect.", "date")
    dividend_liability: float = column(
        "The value of all dividends, after this one.", "dollars", optional=True
    )
    risk_measure: float = column("Dividend liability over fund balance.", "ratio", optional=True)
    dividend_liability_before: float = column(
        "The value of all dividends, before this one.", "dollars", optional=True
    )
    granted: float = column(
        "What the adjustment adds to the reserve, after the floor and proration; negative for a cut.",
        "dollars",
    )
    carried_over: float = column("The surplus that stays in the fund; negative for a deficit.", "dollars")
    shortfall: float = column(
        "The deficit that is left when every annuity is at its floor. Above 0, dividends have run out.",
        "dollars",
        optional=True,
    )
    floor_unknown: bool = column(
        "Whether this is a cut with a floor but no census to compute it from. `adjustment` is then only the "
        "average, and those above their floor must lose more.",
        "flag",
    )
    annuities: float = column("A year's annuities, before the adjustment.", "dollars", optional=True)
    assumption_gain: float = column("The fall in the reserve from new assumptions.", "dollars", optional=True)


class AnnuityFunds(Result, table="annuity_funds"):
    """Each annuity fund's year: opening balance + net flow + earnings = fund balance."""

    fund: str = fields.fund()
    opening_balance: float = column("The annuitants' assets a year earlier.", "dollars", optional=True)
    transfers: float = column("What was moved in for new annuities.", "dollars", optional=True)
    benefits: float = column("The annuities paid.", "dollars", optional=True)
    net_flow: float = column("Everything but earnings that came in or went out.", "dollars", optional=True)
    earnings: float = column("The earnings credited.", "dollars", optional=True)
    fund_balance: float = column("The annuitants' assets at the valuation date.", "dollars")
    market_return: float = column("The investments' return, net of fees.", "rate", optional=True)
    effective_rate: float = column("The return credited, as published.", "rate", optional=True)
    origin: str = column(
        "The balance was `given`; or it was rolled forward with the `flows` that were given, or with "
        "those that the change in the `reserve` implies; or it is `projected`.",
        isin=("given", "flows", "reserve", "projected"),
    )


class FundShares(Result, table="fund_shares"):
    """The annuitants' share of each fund's actuarial value, beside the actives' and the employers'."""

    fund: str = fields.fund()
    holder: str = column(
        "`annuitants`, `actives` and `employers`, who hold the rest. Without `active_balance`, the last two "
        "are `actives_and_employers`.",
        key=True,
        isin=("annuitants", "actives", "employers", "actives_and_employers"),
    )
    balance: float = column("Their part of the actuarial value.", "dollars")
    share: float = column("That part over the whole.", "ratio")
    earnings: float = column("Their part of the year's recognized income.", "dollars", optional=True)
    deferred_gain: float = column("Their share of the gains still to be recognized.", "dollars")


class DividendSources(Result, table="dividend_sources"):
    """From the investment return to the adjustment. The lines of kind `source` add up to the `total`."""

    fund: str = fields.fund()
    line: int = column("The order of the lines.", "count", key=True)
    source: str = column("The line's name for queries, such as `expected` or `carried_over`.")
    label: str = column("The line's name for people.")
    kind: str = column(
        "`return` for a measure of the year's return, `step` for the move to the next, `source` or `total`.",
        isin=("return", "step", "source", "total"),
    )
    rate: float = column(
        "The line's figure. A source that the inputs cannot tell is null, and part of `experience`.",
        "rate",
        blank=True,
    )


class DividendHistory(Result, table="dividend_history"):
    """Every adjustment up to this valuation, beside inflation."""

    fund: str = fields.fund()
    adjustment_year: int = column("The valuation that set it.", "year", key=True)
    market_return: float = column("The investments' return that year.", "rate", optional=True)
    effective_rate: float = column("The return credited that year.", "rate", optional=True)
    adjustment: float = column("The change in an annuity that the floor does not stop.", "rate")
    inflation: float = column("The change in consumer prices that year.", "rate", optional=True)
    average_adjustment: float = column(
        "The change in all annuities together. Null for a cut with a floor, where it was not given.",
        "rate",
        optional=True,
    )


class DividendAverages(Result, table="dividend_averages"):
    """Compound averages over the last 5, 10, 20 and 35 years, for the periods that have every year."""

    fund: str = fields.fund()
    years: int = column("The period, ending with this valuation.", "years", key=True)
    adjustment: float = column("The yearly change in all annuities together.", "rate", blank=True)
    inflation: float = column("The average inflation.", "rate", optional=True)
    maximum_adjustment: float = column(
        "The yearly change in an annuity that the floor never stopped.", "rate", optional=True
    )
    note: str = column("Why `adjustment` or `inflation` is null.", optional=True)


class DividendOutlook(Result, table="dividend_outlook"):
    """The next ten valuations, if the investments earn the assumed return and deferred gains come in."""

    fund: str = fields.fund()
    future_year: int = column("The valuation.", "year", key=True)
    recognized_gain: float = column(
        "The annuitants' share of today's deferred gains that is recognized in that year.",
        "dollars",
        optional=True,
    )
    effective_rate: float = column("The return credited.", "rate")
    expected_adjustment: float = column("(1 + effective rate) / (1 + hurdle) − 1.", "rate")
    average_adjustment: float = column(
        "The adjustment that it would set, with the carry-over, threshold and rounding.", "rate"
    )
    total_annuities: float = column(
        "The annuities paid in that year, with new retirees' and with the adjustments before it.", "dollars"
    )
    current_annuities: float = column(
        "The annuities paid in that year to those in today's census, with the adjustments before it.",
        "dollars",
        optional=True,
    )
    current_annuities_unadjusted: float = column(
        "The same at today's amounts, before this valuation's adjustment.", "dollars", optional=True
    )
    annuity_change: float = column(
        "The change in all annuities together. It is `average_adjustment` until dividends run out, when the "
        "floor stops the rest of a cut.",
        "rate",
        optional=True,
    )


class ExpectedDividends(Result, table="expected_dividends"):
    """The long-run adjustment at each of the year's assumed returns, and one point below the valuation's.

    A plan with a `long_term_return` has no rows, because its dividends do not follow the assumed return.
    """

    fund: str = fields.fund()
    assumed_return: float = column("The return that the fund is taken to earn.", "rate", key=True)
    expected_adjustment: float = column("(1 + assumed return) / (1 + hurdle) − 1.", "rate")


class DividendSensitivity(Result, table="dividend_sensitivity"):
    """The census at an assumed return one point lower, with the lower dividends that it would pay."""

    assumed_return: float = column("The lower return.", "rate", key=True)
    accrued_liability: float = column("The accrued liability, with the lower dividends.", "dollars")
    liability_change: float = column("That liability less the valuation's own.", "dollars")
