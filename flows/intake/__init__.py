"""Admitting a year's data: its census, the gates, and the reconciliation of its members."""

from flows.intake import gates, read_log, reconciliation
from flows.intake.admission import admit_census, extract_errors
from flows.intake.settings import unused_settings
from schemas.inputs.admission import (
    AwaitedEmployers,
    CarriedCensus,
    CensusNotes,
    FileParts,
    RetireeCensus,
    SetAside,
)
from schemas.inputs.census import CensusExits
from schemas.table import Input
from transforms.stage import Stage

__all__ = ["DERIVED", "STAGES", "admit_census", "extract_errors", "unused_settings"]

DERIVED: tuple[type[Input], ...] = (
    *(CarriedCensus, CensusExits, CensusNotes, FileParts),
    *(RetireeCensus, AwaitedEmployers, SetAside),
)
STAGES: tuple[Stage, ...] = (gates.STAGE, read_log.STAGE, reconciliation.STAGE)
