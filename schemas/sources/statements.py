"""What a file states about its own units, and where.

A unit is stated by a header, by a phrase of a title, or by a sentence that states nothing else. Any other
text only mentions it.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from schemas.sources import units
from schemas.sources.headers import Cells, Header
from schemas.sources.units import UnitHint

TITLE, HEADER, FORMAT = "the title", "the header", "the cells' format"

DAY_FIRST = "dates with the day first"
"""A mention of that order, which is never applied. It makes a date such as 04/03/1980 ambiguous."""

_SENTENCES = re.compile(r"[;\n]|\. (?=[A-Za-z(]{2})")
_CLAUSES = re.compile(r", (?=[A-Za-z]{2})| (?:and|but|except) ")
_PHRASES = re.compile(r", |: | [-–—|] |(?=\()|(?<=\))")
# The only words that a statement of a unit may have, besides the unit.
_STATEMENT_WORDS = re.compile(
    r"all|the|these|are|is|in|of|as|and|but|to|a|for|otherwise|unless|except|noted|stated|shown|given|expressed"
    r"|reported|presented|written|counted|rounded|nearest|paid|notes?|units?|scale|format|two|us|u|s|whole"
    r"|(amount|figure|value|number|rate|return|date|dollar|asset|contribution|benefit|pension|allowance)s?"
    r"|(wage|earning|hour)s?|salar(y|ies)|annuit(y|ies)|pay|payroll|compensation|service|data|money|birth"
)
# Alone, these are as likely to be a state or a sex as a unit.
_ABBREVIATION = re.compile(
    r"(?<![/$])(?<![/$] )(?<!per )(?<!in )(?<!usd )"
    r"\b(mo|mth|m|mm|b|k|mill?s?|bps?)\b(?! ?(\$|usd)|[-/. ](dd|yy))"
)
_TOPICS = {
    r"salar|\bpay\b|wage|earning|compensation": ("salary", "prior_salary", "payroll"),
    r"benefit|pension|annuit|allowance": (
        "benefit",
        "original_benefit",
        "floor_benefit",
        "expected_benefits",
    ),
    r"service": ("service",),
    r"\bhours\b": ("hours",),
}
_BY_THE_YEAR = {name for names in _TOPICS.values() for name in names}
_MONTHS = r"january|february|march|april|june|july|august|september|october|november|december"
_IN_A_TITLE = re.compile(
    rf"\bin (thousands|millions|billions|cents|percent)\b|\$|ly ({'|'.join(_TOPICS)})|yy"
)
# A header has few words, so more is made of each. Mainframes cut them short and run them together.
_HINTS_IN_HEADER = {
    "semimonthly": r"semi ?mo",
    "biweekly": r"bi ?w(ee)?k|\bbw\b",
    "weekly": r"w(ee)?kly|\b(week|wk)\b",
    "monthly": rf"month|mn?th|\b(mon?|pm|{_MONTHS})\b",
    "quarterly": r"quarter|qtr|\bq[1-4]\b",
    "hourly": r"hourly|hrly|\b(hour|hr) rate",
    units.BY_THE_PERIOD: r"pay ?period|\bpp\b|\bcheck\b",
}
OTHER_SPAN = "neither years nor months"
_HINTS_OF_SERVICE = {
    OTHER_SPAN: r"\b(years?|yrs?|yy)\W*(and )?(months?|mths?|mos?|mm)\b|\b(days|quarters|hours|weeks)\b",
    "months": r"month|mn?th|\bmo\b",
}


def in_note(text: str, where: str, row: int | None = None) -> Iterator[UnitHint]:
    """A footnote, a comment, a README or another sheet, such as "Pay is yearly; pensions are monthly"."""
    for sentence in _SENTENCES.split(text):
        yield from _in_clauses(sentence, where, row, not _is_statement(sentence))


def in_title(text: str, where: str, row: int | None = None) -> Iterator[UnitHint]:
    """A table's own title may state a unit in one of its phrases: "Net position (in thousands)"."""
    for sentence in _SENTENCES.split(text):
        for phrase in [sentence] if _is_statement(sentence) else _PHRASES.split(sentence):
            is_stated = _is_statement(phrase) or _IN_A_TITLE.search(units.in_words(phrase))
            for one in _in_clauses(phrase, where, row, not is_stated):
                # In "Service (months)", another phrase says what is counted.
                is_bare = one.unit == "months" and not one.columns and "service" in _topics(sentence)
                yield one._replace(columns=("service",), is_mention=True) if is_bare else one


