"""What a file says about its own units, and where it says so."""

import re
from collections.abc import Iterator
from functools import lru_cache

from schemas.sources import units
from schemas.sources.headers import Header, Top
from schemas.sources.units import Said

TITLE, HEADER, FORMAT = "the title", "the header", "the cells' format"

_CLAUSES = re.compile(r"[;\n]|[.,] (?=[A-Za-z]{2})| (?:and|but|except) ")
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
_HINTS_IN_TEXT = re.compile(
    r"\b(for|of) (the|one|that|this) month\b|\bmonth of\b|\bmultipl\w+ .*by (12|twelve)\b|\b1/12(th)? of"
    r"|\bnot annuali[sz]ed|\bcheck amount"
)
_CONVERTED = re.compile(
    r"(?<!not )(?<!be )(?<!not been )\b(annuali[sz]ed|multiplied by|converted from)\b|\bnot (monthly|weekly)"
    r"|\bannual\b.*((\bx|×|\btimes) ?12\b|\b(paid|compounded) monthly)|\bpaid monthly\b.*\bannual\b"
)
_OF_REPORT = re.compile(
    r"ly (report|extract|export|statement|file)|\b(census|report|extract|prepared|run) for the month\b"
    r"|\b(produced|run|sent|updated|prepared) \w+ly\b"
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


def in_text(text: str, where: str, row: int | None = None) -> Iterator[Said]:
    """What words that stand apart from the columns say, such as "Pay is yearly; pensions are monthly"."""
    found = list(_in_clauses(text, where, row))
    is_faint = bool(found) and _is_faint(text.lower())
    return (one._replace(is_faint=is_faint) for one in found)


def _is_faint(text: str) -> bool:
    topics = sum(bool(re.search(words, text)) for words in _TOPICS)
    return (topics < 2 and bool(_CONVERTED.search(text))) or (not topics and bool(_OF_REPORT.search(text)))


def _in_clauses(text: str, where: str, row: int | None) -> Iterator[Said]:
    if set(units.stated(text)) <= {"yearly", "units"} and _HINTS_IN_TEXT.search(text.lower()):
        yield Said("monthly", where, row, tuple(_topics(text)))
        return
    if not units.stated(text):
        return
    clauses = _CLAUSES.split(text)
    waiting: list[str] = []
    for clause in clauses:
        # In "pay and pensions are monthly", the first clause has no unit of its own.
        waiting += _topics(clause)
        if stated := units.stated(clause):
            about, is_rounding = tuple(waiting), bool(re.search(r"rounded to|nearest", clause.lower()))
            yield from (Said(unit, where, row, about, False, is_rounding) for unit in stated)
            waiting, last = [], stated
    # And in "monthly pay and pensions", the last has none.
    if waiting and any(map(units.stated, clauses)):
        yield from (Said(unit, where, row, tuple(waiting)) for unit in last)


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


def in_header(header: Header) -> Iterator[Said]:
    for index, cell in enumerate(header.cells):
        if name := header.wide[1] if index in header.matrix else header.names[index]:
            if hinted := _hinted(cell, name):
                yield Said(hinted, HEADER, None, (name,), name.endswith("service"))
                continue
            # A firm's or a class's name, such as "Daily liquidity", states nothing but a percent sign.
            stated = [unit for unit in units.stated(cell) if index not in header.matrix or unit == "percent"]
            yield from (
                Said(unit, HEADER, None, (name,), "%" in cell or unit != "percent") for unit in stated
            )


def in_titles(top: Top, header: Header) -> Iterator[Said]:
    """A unit that stands alone just above a column's name is that column's, and may span the next ones."""
    for row, cells in enumerate(top.rows[:-1], 1):
        filled = [index for index, cell in enumerate(cells) if cell]
        for index, stop in zip(filled, [*filled[1:], len(header.names)], strict=False):
            cell, below = cells[index] or "", header.names[index:stop]
            first = min(at for at, name in enumerate(header.cells) if name)
            is_heading = row == len(top.rows) - 1 and (index > first or len(filled) > 1)
            if not (is_heading and below and units.is_only_units(cell)):
                if row <= len(top.rows) - top.depth:
                    yield from in_text(cell, TITLE, row)
                continue
            for unit in units.stated(cell):
                if below[0]:
                    yield Said(unit, HEADER, row, (below[0],), True)
                if unit in units.SCALES:
                    yield Said(unit, TITLE, row)
                elif spanned := tuple(filter(None, below[1:])):
                    yield Said(unit, HEADER, row, spanned)
