"""What the words beside and above a grid's figures mean. A label is understood whole, or not at all."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from schemas.inputs.census import NONVESTED, STATUSES
from schemas.policy.grids import PrintedGrid
from schemas.sources import units
from schemas.sources.parse.bands import Band, band_of, sex_in, without_sex
from schemas.sources.words import known_words

_COUNT = r"\b(?:numbers?|num|nos?|counts?|head ?counts?)\b|#"
_AVERAGE = r"\b(?:averages?|avg|ave|mean)\b"
_TOTAL = r"\b(?:(?:sub)?totals?|tot|sum)\b"
_AMOUNT = (
    r"\b(?:pay|payroll|salary|salaries|compensation|comp|earnings|wages|benefits?|pensions?|annuity|annuities"
    r"|allowances?|amounts?|amt|balances?)\b"
)
_EVERYONE = r"\b(?:all(?: (?:ages|years|service))?|overall|grand|combined|both(?: sexes)?)\b"
_FILLER = r"\b(?:of|members?|persons?|people|lives|employees|participants|covered|valuation|per)\b"
_STATUSES = (*STATUSES, NONVESTED)
_NOTE = re.compile(r"(?i)^\W*[*†]|^\W*notes?\b|\$ ?[1-9]")
_ACTIVE = re.compile(r"(?i)(?<!non-)\bactives?\b")
_INACTIVE = re.compile(
    r"(?i)\b(retired|retirees?|annuitants?|pensioners?|beneficiar(y|ies)|survivors?|disabled|deferred"
    r"|terminated|inactives?|non-?actives?)\b"
)


@dataclass(frozen=True)
class Label:
    """`values` are the census columns that it gives, and `kind` is the sort of figure that it names."""

    text: str = ""
    band: Band | None = None
    values: Mapping[str, str] = field(default_factory=dict)
    kind: str | None = None
    is_sum: bool = False
    """It has a word for a total or an average, which may be of one cell's members or of several cells."""
    is_known: bool = True

    @property
    def has_keys(self) -> bool:
        return bool(self.band or self.values)


class Declared(str):
    """A value that `labels` gives. It keeps its `label`, since two labels may give one value."""

    label: str

    @classmethod
    def of(cls, values: Mapping[str, str], label: str) -> dict[str, str]:
        found = {name: cls(value) for name, value in values.items()}
        for value in found.values():
            value.label = plain(label)
        return dict(found)


def declared_labels(keys: Mapping[str, object]) -> frozenset[str]:
    return frozenset(key.label for key in keys.values() if isinstance(key, Declared))


def plain(text: str) -> str:
    """Without case or spacing. Signs stay, since <50 is not 50+."""
    return "".join(text.casefold().split())


def kind_in(text: str) -> str | None:
    """`count`, `average`, `total`, or an `amount` that may be either. None if the words name several."""
    words = units.in_words(text)
    count, average, total, amount = (
        bool(re.search(one, words)) for one in (_COUNT, _AVERAGE, _TOTAL, _AMOUNT)
    )
    if count:
        return None if average or amount else "count"
    if average:
        return None if total and re.search(r"\band\b|&", words) else "average"
    return ("total" if total else "amount") if amount else None


def about_inactives(titles: Sequence[str]) -> str | None:
    """The first title that speaks of members who are not active, unless any speaks of those who are."""
    texts = [text.replace("_", " ") for text in titles]
    return None if any(map(_ACTIVE.search, texts)) else next(filter(_INACTIVE.search, texts), None)


class Vocabulary:
    """A grid's `labels` and `ignore` before the usual words. It remembers which of them were met."""

    def __init__(self, grid: PrintedGrid) -> None:
        self._meanings = {plain(text): meaning for text, meaning in grid.labels.items()}
        self._ignored = set(map(plain, grid.ignore))
        self._known: dict[str, Label] = {}
        self.met: set[str] = set()

    def ignores(self, *texts: str) -> bool:
        found = self._ignored.intersection(map(plain, texts))
        self.met |= found
        return bool(found)

    def is_declared(self, text: str) -> bool:
        return plain(text) in self._meanings

    def label(self, text: str) -> Label:
        if text not in self._known:
            if (meaning := self._meanings.get(plain(text))) is None:
                self._known[text] = _understood(text)
            else:
                self.met.add(plain(text))
                label = Label(values=meaning) if isinstance(meaning, dict) else _understood(meaning)
                self._known[text] = replace(label, text=text, values=Declared.of(label.values, text))
        return self._known[text]

    def title(self, text: str) -> Label:
        """A title is free text. It may still name a sex, unless it is a note."""
        label = self.label(text)
        if label.is_known or self.is_declared(text):
            return replace(label, band=None)
        sex = None if _NOTE.search(text) else sex_in(text)
        return replace(label, values={"sex": sex} if sex else {})


def _understood(text: str) -> Label:
    if band := band_of(text):
        return Label(text, band if band.numbers else None, is_sum=not band.numbers)
    words = units.in_words(text)
    if words in ("m", "f"):
        return Label(text, values={"sex": words.upper()})
    values = {"sex": sex} if (sex := sex_in(text)) else {}
    rest = without_sex(text) if sex else units.split(text)[0]
    rest = re.sub("|".join((_COUNT, _AVERAGE, _TOTAL, _AMOUNT, _EVERYONE, _FILLER)), " ", rest)
    rest = " ".join(re.sub(r"\(\s*\)\d?|(?<!\d)\.|[:$*†]", " ", rest).split()).strip(" ,/-")
    band = band_of(rest) if re.search(r"\d", rest) else None
    if status := rest if rest in _STATUSES else known_words(pl.Series([rest]), _STATUSES).get(rest):
        values["status"] = status
    is_sum = bool(re.search(f"{_TOTAL}|{_AVERAGE}|{_EVERYONE}", words))
    return Label(text, band, values, kind_in(text), is_sum, bool(band or status or not rest))
