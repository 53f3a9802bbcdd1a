"""How a worksheet is printed: one page wide, on letter paper, with no table split that a page could hold."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, takewhile
from typing import Any, NamedTuple

_LONG_SIDE, _SHORT_SIDE, _MARGIN, _FOOT = 11.0, 8.5, 0.5, 0.75
_POINTS = 72
_SMALL, _SMALLEST = 0.68, 0.55
"""A long sheet is printed upright, unless that shrinks it further: to keep a table whole, than the second."""
_FILLED = 0.96
"""Printers and programs differ a little in what a page holds."""
_LEAST_ROWS = 6
_LONGEST_FOOTER = 100


class Placed(NamedTuple):
    """A table's rows: its title's, its headings', and the one after its last and any note."""

    title: int
    top: int
    end: int
    headings: Sequence[str]


def set_up(
    sheet: Any, widths: Sequence[float], heights: Sequence[float], tables: Sequence[Placed], footer: str
) -> None:
    """`widths` are in characters, and `heights` in points."""
    across = sum(5.25 * width + 3.75 for width in widths) / _POINTS

    def scale(width: float) -> float:
        return min((width - 2 * _MARGIN) / across, 1.0)

    def page(width: float, height: float) -> float:
        return _FILLED * _POINTS * (height - _MARGIN - _FOOT) / scale(width)

    # A sheet can repeat one row, on every later page. So it must suit all the tables that follow it.
    alike = [*takewhile(lambda table: table.headings == tables[-1].headings, reversed(tables))]
    room = page(_LONG_SIDE, _SHORT_SIDE)
    others = tables[: len(tables) - len(alike)]
    loses_headings = any(sum(heights[one.title : one.end]) > room for one in others)
    if sum(heights) > room and scale(_SHORT_SIDE) >= (_SMALLEST if loses_headings else _SMALL):
        room = page(_SHORT_SIDE, _LONG_SIDE)
    else:
        sheet.set_landscape()
    sheet.set_paper(1)
    sheet.set_margins(_MARGIN, _MARGIN, _MARGIN, _FOOT)
    sheet.fit_to_pages(1, 0)
    # In a footer, & begins a code. A space keeps a leading digit from being read as part of the size.
    words = " ".join(footer.split())[:_LONGEST_FOOTER].replace("&", "&&")
    sheet.set_footer(f"&L&8 {words}&R&8&A, page &P of &N")
    breaks = list(_breaks(heights, tables, room - (heights[alike[-1].top] if alike else 0)))
    sheet.set_h_pagebreaks([row for row, _ in breaks])
    if alike and any(is_within and row > alike[-1].top for row, is_within in breaks):
        sheet.repeat_rows(alike[-1].top)


def _breaks(heights: Sequence[float], tables: Sequence[Placed], room: float) -> Iterator[tuple[int, bool]]:
    """The first row of each page after the first, and whether it is within a table."""
    above, first = [0.0, *accumulate(heights)], 0
    for table in tables:
        whole = above[table.end] - above[table.title]
        # The first table stays with the sheet's opening words, which would otherwise have a page alone.
        kept = (
            table.end if whole <= room and table is not tables[0] else min(table.top + _LEAST_ROWS, table.end)
        )
        if above[kept] - above[first] > room:
            yield (first := table.title), False
        for row in range(table.top + 1, table.end):
            if above[row + 1] - above[first] > room:
                yield (first := row), True
