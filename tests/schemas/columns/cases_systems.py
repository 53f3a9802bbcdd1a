"""The ages of earlier years, which only the report shows."""

from tests.schemas.columns.cases import RESERVES, cases

SHOWN = cases(RESERVES, "opening_adjustments", new_age_at_retirement=61.5, age_at_death=83.2)
