"""Past price inflation."""

from schemas.inputs.study import StudyInput
from schemas.table import column


class InflationHistory(StudyInput, table="inflation_history"):
    """Each year's price inflation, such as the rise in the CPI-U. Only an experience study reads it."""

    year: int = column(
        "The year that ends at this year's valuation date.", "year", key=True, ge=1900, le=2200
    )
    inflation: float = column("The rise in prices over that year.", "rate", ge=-0.2, le=0.3)
