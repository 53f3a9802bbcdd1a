from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import RecordFolder
from schemas.findings import Finding
from warehouse.layout import Layout

if TYPE_CHECKING:
    from warehouse.query import Answer

_MOST_ROWS = 1000


def sql(
    plan: RecordFolder,
    query: Annotated[str, Parameter(help="One query, in DuckDB's SQL.", allow_leading_hyphen=True)],
    /,
    *,
    format: Annotated[
        Literal["table", "csv"],
        Parameter(help="`table` shows the first 1,000 rows. `csv` gives all, safe for a spreadsheet."),
    ] = "table",
    members: Annotated[
        bool,
        Parameter(help="Also open members' rows: `census`, `member_liabilities` and the like.", negative=""),
    ] = False,
    warehouse: WarehouseFolder = None,
) -> None:
    """Run a read-only query on the warehouse."""
    from flows.reporting import version_warnings
    from warehouse.query import asking

    layout = Layout.of_plan(plan, warehouse)
    found = version_warnings.of_query(layout, plan)
    beside = None
    if members:
        from warehouse.members import named_in
        from warehouse.record import Record

        beside = named_in(Record(layout.root), query)
    with asking(layout, query, beside) as answer:
        terminal.show_version_warnings(found)
        try:
            (_write_csv if format == "csv" else _write_table)(answer)
        except BrokenPipeError:
            _stop_writing()


def _write_csv(answer: "Answer") -> None:
    import csv
    import io
    import sys

    from warehouse.safe import csv_cell

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    shown = terminal.plain if sys.stdout.isatty() else str
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(shown(csv_cell(name)) for name in answer.columns)
    for row in answer.rows:
        writer.writerow(
            cell if number or cell is None else shown(csv_cell(cell))
            for cell, number in zip(row, answer.numeric, strict=True)
        )
    sys.stdout.flush()


def _write_table(answer: "Answer") -> None:
    """One line for each row, however wide, so that nothing is cut or folded."""
    from itertools import islice

    from rich.cells import cell_len

    rows = list(islice(answer.rows, _MOST_ROWS + 1))
    columns = []
    for index, (name, number) in enumerate(zip(answer.columns, answer.numeric, strict=True)):
        cells = [_cell(name, False), *(_cell(row[index], number) for row in rows[:_MOST_ROWS])]
        width = max(map(cell_len, cells))
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        padded = [gap + cell if number else cell + gap for cell, gap in zip(cells, gaps, strict=True)]
        columns.append([padded[0], "-" * width, *padded[1:]])
    terminal.say("\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True)))
    if len(rows) > _MOST_ROWS:
        terminal.warn(Finding.of("command/rows-cut-off", rows=_MOST_ROWS))


def _cell(value: str | None, number: bool) -> str:
    if value is None:
        return "NULL"
    if number and "." in value:  # Fourteen digits leave out floating point's noise.
        return f"{float(value):.14g}"
    return terminal.plain(value).replace("\n", "\\n")


def _stop_writing() -> None:
    """The reader, `head` for example, has all that it wants."""
    import os
    import sys

    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
