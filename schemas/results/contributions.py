"""What employers pay."""

from schemas import fields
from schemas.table import Result, column


class ContributionRates(Result, table="contribution_rates"):
    """Each rate group's contribution. One with no payroll is billed in dollars and has no rates."""

    rate_group: str = fields.rate_group()
    contribution_year: int = column("The year in which the rate is paid.", "year")
    funded_ratio: float = column("Actuarial assets over accrued liability.", "ratio", optional=True)
    unfunded_liability: float = column("Accrued liability less actuarial assets.", "dollars")
    normal_cost_rate: float = column("The employer's normal cost, as a share of pay.", "rate", optional=True)
    amortization_rate: float = column("The layers' payments, as a share of pay.", "rate", optional=True)
    other_rate: float = column("The other costs, as a share of pay.", "rate", optional=True)
    adc_rate: float = column(
        "The actuarially determined contribution, as a share of pay.", "rate", optional=True
    )
    contribution_rate: float = column("The rate that is billed.", "rate", optional=True)
    contribution_payroll: float = column("The payroll expected in the contribution year.", "dollars")
    amortization_payment: float = column("The layers' payments.", "dollars")
    adc_amount: float = column("The actuarially determined contribution.", "dollars")
    contribution_amount: float = column(
        "The contribution that the billed rate is expected to bring.", "dollars"
    )
