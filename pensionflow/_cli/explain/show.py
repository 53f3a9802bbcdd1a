"""An explanation in the terminal."""

from textwrap import fill

from pensionflow._cli import terminal
from warehouse.report.exhibit import Exhibit, Grid
from warehouse.report.valuation import Valuation
from warehouse.report.working import HEADINGS

_WIDTH = 64


def show(valuation: Valuation, exhibits: list[Exhibit]) -> None:
    terminal.say(
        f"{valuation.policy.plan.name}, {valuation.run.label}: {', '.join(valuation.status_labels).lower()}."
    )
    if valuation.status_labels not in (["Adopted"], ["Not adopted"]):
        terminal.say(" ".join(valuation.status_sentences))
    for exhibit in exhibits:
        terminal.say()
        terminal.say(exhibit.title, "bold")
        terminal.say(" ".join([*exhibit.sentences, exhibit.note]).strip())
        for grid in (grid for grid in exhibit.grids if grid.shown):
            terminal.say()
            _show_grid(grid)


def _show_grid(grid: Grid) -> None:
    written = grid.written()
    terminal.say(grid.title, "bold underline")
    if grid.headings == HEADINGS:
        for (name, value, how, figures), strong in zip(written.rows, written.strong, strict=True):
            terminal.say(f"{name} {value.rjust(_WIDTH - len(name))}", "bold" if strong else "")
            for line in [f"= {how}", f"= {figures}"] if figures else [how] if how else []:
                terminal.say(f"    {line}", "dim")
    else:
        # Set by hand, since a table that is fitted to a narrow terminal folds its figures in two.
        rows = [[terminal.plain(cell) for cell in row] for row in (grid.headings, *written.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row, strong in zip(rows, [False, *written.strong], strict=True):
            cells = zip(row, widths, written.numeric, strict=True)
            line = "  ".join(
                cell.rjust(width) if right else cell.ljust(width) for cell, width, right in cells
            )
            terminal.say(line.rstrip(), "bold" if strong else "")
    if grid.note:
        terminal.say(fill(grid.note, _WIDTH + 14), "dim")
