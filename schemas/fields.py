"""Columns that many tables share, so that each is described once."""

from typing import Any

from schemas.table import column

MAIN_FUND = "main"
BASE_ACCOUNT = "base"


def year(**options: Any) -> Any:
    return column(
        "The calendar year of the valuation date.", "year", **{"key": True, "ge": 1900, "le": 2200} | options
    )


def fund(**options: Any) -> Any:
    return column("The pool of assets.", **{"key": True} | options)


def rate_group(**options: Any) -> Any:
    return column(
        "The employer, or pool of employers, that gets one set of layers and one rate.",
        **{"key": True} | options,
    )


def account(**options: Any) -> Any:
    return column("The part of the rate group that is funded apart.", **{"key": True} | options)


def employer_id(**options: Any) -> Any:
    return column("The employer's id.", **{"key": True} | options)
