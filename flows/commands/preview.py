from typing import Annotated

from cyclopts import Parameter

from flows.commands._options import PlanFolder, WarehouseFolder, results_folder


def preview(
    plan: PlanFolder,
    /,
    *,
    settings: Annotated[
        list[str],
        Parameter(
            name="--set",
            negative=(),
            json_list=False,
            help="KEY=VALUE: a dotted key of plan.toml. Give it again for another. "
            "assumptions.assumed_return is taken as the Board's decision for the year shown.",
        ),
    ],
    year: Annotated[
        int | None, Parameter(help="The valuation to show. Default: the last with inputs.")
    ] = None,
    from_year: Annotated[
        int | None,
        Parameter(help="The first valuation with these settings, as for an amendment. Default: all years."),
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Show a what-if beside the current results. Nothing is recorded."""
    from flows import plan_folder
    from flows import preview as what_if
    from warehouse.record import Record

    folder, record = plan_folder.PlanFolder(plan), Record(results_folder(plan, warehouse))
    what_if.show_preview(what_if.preview(folder, record, what_if.parse_settings(settings), year, from_year))
