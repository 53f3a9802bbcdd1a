"""The figures of another actuary's valuation that can be set beside ours."""

from dataclasses import dataclass
from typing import Literal

Subject = Literal["data", "liabilities", "assets", "contribution"]
SPLITS = ("tier", "status", "benefit")
"""What a figure can be narrowed by, besides its rate group."""

_MEMBERS = ("tier", "status")


@dataclass(frozen=True)
class Compared:
    """`column` is where `published_figures` has it. A ratio is of two sums: `ratio[0]` over `ratio[1]`."""

    label: str
    subject: Subject
    column: Literal["amount", "rate", "number", "years"] = "amount"
    splits: tuple[str, ...] = ()
    ratio: tuple[str, str] | None = None


def _of_pay(label: str, name: str) -> Compared:
    """Rate groups are weighted by payroll, without those that have no such rate."""
    return Compared(label, "contribution", "rate", ratio=(f"{name}_dollars", f"{name}_payroll"))


COMPARED = {
    "members": Compared("Members", "data", "number", _MEMBERS),
    "average_age": Compared("Average age", "data", "years", _MEMBERS, ("ages", "members")),
    "average_service": Compared("Average service", "data", "years", _MEMBERS, ("service", "actives")),
    "covered_payroll": Compared("Covered payroll", "data", splits=_MEMBERS),
    "annual_benefits": Compared("Annual pensions", "data", splits=_MEMBERS),
    "contribution_balance": Compared("Contributions with interest", "data", splits=("status",)),
    "present_value_of_benefits": Compared("Present value of benefits", "liabilities", splits=SPLITS),
    "accrued_liability": Compared("Accrued liability", "liabilities", splits=SPLITS),
    "present_value_of_normal_costs": Compared("Present value of normal costs", "liabilities", splits=SPLITS),
    "normal_cost": Compared("Normal cost", "liabilities", splits=SPLITS),
    "total_normal_cost_rate": Compared(
        "Normal cost rate", "liabilities", "rate", SPLITS, ("normal_cost", "payroll")
    ),
    "member_contributions": Compared("Member contributions", "liabilities", splits=_MEMBERS),
    "member_rate": Compared(
        "Member contribution rate", "liabilities", "rate", _MEMBERS, ("member_contributions", "payroll")
    ),
    "present_value_of_pay": Compared("Present value of pay", "liabilities", splits=_MEMBERS),
    "present_value_of_member_contributions": Compared(
        "Present value of member contributions", "liabilities", splits=_MEMBERS
    ),
    "accumulated_benefits": Compared("Accumulated benefits", "liabilities", splits=("status",)),
    "vested_benefits": Compared("Vested accumulated benefits", "liabilities", splits=("status",)),
    "market_value": Compared("Market value of assets", "assets"),
    "actuarial_value": Compared("Actuarial value of assets", "assets"),
    "unfunded_liability": Compared("Unfunded liability", "contribution"),
    "funded_ratio": Compared(
        "Funded ratio", "contribution", "rate", ratio=("actuarial_value", "accrued_liability")
    ),
    "amortization_payment": Compared("Amortization payment", "contribution"),
    "normal_cost_rate": _of_pay("Employer's normal cost rate", "normal_cost_rate"),
    "amortization_rate": _of_pay("Amortization rate", "amortization_rate"),
    "adc_before_delay": Compared("ADC before the delay", "contribution"),
    "adc_amount": Compared("ADC", "contribution"),
    "adc_rate": _of_pay("ADC rate", "adc_rate"),
    "contribution_amount": Compared("Required contribution", "contribution"),
    "contribution_rate": _of_pay("Required contribution rate", "contribution_rate"),
}
CONTRIBUTIONS = ("adc_before_delay", "adc_amount", "adc_rate", "contribution_amount", "contribution_rate")
"""The figures whose gap is split by source."""
