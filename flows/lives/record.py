"""The census cells that a working starts from."""

from typing import Any

import polars as pl

from warehouse.report.exhibit import Columns, Grid, transposed
from warehouse.report.forms import COUNT, DAY, DOLLARS, NUMBER, RATE, TEXT

RECORD: Columns = {
    "Sex": ("sex", TEXT),
    "Birth date": ("birth_date", DAY),
    "Service": ("service", NUMBER),
    "Service for eligibility": ("eligibility_service", NUMBER),
    "Service on earlier terms": ("prior_service", NUMBER),
    "Pay for the coming year": ("salary", DOLLARS),
    "Pension for a year": ("benefit", DOLLARS),
    "Original pension": ("original_benefit", DOLLARS),
    "Floor": ("floor_benefit", DOLLARS),
    "Pension start date": ("start_date", DAY),
    "Pension end date": ("benefit_end_date", DAY),
    "Contributions with interest": ("contribution_balance", DOLLARS),
    "Cash balance": ("cash_balance", DOLLARS),
    "COLA": ("cola_rate", RATE),
    "Kind of disability": ("disability_kind", TEXT),
    "DROP account": ("drop_balance", DOLLARS),
    "DROP ends": ("drop_end_date", DAY),
    "Form": ("form", TEXT),
    "Survivor's share": ("survivor_share", RATE),
    "Survivor's birth date": ("survivor_birth_date", DAY),
    "Survivor's sex": ("survivor_sex", TEXT),
    "Years certain": ("certain_years", COUNT),
    "Pension after a pop-up": ("pop_up_benefit", DOLLARS),
    "Part with no COLA": ("benefit_without_cola", DOLLARS),
    "Supplement": ("supplement", DOLLARS),
    "Growth in deferral": ("deferred_growth", RATE),
    "Member's rate": ("member_rate", RATE),
    "Interest on the account": ("interest_rate", RATE),
}


def record_grid(title: str, row: dict[str, Any]) -> Grid:
    return transposed(title, pl.DataFrame([row]), ["Value"], RECORD)
