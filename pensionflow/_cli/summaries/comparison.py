"""A comparison with the published valuation, in the terminal."""

from collections.abc import Iterable
from pathlib import Path

from flows.lives.comparison import side_by_side
from flows.replication.comparison import Comparison
from flows.replication.working_paper import exhibits, heading
from pensionflow._cli import terminal
from schemas.results.lives import LifeComparisons
from warehouse.report.exhibit import Exhibit


def show_comparison(found: Comparison, workbooks: Iterable[Path]) -> None:
    terminal.say(heading(found).about, "bold")
    if found.changed:
        terminal.say(f"What if {', and '.join(found.changed)}.")
    _show(exhibits(found))
    if LifeComparisons in found.step.results:
        _show([side_by_side(found.step, found.step.results[LifeComparisons])])
    terminal.say()
    terminal.show_findings(found.findings)
    for label, path in zip(
        ("Working paper", "Test lives, which hold members' data"), workbooks, strict=False
    ):
        terminal.say(f"{label}: {path}")
    terminal.say("Nothing was recorded.")


def _show(exhibits: Iterable[Exhibit]) -> None:
    for exhibit in exhibits:
        terminal.say()
        terminal.say(exhibit.title, "bold underline")
        terminal.say(" ".join(exhibit.sentences))
        for grid in (grid for grid in exhibit.grids if grid.shown):
            written = grid.written()
            terminal.say()
            text = [index for index, is_number in enumerate(written.numeric) if not is_number]
            terminal.show_table(grid.headings, written.rows, grid.title, left=text)
            if grid.note:
                terminal.say(grid.note, "dim")
        if hidden := sum(grid.length - grid.shown for grid in exhibit.grids):
            terminal.say(f"{hidden:,} more rows are in the workbook that --out writes.")
        if exhibit.note:
            terminal.say(exhibit.note, "dim")
