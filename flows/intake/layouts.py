"""Extracts whose columns are not those that the same employer sent last year."""

import polars as pl

from schemas.findings import Finding
from schemas.inputs.admission import FileParts
from schemas.inputs.census import Census
from schemas.sources.read_log import ReadLog
from transforms.step import Step


def changed_layouts(log: pl.DataFrame, census: pl.DataFrame, step: Step) -> pl.DataFrame:
    """Rows of the read log, with one warning for all the files that share a new layout."""
    now, before = _layouts(log), _layouts(step.prior.inputs[FileParts] if step.prior else FileParts.no_rows())
    if not step.prior or before.is_empty() or pl.concat([now, before])["layout"].n_unique() < 2:
        return FileParts.no_rows()
    now, before = _by_employer(now, census), _by_employer(before, step.prior.inputs[Census])
    changed = now.join(before, on="employer_id", how="semi").join(
        before, on=["employer_id", "layout"], how="anti"
    )
    found = ReadLog()
    by_layout = (
        changed.sort("file").group_by("layout", maintain_order=True).agg(pl.col("file").unique().sort())
    )
    for _, files in by_layout.rows():
        warning = Finding.of("census/layout-changed", first=files[0] if len(files) > 1 else None)
        for file in files:
            found.add(file, "title", "used", warning)
    return found.frame("census")


def _layouts(log: pl.DataFrame) -> pl.DataFrame:
    """A run of release 0.2 or earlier has none."""
    return log.select("file", "layout").drop_nulls()


def _by_employer(layouts: pl.DataFrame, census: pl.DataFrame) -> pl.DataFrame:
    return layouts.join(census.select("employer_id", file="source_file").unique(), on="file")
