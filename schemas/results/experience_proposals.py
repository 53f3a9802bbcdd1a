"""What an experience study proposes, and what that would cost."""

from schemas.table import Event, column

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


class ExperienceProposals(Event, table="experience_proposals"):
    """Each setting that the study proposes to change. Nothing changes until plan.toml is amended."""

    assumption: str = column("The assumption.", isin=ASSUMPTIONS)
    tier: str = column("The tier. Blank for an assumption of the whole plan.", blank=True)
    setting: str = column("The dotted key of plan.toml.", key=True)
    value: str = column("The proposed value, as it is written in plan.toml.")
    description: str = column("What is proposed, in words.")


class ExperienceTableFiles(Event, table="experience_table_files"):
    """The rows of each table file that a proposal names."""

    file: str = column("The file's path from the plan folder, as the proposal gives it.", key=True)
    sex: str = column("Blank where the table is the same for both.", key=True, optional=True, isin=("M", "F"))
    age: int = column("Blank where the table is not by age.", "years", key=True, optional=True)
    service: int = column("Blank where the table is not by service.", "years", key=True, optional=True)
    rate: float = column("The proposed rate.", "rate")
