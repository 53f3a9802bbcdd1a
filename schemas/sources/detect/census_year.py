"""An extract that names another year than its folder's may be last year's, sent again."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from schemas.findings import Finding
from schemas.sources.headers import Header
from schemas.sources.parts import Part
from schemas.sources.reading import Reading

_YEAR = r"((?:19|20)\d\d)(?!\d)"
_DAY = r"(?:\d\d?[-/.]\d\d?[-/.]|[a-z]{3,9}\.? (?:\d\d?(?:st|th)?,? )?|\d\d?[- ][a-z]{3,9}[- ])"
_CUE = r"as of|at|valuation(?: date| year)?|census|(?:plan|fiscal|calendar) year|year end(?:ed|ing)?|fye?"
_IN_TITLE = re.compile(
    rf"\b(?:{_CUE})(?: for)?[ :,-]*{_DAY}?{_YEAR}|(?<!\d){_YEAR} (?:actuarial |annual )?(?:valuation|census)"
)
_IN_NAME = re.compile(rf"(?<![a-z\d])(?:fye?|cy|census)?{_YEAR}|(?<!\d)(20\d\d)(?:0630|0930|1231)(?!\d)")
# A tier is often named for the year in which it began.
_OF_MEMBERS = re.compile(r"(?:\b(?:pre|post|before|after|since|from|hired|tier|act of|run|sent))\W*\d{4}")
_OF_PAY = re.compile(r"\b(?:salar\w*|pay|wages|earnings) (?:is |are )?(?:for|in) [a-z ]{0,20}\d{4}")
_SHORT = re.compile(r"(?<![a-z\d])(fye? ?|\d\d?/\d\d?/)([0-3]\d)(?![\d/-])")
_OLDEST = 10
_PAY = ("salary", "prior_salary")


def check_year(reading: Reading, valuation_date: date) -> None:
    """Only a warning: a name may be stale where the rows are not."""
    year = valuation_date.year
    may_name = re.compile(rf"(?!{year})20\d\d|[Ff][Yy]")
    codes: dict[int, str] = {}
    headers: dict[int, list[tuple[int, Finding]]] = {}
    for index, part in enumerate(reading.parts):
        if id(part.header) not in headers:
            headers[id(part.header)] = list(_pay_of_another_year(part.header, year))
        for at, what in headers[id(part.header)]:
            reading.log.add(part.source.place, "cells", "used", what, columns=[at])
        if not (part.titles or part.sheet or may_name.search(part.source.name)):
            continue
        for where, named in _named(part, valuation_date).items():
            if named and str(named) not in (codes := codes or _codes(reading)).get(index, ""):
                what = Finding.of("census/names-another-year", where=where, named=named, year=year)
                reading.log.add(part.source.place, "title", "left_out", what)


def _pay_of_another_year(header: Header, year: int) -> Iterator[tuple[int, Finding]]:
    for at, (name, cell) in enumerate(zip(header.names, header.cells, strict=True)):
        years = re.findall(rf"(?<!\d){_YEAR}", cell)
        if name in _PAY and years and not re.search(r"\d[-/]\d", cell):
            named, is_prior = int(max(years)), name != "salary"
            if name != (meant := "salary" if named > year else "prior_salary"):
                yield (
                    at,
                    Finding.of("census/pay-of-another-year", named=named, is_prior=is_prior, meant=meant),
                )


def _named(part: Part, valuation_date: date) -> dict[str, int | None]:
    year = valuation_date.year
    names = {
        "the file's name": part.source.name.removeprefix(str(year)) if not part.source.others else "",
        "the sheet's name": part.sheet,
    }
    # A later year in a name is as likely to be when the file was sent.
    found = {where: _other(name, _IN_NAME, year, year) for where, name in names.items() if name}
    if part.titles:
        title = " | ".join(part.titles)
        # A plan valued on December 31 may call that January 1.
        is_next_day = (valuation_date + timedelta(days=1)).year > year and re.search(
            r"(?i)\bjan\w*\.? 0?1(st)?\b|\b0?1[-/. ](0?1|jan\w*)[-/. ]|-01-01", title
        )
        found["the title"] = _other(title, _IN_TITLE, year, year if is_next_day else year + 1)
    return found


def _other(text: str, pattern: re.Pattern[str], year: int, latest: int) -> int | None:
    """The year that the words name, unless they name the right one too, as 2024-25 does."""
    text = _SHORT.sub(r"\g<1>20\2", text.lower().replace("_", " "))
    text = _OF_PAY.sub(" ", _OF_MEMBERS.sub(" ", text))
    named = [int(first or second) for first, second in pattern.findall(text)]
    if year in named or re.search(rf"{year - 1} ?[-/–] ?(20)?{year % 100:02}(?!\d)", text):
        return None
    return next((one for one in named if year - _OLDEST <= one <= latest), None)


def _codes(reading: Reading) -> dict[int, str]:
    """Each part's employers, tiers and rate groups, whose names may look like a year."""
    names = pl.concat_str("employer_id", "tier", "rate_group", separator=" ", ignore_nulls=True)
    return dict(reading.rows.group_by("part").agg(names.unique().str.join(" ")).rows())
