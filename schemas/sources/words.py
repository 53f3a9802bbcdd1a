"""Ids, names and coded values."""

from collections.abc import Sequence

import polars as pl

from schemas.names import folded, likely_name
from schemas.sources.formats.workbooks import UNCALCULATED
from schemas.sources.reading import SSN, Reading
from schemas.table import Column

_SYNONYMS = {
    "M": ("male", "man"),
    "F": ("female", "woman"),
    "active": ("actives", "active members"),
    "retired": ("retiree", "retirees", "service retiree", "service retirees"),
    "deferred": ("deferreds", "deferred vested", "terminated vested", "term vested", "inactive vested"),
    "disabled": ("disableds", "disability", "disabled retiree", "disabled retirees"),
    "beneficiary": ("beneficiaries", "survivor", "survivors"),
    "nonvested": ("not vested", "unvested", "inactive nonvested", "terminated nonvested", "refund due"),
    "died": ("dead", "death", "deaths", "deceased"),
    "refunded": ("refund paid", "withdrew", "cashed out"),
    "life": ("life only", "single life", "straight life", "life annuity", "single life annuity"),
    "joint_survivor": ("joint and survivor", "j&s", "joint and survivor annuity"),
    "certain_life": ("certain and life", "life with period certain"),
    "yearly": ("year", "annual", "annually"),
    "monthly": ("month",),
    "weekly": ("week",),
    "hourly": ("hour",),
}
# Words that may mean one of several choices, which are valued differently.
_UNSETTLED = {
    ("inactive", "inactives", "terminated", "term", "separated", "former"): (
        "It may mean deferred (a pension is due later) or nonvested (only a refund is due)"
    ),
    ("refund", "refunds", "withdrawn"): "It may mean refunded (it was paid) or nonvested (it is still due)",
}
_BLANK_CODE = r"(?i)^(null|\(null\)|\\n|n/?a|#n/a|nan|none|nil|blank|\(blank\)|[.?*]|[-–—]+"
_BLANK_CODE += r"|[0/.: -]{6,}|9999\D?\d\d\D?\d\d|\d\d\D\d\d\D9999)$"
_GROUPINGS = ("rate_group", "account", "fund", "class", "firm", "asset_class")
_NO_NAME = r"""(?i)^(null|\(null\)|\\n|n/a|nan|\(blank\)|[-–—]+|["”〃]|''|ditto|same( as above)?)$"""
_ERROR = r"^#(N/A|[A-Z/0]+[!?]|#+)$"


def flag_errors(reading: Reading, columns: Sequence[Column]) -> None:
    """Refuse what a spreadsheet leaves in a cell in place of its value."""
    found = reading.text.select(pl.col(column.name).str.starts_with("#").any() for column in columns)
    for name in (name for name in found.columns if found[name].item()):
        marked = reading.text.select("index", name).filter(pl.col(name).str.starts_with("#"))
        cause = "the cell has a formula that was never calculated"
        remedy = "Open the workbook in a spreadsheet program, and save it."
        reading.flag(marked.filter(pl.col(name) == UNCALCULATED), name, cause, remedy)
        errors = marked.filter(pl.col(name).str.contains(_ERROR))
        reading.flag(errors, name, "the cell holds a spreadsheet's error", "Put its value there.")


def decoded(reading: Reading, name: str) -> pl.Expr:
    """The column's text, with the settings' codes replaced by what they stand for."""
    text = meant = pl.col(name)
    for format in reading.formats:
        given = dict.fromkeys(format.blanks, "") | format.codes.get(name, {})
        if codes := {code.strip().lower(): meaning.strip() or None for code, meaning in given.items()}:
            formatted = [index for index, part in enumerate(reading.parts) if part.source.format is format]
            coded = text.str.to_lowercase().replace_strict(codes, default=text, return_dtype=pl.String)
            meant = pl.when(pl.col("part").is_in(formatted)).then(coded).otherwise(meant)
    return meant.alias(name)


def flag_blank_codes(reading: Reading, column: Column, unread: pl.DataFrame, cause: str) -> None:
    """Of cells that could not be read, those that a database or a mainframe writes for no value."""
    if column.nullable and unread.height:
        cells = reading.text[unread["index"]].filter(pl.col(column.name).str.contains(_BLANK_CODE))
        setting = 'blanks = ["{}"]'
        remedy = reading.or_set("If it stands for no value, leave the cell empty", setting)
        said = pl.format(remedy, column.name) if "{}" in remedy else remedy
        reading.flag(cells, column.name, cause, said)


def known_words(words: pl.Series, choices: Sequence[str]) -> dict[str, str]:
    """The choice that each of the words, where it is not one itself, stands for."""
    meanings = {folded(word): choice for choice in choices for word in (choice, *_SYNONYMS.get(choice, ()))}
    return {
        word: meanings[folded(word)] for word in words if word not in choices and folded(word) in meanings
    }


def _advice(word: str, choices: Sequence[str]) -> str:
    unsettled = (
        says for words, says in _UNSETTLED.items() if folded(word) in words and "deferred" in choices
    )
    if says := next(unsettled, None):
        return f"{says}. "
    return f"Did you mean {close}? " if (close := likely_name(word, choices)) else ""


def _flag_no_names(reading: Reading, column: Column, cells: pl.DataFrame) -> None:
    """Taken for a name, NULL would pool every row that has it."""
    name, found = column.name, cells[column.name].unique()
    if odd := found.filter(found.str.contains(_NO_NAME)).to_list():
        cells = cells.filter(pl.col(name).is_in(odd))
        cause = "this stands for no value or for the one above, and is not a name"
        flag_blank_codes(reading, column, cells, cause)
        reading.flag(cells, name, cause, "Write the name in full.")


def read_words(reading: Reading, column: Column, choices: Sequence[str] | None) -> pl.Series:
    name, text = column.name, pl.col(column.name)
    cells = reading.text.select("index", name)
    if choices:
        found = cells[name].drop_nulls().unique()
        known = known_words(found, choices)
        if unknown := [word for word in found if word not in choices and word not in known]:
            cause = f"this is not a known {name.replace('_', ' ')}"
            flag_blank_codes(reading, column, cells.filter(text.is_in(unknown)), cause)
            remedy = reading.or_set(f"Give one of {', '.join(choices)}", f"codes.{name}")
            remedies = {word: _advice(word, choices) + remedy for word in unknown[:100]}
            reading.flag(
                cells.filter(text.is_in(unknown)),
                name,
                cause,
                text.replace_strict(remedies, default=pl.lit(remedy), return_dtype=pl.String),
            )
        return cells[name].replace(known) if known else cells[name]
    if name in _GROUPINGS:
        _flag_no_names(reading, column, cells)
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
