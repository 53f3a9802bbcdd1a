"""Reasons for going on past a gate."""

from schemas import fields
from schemas.inputs.uses import only_shown
from schemas.table import Input, column


class Waivers(Input, table="waivers"):
    """Each failed gate that was looked into and accepted, for one year. The results record the reason."""

    year: int = fields.year()
    gate: str = column("The gate: a built-in one, or one of your own.", key=True)
    subject: str = column(
        "The employer or fund that failed it, or `plan` for the whole plan's figure. Blank waives them all.",
        key=True,
        optional=True,
        aliases=("employer_id", "employer", "fund"),
    )
    reason: str = column("Why the data is right as it stands.")
    approved_by: str = column("Who accepted it.", optional=True)


only_shown(Waivers, "reason", "approved_by")
