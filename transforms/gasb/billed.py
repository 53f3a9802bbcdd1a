"""What earlier valuations billed, and expected, for the year that is being accounted for."""

import polars as pl

from schemas.table import Result
from transforms.funding.due import set_earlier
from transforms.step import Step


def due_this_year(step: Step, model: type[Result]) -> pl.DataFrame:
    """The rows whose `contribution_year` has just ended."""
    return set_earlier(step, lambda valuation: valuation.results[model], step.ended_year)
