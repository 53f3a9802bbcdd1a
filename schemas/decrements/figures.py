"""A table's figures as fractions: their unit comes from the cell, the setting, or the file's words."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from itertools import pairwise

from schemas.decrements.bands import band_of
from schemas.decrements.layout import FIGURE, Cell, Piece, is_none
from schemas.errors import Fault, Refusal, refuse
from schemas.sources import units
from schemas.sources.read_log import Account, letters

_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_PER = re.compile(r"(?:\bper |/ ?)1(0{1,2},?000|,?000,?000)\b|\b1(,?000) ?[x×*]? ?q(?:x|\b)")
_SPELLED = {
    "(one )?hundred thousand": "100,000",
    "ten thousand": "10,000",
    "(one )?million": "1,000,000",
    "(one )?hundred": "100",
}
_SET = 'Set `rates` to "fraction", "percent" or "per_thousand" beside `table`'
_MOST_FAULTS = 5
_LARGE = 0.15


@dataclass(frozen=True)
class Use:
    """What is known of a table apart from its file. `rates` is the setting."""

    key: str
    rates: str | None = None
    between: str | None = None

    @property
    def is_scale(self) -> bool:
        return self.key.endswith(".improvement")

    @property
    def is_mortality(self) -> bool:
        return self.key.startswith("mortality") and not self.is_scale

    @property
    def is_rare(self) -> bool:
        """Whether every rate may well be under 1%."""
        return bool(re.search("mortality|disability|death|early", self.key))


@dataclass(frozen=True)
class Context:
    """`elsewhere` are the file's other words, and `others` its tables' labels.

    `formatted` has the sheet, row and column of each cell whose format gives its unit, if that is known, with
    its power of ten: 0 where 0.05 is shown as 5%, and -2 where the format only writes a sign after 5.
    """

    elsewhere: Sequence[str]
    others: set[str]
    formatted: dict[tuple[str, int, int], int] | None


def fractions(
    table: list[Piece], use: Use, context: Context, account: Account
) -> Iterator[tuple[Piece, Cell, float]]:
    """Each rate that is given."""
    filled = {cell.row for piece in table for cell in piece.cells if cell.text and not is_none(cell.text)}
    texts = [cell.text.strip("*†%‰() ") for piece in table for cell in piece.cells if cell.text]
    comma = any("," in text and not _GROUPED.fullmatch(text) for text in texts)
    faults: list[Fault] = []
    read = []
    for piece in table:
        for cell in piece.cells:
            if not cell.text or is_none(cell.text):
                faults += _blank(piece, cell, use, cell.row in filled, account)
            elif (number := _number(cell.text, comma)) is None:
                faults.append(_fault(piece, cell, "this is not a rate", "Give a number, as 0.05 or 5%."))
            else:
                sign = -2 if "%" in cell.text else -3 if "‰" in cell.text else None
                sign = (context.formatted or {}).get((piece.sheet, cell.row, piece.column), sign)
                read.append((piece, cell, number, sign))
    refuse(faults[:_MOST_FAULTS])
    power = _power(table, read, use, context, account)
    for piece, cell, number, sign in read:
        yield piece, cell, float(number.scaleb(power if sign is None else sign)) + 0.0


def _fault(piece: Piece, cell: Cell, cause: str, remedy: str) -> Fault:
    column = piece.headings[-1] if not piece.has_others and not piece.group else letters(piece.column)
    return Fault(piece.place, cause, remedy, cell.row, column, cell.text)


def _number(text: str, comma: bool) -> Decimal | None:
    text = text.replace("−", "-").replace("–", "-")
    if not FIGURE.fullmatch(text) or text.count("(") != text.count(")"):
        return None
    digits = re.sub(r"[()%‰*†\s]", "", text)
    try:
        number = Decimal(digits.replace(",", "." if comma or "%" in text else ""))
    except InvalidOperation:
        return None
    return -number if "(" in text else number


def _blank(piece: Piece, cell: Cell, use: Use, has_neighbours: bool, account: Account) -> Iterator[Fault]:
    """Beyond a table's end the nearest rate applies, which a blank or a dash may not mean."""
    bands = {axis: band_of(text or "") for axis, text in cell.keys}
    age, service = (
        band.numbers[0] if (band := bands.get(axis)) and band.numbers else None for axis in ("age", "service")
    )
    nobody = age is not None and service is not None and age - service < 20
    is_dash = bool(cell.text) and not any(map(str.isalpha, cell.text or ""))
    if piece.has_others and (nobody or use.is_mortality):
        return
    if is_dash:
        yield _fault(piece, cell, "a dash may mean 0, or that there is no rate", "Write 0, or the rate.")
    elif not piece.has_others or (has_neighbours and (age is None or service is None)):
        yield _fault(piece, cell, "there is no rate here", "Give it, or remove the row.")
    elif has_neighbours:
        what = "a cell has no rate, so the nearest one in its row applies"
        account.add(piece.place, "cells", "left_out", what, [cell.row], [piece.column], "warning")


