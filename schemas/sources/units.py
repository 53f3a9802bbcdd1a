"""The units that words can state, in a title, a header, a note, a sheet's name or a cell's format."""

import re
from functools import lru_cache
from typing import NamedTuple

from schemas.policy.intake import FileFormat
from schemas.table import Column

SCALES = {"cents": -2, "units": 0, "thousands": 3, "millions": 6, "billions": 9}
"""What money is counted in, as a power of ten."""
SHARES = {"fraction": 0, "percent": -2, "per_thousand": -3, "basis_points": -4}
"""What a bare rate is counted in, as a power of ten."""
PERIODS = {"yearly": 1, "quarterly": 4, "monthly": 12, "semimonthly": 24, "biweekly": 26, "weekly": 52}
"""How many of an amount make a year's."""
BY_THE_HOUR = ("hourly", "daily")
"""Periods of which no fixed number make a year."""
BY_THE_PERIOD = "by the pay period"
"""Part of a year, where the words do not say which."""
SPANS = {"years": 1, "months": 12}
"""How many make a year of service."""

_MONEY = r"(?:us ?\$|\$|usd|(?:(?:u\.?s\.?|current|constant|nominal|20\d\d) )?dollars)"
_PER = r"(?:(?:\bper|\ba|\beach|\bevery) |/ ?)"
_THOUSAND = r"(?:1,?000|thousand)\b"


class UnitHint(NamedTuple):
    """A unit that a file states or mentions. If it `is_firm`, it is surely about `columns` and no others."""

    unit: str
    where: str
    row: int | None = None
    columns: tuple[str, ...] = ()
    is_firm: bool = False
    is_rounding: bool = False
    is_mention: bool = False
    """The words only mention the unit, among others, so they never change a value."""


def counted_in(format: FileFormat, column: Column) -> str | None:
    """The unit that the settings give a column of dollars or rates."""
    own = format.units.get(column.name)
    if column.unit == "dollars":
        return own if own in SCALES else format.dollars
    return (own if own in SHARES else format.rates) if column.unit == "rate" else None


def _scale(word: str, short: str, number: str) -> str:
    return (
        rf"(?:{_MONEY} ?)?(?:\bin )?(?<![a-z])(?<!per )(?<!not )(?<!not in )(?<!several )(?<!many )"
        rf"(?:{word}s\b|(?<![\d.] )(?<!\d){word}(?= ?(?:{_MONEY}|[),;]|\.?$| except)))"
        rf"(?! of (?!{_MONEY}))(?: (?:of )?{_MONEY})?"
        rf"|{_MONEY} ?(?:in )?(?:{short})\b|\((?:in )?(?:{short}) ?{_MONEY}?\)"
        rf"|\b(?:{short}) ?(?:\$(?! ?\d)|usd\b)|\bin (?:{short})(?=\.?(?:$|[),;]| of {_MONEY}))"
        rf"|(?:\bx|×|\*|\bin units of|\bin|\b(?:units?|scale) ?[:=]|\bdivided by|\b1 ?=) ?\$?{number}"
        rf"(?:'?s)?(?![\d,])|\(\${number}(?:'?s)?\)|(?<![\d,.])\$?{number}'?s\b"
    )


