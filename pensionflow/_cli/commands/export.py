from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import RecordFolder
from schemas.findings import Finding
from schemas.formats import counted
from warehouse.layout import Layout


def export(
    plan: RecordFolder,
    /,
    *,
    out: Annotated[Path, Parameter(help="A new or empty folder.")],
    min_members: Annotated[
        int,
        Parameter(
            help="The fewest members behind a figure that is shown.", validator=validators.Number(gte=2)
        ),
    ] = 5,
    warehouse: WarehouseFolder = None,
) -> None:
    """Write the main views as CSV files for the public, withholding the figures of small sets of members."""
    from flows.new_plan.scaffold import require_empty
    from flows.reporting import version_warnings
    from warehouse.public import for_the_public
    from warehouse.record import Record
    from warehouse.report.files import make_folder
    from warehouse.safe import csv_cells

    require_empty(out)
    layout = Layout.of_plan(plan, warehouse)
    found = for_the_public(layout, min_members)
    terminal.show_version_warnings(version_warnings.of_query(layout, plan))
    make_folder(Record(layout.root), out)
    for name, rows in found.tables.items():
        csv_cells(rows).write_csv(out / f"{name}.csv")
    terminal.say(f"Wrote {counted(len(found.tables), 'file')} to {out}, with the current versions.")
    terminal.say(
        f"Withheld: the dollars and ratios of {counted(found.groups_withheld, 'rate group')}, and "
        f"{counted(found.cells_withheld, 'row')} of liabilities_by_status."
    )
    if len(found.unknown):
        terminal.warn(Finding.of("command/group-size-unknown", groups=found.unknown))
