"""A result row's `note`, which explains why a figure is null. It is stored with its codes."""

from collections.abc import Mapping

import polars as pl

from schemas.findings import Finding
from schemas.findings.wording import few
from transforms.step import Step


def first_code(cases: Mapping[str, pl.Expr]) -> pl.Expr:
    """The first code whose condition holds of a row."""
    return pl.coalesce(pl.when(holds).then(pl.lit(code)) for code, holds in cases.items())


def with_note(rows: pl.DataFrame, codes: pl.Expr) -> pl.DataFrame:
    """Add `note_codes`, with spaces between them, and `note`, which has their messages for staff."""
    rows = rows.with_columns(note_codes=codes.cast(pl.String))
    words = {
        some: " ".join(Finding.of(code).message for code in some.split())
        for some in rows["note_codes"].drop_nulls().unique()
    }
    return rows.with_columns(
        note=pl.col("note_codes").replace_strict(words, default=None, return_dtype=pl.String)
    )


def report_notes(step: Step, heading: str, rows: pl.DataFrame) -> None:
    """Store each note with the run too, once for all the rate groups that have it."""
    for (code,), alike in rows.drop_nulls("note_codes").group_by("note_codes", maintain_order=True):
        groups = alike["rate_group"].unique(maintain_order=True).to_list()
        step.report(code, f"{heading}, {few(groups)}", groups=groups)
