"""How a worksheet is printed: one page wide, on letter paper, with no table split that a page could hold."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, takewhile
from typing import Any, NamedTuple

_MARGIN, _FOOT = 0.5, 0.75
_POINTS = 72
_SMALL, _SMALLEST = 0.68, 0.55
"""The least scales that are chosen: to print upright, and to keep a table whole."""
_FILLED = 0.96
"""Printers and programs differ a little in what a page holds."""
_LEAST_ROWS = 6
_LONGEST_FOOTER = 110


class _Paper(NamedTuple):
    """In inches."""

    width: float
    height: float

    @property
    def room(self) -> float:
        """The points of height that a page holds."""
        return _FILLED * _POINTS * (self.height - _MARGIN - _FOOT)

    def scale_for(self, across: float) -> float:
        return min((self.width - 2 * _MARGIN) / across, 1.0)


_UPRIGHT, _LANDSCAPE = _Paper(8.5, 11.0), _Paper(11.0, 8.5)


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
    # A sheet can repeat one row, on every later page. So it must suit all the tables that follow it.
    alike = [*takewhile(lambda table: table.headings == tables[-1].headings, reversed(tables))]
    repeated, others = heights[alike[-1].top] if alike else 0.0, tables[: len(tables) - len(alike)]
    # The others have their headings only once, so each is better kept on one page.
    tallest = max((sum(heights[0 if one is tables[0] else one.title : one.end]) for one in others), default=0)
    paper, scale = _paper_and_scale(across, sum(heights), tallest + repeated + 1)
    if paper is _LANDSCAPE:
        sheet.set_landscape()
    sheet.set_paper(1)
    sheet.fit_to_pages(1, 0)
    # The sheet is fitted between the margins, so a wider margin makes a smaller scale.
    right = paper.width - _MARGIN - across * scale if scale < paper.scale_for(across) else _MARGIN
    sheet.set_margins(_MARGIN, right, _MARGIN, _FOOT)
    # In a footer, & begins a code. A space keeps a leading digit from being read as part of the size.
    words, half = " ".join(footer.split()), _LONGEST_FOOTER // 2
    if len(words) > _LONGEST_FOOTER:  # Its end has the date and the version.
        words = f"{words[:half]}…{words[-half:]}"
    sheet.set_footer(f"&L&8 {words.replace('&', '&&')}&R&8&A, page &P of &N")
    breaks = list(_breaks(heights, tables, paper.room / scale - repeated))
    sheet.set_h_pagebreaks([row for row, _ in breaks])
    if alike and any(is_within and row > alike[-1].top for row, is_within in breaks):
        sheet.repeat_rows(alike[-1].top)


def _paper_and_scale(across: float, down: float, tallest: float) -> tuple[_Paper, float]:
    """A sheet is upright if it is long and not too wide, or if only so can its tallest table be whole."""
    is_long = down > _LANDSCAPE.room / _LANDSCAPE.scale_for(across)
    usual = _UPRIGHT if is_long and _UPRIGHT.scale_for(across) >= _SMALL else _LANDSCAPE
    if tallest <= usual.room / usual.scale_for(across):
        return usual, usual.scale_for(across)
    scales = {paper: min(paper.scale_for(across), paper.room / tallest) for paper in (_UPRIGHT, _LANDSCAPE)}
    best = max(scales, key=scales.__getitem__)
    return (best, scales[best]) if scales[best] >= _SMALLEST else (usual, usual.scale_for(across))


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
