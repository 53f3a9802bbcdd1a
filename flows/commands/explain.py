from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from flows import terminal
from flows.commands._options import WarehouseFolder
from flows.commands._record import RecordFolder, layout_of, plan_id_of
from schemas.errors import Fault, Refusal


def explain(
    plan: RecordFolder,
    /,
    *,
    employer: Annotated[str | None, Parameter(help="The id of an employer, or of a rate group.")] = None,
    member: Annotated[str | None, Parameter(help="The id of a member.")] = None,
    year: Annotated[int | None, Parameter(help="The valuation year. Default: the last.")] = None,
    version: Annotated[int | None, Parameter(help="The year's version. Default: the current one.")] = None,
    out: Annotated[Path | None, Parameter(help="Also write the explanation to this .xlsx file.")] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Show how an employer's rate, or a member's liability, follows from the figures."""
    from flows.explain.employer import explain_employer
    from flows.explain.member import explain_member
    from flows.explain.show import show
    from warehouse.record import Record
    from warehouse.report.files import make_folder
    from warehouse.report.valuation import Valuation
    from warehouse.report.workbook import write_workbook

    if (employer is None) == (member is None):
        raise Refusal(Fault("explain", "it takes one employer or one member", "Give --employer or --member."))
    if out and (out.suffix.lower() != ".xlsx" or out.is_dir()):
        raise Refusal(
            Fault("--out", "this is not an .xlsx file", "Name one, like rate.xlsx.", value=str(out))
        )
    layout = layout_of(plan, warehouse)
    record = Record(layout.root)
    valuation = Valuation(record, record.find(plan_id_of(plan, layout), year, version))
    if member is None:
        sheet, exhibits = "Rate group", explain_employer(valuation, str(employer))
    else:
        sheet, exhibits = "Census row", explain_member(valuation, member)
    if out:
        make_folder(record, out.parent)
        sheets = {f"{sheet} {number}": exhibit for number, exhibit in enumerate(exhibits, 1)}
        write_workbook(out, valuation, sheets, private=member is not None)
    show(valuation, exhibits)
    if out:
        terminal.say()
        terminal.say(f"Workbook: {out}")
