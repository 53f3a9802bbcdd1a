"""A calculation set out line by line: each formula in words, then in figures, then its result."""

import re

from warehouse.report.exhibit import Grid, Row
from warehouse.report.forms import DOLLARS, TEXT, Form, worded

HEADINGS = ("Figure", "Value", "Formula or source", "In figures")
_TERM = re.compile(r"\{([^}]+)\}")


class Working:
    """Each line names a term, which later formulas quote in braces.

    A line's value is the one that the run stored, so the working shows the run and never replaces it.
    """

    def __init__(self) -> None:
        self._terms: dict[str, str] = {}
        self._rows: list[Row] = []

    def term(self, name: str, value: float | None, form: Form = DOLLARS) -> None:
        """A figure that formulas may quote, with no line of its own."""
        self._terms[name] = f"({form(value)})" if value is not None and value < 0 else form(value)

    def line(
        self,
        name: str,
        value: float | None,
        how: str = "",
        form: Form = DOLLARS,
        strong: bool = False,
        label: str = "",
    ) -> None:
        """`how` is a formula, or states where the figure is from. An unknown figure has no line."""
        if value is None:
            return
        figures = _TERM.sub(lambda term: self._terms[term[1]], how) if _TERM.search(how) else None
        if _TERM.fullmatch(how):
            how, figures = f"Same as {how}", None
        cells = [label or worded(name), value, _TERM.sub(r"\1", how), figures]
        self._rows.append(Row(cells, [TEXT, form, TEXT, TEXT], strong))
        self.term(name, value, form)

    def grid(self, title: str) -> Grid:
        """The lines since the last grid."""
        rows, self._rows = self._rows, []
        return Grid.of(title, HEADINGS, rows)
