"""A table's figures as fractions.

Their unit comes from a cell's own sign or format, the setting, the table's own heading or title, or a note
that is wholly a statement of the unit. No other text changes a value.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import polars as pl

from schemas.decrements.layout import Cell, Piece, is_none
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.policy.tables import FACTORS, MOST_FACTOR
from schemas.sources import units
from schemas.sources.parse import numbers
from schemas.sources.parse.bands import band_of
from schemas.sources.parse.rate_units import is_period_statement, is_stated_in_title, is_statement, powers_in
from schemas.sources.read_log import ReadLog, letters

_MOST_ERRORS = 5
_LARGE = 0.15
_SMALL = 0.1
_STATE = re.compile(r"(?<!(?i:per) )(?<![a-z]/)\b[A-Z]{2}\b")
_OF_A_FIGURE = re.compile(r"\d ?(per\b|/)")
_LONGEST_QUOTE = 120
_ALSO_CALLED = {"mortality": "death", "termination": "withdrawal turnover", "salary": "pay increase"}

_Figure = tuple[Piece, Cell, float, int | None]
"""A rate as it is written, and the power of ten that its own sign or format gives."""


@dataclass(frozen=True)
class Use:
    """What is known of a table apart from its file. `rates` is the setting."""

    key: str
    rates: str | None = None
    between: str | None = None

    @property
    def words(self) -> set[str]:
        """Those by which a note may name this kind of rate."""
        words = set(re.split("[_.]", self.key))
        return words.union(*(_ALSO_CALLED.get(word, "").split() for word in words))

    @property
    def is_scale(self) -> bool:
        return self.key.endswith(".improvement")

    @property
    def is_mortality(self) -> bool:
        return self.key.startswith("mortality") and not self.is_scale

    @property
    def most(self) -> float:
        """The largest figure that can be a fraction."""
        return MOST_FACTOR if self.key == FACTORS else 1

    @property
    def is_rare(self) -> bool:
        """Whether every rate may well be under 1%."""
        return bool(re.search("mortality|disability|death|early", self.key))


@dataclass(frozen=True)
class Context:
    """`notes` are the file's words, `beside` those that may be another table's, and `others` its labels.

    `titles` are those of the select and ultimate tables that are read together, and `other_titles` the rest.

    `formatted` has the sheet, row and column of each cell whose format gives its unit, if that is known, with
    its power of ten: 0 where 0.05 is shown as 5%, and -2 where the format only writes a sign after 5.
    """

    notes: Sequence[str]
    beside: Sequence[str]
    titles: Sequence[str]
    other_titles: set[str]
    others: set[str]
    formatted: dict[tuple[str, int, int], int] | None
    decimal: str | None
    is_stored: bool


def fractions(
    table: list[Piece], use: Use, context: Context, log: ReadLog
) -> Iterator[tuple[Piece, Cell, float]]:
    """Each rate that is given."""
    cells = [(piece, cell) for piece in table for cell in piece.cells]
    given = [(piece, cell) for piece, cell in cells if cell.text and not is_none(cell.text)]
    filled = {cell.row for _, cell in given}
    parts = numbers.rates_in([str(cell.text) for _, cell in given], context.decimal, context.is_stored)
    written = numbers.valued(parts).select("value", "own_scale").rows()
    errors = [
        error
        for piece, cell in cells
        if not cell.text or is_none(cell.text)
        for error in _blank(piece, cell, use, cell.row in filled, log)
    ]
    read: list[_Figure] = []
    for (piece, cell), (value, sign) in zip(given, written, strict=True):
        if value is None:
            errors.append(_error("rate-tables/not-a-rate", piece, cell))
        elif sign is None:
            shown = (context.formatted or {}).get((piece.sheet, cell.row, piece.column))
            read.append((piece, cell, value, shown))
        else:
            read.append((piece, cell, value * 10**-sign, sign))
    reject(errors[:_MOST_ERRORS])
    power = _power(table, read, use, context, log)
    scales = pl.Series([power if sign is None else sign for *_, sign in read], dtype=pl.Int32)
    rates = numbers.valued(parts.with_columns(scale=scales))["value"]
    for (piece, cell), rate in zip(given, rates, strict=True):
        yield piece, cell, rate + 0.0


def quoted(text: str) -> str:
    return text[:_LONGEST_QUOTE] + "..." * (len(text) > _LONGEST_QUOTE)


def _error(code: str, piece: Piece, cell: Cell, **parameters: Any) -> Finding:
    column = piece.headings[-1] if not piece.has_others and not piece.group else letters(piece.column)
    return Finding.of(code, piece.place, row=cell.row, column=column, value=cell.text, **parameters)


def _start(cell: Cell, axis: str) -> int | None:
    """The first number in the cell's band of age or service."""
    band = band_of(dict(cell.keys).get(axis) or "")
    return band.numbers[0] if band and band.numbers else None


