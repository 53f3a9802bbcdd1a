"""The forms of a figure: how the page writes it, and the number format that Excel gives it."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from schemas import formats


@dataclass(frozen=True, eq=False)
class Form:
    write: Callable[[Any], str]
    excel: str
    is_number: bool = True
    missing: str = ""

    def __call__(self, value: Any) -> str:
        """The value as text. Words that stand in for a figure, such as "Never", are kept."""
        if value is None:
            return self.missing
        if isinstance(value, str):
            return value
        text = self.write(value)
        return text.replace("-", "−") if self.is_number else text

    def or_else(self, missing: str) -> "Form":
        """The same form, with words for a missing figure."""
        return replace(self, missing=missing)


def _percent(places: int, sign: bool = False) -> Form:
    digits = f"0.{'0' * places}%" if places else "0%"

    def write(value: float) -> str:
        return formats.percent(value, places, sign and formats.rounded(value, places + 2) != 0)

    return Form(write, f"+{digits};-{digits};{digits}" if sign else digits)


def _number(places: int) -> Form:
    return Form(lambda value: formats.number(value, places), f"#,##0.{'0' * places}" if places else "#,##0")


def _day(value: date) -> str:
    return f"{value:%B} {value.day}, {value.year}"


def _short(value: float) -> str:
    return formats.short_dollars(value).replace(" ", "\u00a0")


_DOLLARS = "$#,##0;-$#,##0"

TEXT = Form(str, "@", is_number=False)
DAY = Form(_day, "mmmm d, yyyy", is_number=False)
FLAG = Form(lambda value: "Yes" if value else "No", "@", is_number=False)
year_label: ContextVar[Callable[[int], str]] = ContextVar("year_label", default=str)
YEAR = Form(lambda year: year_label.get()(year), "0")
COUNT, TENTHS, NUMBER, FACTOR = _number(0), _number(1), _number(2), _number(4)
RATE, RATIO, SHARE = _percent(2), _percent(1), _percent(0)
OF_PAY = _percent(2)
"""A part of one payroll. Unlike other rates, a column of these has a total."""
THOUSANDTHS, SAMPLE = _number(3), _percent(3)
FINE_RATE, FINE_FACTOR = _percent(4), _number(6)
RATE_CHANGE, RATIO_CHANGE = _percent(2, sign=True), _percent(1, sign=True)
ASSUMED = Form(formats.set_rate, "0.00#%")
"""An assumed return, which Boards often set in eighths of a point."""
ADJUSTMENT = Form(lambda value: formats.set_rate(value, 1), "0.0#%")
DOLLARS = Form(formats.dollars, _DOLLARS)
CENTS = Form(lambda value: formats.dollars(value, 2), "$#,##0.00;-$#,##0.00")
MONEY = Form(_short, _DOLLARS)
"""Dollars that the page may round: to millions in a table of large sums, and to words in a sentence."""
MILLIONS = Form(lambda value: formats.dollars(value / 1e6, 1), _DOLLARS)
THOUSANDS = Form(lambda value: formats.dollars(value / 1e3), _DOLLARS)
WEIGHTED = replace(MONEY, missing="–")
"""Dollars of exposure and of exits. They differ a thousandfold in one row, so the page rounds them less."""
IN_MILLIONS = Form(lambda value: f"{MILLIONS.write(value)}\u00a0million", _DOLLARS)


def with_sign(form: Form) -> Form:
    """Dollars that are a change, so that a rise has a plus sign."""

    def write(value: float) -> str:
        text = form.write(value)
        return f"+{text}" if value > 0 and text != form.write(0) else text

    return Form(write, "+$#,##0;-$#,##0;$0")


MONEY_CHANGE = with_sign(MONEY)


def fewest_places(rate: float) -> str:
    """A rate that is a round figure by rule, such as 2.3% or 15%."""
    return f"{formats.rounded(rate * 100, 4):.10g}%".replace("-", "−")


def points(change: float) -> str:
    """The size of a change in a rate, in words."""
    return f"{RATE(abs(change)).removesuffix('%')} percentage points"


def are(count: float) -> str:
    return f"{count:,} {'is' if count == 1 else 'are'}" if count else "none is"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def worded(name: str) -> str:
    """A stored name such as `level_percent`, as words."""
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]