def _is_statement(text: str) -> bool:
    rest, stated = units.split(text)
    words = re.findall(r"[^\W_]+", re.sub(r"^\W*(note )?\d\b", "", rest))
    is_spelled_out = bool(words or units.stated(_spelled_out(text)))
    return bool(stated) and is_spelled_out and all(map(_STATEMENT_WORDS.fullmatch, words))


def _spelled_out(text: str) -> str:
    return _ABBREVIATION.sub(" ", units.in_words(text))


def _in_clauses(text: str, where: str, row: int | None, is_mention: bool) -> Iterator[UnitHint]:
    if not _is_statement(text):
        abbreviated = [one for one in units.stated(text) if one in units.SCALES | units.SHARES]
        # A word alone in parentheses, as in "Amount (Mo)", is read as it would be in a header.
        alone = (one for word in re.findall(r"\((\w+)\.?\)", text) for one in units.stated(word))
        abbreviated += [one for one in alone if one in units.PERIODS]
        text = re.sub(r"\bthe month\b", "per month", _spelled_out(text))
        for unit in (one for one in abbreviated if one not in units.stated(text)):
            yield UnitHint(unit, f"an abbreviation in {where}", row, is_mention=True)
    waiting: list[str] = []
    last: list[str] = []
    for clause in _CLAUSES.split(text) if units.stated(text) else ():
        # In "pay and pensions are monthly", the first clause has no unit of its own.
        waiting += _topics(clause)
        if stated := list(units.stated(clause)):
            if is_mention:  # The parser of dates applies any order that it is given.
                stated = [DAY_FIRST if one == "day_first" else one for one in stated]
                stated = [one for one in stated if one not in ("month_first", "year_first")]
            is_rounding = bool(re.search(r"rounded to|nearest", clause.lower()))
            for unit in stated:
                # "Service cost, in thousands" gives the scale of every amount.
                about = () if is_mention and unit in units.SCALES else tuple(waiting)
                yield UnitHint(unit, where, row, about, False, is_rounding, is_mention)
            waiting, last = [], stated
    # And in "monthly pay and pensions", the last has none.
    if waiting:
        yield from (UnitHint(unit, where, row, tuple(waiting), is_mention=is_mention) for unit in last)


def _topics(text: str) -> list[str]:
    return [name for words, names in _TOPICS.items() if re.search(words, text.lower()) for name in names]


@lru_cache(maxsize=4096)
def _hinted(cell: str, name: str) -> str | None:
    """The unit that a header suggests, though it may not state it."""
    words, stated = units.in_words(cell), set(units.stated(cell)) - {"units"}
    if name.endswith("service"):
        hints = _HINTS_OF_SERVICE if stated <= {"months", "monthly"} else {}
    else:
        hints = _HINTS_IN_HEADER if not stated and name in _BY_THE_YEAR else {}
    found = next((unit for unit, pattern in hints.items() if re.search(pattern, words)), None)
    return None if re.search(r"ann|\b(12|twelve) ?m", words) else found


def in_header(header: Header) -> Iterator[UnitHint]:
    for index, cell in enumerate(header.cells):
        if name := header.wide[1] if index in header.matrix else header.names[index]:
            if hinted := _hinted(cell, name):
                yield UnitHint(hinted, HEADER, None, (name,), name.endswith("service"))
                continue
            # A firm's or a class's name, such as "Daily liquidity", states nothing but a percent sign.
            stated = [unit for unit in units.stated(cell) if index not in header.matrix or unit == "percent"]
            yield from (
                UnitHint(unit, HEADER, None, (name,), "%" in cell or unit != "percent") for unit in stated
            )


def in_titles(rows: Sequence[Cells], depth: int, header: Header) -> Iterator[UnitHint]:
    """A unit that stands alone just above a column's name is that column's, and may span the next ones."""
    for row, cells in enumerate(rows[:-1], 1):
        filled = [index for index, cell in enumerate(cells) if cell]
        for index, stop in zip(filled, [*filled[1:], len(header.names)], strict=False):
            cell, below = cells[index] or "", header.names[index:stop]
            first = min((at for at, name in enumerate(header.cells) if name), default=0)
            is_heading = row == len(rows) - 1 and (index > first or len(filled) > 1)
            if not (is_heading and below and units.is_only_units(_spelled_out(cell))):
                if row <= len(rows) - depth:
                    yield from in_title(cell, TITLE, row)
                continue
            for unit in units.stated(cell):
                if below[0]:
                    yield UnitHint(unit, HEADER, row, (below[0],), True)
                if unit in units.SCALES:
                    yield UnitHint(unit, TITLE, row)
                elif spanned := tuple(filter(None, below[1:])):
                    yield UnitHint(unit, HEADER, row, spanned)
