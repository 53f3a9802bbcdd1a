from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import RecordFolder
from schemas.errors import Refusal
from schemas.formats import counted
from schemas.plan_text import stated_id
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
    adopted: Annotated[bool, Parameter(help="Leave out the years that have no adopted version.")] = False,
    plan_id: Annotated[
        str | None, Parameter(help="The plan to export, from a results folder that holds several.")
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Write a plan's main views as CSV files for the public, without figures of small sets of members."""
    from flows.new_plan.scaffold import require_empty
    from flows.reporting import version_warnings
    from warehouse.public import for_the_public
    from warehouse.record import Record
    from warehouse.report.files import make_folder
    from warehouse.safe import csv_cells

    require_empty(out)
    layout = Layout.of_plan(plan, warehouse)
    plan_id = stated_id(plan) if plan_id is None else plan_id
    if plan_id is None and (plan / "plan.toml").exists():
        raise Refusal.of("export/id-not-readable", str(plan / "plan.toml"))
    found = for_the_public(layout, min_members, plan_id, adopted)
    terminal.show_version_warnings(version_warnings.of_query(layout, plan, only=found.plan_id))
    make_folder(Record(layout.root), out)
    for name, rows in found.tables.items():
        csv_cells(rows).write_csv(out / f"{name}.csv")
    files, versions = counted(len(found.tables), "file"), "adopted" if adopted else "current"
    terminal.say(f"Wrote {files} to {out}, with the {versions} versions of {found.plan_id}.")
    withheld = [
        f"  {name}: {count:,} of {counted(rows.height, 'row')}"
        for name, rows in found.tables.items()
        if (count := rows["withheld"].sum())
    ]
    for line in ["Figures are withheld in:", *withheld] if withheld else ["Nothing is withheld."]:
        terminal.say(line)
    for warning in found.warnings:
        terminal.warn(warning)
