"""A rate group that still owes on its layers cannot drop out of the valuation."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault
from transforms.row_findings import listed


def gone_faults(groups: pl.Series, year: int) -> Iterator[Fault]:
    if len(groups):
        cause = f"{listed(groups)} had layers in {year - 1}, but no liabilities in {year}"
        remedy = "Add the liabilities or census, with zeros if it has none left."
        yield Fault("inputs/liabilities", cause, remedy)
