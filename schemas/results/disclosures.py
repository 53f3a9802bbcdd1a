"""When the unfunded liability is paid off, and the disclosures of GASB 67/68 and ASOP 4."""

from schemas import fields
from schemas.table import Result, column


class LayerPayoff(Result, table="layer_payoff"):
    """Each rate group's layers in later years, if every assumption is met.

    It runs until the last closed layer is paid off, and for at least 30 years where one is rolling.
    """

    rate_group: str = fields.rate_group()
    future_year: int = column("The year of the payment.", "year", key=True)
    balance: float = column("The layers' balance at the start of that year.", "dollars")
    payment: float = column("That year's payments.", "dollars")
    closing_balance: float = column("The balance at its end.", "dollars")


class FundingPeriods(Result, table="funding_periods"):
    """How long today's billed rate, held fixed, would take to pay off the unfunded liability."""

    rate_group: str = fields.rate_group()
    contribution_rate: float = column(
        "The billed rate. A group with no payroll has none.", "rate", optional=True
    )
    unfunded_liability: float = column("Accrued liability less actuarial assets.", "dollars")
    first_payment: float = column(
        "What the rate and any dedicated revenue first leave after normal and other costs.", "dollars"
    )
    funding_period: int = column(
        "The years from the valuation date: 0 if nothing is unfunded, null if it takes more than 100.",
        "years",
        optional=True,
    )
    payoff_year: int = column("The year by whose end it is paid off.", "year", optional=True)


class FixedRatePayoff(Result, table="fixed_rate_payoff"):
    """The years behind `funding_periods`, for the rate groups whose billed rate is not their ADC."""

    rate_group: str = fields.rate_group()
    future_year: int = column("The year of the payment.", "year", key=True)
    payroll: float = column("That year's payroll.", "dollars")
    balance: float = column("The unfunded liability at the start of that year.", "dollars")
    interest: float = column("The year's interest on it, less that on the payment.", "dollars")
    payment: float = column(
        "The contribution and any dedicated revenue, less normal and other costs.", "dollars"
    )
    closing_balance: float = column("The unfunded liability at the year's end.", "dollars")


class OpenGroupCosts(Result, table="open_group_costs"):
    """With `[new_entrants]`, the rates of pay in each later year on which `funding_periods` rests."""

    rate_group: str = fields.rate_group()
    future_year: int = column("The plan year.", "year", key=True)
    new_entrant_share: float = column("The share of pay that goes to those hired since the census.", "rate")
    total_normal_cost_rate: float = column("The normal cost, with the members' part and no expenses.", "rate")
    member_rate: float = column("The members' contributions.", "rate")


class Asop4Disclosures(Result, table="asop4_disclosures"):
    """What ASOP 4 asks an actuary to disclose about each rate group's funding."""

    rate_group: str = fields.rate_group()
    unfunded_liability: float = column("Accrued liability less actuarial assets.", "dollars")
    paid_off: bool = column(
        "Whether the contributions are expected ever to pay it off. Null where benefits are paid only as "
        "they fall due.",
        "flag",
        blank=True,
    )
    payoff_year: int = column(
        "The year by whose end they do; this year if nothing is owed.", "year", optional=True
    )
    negative_amortization: bool = column("Whether it grows in the contribution year.", "flag")
    covers_interest_from: int = column(
        "The first year in which the contribution covers normal cost and interest.", "year", optional=True
    )
    tread_water_amount: float = column(
        "The employer's contribution that would hold it level in the contribution year.", "dollars"
    )
    tread_water_rate: float = column("The same, as a share of pay.", "rate", optional=True)
    adc_is_reasonable: bool = column(
        "Whether the ADC passes all of `asop4_tests`. Null if none fails but one cannot be made.",
        "flag",
        blank=True,
    )
    reasonable_adc_amount: float = column(
        "The ADC if it is reasonable, or else one that is. Null if that is not known.", "dollars", blank=True
    )
    reasonable_adc_rate: float = column("The same, as a share of pay.", "rate", optional=True)
    contribution_is_enough: bool = column(
        "Whether the contribution and dedicated revenue come to that. With a test not made, it is false "
        "if they are less than that or the ADC, and otherwise null.",
        "flag",
        blank=True,
    )
    low_default_risk_rate: float = column("The discount rate of the next column.", "rate", optional=True)
    low_default_risk_liability: float = column(
        "The accrued liability at that rate.", "dollars", optional=True
    )
    note: str = column("Why a figure is null.", optional=True)
    assets_run_out: int = column(
        "The first year in which today's members' assets would fall below 0, with contributions as policy "
        "bills them. Null if they never do, or if `assets_last` is.",
        "year",
        optional=True,
    )
    assets_last: bool = column(
        "Whether they never do. Null if that cannot be projected.", "flag", optional=True
    )
    note_codes: str = fields.note_codes()


