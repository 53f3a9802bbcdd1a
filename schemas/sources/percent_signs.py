"""Which columns of rates have percent signs. A table has only fractions, so its read log carries this."""

import polars as pl

from schemas.findings import Finding
from schemas.inputs.admission import FileParts
from schemas.table import Spec

_CODE = "plausibility/percent-signs"


def with_percent_signs(log: pl.DataFrame, text: pl.DataFrame, spec: Spec, place: str) -> pl.DataFrame:
    """A file's read log, with an entry for each such column. `text` has its cells, by column."""
    entry = {
        "input": spec.name,
        "file": place,
        "part": "cells",
        "fate": "used",
        "level": "detail",
        "code": _CODE,
    }
    entries = [
        entry | {"parts": count, "places": name, "what": Finding.of(_CODE).cause}
        for name, column in spec.columns.items()
        if column.unit == "rate" and name in text.columns
        if (count := text[name].str.contains("%", literal=True).sum())
    ]
    return pl.concat([log, FileParts.conform(pl.DataFrame(entries))]) if entries else log


def without_percent_signs(log: pl.DataFrame) -> pl.DataFrame:
    """The entries serve only the limits of plausibility, and are not stored."""
    return log.filter(pl.col("code").ne_missing(_CODE))


def has_percent_signs(log: pl.DataFrame, input: str, name: str) -> bool:
    return not log.filter(code=_CODE, input=input, places=name).is_empty()