def _blank(piece: Piece, cell: Cell, use: Use, has_neighbors: bool, log: ReadLog) -> Iterator[Finding]:
    """Beyond a table's end the nearest rate applies, which a blank or a dash may not mean."""
    age, service = _start(cell, "age"), _start(cell, "service")
    nobody = age is not None and service is not None and age - service < 20
    is_dash = bool(cell.text) and not any(map(str.isalpha, cell.text or ""))
    if piece.has_others and (nobody or use.is_mortality):
        return
    if is_dash:
        yield _error("rate-tables/dash-for-rate", piece, cell)
    elif not piece.has_others or (has_neighbors and (age is None or service is None)):
        yield _error("rate-tables/missing-rate", piece, cell)
    elif has_neighbors:
        found = Finding.of("rate-tables/nearest-rate-used")
        log.add(piece.place, "cells", "left_out", found, [cell.row], [piece.column])


def _subject(table: list[Piece], use: Use) -> set[str]:
    """The words by which a note may name these rates, and no others."""
    own = [set(re.findall(r"\w+", units.in_words(" ".join(piece.headings)))) for piece in table]
    return set.intersection(*own) | use.words


def _spoken(power: int) -> str:
    return "in percent" if power == -2 else f"per {10**-power:,}"


def _check_yearly(table: list[Piece], use: Use, context: Context, log: ReadLog) -> None:
    """A heading that names a shorter period rejects the table. So does a title, unless `rates` is set."""
    place, headings = table[0].place, [text for piece in table for text in piece.headings]
    titles = [text for piece in table for text in (*piece.titles, piece.sheet)]
    for text in (*headings, *titles):
        period = _period(text if text in headings else _STATE.sub("", text))
        if period and (text in headings or not use.rates):
            raise Refusal.of("rate-tables/not-yearly", place, value=text, period=period)
    notes = [text for text in context.notes if text not in context.other_titles]
    check_periods(place, dict.fromkeys((*titles, *notes)), _subject(table, use), use, log)


def _period(text: str) -> str | None:
    return next((unit for unit in units.stated(text) if units.PERIODS.get(unit, 1) > 1), None)


def check_periods(place: str, notes: Iterable[str], subject: set[str], use: Use, log: ReadLog) -> None:
    """A note that only states a shorter period is an error until `rates` is set. A mention is a warning.

    Two capitals, such as MO, are a state unless they follow "per".
    """
    for text in notes:
        if period := _period(_STATE.sub("", text)):
            if not use.rates and is_period_statement(text, subject):
                raise Refusal.of("rate-tables/not-yearly", place, value=text, period=period)
            found = Finding.of("rate-tables/title-names-a-period", title=quoted(text))
            log.add(place, "title", "used", found)


def check_units(place: str, notes: Iterable[str], may_be_percent: bool) -> None:
    """Reject figures with no unit under a note that may give it, since fractions would be far too large.

    A unit that follows a figure is that figure's. "Percent" is also a common noun, so it counts only
    where the figures are of a size to be percentages.
    """
    for text in notes:
        powers = powers_in([_OF_A_FIGURE.sub(" ", text)]) - (set() if may_be_percent else {-2})
        if powers:
            raise Refusal.of("rate-tables/unit-unclear", place, note=quoted(text), unit=_spoken(min(powers)))


