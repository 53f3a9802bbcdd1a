"""How a year's census was admitted. Nobody supplies these: a run derives them, and stores them as inputs."""

from schemas import fields
from schemas.table import Input, column


class CarriedCensus(Input, table="carried_census"):
    """The employers whose rows of the census are last year's, a year on."""

    employer_id: str = fields.employer_id()
    census_year: int = column("The last year for which its own extract was used.", "year")
    members: int = column("The rows that were carried forward.", "count")
    reason: str = column("Why this year's extract was not used.")


class CensusNotes(Input, table="census_notes"):
    """What was inferred from the extracts, or passed over in them."""

    level: str = column("`warning` or `note`.", isin=("warning", "note"))
    message: str = column("What it was, and in which files.")
