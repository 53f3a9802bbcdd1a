"""What words say that rates are counted in, as a power of ten: -2 for percent, and -5 for per 100,000."""

import re
from collections.abc import Iterable

from schemas.sources import units

_PER = re.compile(r"(?:\bper |/ ?)1(0{1,2},?000|,?000,?000)\b|\b1(,?000) ?[x×*]? ?q(?:x|\b)")
_SPELLED = {
    "(one )?hundred thousand": "100,000",
    "ten thousand": "10,000",
    "(one )?million": "1,000,000",
    "(one )?hundred": "100",
}
_POWERS = units.SHARES | {"thousands": -3}
_OF_A_STATEMENT = (
    "note unit all the these this table above below here rate probability and figure value number "
    "amount entries q qx are is shown expressed stated given quoted in as a of per life lives member "
    "employee active participant year"
)


def _split(text: str) -> tuple[str, set[int]]:
    text = units.in_words(text)
    for words, figures in _SPELLED.items():
        text = re.sub(rf"\b(per|x) {words}\b", f"per {figures}", text)
    rest, stated = units.split(_PER.sub(" ", text))
    powers = {-len((found[1] or found[2]).replace(",", "")) for found in _PER.finditer(text)}
    return rest, powers | {_POWERS[unit] for unit in stated if unit in _POWERS}


def powers_in(texts: Iterable[str]) -> set[int]:
    return {power for text in texts for power in _split(text)[1]}


def is_statement(note: str, subject: Iterable[str]) -> bool:
    """Whether a note states a unit and nothing else, except perhaps the words of its table's `subject`.

    Sentences that mention no unit, such as a source, may follow the statement.
    """
    note = re.sub(r"(?i)^\W*(note )?\w[).:/] ", "", note)  # A footnote's number.
    first, *others = re.split(r"\. (?=[A-Z])", note)
    rest, powers = _split(first)
    return bool(powers) and not powers_in(others) and _is_only_of(rest, subject)


def is_stated_in_title(title: str, subject: Iterable[str]) -> bool:
    """Whether some phrase of a title states a unit and nothing else, as in "Table 4 (in percent)"."""
    return any(is_statement(phrase, subject) for phrase in re.split(r"[(),:;] | [-–—] |[()]", title))


def is_period_statement(note: str, subject: Iterable[str]) -> bool:
    """Whether a note says that rates are for part of a year, and nothing else."""
    rest, stated = units.split(note)
    return any(units.PERIODS.get(unit, 1) > 1 for unit in stated) and _is_only_of(rest, subject)


def _is_only_of(text: str, subject: Iterable[str]) -> bool:
    words = (*_OF_A_STATEMENT.split(), *subject)
    allowed = {form for word in words for form in (word, f"{word}s", re.sub("y$", "ies", word))}
    return set(re.findall(r"\w+", text)) <= allowed
