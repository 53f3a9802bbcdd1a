"""Headers and titles whose words say that a column holds something other than what it is read as."""

import re

from schemas.names import likely_name
from schemas.sources import units

_START, _END = r"beg(inning)?|start(ing)?|opening|boy", r"end(ing)?|closing|eoy"
_EARNED = r"prior|previous|(last|prev|past) (year|yr|fy)|py|ytd|w ?2"
_TO_COME = r"proj(ected)?|expected|budget(ed)?|(next|coming) (year|yr|fy)"
_NOT_HOURLY = r"daily|per (day|diem)|(bi ?)?weekly|monthly|annual"
_ONE_PAYER = r"^(?!.*\b(total|and)\b).*\b(employers?|employees?|members?|er|ee)"
_OTHERWISE = {
    "salary": (_EARNED, "pay already earned", "If it is last year's, map it to prior_salary"),
    "prior_salary": (_TO_COME, "pay still to come", "If it is, map it to salary, or it is raised twice"),
    "hourly_rate": (_NOT_HOURLY, "not an hour's pay", "If so, see that hours counts the same periods"),
    "market_value_start": (_END, "an ending value", "If it is, map it to market_value_end"),
    "market_value_end": (_START, "a beginning value", "If it is, map it to market_value_start"),
    "market_return": (r"gross|benchmark|index", "not the fund's net return", "Give that, after fees"),
    "contributions": (_ONE_PAYER, "only one payer's", "Give all that was paid in"),
    "accrued_liability": (r"unfunded|uaa?l", "the unfunded part", "Give the whole liability"),
    "normal_cost": (r"employers?|er|net", "the employer's part", "Add the members' part to it"),
    "geometric_return": (r"arithmetic|real", "not a nominal compound return", "Convert it to one"),
    "arithmetic_return": (r"geometric|compound|real", "not a nominal mean return", "Convert it to one"),
}
_WORDS = {
    "service": r"service|svc|\byos\b|re.?hire|membership|entry d|enrol|participation|credited|\bleave\b",
    "hours": r"hours|hrs|\bfte\b",
    "sex": r"sex|gender",
    "employer_id": r"employer.?(id|no|num|code|#)",
}
_PAY, _LAST = r"\b(salar|pay\b|wages|earnings)", r"\b(last|prior|previous) (fiscal |plan )?year"
_REAL = re.compile(r"\breal (rates? of |expected )?returns?\b|\b(net of|after|excluding) inflation\b")


def doubt_of(header: str, name: str) -> str | None:
    """Why a header that a setting maps to a column may not be that column."""
    if name not in _OTHERWISE:
        return None
    pattern, holds, remedy = _OTHERWISE[name]
    words = " ".join(re.findall(r"[^\W_]+", units.in_words(header.replace("&", " and "))))
    if not re.search(rf"\b({pattern})\b", words) or re.search(rf"\b({_START})\b.*\b({_END})\b", words):
        return None
    return f"the header says that this is {holds}, and it is read as {name}. {remedy}"


def may_hold(header: str, name: str) -> bool:
    """Whether a left-out column may give what is filled in, or worked out, for want of one."""
    return bool(re.search(_WORDS.get(name, name.removesuffix("_id")), units.in_words(header)))


def says_earned(title: str) -> bool:
    return bool(re.search(rf"{_PAY}.*{_LAST}|{_LAST}.*{_PAY}", title.lower()))


def says_real(title: str) -> bool:
    return bool(_REAL.search(title.lower()))


def is_cumulative(header: str) -> bool:
    return bool(re.search(r"\b([fc]?ytd|to.date|cumulative)\b", units.in_words(header)))


def misspelt_column(header: str, names: list[str]) -> str | None:
    """The column of which a header is only a slip. `Normal Cost ER` and `target_return` are not slips."""
    if not (close := likely_name(header, names)):
        return None
    typed, known = re.findall(r"[^\W_]+", units.in_words(header)), close.split("_")
    if len(typed) == len(known):
        return close if all(one[0] == other[0] for one, other in zip(typed, known, strict=True)) else None
    is_spacing = abs(len("".join(typed)) - len("".join(known))) < 2
    return close if is_spacing or len(typed) < len(known) else None