class Asop4Tests(Result, table="asop4_tests"):
    """The tests of a reasonable ADC that can be computed. The assumptions are for the actuary to judge.

    `each_layer` and `total` do not apply to a rate group that the aggregate method funds, and have no row.
    """

    rate_group: str = fields.rate_group()
    test: str = column(
        "`each_layer`, `total`, `asset_smoothing` or `benefits_when_due`.",
        key=True,
        isin=("each_layer", "total", "asset_smoothing", "benefits_when_due"),
    )
    passed: bool = column("Null where the inputs cannot tell.", "flag", blank=True)
    reason: str = column("Why it failed, or cannot be determined.", optional=True)


class GasbLiabilities(Result, table="gasb_liabilities"):
    """Each rate group's single discount rate and net pension liability under GASB 67 and 68."""

    rate_group: str = fields.rate_group()
    fiduciary_net_position: float = column("Its market value of assets.", "dollars", optional=True)
    depleted: bool = column("Whether its assets fall short of some year's benefits.", "flag", optional=True)
    depletion_year: int = column("The first such year.", "year", optional=True)
    municipal_rate: float = column("The rate for the benefits that assets do not cover.", "rate")
    single_discount_rate: float = column("The one rate that gives the same value.", "rate", optional=True)
    total_pension_liability: float = column("The entry age liability at that rate.", "dollars", optional=True)
    net_pension_liability: float = column("That less the fiduciary net position.", "dollars", optional=True)
    net_liability_minus_1: float = column("The same at one point less.", "dollars", optional=True)
    net_liability_plus_1: float = column("The same at one point more.", "dollars", optional=True)
    funded_ratio: float = column(
        "Fiduciary net position over total pension liability.", "ratio", optional=True
    )
    note: str = column("Why a figure is null.", optional=True)
    long_term_return: float = column("What its assets are expected to earn.", "rate", optional=True)
    next_service_cost: float = column("Next year's, at the single rate.", "dollars", optional=True)
    service_life: float = column("The period of next year's bases.", "years", optional=True)
    liability_at_last_rate: float = column(
        "The liability at last year's single rate.", "dollars", optional=True
    )
    note_codes: str = fields.note_codes()
    employers_pay: str = column(
        "What employers pay in the depletion test: `adc`, or today's rate or appropriation, `as_billed`.",
        optional=True,
        isin=("adc", "as_billed"),
    )


class GasbProjection(Result, table="gasb_projection"):
    """The depletion test: the assets of today's members, year by year."""

    rate_group: str = fields.rate_group()
    future_year: int = column("The year.", "year", key=True)
    opening_assets: float = column("The fiduciary net position at its start.", "dollars")
    contributions: float = column("All contributions, less future members' normal cost.", "dollars")
    benefits: float = column("The benefits of today's members.", "dollars")
    net_earnings: float = column("Earnings at the long-term return, less expenses.", "dollars")
    covered: bool = column(
        "Whether the opening assets cover the year's benefits. See `gasb.after_depletion`.", "flag"
    )


class GasbShares(Result, table="gasb_shares"):
    """Each employer's proportionate share of its rate group's net pension liability."""

    rate_group: str = fields.rate_group()
    employer_id: str = fields.employer_id()
    proportion: float = column(
        "Its part of the group's expected contributions, without additions.", "ratio", optional=True
    )
    net_pension_liability: float = column("Its share at the single discount rate.", "dollars", optional=True)
    net_liability_minus_1: float = column("The same at one point less.", "dollars", optional=True)
    net_liability_plus_1: float = column("The same at one point more.", "dollars", optional=True)
