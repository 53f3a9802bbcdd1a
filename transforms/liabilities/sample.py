"""One member's valuation, year by year."""

import polars as pl

from transforms.step import Step


def sample_life(step: Step, member_id: str) -> pl.DataFrame:
    """A row for each of the member's census rows and each future year."""
    raise NotImplementedError
