"""Admitting a year's census."""

from pathlib import Path

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.census import Census
from schemas.reading import read_table
from schemas.table import Input
from transforms.step import Stage, Step

DERIVED: tuple[type[Input], ...] = ()
STAGES: tuple[Stage, ...] = ()


def admit_census(plan_dir: Path, step: Step) -> None:
    files = sorted(plan_dir.glob(f"inputs/census/{step.year}/*.csv"))
    census = pl.concat(read_table(file, Census, file.relative_to(plan_dir).as_posix()) for file in files)
    step.inputs[Census] = census.with_columns(
        pl.col("rate_group").fill_null(pl.col("employer_id")), pl.col("fund").fill_null(MAIN_FUND)
    )
