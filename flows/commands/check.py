from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from flows.commands._options import PlanFolder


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
) -> None:
    """Read and validate everything, and write a workbook of questions for each employer that has any."""
    from flows import plan_folder
    from flows.intake.checking import check_plan
    from flows.intake.questions import write_questions
    from flows.intake.summary import show_check
    from schemas.errors import refuse

    checked = check_plan(plan_folder.PlanFolder(plan), year)
    folder = out or plan / "questions"
    show_check(checked, folder, write_questions(folder, checked.questions, checked.faults, checked.names))
    refuse(checked.faults)
