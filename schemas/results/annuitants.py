"""What an adjustment does to each annuitant, and who the annuitants are."""

from datetime import date

from schemas import fields
from schemas.table import Result, column

_COUNT = "The members that the row stands for, each with these amounts. Null is 1."


class _Annuity(Result):
    member_id: str = column("The member's id.", key=True)
    employer_id: str = fields.employer_id()
    tier: str = column("The member's tier.", key=True)
    status: str = column("`retired`, `disabled` or `beneficiary`.", key=True)
    fund: str = fields.fund()


class AnnuityReserves(_Annuity, table="annuity_reserves", member_level=True):
    """Each annuity in a fund that pays dividends, valued at the hurdle rate."""

    benefit: float = column("The annuity for a year.", "dollars")
    floor_benefit: float = column("The part of it that is not dividends.", "dollars", optional=True)
    annuity_factor: float = column("The value of 1 a year, in the annuity's form.", "number")
    last_basis_factor: float = column("The same on last year's assumptions.", "number", optional=True)
    retirement_year: int = column("The year in which it began.", "year", optional=True)
    months: int = column("The full months for which it was in payment this year.", "count", ge=0, le=12)
    count: float = column(_COUNT, "number", optional=True)


class AnnuityPayroll(_Annuity, table="annuity_payroll", member_level=True):
    """Each annuitant's new monthly amount. `pensionflow payroll` writes it to a file."""

    effective_date: date = column("When the new amount takes effect.", "date")
    cents_before: int = column("The monthly amount before, in cents.", "count", ge=0)
    adjustment: float = column("The member's adjustment, after proration and before the floor.", "rate")
    cents_after: int = column("The monthly amount after, in cents.", "count", ge=0)
    at_floor: bool = column("Whether the new amount is the member's floor.", "flag")
    count: float = column(_COUNT, "number", optional=True)


class PayrollTotals(Result, table="annuity_payroll_totals"):
    """Each fund's monthly payroll. The amount before and the four changes add up to the amount after."""

    fund: str = fields.fund()
    annuities: int = column("The annuities in the payroll file, with each row's `count`.", "count")
    prorated: int = column("Those that get part of a rise.", "count")
    at_floor: int = column("Those that are at their floor afterwards.", "count")
    monthly_before: float = column("The monthly payroll before.", "dollars")
    full_adjustment: float = column("The adjustment, on all of it.", "dollars")
    proration: float = column("What those who retired during the year do not get.", "dollars")
    floor: float = column("What the floor saves from the cut.", "dollars")
    rounding: float = column("The effect of rounding each amount to the cent.", "dollars")
    monthly_after: float = column("The monthly payroll after.", "dollars")
    value_of_change: float = column("The value of the change in the payroll, at the hurdle rate.", "dollars")
    payroll_change: float = column(
        "The payroll after over the payroll before, less 1.", "rate", optional=True
    )


class DividendCohorts(Result, table="dividend_cohorts"):
    """The census's reserve and dividends, by year of retirement."""

    fund: str = fields.fund()
    retirement_year: int = column("Null for annuities with no `start_date`.", "year", key=True, optional=True)
    annuitants: int = column("The number of members.", "count")
    annuities: float = column("A year's annuities, before the adjustment.", "dollars")
    reserve: float = column("Their value at the hurdle rate.", "dollars")
    dividend_liability_before: float = column(
        "The value of their dividends before.", "dollars", optional=True
    )
    dividend_liability: float = column("The value of their dividends after.", "dollars", optional=True)
    dividends_remaining: float = column(
        "Dividends as a share of their annuities, after the adjustment: what a cut could still take.",
        "ratio",
        optional=True,
    )
    annuities_after: float = column("A year's annuities, after the adjustment.", "dollars", optional=True)


class AnnuitantStatistics(Result, table="annuitant_statistics"):
    """The annuitants of each fund that pays dividends. A member counts once in each fund."""

    fund: str = fields.fund()
    sex: str = column("`M`, `F` or `all`.", key=True, isin=("M", "F", "all"))
    annuitants: int = column("The number of members.", "count")
    average_age: float = column("Their average age.", "years", optional=True)
    age_at_retirement: float = column(
        "The retired members' average age at the start.", "years", optional=True
    )
    new_retirees: int = column("The retired members whose annuity began this year.", "count")
    new_age_at_retirement: float = column("Their average age at the start.", "years", optional=True)
    deaths: int = column(
        "Last year's annuitants who died. Blank if any of them cannot be followed.", "count", optional=True
    )
    age_at_death: float = column("Their average age at mid-year.", "years", optional=True)
    life_expectancy_at_65: float = column(
        "The years that a retired member of 65 is expected to live, averaged over the annuitants' tables.",
        "years",
        optional=True,
    )


class AnnuitantAges(Result, table="annuitant_ages"):
    """`annuitant_statistics` in every year up to this one, after the ages in `opening_adjustments`.

    An average over fewer than 5 people is null, and so is one that would give theirs by subtraction.
    """

    fund: str = fields.fund()
    sex: str = column("`M`, `F` or `all`.", key=True, isin=("M", "F", "all"))
    census_year: int = column("The year of the figures.", "year", key=True)
    annuitants: int = column("The number of members.", "count", optional=True)
    average_age: float = column("Their average age.", "years", optional=True)
    age_at_retirement: float = column(
        "The retired members' average age at the start.", "years", optional=True
    )
    new_retirees: int = column("The retired members whose annuity began that year.", "count", optional=True)
    new_age_at_retirement: float = column("Their average age at the start.", "years", optional=True)
    deaths: int = column("The annuitants who died that year.", "count", optional=True)
    age_at_death: float = column("Their average age.", "years", optional=True)
    life_expectancy_at_65: float = column("By that year's tables.", "years", optional=True)
    withheld: bool = column("Whether an average is null to protect members.", "flag")


class CohortBands(Result, table="dividend_cohort_bands"):
    """`dividend_cohorts`, with neighboring years joined until each row has at least 5 annuitants.

    A fund with fewer than that in all has no rows.
    """

    fund: str = fields.fund()
    band: int = column("The row's number, from the earliest years.", "count", key=True)
    first_retired: int = column("Its first year of retirement.", "year", optional=True)
    last_retired: int = column("Its last.", "year", optional=True)
    has_undated: bool = column("Whether it has the annuities with no `start_date`.", "flag")
    annuitants: int = column("The number of members.", "count")
    annuities: float = column("A year's annuities, before the adjustment.", "dollars")
    reserve: float = column("Their value at the hurdle rate.", "dollars")
    dividend_liability_before: float = column(
        "The value of their dividends before.", "dollars", optional=True
    )
    dividend_liability: float = column("The value of their dividends after.", "dollars", optional=True)
    dividends_remaining: float = column(
        "Dividends as a share of their annuities, after the adjustment. Null for joined years in a run of "
        "release 0.1 or 0.2.",
        "ratio",
        optional=True,
    )
