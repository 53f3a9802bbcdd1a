"""The frame that a valuation's report and a study's share: a face, a summary, and numbered exhibits."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple, TypeVar

from warehouse.disk import drafted
from warehouse.report.exhibit import Exhibit
from warehouse.report.opening import Decision, Tile
from warehouse.report.page import Script, template
from warehouse.report.valuation import Valuation

Source = TypeVar("Source")


class Face(NamedTuple):
    """What a document says of itself. `footer` and `labels` go in a style sheet: they hold no user's text."""

    title: str
    kind: str
    dateline: str
    footer: str
    labels: Sequence[str]
    sentences: Sequence[str]


@dataclass(frozen=True)
class Document:
    """`summary` is the first page as an exhibit. `parts` has the other exhibits, by their numbers.

    `valuation` is the version that it reports, or that it rests on.
    """

    valuation: Valuation
    decisions: list[Decision]
    tiles: list[Tile]
    summary: Exhibit
    parts: dict[str, dict[int, Exhibit]]

    @property
    def exhibits(self) -> dict[int, Exhibit]:
        return {number: exhibit for part in self.parts.values() for number, exhibit in part.items()}

    @property
    def sheets(self) -> dict[str, Exhibit]:
        """The exhibits, by the names of their worksheets."""
        return {f"{number} {exhibit.title}": exhibit for number, exhibit in self.exhibits.items()}


def paragraphs(decisions: Iterable[Decision]) -> list[str]:
    return [" ".join(filter(None, [decision.headline, *decision.sentences])) for decision in decisions]


def numbered(
    parts: Mapping[str, Iterable[Callable[[Source], Iterable[Exhibit]]]], source: Source
) -> dict[str, dict[int, Exhibit]]:
    """What each part's functions yield, numbered through the whole document."""
    numbers = count(1)
    return {
        title: {next(numbers): exhibit for declare in declared for exhibit in declare(source)}
        for title, declared in parts.items()
    }


def write_page(
    path: Path, face: Face, report: Document, name: str = "document.html", script: Script | None = None
) -> None:
    """`name` is the template: the frame, or one that extends it."""
    text = template(name).render(face=face, report=report, valuation=report.valuation, script=script)
    with drafted(path) as file:
        file.write(text.encode())
