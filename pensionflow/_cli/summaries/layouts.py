"""What `inspect` prints. It goes to the terminal alone, since it shows an extract's headers and rows."""

import re
from collections.abc import Mapping, Sequence

from flows.inspect.layouts import Layout
from pensionflow._cli import terminal
from schemas.errors import by_kind
from schemas.findings.wording import few
from schemas.formats import dollars
from schemas.sources.reading import SSN


def show_layouts(layouts: Sequence[Layout]) -> None:
    if not layouts:
        terminal.say("There are no files in inputs.")
    for layout in layouts:
        terminal.say(few(layout.files) + f", for {layout.key}" * bool(layout.key), "bold")
        if layout.lines and layout.key:
            terminal.say("# Proposed for plan.toml, to go beside `table` under that key:")
        elif layout.lines:
            terminal.say("# Proposed for plan.toml, in place of any section with the same name:")
        elif not layout.errors:
            terminal.say("# No further settings are needed.")
        for line in layout.lines:
            terminal.say(line)
        for note in layout.notes:
            terminal.say(f"# {note}")
        for letter, header in layout.unmapped.items():
            shown = re.sub(rf"{SSN}|\d{{9}}", "...", header) or "no header"
            terminal.say(f"# Neither mapped nor ignored: column {letter} ({shown})")
        if layout.rows.height:
            terminal.say()
            # Set by hand, since a table that is fitted to the terminal would fold each figure.
            rows = [[*map(_cell, row)] for row in (layout.rows.columns, *layout.rows.rows())]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            for row in rows:
                terminal.say("  ".join(map(str.ljust, row, widths)).rstrip())
        if layout.medians:
            terminal.say(
                "Medians: " + ", ".join(f"{name} {_cell(one)}" for name, one in layout.medians.items())
            )
        for error in by_kind(layout.errors):
            terminal.say(f"Error: {error}")
        terminal.say()


def _cell(value: object) -> str:
    return "" if value is None else f"{value:,.12g}" if isinstance(value, float) else str(value)


def show_medians(medians: Mapping[int, Mapping[str, float]]) -> None:
    """For `check`: a wrong unit shows at a glance."""
    nouns = {"salary": "median pay", "benefit": "median pension"}
    for year, found in medians.items():
        if found:
            amounts = ", ".join(f"{nouns[name]} {dollars(median)} a year" for name, median in found.items())
            terminal.say(f"{year} census, as read: {amounts}")