def _stated(texts: Sequence[str], others: set[str], own: Sequence[str] = ()) -> set[int]:
    """The powers of ten that the words state. Words about another table of the file state none for this."""
    powers = set()
    for text in map(units.in_words, texts):
        for words, figures in _SPELLED.items():
            text = re.sub(rf"\b(per|x) {words}\b", f"per {figures}", text)
        if any(label in text for label in others) and not any(label in text for label in own):
            continue
        powers |= {-len((found[1] or found[2]).replace(",", "")) for found in _PER.finditer(text)}
        stated = units.stated(_PER.sub(" ", text))
        powers |= {units.SHARES[unit] for unit in stated if unit in units.SHARES}
        powers |= {-3} if "thousands" in stated else set()
    return powers


def _spoken(power: int) -> str:
    return "in percent" if power == -2 else f"per {10**-power:,}"


def _power(
    table: list[Piece],
    read: list[tuple[Piece, Cell, Decimal, int | None]],
    use: Use,
    context: Context,
    account: Account,
) -> int:
    """What the figures that have no sign of their own are counted in."""
    place, own = table[0].place, (*table[0].label, *table[0].group)
    headings = [text for piece in table for text in piece.headings]
    titles = [text for piece in table for text in (*piece.titles, piece.sheet)]
    for text in (*headings, *titles):
        if period := next((unit for unit in units.stated(text) if units.PERIODS.get(unit, 1) > 1), None):
            raise Refusal(
                Fault(place, f"the file says that the rates are {period}", "Give yearly rates.", value=text)
            )
    bare = [(piece, cell, number) for piece, cell, number, sign in read if sign is None]
    if use.rates or not any(number for _, _, number in bare):
        if use.rates and not bare:
            what = "the setting rates has no effect, as every rate has its own sign"
            account.add(place, "setting", "left_out", what, level="warning")
        return units.SHARES[use.rates or "fraction"]
    piece, cell, largest = max(bare, key=lambda found: abs(found[2]))
    notes = [note for one in table for note in one.notes]
    near = _stated(headings, set()) or _stated([*titles, *notes], context.others - set(own), own)
    stated = near or _stated(context.elsewhere, context.others - set(own), own)
    if len(stated) > 1:
        cause = f"the file says that the rates are {' and '.join(map(_spoken, sorted(stated)))}"
        raise Refusal(Fault(place, cause, f"{_SET}."))
    if not stated:
        return _by_signs(read, (piece, cell, largest), account)
    (power,) = stated
    ages = [
        band.numbers[0]
        for _, one, _ in bare
        if (band := band_of(dict(one.keys).get("age") or "")) and band.numbers
    ]
    may_be_small = (
        largest > 0.1 if use.is_scale else use.is_rare and largest != 1 and max(ages, default=0) < 90
    )
    if abs(largest) <= 1 and not (near and may_be_small and context.formatted is not None):
        cause = f"the file says that rates are {_spoken(power)}, but these look like fractions"
        raise Refusal(_fault(piece, cell, cause, f"{_SET}."))
    account.add(place, "cells", "used", f"the rates are {_spoken(power)}, as the file says", level="note")
    return power


def _by_signs(
    read: list[tuple[Piece, Cell, Decimal, int | None]],
    largest: tuple[Piece, Cell, Decimal],
    account: Account,
) -> int:
    """A report may print the percent sign in a column's first row alone, or its first and last."""
    piece, cell, number = largest
    rows = [one.row for _, one, _, _ in read]
    signed = {one.row for _, one, _, sign in read if sign == -2}
    at_the_top = min(rows) in signed and signed <= {min(rows), max(rows)}
    if abs(number) > 1 and not at_the_top:
        cause = "a rate is a fraction, and this one is beyond ±1"
        raise Refusal(_fault(piece, cell, cause, f"{_SET}, or write 7.25% or 0.0725."))
    if abs(number) > 1:
        first = next(value for own, one, value, sign in read if own is piece)
        if abs(first) < 100 * abs(number) and all(
            own_sign == -2 for _, one, _, own_sign in read if one.row == min(rows)
        ):
            what = "the rates are in percent, as the first row shows"
            account.add(piece.place, "cells", "used", what, level="note")
            return -2
        raise Refusal(_fault(piece, cell, "only some of the rates have a percent sign", f"{_SET}."))
    for (own, _, first, sign), (same, one, second, other) in pairwise(read):
        if (
            own is same
            and (sign, other) == (-2, None)
            and first
            and second
            and abs(math.log10(abs(second / first))) < 1
        ):
            cause = "this may be in percent, as the rate above it is, or a fraction"
            raise Refusal(_fault(own, one, cause, f"{_SET}."))
    if any(sign is not None for *_, sign in read):
        bare = [one.row for _, one, value, sign in read if sign is None and _LARGE <= abs(value) < 1]
        what = "a rate has no percent sign, where others have one, and is read as a fraction (0.3 is 30%)"
        if bare:
            account.add(piece.place, "cells", "used", what, bare, level="warning")
    return 0
