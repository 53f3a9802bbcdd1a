"""Printing. Users' text is shown as text: never as markup or control codes."""

import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich import box
from rich.console import Console, JustifyMethod
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from schemas.errors import by_kind, count_of
from schemas.findings import Finding
from schemas.formats import counted
from schemas.passing import may_pass
from warehouse.status import VersionWarning

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_MOST_ERRORS = 200
_GAP, _LONGEST_WORD = 2, 24

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def plain(value: object) -> str:
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), str(value))


def say(message: object = "", style: str = "") -> None:
    out.print(Text(plain(message), style), soft_wrap=True)


def warn(message: object) -> None:
    err.print(Text.assemble(("Warning: ", "yellow"), plain(message)), soft_wrap=True)


def show_findings(findings: Sequence[Finding], note: str | None = "Note: ") -> None:
    """The warnings, and how many are silenced. `note` goes before each note, and None leaves them out."""
    for level, words in dict.fromkeys((one.level, str(one)) for one in findings if not one.silenced):
        if level == "warning":
            warn(words)
        elif note is not None:
            say(f"{note}{words}")
    if codes := [one.code for one in findings if one.silenced]:
        say(Finding.of("plan/warnings-silenced", warnings=len(codes), codes=set(codes)))


def show_version_warnings(version_warnings: Iterable[VersionWarning], explained: bool = False) -> None:
    """On the error stream, so that they never mix with figures. `explained` says what each correction is."""
    for warning in version_warnings:
        if warning.corrections and not explained:
            warn(f"{warning.message} `pensionflow runs` says what was corrected.")
            continue
        warn(warning.message)
        for correction in warning.corrections:
            err.print(Text(f"- {correction}"), soft_wrap=True)


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], title: str = "", left: int | Iterable[int] = 1
) -> None:
    """Print a table. The first `left` columns, or those listed, are text; the others align right."""
    text_columns = set(range(left) if isinstance(left, int) else left)
    cells = [[Text("" if cell is None else plain(cell)) for cell in row] for row in (headers, *rows)]
    widths = _widths([*zip_longest(*cells, fillvalue=Text())])
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.width = sum(widths) + _GAP * (len(widths) - 1)
    for index, (header, width) in enumerate(zip(cells[0], widths, strict=True)):
        justify: JustifyMethod = "left" if index in text_columns else "right"
        table.add_column(header, justify=justify, overflow="fold", width=width)
    for row in cells[1:]:
        table.add_row(*row)
    if title:
        say(title, "bold")
    out.print(table, crop=False)


def _widths(columns: Sequence[Sequence[Text]]) -> list[int]:
    """The widest columns give way to the terminal first, but none so far that a figure or a word is cut."""
    unlimited = out.options.update_width(10_000)
    sizes = [[Measurement.get(out, unlimited, cell) for cell in one] for one in columns]
    least = [min(max(size.minimum for size in one), _LONGEST_WORD) for one in sizes]
    widths = [max(size.maximum for size in one) for one in sizes]
    for _ in range(sum(widths) + _GAP * (len(widths) - 1) - out.width):
        if loose := [at for at, width in enumerate(widths) if width > least[at]]:
            widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def show_errors(errors: Sequence[Finding]) -> None:
    verdict = f"Refused: {counted(count_of(errors), 'fault')}."
    if any(map(may_pass, errors)):
        verdict = "Failed, for a reason that may pass."
    err.print(Text(verdict, "bold red"))
    kinds = by_kind(errors)
    for kind in kinds[:_MOST_ERRORS]:
        err.print(Text(f"- {plain(kind)}"), soft_wrap=True)
    if len(kinds) > _MOST_ERRORS:
        err.print(
            f"... and {len(kinds) - _MOST_ERRORS:,} more. `pensionflow check` writes them all to a file."
        )
