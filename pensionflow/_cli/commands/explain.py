from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter, validators

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import PlanId, RecordFolder, plan_id_of
from schemas.errors import Refusal
from warehouse.layout import Layout

# Spelled out, since the tables' modules are slow to import.
Source = Literal[
    "pay", "retirement", "termination", "disability", "active_mortality", "pensioner_mortality", "cola",
    "new_entrants", "transfers", "data", "other",
]  # fmt: skip


def explain(
    plan: RecordFolder,
    /,
    *,
    employer: Annotated[str | None, Parameter(help="The id of an employer, or of a rate group.")] = None,
    member: Annotated[str | None, Parameter(help="The id of a member.")] = None,
    largest: Annotated[
        int | None,
        Parameter(
            help="List this many members with the largest gains and losses, in the plan or at `--employer`.",
            validator=validators.Number(gte=1),
        ),
    ] = None,
    source: Annotated[Source | None, Parameter(help="With `--largest`: rank by this source alone.")] = None,
    year: Annotated[int | None, Parameter(help="The valuation year. Default: the last.")] = None,
    version: Annotated[int | None, Parameter(help="The year's version. Default: the current one.")] = None,
    out: Annotated[Path | None, Parameter(help="Also write the explanation to this .xlsx file.")] = None,
    plan_id: PlanId = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Show how an employer's rate or a member's liability follows, or list the largest gains and losses."""
    from flows.reporting import version_warnings
    from pensionflow._cli.explain.employer import explain_employer
    from pensionflow._cli.explain.largest import explain_largest
    from pensionflow._cli.explain.member import explain_member
    from pensionflow._cli.explain.show import show
    from warehouse.record import Record
    from warehouse.report.files import make_folder
    from warehouse.report.valuation import Valuation
    from warehouse.report.workbook import write_workbook

    if source and not largest:
        raise Refusal.of("explain/source-needs-largest", "--source")
    if (employer is None and largest is None) == (member is None):
        raise Refusal.of("command/explain-needs-one-subject", "explain")
    if out and (out.suffix.lower() != ".xlsx" or out.is_dir()):
        raise Refusal.of("command/not-a-workbook-name", "--out", value=str(out))
    layout = Layout.of_plan(plan, warehouse)
    record = Record(layout.root)
    run = record.find(plan_id_of(plan, layout, plan_id), year, version)
    found = version_warnings.of_runs(record, [run], plan)
    valuation = Valuation(record, run, found)
    if largest:
        exhibits = [explain_largest(valuation, largest, employer, source)]
        sheets = {"Largest gains and losses": exhibits[0]}
    elif member is None:
        exhibits = explain_employer(valuation, str(employer))
        sheets = {f"Rate group {number}": exhibit for number, exhibit in enumerate(exhibits, 1)}
    else:
        exhibits, sheets = explain_member(valuation, member)
    if out:
        make_folder(record, out.parent)
        write_workbook(out, valuation, sheets, private=member is not None or largest is not None)
    show(valuation, exhibits)
    terminal.show_version_warnings(found)
    if out:
        terminal.say()
        terminal.say(f"Workbook: {out}")
    elif largest:
        terminal.say()
        terminal.say("Add --out FILE.xlsx for every source, or give --member ID for one member's working.")
    elif member is not None:
        terminal.say()
        terminal.say("Add --out FILE.xlsx for each year's decrements, amounts, annuity factors and payments.")
