"""The ages of earlier years, which only the report shows."""

from tests.schemas.columns.cases import RESERVES, cases, table

_AGED = RESERVES.having(
    opening_adjustments=table(
        fund="main", year=2024, adjustment=0.02, new_age_at_retirement=61, age_at_death=83
    )
)

SHOWN = cases(_AGED, "opening_adjustments", new_age_at_retirement=61.5, age_at_death=83.2)
