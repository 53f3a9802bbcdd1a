"""What an experience study proposes, and what that would cost."""

from schemas import fields
from schemas.results.experience_study import ExperienceEvent
from schemas.table import column

ASSUMPTIONS = (
    "retiree_mortality",
    "disabled_mortality",
    "survivor_mortality",
    "active_mortality",
    "retirement",
    "termination",
    "disability",
    "dependents",
    "pay",
    "inflation",
    "cola",
    "investment_return",
)
"""What a study covers, in the order in which its proposals are priced."""


class ExperienceProposals(ExperienceEvent, table="experience_proposals"):
    """Each setting that the study proposes to change. Nothing changes until plan.toml is amended."""

    assumption: str = column("The assumption.", isin=ASSUMPTIONS)
    tier: str = column("The tier. Blank for an assumption of the whole plan.", blank=True)
    setting: str = column("The dotted key of plan.toml.", key=True)
    value: str = column("The proposed value, as it is written in plan.toml.")
    description: str = column("What is proposed, in words.")


class ExperienceTableFiles(ExperienceEvent, table="experience_table_files"):
    """The rows of each table file that a proposal names."""

    file: str = column("The file's path from the plan folder, as the proposal gives it.", key=True)
    sex: str = column("Blank where the table is the same for both.", key=True, optional=True, isin=("M", "F"))
    age: int = column("Blank where the table is not by age.", "years", key=True, optional=True)
    service: int = column("Blank where the table is not by service.", "years", key=True, optional=True)
    rate: float = column("The proposed rate.", "rate")


CURRENT = "current"
"""The first step of the pricing: the valuation's own assumptions."""
TOGETHER = "all"
"""The last: the proposals together, with their change from the current assumptions."""


class _Priced(ExperienceEvent):
    step: int = column(
        "0 is the current assumptions. Each later step adds one assumption's proposals to those before it.",
        "count",
        key=True,
    )
    assumption: str = column(
        "The assumption that the step changes. The last step, `all`, repeats the one before it, and its "
        "changes are the total of the others.",
        isin=(CURRENT, *ASSUMPTIONS, TOGETHER),
    )


class _Costs(_Priced):
    accrued_liability: float = column("The accrued liability after the step.", "dollars")
    normal_cost: float = column("The normal cost, with the members' part.", "dollars")
    total_normal_cost_rate: float = column("That over the expected payroll.", "rate", optional=True)
    unfunded_liability: float = column("The liability less actuarial assets.", "dollars", optional=True)
    funded_ratio: float = column("Actuarial assets over the liability.", "ratio", optional=True)
    adc_rate: float = column(
        "The actuarially determined contribution, as a share of pay.", "rate", optional=True
    )
    contribution_rate: float = column("The rate that would be billed.", "rate", optional=True)
    contribution_amount: float = column("The dollars that would be billed.", "dollars", optional=True)
    accrued_liability_change: float = column("What the step adds to the liability.", "dollars")
    normal_cost_change: float = column("What it adds to the normal cost.", "dollars")
    total_normal_cost_rate_change: float = column("What it adds to that rate.", "rate", optional=True)
    unfunded_liability_change: float = column(
        "What it adds to the unfunded liability.", "dollars", optional=True
    )
    funded_ratio_change: float = column("What it adds to the funded ratio.", "ratio", optional=True)
    adc_rate_change: float = column("What it adds to the ADC rate.", "rate", optional=True)
    contribution_rate_change: float = column("What it adds to the billed rate.", "rate", optional=True)
    contribution_amount_change: float = column(
        "What it adds to the dollars billed.", "dollars", optional=True
    )


class ExperienceCosts(_Costs, table="experience_costs"):
    """The base valuation with the proposals added one assumption at a time, for the whole plan.

    Rates are weighted by payroll, over the rate groups that are billed a rate. Dollars cover all groups.
    """


class ExperienceGroupCosts(_Costs, table="experience_group_costs"):
    """`experience_costs` for each rate group."""

    rate_group: str = fields.rate_group()


class ExperienceEmployerCosts(_Priced, table="experience_employer_costs"):
    """Each employer's rate after each step of `experience_costs`."""

    employer_id: str = fields.employer_id()
    rate_group: str = fields.rate_group()
    contribution_rate: float = column("The rate that would be billed.", "rate", optional=True)
    contribution_amount: float = column("The dollars that would be billed.", "dollars", optional=True)
    contribution_rate_change: float = column("What the step adds to the rate.", "rate", optional=True)
    contribution_amount_change: float = column("What it adds to the dollars.", "dollars", optional=True)


class ExperienceDividendCosts(_Priced, table="experience_dividend_costs"):
    """Each annuity fund's adjustment after each step of `experience_costs`. Its balance stays as valued."""

    fund: str = fields.fund()
    reserve: float = column("The value of the annuities at the hurdle rate.", "dollars")
    ratio: float = column("Fund balance over reserve.", "ratio")
    adjustment: float = column("The dividend, after the threshold and rounding.", "rate")
    reserve_change: float = column("What the step adds to the reserve.", "dollars")
    ratio_change: float = column("What it adds to the ratio.", "ratio")
    adjustment_change: float = column("What it adds to the dividend.", "rate")


class ExperienceAmendment(ExperienceEvent, table="experience_amendment"):
    """The amendment that adopts every proposal, for the plan.toml of the day of the study."""

    line: int = column("The order of the lines.", "count", key=True)
    text: str = column("A line to add to the end of plan.toml.")
