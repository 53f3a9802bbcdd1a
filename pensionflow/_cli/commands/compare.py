from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli.commands._options import PlanFolder, WarehouseFolder, opened


def compare(
    plan: PlanFolder,
    /,
    *,
    settings: Annotated[
        list[str] | None,
        Parameter(
            name="--set",
            negative=(),
            json_list=False,
            help="KEY=VALUE: compare as if plan.toml had this dotted key. Give it again for another.",
        ),
    ] = None,
    year: Annotated[
        int | None, Parameter(help="The valuation year. Default: the last with published figures.")
    ] = None,
    out: Annotated[Path | None, Parameter(help="Also write the working paper to this .xlsx file.")] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Set the plan beside another actuary's valuation, and explain the gap. Nothing is recorded."""
    from pensionflow._cli.summaries.comparison import show_comparison
    from schemas.policy.assignments import read_settings

    result = opened(plan, warehouse).compare(read_settings(settings or (), "--set"), year=year, out=out)
    show_comparison(result._comparison, result.workbooks)