def _power(table: list[Piece], read: list[_Figure], use: Use, context: Context, log: ReadLog) -> int:
    """What the figures that have no sign of their own are counted in."""
    place, own = table[0].place, (*table[0].label, *table[0].group)
    _check_yearly(table, use, context, log)
    bare = [(piece, cell, number) for piece, cell, number, sign in read if sign is None]
    if use.rates or not any(number for _, _, number in bare):
        if use.rates and not bare:
            log.add(place, "setting", "left_out", Finding.of("rate-tables/rates-setting-unused"))
        return units.SHARES[use.rates or "fraction"]
    piece, cell, largest = max(bare, key=lambda found: abs(found[2]))
    subject, others = _subject(table, use), context.others - set(own)

    def of_this_table(texts: Iterable[str]) -> list[str]:
        words = {text: units.in_words(text) for text in texts}
        return [
            text
            for text, one in words.items()
            if any(label in one for label in own) or not any(label in one for label in others)
        ]

    def statements(texts: Iterable[str]) -> list[str]:
        return [text for text in of_this_table(texts) if is_statement(text, subject)]

    titles = of_this_table(text for one in table for text in (*one.own_titles, one.sheet))
    notes = statements(text for one in table for text in (*one.titles, *one.notes))
    headed = powers_in(text for one in table for text in one.headings)
    near = headed or powers_in([*titles, *notes])
    upper = of_this_table([*context.titles, *(text for one in table for text in one.upper_titles)])
    stated = near or powers_in([*upper, *statements(context.notes)])
    if len(stated) > 1:
        raise Refusal.of("rate-tables/two-units", place, units=" and ".join(map(_spoken, sorted(stated))))
    oldest = max(_start(one, "age") or 0 for _, one, _ in bare)
    may_be_small = largest > _SMALL if use.is_scale else use.is_rare and largest != 1 and oldest < 90
    if not stated:
        power = _by_signs(read, (piece, cell, largest), use.most, log)
        mentions = (text for text in of_this_table([*context.notes, *context.beside]) if powers_in([text]))
        if not power and (text := next(mentions, None)):
            own_notes = of_this_table(one for one in context.notes if one not in context.other_titles)
            check_units(place, own_notes, may_be_small and largest > _SMALL)
            log.add(place, "note", "left_out", Finding.of("rate-tables/unit-not-applied", note=quoted(text)))
        return power
    (power,) = stated
    if abs(largest) <= use.most and not (near and may_be_small and context.formatted is not None):
        raise Refusal(_error("rate-tables/looks-like-fractions", piece, cell, unit=_spoken(power)))
    found = Finding.of("rate-tables/unit-from-words", unit=_spoken(power))
    # Figures up to 1 could be fractions, so only the words vouch for their unit.
    if abs(largest) <= 1 and not (headed or notes or any(is_stated_in_title(one, subject) for one in titles)):
        title = next(one for one in titles if powers_in([one]))
        found = Finding.of("rate-tables/unit-among-other-words", unit=_spoken(power), title=quoted(title))
    log.add(place, "cells", "used", found)
    return power


def _by_signs(read: list[_Figure], largest: tuple[Piece, Cell, float], most: float, log: ReadLog) -> int:
    """A report may print the percent sign in a column's first row alone, or its first and last."""
    piece, cell, number = largest
    rows = [one.row for _, one, _, _ in read]
    signed = {one.row for _, one, _, sign in read if sign == -2}
    at_the_top = min(rows) in signed and signed <= {min(rows), max(rows)}
    if abs(number) > most and not at_the_top:
        raise Refusal(_error("rate-tables/rate-beyond-one", piece, cell))
    if abs(number) > most:
        first = next(value for own, one, value, sign in read if own is piece)
        if abs(first) < 100 * abs(number) and all(
            own_sign == -2 for _, one, _, own_sign in read if one.row == min(rows)
        ):
            log.add(piece.place, "cells", "used", Finding.of("rate-tables/percent-from-first-row"))
            return -2
        raise Refusal(_error("rate-tables/some-percent-signs", piece, cell))
    for (own, _, first, sign), (same, one, second, other) in pairwise(read):
        follows_a_percentage = own is same and (sign, other) == (-2, None)
        if follows_a_percentage and first and second and abs(math.log10(abs(second / first))) < 1:
            raise Refusal(_error("rate-tables/percent-or-fraction", own, one))
    if any(sign is not None for *_, sign in read):
        bare = [one.row for _, one, value, sign in read if sign is None and _LARGE <= abs(value) < 1]
        if bare:
            log.add(piece.place, "cells", "used", Finding.of("rate-tables/no-percent-sign"), bare)
    return 0
