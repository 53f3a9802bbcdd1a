"""What the assumptions expect of the coming year."""

import polars as pl

from transforms.step import Step


def decrement_chances(step: Step) -> pl.DataFrame:
    """The census, plus each row's chance of `retirement`, `termination`, `disability` and `death`."""
    raise NotImplementedError
