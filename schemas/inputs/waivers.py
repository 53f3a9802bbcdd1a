"""Reasons for accepting data that fails a gate or a limit of plausibility."""

from schemas import fields
from schemas.inputs.uses import only_shown
from schemas.table import Input, column


class Waivers(Input, table="waivers"):
    """Each failed gate or limit that was looked into and accepted for one year. The run records why."""

    year: int = fields.year()
    gate: str = column("The gate or the limit of plausibility, by its name.", key=True, aliases=("limit",))
    subject: str = column(
        "The employer, rate group, fund, firm or table that failed it, or `plan`. Blank waives them all.",
        key=True,
        optional=True,
        aliases=("employer_id", "employer", "fund"),
    )
    reason: str = column("Why the data is right as it stands.")
    approved_by: str = column("Who accepted it.", optional=True)


only_shown(Waivers, "reason", "approved_by")
