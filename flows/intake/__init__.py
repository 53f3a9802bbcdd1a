"""Admitting a year's data: its census, the gates, and the reconciliation of its members."""

from flows.intake import gates, reconciliation
from flows.intake.admission import admit_census, extract_faults
from flows.intake.settings import idle_settings
from schemas.inputs.admission import CarriedCensus, CensusNotes
from schemas.table import Input
from transforms.step import Stage

__all__ = ["DERIVED", "STAGES", "admit_census", "extract_faults", "idle_settings"]

DERIVED: tuple[type[Input], ...] = (CarriedCensus, CensusNotes)
STAGES: tuple[Stage, ...] = (gates.STAGE, reconciliation.STAGE)
