"""What the Board decided."""

from datetime import date

import polars as pl

from schemas import fields
from schemas.inputs.uses import only_shown
from schemas.table import Input, RowRule, column


class Decisions(Input, table="decisions"):
    """The Board's decisions on the assumed return. The latest of a year is the one that counts."""

    year: int = fields.year()
    assumed_return: float = column("The rate for this valuation and the next year.", "rate", gt=-1)
    decided_on: date = column("The date of the vote.", "date", key=True, optional=True)
    tolerance: float = column(
        "Makes the decision conditional: it lapses if market value moves by more than this share.",
        "rate",
        optional=True,
        ge=0,
    )
    note: str = column("The motion, or a reference to the minutes.", optional=True)

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        undated = pl.col("decided_on").is_null()
        return [
            RowRule(undated & pl.col("tolerance").is_not_null(), "decided_on", "rows/tolerance-needs-date"),
            RowRule(undated & (pl.len().over("year") > 1), "decided_on", "rows/decision-needs-date"),
        ]


only_shown(Decisions, "note")
