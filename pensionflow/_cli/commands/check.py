from functools import partial
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli.commands._options import Again, Format, PlanFolder, WarehouseFolder, opened


def check(
    plan: PlanFolder,
    /,
    *,
    year: Annotated[
        int | None, Parameter(help="The last year to check. Default: the last with inputs.")
    ] = None,
    out: Annotated[
        Path | None, Parameter(help="Where to write the questions. Default: PLAN/questions.")
    ] = None,
    again: Again = False,
    format: Format = "text",
    warehouse: WarehouseFolder = None,
) -> int:
    """Find all that would stop a run, and write each employer's questions. Nothing is recorded."""
    from pensionflow._cli.summaries.check import show_check, show_check_as_json
    from schemas.errors import reject

    folder = out or plan / "questions"
    work = partial(opened(plan, warehouse).check, year, again=again, questions=folder, strict=False)
    if format == "json":
        return show_check_as_json(work)
    result = work()
    show_check(result._checked, folder, len(result.questions))
    reject(result.faults)
    return 0
