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
    **dict.fromkeys(
        ("inactive", "inactives", "terminated", "term", "separated", "former"), "census/inactive-status"
    ),
    **dict.fromkeys(("refund", "refunds", "withdrawn"), "census/refund-status"),
}
_BLANK_CODE = r"(?i)^(null|\(null\)|\\n|n/?a|#n/a|nan|none|nil|blank|\(blank\)|[.?*]|[-–—]+"
_BLANK_CODE += r"|[0/.: -]{6,}|9999\D?\d\d\D?\d\d|\d\d\D\d\d\D9999)$"
_GROUPINGS = ("rate_group", "account", "fund", "class", "firm", "asset_class")
_NO_NAME = r"""(?i)^(null|\(null\)|\\n|n/a|nan|\(blank\)|[-–—]+|["”〃]|''|ditto|same( as above)?)$"""
_ERROR = r"^#(N/A|[A-Z/0]+[!?]|#+)$"


def flag_errors(reading: Reading, columns: Sequence[Column]) -> None:
    """Reject what a spreadsheet leaves in a cell in place of its value."""
    found = reading.text.select(pl.col(column.name).str.starts_with("#").any() for column in columns)
    for name in (name for name in found.columns if found[name].item()):
        marked = reading.text.select("index", name).filter(pl.col(name).str.starts_with("#"))
        reading.reject(marked.filter(pl.col(name) == UNCALCULATED), name, "reading/formula-has-no-value")
        reading.reject(marked.filter(pl.col(name).str.contains(_ERROR)), name, "reading/spreadsheet-error")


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


def flag_blank_codes(reading: Reading, column: Column, unread: pl.DataFrame) -> None:
    """Of cells that could not be read, those that a database or a mainframe writes for no value."""
    if column.nullable and unread.height:
        cells = reading.text[unread["index"]].filter(pl.col(column.name).str.contains(_BLANK_CODE))
        reading.reject(cells, column.name, "reading/code-for-blank", text=pl.col(column.name))


def known_words(words: pl.Series, choices: Sequence[str]) -> dict[str, str]:
    """The choice that each of the words, where it is not one itself, stands for."""
    meanings = {folded(word): choice for choice in choices for word in (choice, *_SYNONYMS.get(choice, ()))}
    return {
        word: meanings[folded(word)] for word in words if word not in choices and folded(word) in meanings
    }


def _flag_no_names(reading: Reading, column: Column, cells: pl.DataFrame) -> None:
    """Taken for a name, NULL would pool every row that has it."""
    name, found = column.name, cells[column.name].unique()
    if odd := found.filter(found.str.contains(_NO_NAME)).to_list():
        cells = cells.filter(pl.col(name).is_in(odd))
        flag_blank_codes(reading, column, cells)
        reading.reject(cells, name, "reading/not-a-name")


def read_words(reading: Reading, column: Column, choices: Sequence[str] | None) -> pl.Series:
    name, text = column.name, pl.col(column.name)
    cells = reading.text.select("index", name)
    if choices:
        found = cells[name].drop_nulls().unique()
        known = known_words(found, choices)
        if unknown := [word for word in found if word not in choices and word not in known]:
            flag_blank_codes(reading, column, unread := cells.filter(text.is_in(unknown)))
            for word in (word for word in unknown if "deferred" in choices and folded(word) in _UNSETTLED):
                reading.reject(unread.filter(text == word), name, _UNSETTLED[folded(word)], choices=choices)
            guesses = {word: likely_name(word, choices) for word in unknown[:100]}
            close = text.replace_strict(guesses, default=None, return_dtype=pl.String)
            words = {"name": name, "noun": name.replace("_", " "), "choices": choices, "close": close}
            reading.reject(unread, name, "reading/unknown-code", **words)
        return cells[name].replace(known) if known else cells[name]
    if name in _GROUPINGS:
        _flag_no_names(reading, column, cells)
    if not cells.select(text.str.contains(r"[^0-9A-Za-z_]").any()).item():
        return cells[name]
    # ="0042" and '0042 are how exports keep Excel from dropping an id's zeros.
    cells = cells.with_columns(text.str.replace(r"""^="(.*)"$|^'(\d+)$""", "${1}${2}").str.normalize("NFC"))
    cells = cells.with_columns(text.str.replace_all("\u00a0", " ", literal=True))
    if column.key:
        rounded = cells.filter(text.str.contains(r"^\d\.\d+[eE]\+\d+$"))
        reading.reject(rounded, name, "reading/rounded-id")
    if reading.spec.member_level:
        reading.reject(cells.filter(text.str.contains(SSN)), name, "census/social-security-number")
    return cells[name]
