"""Ids, names and coded values."""

from collections.abc import Sequence

import polars as pl

from schemas.names import folded, nearest_name
from schemas.reading.reading import SSN, Reading
from schemas.reading.workbooks import UNCALCULATED
from schemas.table import Column

_SYNONYMS = {
    "M": ("male", "man"),
    "F": ("female", "woman"),
    "retired": ("retiree", "service retiree"),
    "deferred": ("deferred vested", "terminated vested", "term vested", "inactive vested"),
    "disabled": ("disability", "disabled retiree"),
    "beneficiary": ("survivor",),
}
_ERROR = r"^#(N/A|[A-Z/0]+[!?]|#+)$"


def flag_errors(reading: Reading, name: str) -> None:
    """Refuse what a spreadsheet leaves in a cell in place of its value."""
    marked = reading.text.select("index", name).filter(pl.col(name).str.starts_with("#"))
    cause = "the cell has a formula that was never calculated"
    reading.flag(marked.filter(pl.col(name) == UNCALCULATED), name, cause, "Open the workbook and save it.")
    errors = marked.filter(pl.col(name).str.contains(_ERROR))
    reading.flag(errors, name, "the cell holds a spreadsheet's error", "Put its value there.")


def decoded(reading: Reading, name: str) -> pl.Series:
    """The column's text, with the settings' codes replaced by what they stand for."""
    texts = reading.text.select("part", name)
    formats = {id(part.source.format): part.source.format for part in reading.parts}
    for format in formats.values():
        if codes := {code.lower(): meaning for code, meaning in format.codes.get(name, {}).items()}:
            own = [index for index, part in enumerate(reading.parts) if part.source.format is format]
            meant = pl.col(name).str.to_lowercase().replace_strict(codes, default=pl.col(name))
            texts = texts.with_columns(
                pl.when(pl.col("part").is_in(own)).then(meant).otherwise(name).alias(name)
            )
    return texts[name]


def read_words(reading: Reading, column: Column, choices: Sequence[str] | None) -> pl.Series:
    name, text = column.name, pl.col(column.name)
    cells = reading.text.select("index", name)
    if choices:
        meanings = {folded(word): own for own in choices for word in (own, *_SYNONYMS.get(own, ()))}
        odd = [word for word in cells[name].drop_nulls().unique() if word not in choices]
        known = {word: meanings[folded(word)] for word in odd if folded(word) in meanings}
        if unknown := [word for word in odd if word not in known]:
            remedy = reading.or_set(f"Give one of {', '.join(choices)}", f"codes.{name}")
            close = {word: nearest_name(word, choices, 0.75) for word in unknown[:100]}
            remedies = {word: f"Did you mean {own}? {remedy}" for word, own in close.items() if own}
            reading.flag(
                cells.filter(text.is_in(unknown)),
                name,
                f"this is not a known {name.replace('_', ' ')}",
                text.replace_strict(remedies, default=pl.lit(remedy), return_dtype=pl.String),
            )
        return cells[name].replace(known) if known else cells[name]
    if not cells.select(text.str.contains(r"[^0-9A-Za-z_]").any()).item():
        return cells[name]
    # ="0042" and '0042 are how exports keep Excel from dropping an id's zeros.
    cells = cells.with_columns(text.str.replace(r"""^="(.*)"$|^'(\d+)$""", "${1}${2}").str.normalize("NFC"))
    cells = cells.with_columns(text.str.replace_all("\u00a0", " ", literal=True))
    if column.key:
        cause = "a spreadsheet has rounded this id, and its digits are lost"
        rounded = cells.filter(text.str.contains(r"^\d\.\d+[eE]\+\d+$"))
        reading.flag(rounded, name, cause, "Export it again with the column as text.")
    if reading.spec.member_level:
        cause = "this looks like a Social Security number, which is never stored"
        reading.flag(cells.filter(text.str.contains(SSN)), name, cause, "Use an id of the plan's own.")
    return cells[name]
