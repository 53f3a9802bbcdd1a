"""The stage that keeps the read log of the year's files."""

import polars as pl

from schemas.inputs.admission import FileParts
from schemas.results.intake import FileAccounts
from transforms.stage import Stage
from transforms.step import Step


def keep(step: Step, parts: pl.DataFrame) -> None:
    """Add some files' rows of `FileParts` to the year's."""
    step.inputs[FileParts] = pl.concat([step.inputs[FileParts], parts])


def _compute(step: Step) -> None:
    step.put(FileAccounts, step.inputs[FileParts])


STAGE = Stage(
    "Read log",
    _compute,
    lambda policy: True,
    optional=(FileParts,),
    writes=(FileAccounts,),
)
