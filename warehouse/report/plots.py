"""A workbook's own charts. Each refers to a table's cells, so a reader can restyle or extend it."""

from typing import Any, NamedTuple

from warehouse.report import theme
from warehouse.report.exhibit import Chart

ROWS = 18
"""The rows that a chart covers."""
_SIZE = {"width": 760, "height": 20 * ROWS - 8}
_LINES = ((theme.NAVY, "dash"), (theme.RUST, "solid"))


class Cells(NamedTuple):
    """Where a table is: the row of its headings, and the last row to draw."""

    sheet: str
    top: int
    last: int


def native(book: Any, chart: Chart, cells: Cells) -> Any:
    assert chart.plot
    grid, points, bounds, lines, logarithmic = chart.plot
    drawn = book.add_chart({"type": "line"})

    def add(heading: str, **look: Any) -> None:
        if heading in grid.headings:
            at = grid.headings.index(heading)
            across, values = ([cells.sheet, cells.top + 1, one, cells.last, one] for one in (0, at))
            drawn.add_series(
                {"name": [cells.sheet, cells.top, at], "categories": across, "values": values} | look
            )

    def marks(kind: str, color: str) -> dict[str, Any]:
        marker = {"type": kind, "size": 7, "fill": {"color": color}, "border": {"color": color}}
        return {"line": {"none": True}, "marker": marker}

    add(points, **marks("circle", theme.INK))
    for heading in bounds:
        add(heading, **marks("long_dash", theme.BLUE))
    for heading, (color, dash) in zip(lines, _LINES, strict=False):
        add(heading, line={"color": color, "width": 2, "dash_type": dash}, marker={"type": "none"})
    plain = {"name_font": {"bold": False}, "label_position": "low"}
    values = {"num_format": "0.0#%", "major_gridlines": {"visible": True, "line": {"color": "#e4e7eb"}}}
    drawn.set_x_axis(plain | {"name": [cells.sheet, cells.top, 0]})
    drawn.set_y_axis(values | ({"log_base": 10, "crossing": "min"} if logarithmic else {}))
    drawn.set_title({"none": True})
    drawn.set_legend({"position": "top"})
    drawn.set_size(_SIZE)
    return drawn