# In order: what one pattern matches is taken out before the next is tried.
_STATED = {
    unit: re.compile(pattern)
    for unit, pattern in {
        "per_thousand": rf"{_PER}{_THOUSAND}(?!,\d)(?: (?:lives|members|employees))?|‰|\bper mille?\b",
        "basis_points": r"(?<![\d.] )(?:\bin )?\b(?:basis points|bps?)\b",
        "percent": r"(?<![\d.])(?<![\d.] )(?<!\d\))(?:\bin )?(?:%|\b(?:per ?cent(?:age)?s?|pct)\b)"
        r"|\bper 100\b(?!,\d)",
        "billions": _scale("billion", "b|bn|bil", "1,?000,?000,?000"),
        "millions": _scale("million", "m|mm|mn|mlns?|mill?s?", "1,?000,?000") + r"|\$ ?000,000'?s?",
        "thousands": _scale("thousand", "k|thous?|ths", "1,?000")
        + rf"|(?:{_MONEY} ?|\bin |\()['’]?000(?:['’]?s)?(?![\d,])(?: omitted)?"
        + r"|(?<![\d,.])(?:['’]?000(?:(?:['’]?s)? omitted|['’]?s)|['’]000)\b|(?<=[a-z] )000$"
        + r"|\b(?:three|3) (?:digits|zeros) (?:omitted|dropped)",
        "cents": r"\bin cents\b|\(cents\)|(?<!and )(?<=[a-z] )cents$|\bimplied decimals?\b",
        "semimonthly": r"\bsemi[- ]?monthly\b|\btwice a month\b",
        "biweekly": r"\bbi[- ]?w(?:ee)?kly\b|\bfortnightly\b|\bevery two weeks\b",
        "weekly": rf"\b(?:weekly|wkly)\b|{_PER}(?:week|wk)\b",
        "monthly": rf"\b(?:monthly|mthly|mnthly|mly)\b|{_PER}(?:month|mth|mo)\b|^(?:mo|mth)\b|\b(?:mo|mth)$",
        "quarterly": rf"\b(?:quarterly|qtrly)\b|{_PER}(?:quarter|qtr)\b",
        "hourly": rf"\b(?:hourly|hrly)\b|{_PER}(?:hour|hr)\b",
        "daily": rf"\bdaily\b|{_PER}(?:day|diem)\b",
        BY_THE_PERIOD: rf"{_PER}(?:pay ?)?(?:period|check|cheque)\b|\bsemi[- ]?annual(?:ly)?\b",
        "yearly": rf"\b(?:annual(?:ly|i[sz]ed)?|yearly)\b|{_PER}(?:year|yr|annum)\b",
        "months": r"(?<![\d.] )(?:\bin )?\b(?:months|mos)\b(?: of\b)?",
        "years": r"\bin (?:years|yrs)\b|\((?:years|yrs)\)|^(?:years|yrs)$",
        "day_first": r"\bdd?[-/. ]?mm?[-/. ]?(?:cc|yy)?yy\b",
        "month_first": r"\bmm?[-/. ]?dd?[-/. ]?(?:cc|yy)?yy\b",
        "year_first": r"\b(?:c|cc|yy)?yy[-/. ]?(?:mm[-/. ]?dd|ddd)\b",
        "units": rf"(?:\bin )?(?:whole )?(?<![a-z]){_MONEY}(?! ?\d)",
    }.items()
}
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_LONGEST = 2000


def in_words(text: str) -> str:
    """Lower case, with `MonthlyPay` and `monthly_pay` as two words."""
    return " ".join(_CAMEL.sub(" ", text[:_LONGEST]).replace("_", " ").lower().split())


@lru_cache(maxsize=4096)
def split(text: str) -> tuple[str, tuple[str, ...]]:
    """The text without its units, and those units: `Contributions ($000)` is contributions, in thousands."""
    rest, units = in_words(text), []
    for unit, pattern in _STATED.items():
        rest, found = pattern.subn(" ", rest)
        if found:
            units.append(unit)
            rest = " ".join(rest.split())
    return rest, tuple(units)


def stated(text: str) -> tuple[str, ...]:
    """The units that the text states. A figure such as "7%" or "$5 million" states none."""
    return split(text)[1]


def is_only_units(text: str) -> bool:
    rest, units = split(text)
    return bool(units) and not re.search(r"\w", re.sub(r"\b(?:in|of|pay|amounts?|rates?)\b", "", rest))


def spoken(unit: str) -> str:
    """To follow "the figures are"."""
    if unit in PERIODS or unit in (*BY_THE_HOUR, BY_THE_PERIOD):
        return unit
    names = {"per_thousand": "per 1,000", "units": "in single dollars", "fraction": "fractions"}
    return names.get(unit, f"in {unit.replace('_', ' ')}")
