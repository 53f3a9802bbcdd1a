"""Columns that many tables share, so that each is described once. Each takes the options of `column`."""

from functools import partial

from schemas.table import column

MAIN_FUND = "main"
BASE_ACCOUNT = "base"

_key = partial(column, key=True)

year = partial(_key, "The calendar year of the valuation date.", unit="year", ge=1900, le=2200)
fund = partial(_key, "The pool of assets.")
rate_group = partial(_key, "The employer, or pool of employers, that gets one set of layers and one rate.")
account = partial(_key, "The part of the rate group that is funded apart.")
employer_id = partial(_key, "The employer's id.")

note_codes = partial(column, "The codes of the findings in `note`, with spaces between them.", optional=True)
other_changes = partial(
    column, "Other changes in net position; negative for a deduction.", "dollars", default=0.0
)
timing_adjustment = partial(
    column,
    "What the day on which employers pay (`paid_at`) adds to the sum invested for the year, beside "
    "taking their contributions at mid-year.",
    "dollars",
    default=0.0,
)
