"""The words of a printed table: what its keys are, and which ages or years a row or heading stands for."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from schemas.inputs.decrements import LONGEST_ELIGIBLE
from schemas.sources import units

ENDS = {
    "age": (0, 120),
    "entry_age": (10, 100),
    "service": (0, 120),
    "years_to_retirement": (0, 120),
    "years_eligible": (0, LONGEST_ELIGIBLE),
    "calendar_year": (1800, 2300),
}
"""How far an open band, such as 66 & Over, reaches on each axis."""

_FILLERS = (
    "of at the in as band bands group groups range bracket attained current last nearest birthday completed "
    "credited creditable combined total vesting whole member members employee s x sample beginning start "
    "valuation date years yrs year"
)
_EDGES = {"from": "from", "min": "from", "low": "from", "to": "to", "max": "to", "high": "to"}
_AXES = {
    "sex": ("sex|gender", ""),
    "entry_age": ("entry|hire|issue", "age ages"),
    "age": ("ages?", "retirement termination death disability"),
    "service": ("service|svc|yos|duration|tenure|employment", ""),
    "years_to_retirement": ("retirement|nra?|unreduced|eligibility", "until before normal"),
}
_ELIGIBLE = re.compile(
    r"(?:number of |no of |completed |whole )?(?:years?|yrs) (?:(?:after|since|beyond|past|following|of) )?"
    r"(?:(?:first|initial|becoming|reaching|normal|unreduced|full|retirement) )*eligib(?:le|ility)"
    r"(?: (?:for|to|an?|normal|unreduced|full|retire|service retirement|retirement|benefits?|pension))*"
    r"(?: from)?"
)
"""Not "years from eligibility", which reports use for the years that are still to come."""
_SEX = re.compile(r"\b(?:(females?|women)|(males?|men))\b|^\W*(?:(f)|(m))\W*$")
_N = r"(\d{1,4})(?:\.0+)?"
_UP = r"(?:\+|plus|(?:&|and|or) ?(?:over|up|above|older|more|later|higher|greater|after|beyond|thereafter))"
_DOWN = r"(?:&|and|or) ?(?:under|below|younger|less|fewer|earlier|lower|before)"
_BELOW = r"(?:<|under|below|less than|fewer than|younger than|before)"
_FORMS = {
    "one": _N,
    "closed": rf"{_N} ?(?:-|to|through|thru|\.\.) ?{_N}",
    "short_of": rf"(?:at least )?{_N},? ?(?:-|to|but|and) ?{_BELOW} ?{_N}",
    "up": rf"{_N} ?{_UP}|(?:>=|≥|at least|from) ?{_N}",
    "over": rf"(?:>|over|above|more than|greater than|older than|after) ?{_N}",
    "down": rf"{_N} ?{_DOWN}|(?:<=|≤|up to|through) ?{_N}",
    "under": rf"{_BELOW} ?{_N}",
    "rest": r"ult(?:imate|\.)?|thereafter|later",
    "all": r"all|any",
}
_BESIDE_A_NUMBER = r"\b(?:years?|yrs?|of|service|svc|yos|ages?|duration|dur|select|ultimate)\b|[()*†:]"
_ORDINALS = ("first", "second", "third", "fourth", "fifth")


class Band(NamedTuple):
    """`form` is a key of `_FORMS`. `axis` is what its own words say it is, if they do."""

    form: str
    numbers: tuple[int, ...]
    axis: str | None = None
    is_ordinal: bool = False


@lru_cache(maxsize=4096)
def axis_of(heading: str) -> str | None:
    """The key that a heading names. `age_from` and `age_to` are the two edges of a band."""
    words = re.findall("[a-z]+", units.in_words(heading))
    if re.search(r"\d", heading):
        return None
    if words in (["year"], ["calendar", "year"]):
        return "calendar_year"
    if _ELIGIBLE.fullmatch(" ".join(words)):
        return "years_eligible" + (f"_{words[-1]}" if words[-1] in ("from", "to") else "")
    for axis, (name, also) in _AXES.items():
        rest = {word for word in words if not re.fullmatch(name, word)} - {*_FILLERS.split(), *also.split()}
        if not any(re.fullmatch(name, word) for word in words) or not rest <= _EDGES.keys():
            continue
        if axis == "years_to_retirement":
            return axis if words[0] in ("years", "yrs") else None
        if axis == "entry_age" and "age" not in " ".join(words):
            return None
        return f"{axis}_{_EDGES[rest.pop()]}" if len(rest) == 1 else axis
    return None


def axis_among(heading: str) -> str | None:
    """The key that a heading names among other words, which may qualify it: `age (ANB)`."""
    if set(units.stated(heading)) - {"years"}:
        return None
    known = "|".join(["years|yrs", *(name for name, _ in _AXES.values())])
    axis = axis_of(" ".join(re.findall(rf"\b(?:{known})\b", words := units.in_words(heading))))
    # Without their other words, the years since some eligibility and the years until it look alike.
    if axis == "years_eligible":
        axis = "years_to_retirement"
    is_past = re.search(r"\b(after|since|beyond|past|following|of eligibility)\b", words)
    return None if axis == "years_to_retirement" and is_past else axis


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20|21)\d\d(\.0)?\s*\+?", text))


def axis_above(heading: str) -> str | None:
    """The key that a heading above some bands names."""
    return axis_of(re.sub(r"(?i)\b(select|period|rates?|by)\b", " ", without_sex(heading)))


def axis_across(band: str, down: Collection[str], headings: list[str], titles: list[str]) -> str | None:
    """The axis of the bands across the top: by the header's words, then their own, then the title's."""
    if is_year(band):
        return "calendar_year"
    parts = [part for text in headings for part in re.split(r"[/\\]", without_sex(text))]
    named = list(map(axis_above, parts))
    named += [found.axis for text in headings if (found := band_of(without_sex(text)))]
    words = " ".join([*headings, *titles]).lower()
    patterns = {
        "entry_age": r"(entry|hire|issue) age|age at (entry|hire)",
        "years_eligible": r"years? (after|since) (first )?eligib",
        "service": r"service|\bselect|\bult",
        "age": r"\bages?\b",
    }
    named += [axis for axis, pattern in patterns.items() if re.search(pattern, words)]
    taken = {"sex", "calendar_year", *down} | (
        {"age", "entry_age"} if {"age", "entry_age"} & set(down) else set()
    )
    return next((axis for axis in named if axis and axis not in taken), None)


@lru_cache(maxsize=4096)
def band_of(text: str) -> Band | None:
    words = re.sub("[−–—‐‑]", "-", " ".join(text.lower().replace("_", " ").split()))
    axis = "age" if re.search(r"\bages?\b", words) else None
    if re.search(r"\b(years?|yrs?|service|svc|yos|duration)\b", words):
        axis = axis or "service"
    for number, word in enumerate(_ORDINALS, 1):
        words = re.sub(rf"^{word} year\b", f"year {number}", words)
    words = re.sub(r"^(\d+)(?:st|nd|rd|th) year\b", r"year \1", words)
    bare = " ".join(re.sub(_BESIDE_A_NUMBER, " ", words).split()) if re.search(r"\d", words) else words
    for form, pattern in _FORMS.items():
        if found := re.fullmatch(pattern, bare.removesuffix(" ages").removesuffix(" years")):
            numbers = tuple(int(number) for number in found.groups() if number)
            return Band(form, numbers, axis, bool(re.match(r"(year|yr|duration|dur) ?\d", words)))
    return None


def spans(bands: Iterable[Band], axis: str) -> dict[Band, tuple[int, int]]:
    """The first and last whole key of each of one axis's bands. Some depend on the others."""
    bands, (least, most) = set(bands), ENDS[axis]
    starts = {band.numbers[0] for band in bands if band.form in ("closed", "up", "over")}
    ranges = [band.numbers for band in bands if band.form == "closed" and band.numbers[0] < band.numbers[1]]
    # In 0-5, 5-10, 10+ each band stops short of the next.
    touching = sum(high in starts for _, high in ranges)
    meets = any(band.form == "closed" and band.numbers[0] in {high for _, high in ranges} for band in bands)
    touch = touching >= max(len(ranges) - 1, 1) and (meets or any(band.form == "up" for band in bands))
    # So it does among samples, such as 0-1, 1-2, 6-7, unless wider bands also run on as 20-24, 25-29 do.
    touch |= meets and not any(high + 1 in starts and high > low + 1 for low, high in ranges)
    found = {}
    for band in bands:
        first, last = (band.numbers or (least,))[0], (band.numbers or (most,))[-1]
        short = band.form in ("short_of", "under") or (band.form == "closed" and touch and first < last)
        if band.form in ("down", "under"):
            first = least
        if band.form not in ("over", "rest"):
            found[band] = first, max(most, last) if band.form == "up" else last - short
    top = max((last for _, last in found.values() if last < most), default=least - 1)
    for band in bands - found.keys():
        # After 60-64, "over 65" can only mean from 65.
        first = top + 1 if band.form == "rest" or band.numbers[0] == top + 1 else band.numbers[0] + 1
        found[band] = first, most
    # Year 1 is the year that begins with no service.
    if (
        axis in ("service", "years_eligible")
        and any(band.is_ordinal for band in bands)
        and min(found.values())[0] == 1
    ):
        return {band: (first - 1, last - (last < most)) for band, (first, last) in found.items()}
    return found


@lru_cache(maxsize=4096)
def sex_in(text: str) -> str | None:
    """The one sex that the words name. Male/Female names neither."""
    named = {"F" if found[1] or found[3] else "M" for found in _SEX.finditer(_words(text))}
    return named.pop() if len(named) == 1 else None


def without_sex(text: str) -> str:
    return _SEX.sub(" ", _words(text)).strip(" ,;:/-")


def _words(text: str) -> str:
    """A capital or a hyphen inside a word for women does not make a word for men of its end."""
    return re.sub(r"\b(fe(?=.males?\b)|wo(?=.men\b))\W", r"\1", units.split(text)[0])
