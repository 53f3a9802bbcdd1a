"""The settings that say where a file has a table's rates, and how they are laid out."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_validator

from schemas.errors import Invalid
from schemas.policy.base import Section
from schemas.policy.intake import Encoding, FileFormat, Separator
from schemas.policy.sources import Areas

Key = Literal[
    "age", "entry_age", "service", "service_year", "years_to_retirement", "years_eligible", "calendar_year"
]

_KEY = f"({'|'.join(get_args(Key))})"
_PART = rf"(male|female|{_KEY} [^,]+)"
_MEANING = re.compile(rf"{_KEY}(_from|_to)?|sex|label|note|rate|{_PART}(, ?{_PART})*")


def _each(value: Any) -> tuple[Any, ...]:
    return () if value is None else tuple(value) if isinstance(value, list) else (value,)


class TableFormat(Section):
    """Where one file has its rates, and what it does not state about them."""

    sheet: str | None = None
    """The sheet, in a workbook with several, such as `"PubG-2010"`."""
    column: str | list[str] | None = None
    """Which of a file's tables: its heading, its title or its rows' label, such as `"Healthy Retiree"`. With
    a list, the one that has them all. Of an SOA id with several, words of its description, or its number."""
    area: Areas = None
    """The cells to read, with the header: `"A3:J40"`, or `"A3:J"` to the end. A list reads several tables."""
    header_rows: list[Annotated[int, Field(ge=1)]] | None = None
    """The rows of the header, counted from the top of the file: `[3]` or `[3, 4]`. With `[]` there is none.
    Rows that are apart are the headers of several tables."""
    columns: dict[str, str] = {}
    """What a heading, `"column B"` or the header's `"cell B3"` stands for: a key such as `"age"` or `"sex"`;
    rates, as `"rate"`, `"male"`, `"female"` or `"male, service 0-4"`; a `"label"` of rows; or a `"note"`."""
    key_across: Key | None = None
    """The key whose values or bands are the headings of the rates."""
    ignore: list[str] = []
    """The columns to leave out, by heading or by letter: `["Exposure", "column K"]`."""
    ignore_others: bool = False
    """Leave out each column that `columns` and `column` do not name, unless it is headed only as a key, a
    band, a sex or `rate`."""
    codes: dict[Literal["sex", "rate"] | Key, dict[str, str]] = {}
    """For a key or the rates, what the codes stand for: `sex = { 1 = "M" }`, `rate = { "-" = "0" }`."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the file's own numbers do not show it."""
    encoding: Encoding | None = None
    """The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252, such as `cp1250`."""
    separator: Separator = None
    """The character between the cells of a text file."""
    rates: Literal["fraction", "percent", "per_thousand", "basis_points"] | None = None
    """What the file's rates are counted in, where it does not say."""
    between: Literal["linear", "geometric", "step"] | None = None
    """For a file with rates at sample ages or years: a straight line between them; equal ratios, except
    next to a rate of 0; or each until the next. With `step`, a rate for a year of service also holds until
    the next whole year."""

    @field_validator("columns")
    @classmethod
    def _known_meanings(cls, columns: dict[str, str]) -> dict[str, str]:
        if unknown := [meaning for meaning in columns.values() if not _MEANING.fullmatch(meaning)]:
            raise Invalid.of("settings/unknown-column-meaning", meaning=unknown[0], keys=get_args(Key))
        return columns

    @property
    def chosen(self) -> tuple[str, ...]:
        """The names in `column`."""
        return _each(self.column or None)

    @property
    def areas(self) -> tuple[str, ...]:
        return _each(self.area)

    @property
    def of_text(self) -> FileFormat:
        """The settings that turn a text file into cells."""
        return FileFormat(encoding=self.encoding, separator=self.separator)

    def given(self) -> dict[str, Any]:
        """The settings that differ from their defaults. A stored policy has the defaults written out."""
        fields = TableFormat.model_fields
        return {key: value for key in fields if (value := getattr(self, key)) != fields[key].default}
