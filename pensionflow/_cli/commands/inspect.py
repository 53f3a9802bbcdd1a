from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli.commands._options import PlanFolder


def inspect(
    plan: PlanFolder,
    /,
    *,
    year: Annotated[int | None, Parameter(help="Show only this year's census. Default: every file.")] = None,
) -> None:
    """Show how each file would be read, with settings to paste into plan.toml. It prints members' data."""
    from flows.inspect.layouts import inspect_plan
    from flows.plan import folder
    from pensionflow._cli.summaries.layouts import show_layouts
    from schemas.errors import reject

    layouts, errors = inspect_plan(folder.PlanFolder(plan), year)
    show_layouts(layouts)
    reject(errors)
