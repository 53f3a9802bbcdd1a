"""Finding the SOA's bundled tables by the words that a valuation report uses for them."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from schemas.decrements import xtbml
from schemas.decrements.checks import SCALE
from schemas.sources.parse.bands import sex_in

# Parsing all 3,000 files would take many seconds.
_TEXT = re.compile(rb"<Table(Name|Description)>([^<]*)")
_FILLERS = {"table", "mortality", "rate", "the", "for", "of", "and", "with", "participant", "income", "soa"}
_STATUSES = {"employee": "active", "disabled": "disabled", "survivor": "beneficiary"}
_SAME = {"men": "male", "women": "female", "disability": "disabled", "beneficiary": "survivor"}


@dataclass(frozen=True)
class Listed:
    """One table that an id holds. `written` is its name in plan.toml, if it can be named there."""

    written: str | None
    description: str
    sex: str | None
    ranges: dict[str, tuple[int, int]]
    """The first and last value of each of its axes."""


@dataclass(frozen=True)
class Entry:
    number: int
    name: str
    kind: str
    tables: list[Listed]

    def key_for(self, table: Listed) -> str | None:
        """The key of `[tiers.NAME.tables]` that it is most likely for."""
        if SCALE in self.kind:
            return "mortality_retired.improvement"
        words = _words(self.name if len(self.tables) == 1 else table.description)
        status = next((status for word, status in _STATUSES.items() if word in words), "retired")
        return f"mortality_{status}" if "mortality" in self.kind.lower() else None

    @property
    def family(self) -> list[str]:
        """What its name shares with that of the other sex's table."""
        return [word for word in _words(self.name) if word not in ("male", "female")]


@dataclass(frozen=True)
class Matches:
    """The ids with the most of the words, the closest first. None of them has a word in `missing`."""

    numbers: list[int]
    missing: list[str]


def search(text: str) -> Matches:
    """Words count wherever they are in a name or a description. An id alone finds its table."""
    wanted = [word for word in dict.fromkeys(_words(text)) if word not in _FILLERS] or _words(text)
    if {"male", "female"} < set(wanted):
        wanted = [word for word in wanted if word not in ("male", "female")]
    found = []
    for path in xtbml.library().glob("t*.xml"):
        number, (name, whole) = int(path.stem[1:]), _words_of(path)
        if wanted == [str(number)]:
            found.append(((-2, False, 0, 0, number), set(wanted)))
        elif shared := whole.intersection(wanted):
            found.append(
                ((-len(shared), wanted[0] not in shared, -len(name & shared), len(name), number), shared)
            )
    found.sort(key=lambda one: one[0])
    best = found[0][1] if found else set()
    return Matches(
        [rank[-1] for rank, shared in found if shared == best], [one for one in wanted if one not in best]
    )


def entry(number: int) -> Entry:
    name = f"soa:{number}"
    found = xtbml.from_xml(xtbml.bundled(name, name).read_bytes(), name)
    return Entry(number, " ".join(found.name.split()), found.label, list(_listed(name, found)))


def _listed(name: str, found: xtbml.Publication) -> Iterator[Listed]:
    for index, table in enumerate(found.tables, 1):
        values = zip(*(keys for _, keys, _ in table.cells), strict=False)
        whole = [[int(key) for key in keys if key.strip().isdecimal()] for keys in values]
        ranges = {axis: (min(keys), max(keys)) for axis, keys in zip(table.axes, whole, strict=False) if keys}
        written = name + f"/{index}" * (len(found.tables) > 1)
        sex = sex_in(found.name) or sex_in(table.description)
        yield Listed(written if table.is_readable else None, " ".join(table.description.split()), sex, ranges)


def _words_of(path: Path) -> tuple[set[str], set[str]]:
    """Those of its name, and those of its descriptions too. 1983 is also known as 83."""
    name: set[str] = set()
    whole: set[str] = set()
    for tag, text in set(_TEXT.findall(path.read_bytes())):
        words = _words(html.unescape(text.decode(errors="replace")))
        whole.update(words)
        if tag == b"Name":
            name.update(words, (word[2:] for word in words if re.fullmatch(r"19\d\d", word)))
    if (
        "retiree" in name and "disabled" not in whole
    ):  # Reports say Healthy Retiree, as the SOA's workbook does.
        whole.add("healthy")
    return name, whole | name


def _words(text: str) -> list[str]:
    """RP2000 is RP-2000, and Males is male."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"benefits?(?=.weighted)", "amount", text.lower()))
    return [_SAME.get(word) or (word.removesuffix("s") if len(word) > 4 else word) for word in words]
