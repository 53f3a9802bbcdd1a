"""Columns that many tables share, so that each is described once."""

from typing import Any

from schemas.table import column

MAIN_FUND = "main"
BASE_ACCOUNT = "base"


def _key(description: str, options: dict[str, Any]) -> Any:
    options.setdefault("key", True)
    return column(description, **options)


def year(**options: Any) -> Any:
    return _key(
        "The calendar year of the valuation date.", {"unit": "year", "ge": 1900, "le": 2200} | options
    )


def fund(**options: Any) -> Any:
    return _key("The pool of assets.", options)


def rate_group(**options: Any) -> Any:
    return _key("The employer, or pool of employers, that gets one set of layers and one rate.", options)


def note_codes() -> Any:
    return column("The codes of the findings in `note`, with spaces between them.", optional=True)


def other_changes() -> Any:
    return column("Other changes in net position; negative for a deduction.", "dollars", default=0.0)


def timing_adjustment() -> Any:
    return column(
        "What the day on which employers pay (`paid_at`) adds to the sum invested for the year, beside "
        "taking their contributions at mid-year.",
        "dollars",
        default=0.0,
    )


def account(**options: Any) -> Any:
    return _key("The part of the rate group that is funded apart.", options)


def employer_id(**options: Any) -> Any:
    return _key("The employer's id.", options)
