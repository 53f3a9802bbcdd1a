"""An explanation in the terminal."""

from flows import terminal
from flows.explain.working import HEADINGS
from warehouse.report.exhibit import Exhibit, Grid
from warehouse.report.valuation import Valuation

_WIDTH = 64


def show(valuation: Valuation, exhibits: list[Exhibit]) -> None:
    terminal.say(
        f"{valuation.policy.plan.name}, {valuation.run.label}: {', '.join(valuation.marks).lower()}."
    )
    for exhibit in exhibits:
        terminal.say()
        terminal.say(exhibit.title, "bold")
        terminal.say(" ".join(filter(None, [*exhibit.says, exhibit.note])))
        for grid in exhibit.grids:
            terminal.say()
            _show_grid(grid)


def _show_grid(grid: Grid) -> None:
    written = grid.written()
    if grid.headings == HEADINGS:
        terminal.say(grid.title, "bold")
        for (name, value, how, figures), strong in zip(written.rows, written.strong, strict=True):
            terminal.say(f"{name} {value.rjust(_WIDTH - len(name))}", "bold" if strong else "")
            for line in [f"= {how}", f"= {figures}"] if figures else [how] if how else []:
                terminal.say(f"    {line}", "dim")
    else:
        text = [index for index, numeric in enumerate(written.numeric) if not numeric]
        terminal.show_table(grid.headings, written.rows, grid.title, left=text)
    if grid.note:
        terminal.say(grid.note, "dim")
