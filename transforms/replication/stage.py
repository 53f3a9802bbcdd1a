"""The stage that sets the valuation beside the published one. No other stage reads what it writes."""

import polars as pl

from schemas.compared import COMPARED
from schemas.errors import Breach, Refusal, reject
from schemas.inputs.published import PublishedFigures
from schemas.results.funding import RateGroups
from schemas.results.replication import Replication, ReplicationGaps
from schemas.results.working import DecidedRate
from transforms.keys import stack
from transforms.replication.cells import CELLS_FROM, funding_cells, valuation_cells
from transforms.replication.gaps import RERUN, gaps
from transforms.replication.selections import published_rows, row_errors, selections
from transforms.replication.side_by_side import computed, judged
from transforms.row_findings import in_rows
from transforms.stage import Stage
from transforms.step import Step


def _compare(step: Step) -> None:
    if (rows := published_rows(step)).is_empty():
        return
    groups = step.results[RateGroups]
    unknown = rows.drop_nulls("rate_group").join(groups, on="rate_group", how="anti")
    reject(
        in_rows(
            "replication/unknown-rate-group",
            unknown,
            "rate_group",
            groups=groups["rate_group"],
            year=step.year,
        )
    )
    chosen, cells = selections(step, rows), valuation_cells(step)
    compared = judged(computed(stack(cells, funding_cells(step)), chosen), step.policy.replication)
    step.put(Replication, compared)
    for code, some in (
        ("replication/outside-tolerance", compared.filter(~pl.col("within_tolerance"))),
        ("replication/not-compared", compared.drop_nulls("reason")),
    ):
        if some.height:
            figures = [COMPARED[name].label for name in some["figure"].unique(maintain_order=True)]
            step.report(code, count=some.height, total=compared.height, figures=figures)
    _warn_of_units(step, compared)
    try:
        if (lines := gaps(step, cells, chosen)).height:
            step.put(ReplicationGaps, lines)
    except Refusal as rejection:
        # Such as an election that an employer could not have made on the published assets.
        error = rejection.faults[0]
        step.report("replication/gap-not-split", error=str(error), error_code=error.code)
    except Breach as breach:
        # The year's own results have passed their checks, and a trial's must not hold them up.
        step.report("replication/gap-not-split", error=str(breach), error_code=None)


def _warn_of_units(step: Step, compared: pl.DataFrame) -> None:
    """Amounts that would be near ours if they were in another unit. The reader rejects a bare percent."""
    amounts = compared.drop_nulls("amount")
    for unit, factor in (("thousands", 1e3), ("millions", 1e6)):
        some = amounts.filter((pl.col("difference") + 1).is_between(factor / 2, factor * 2))
        for finding in in_rows(
            "replication/other-unit", some.head(1), "amount", unit=unit, count=some.height
        ):
            step.record(finding)


STAGE = Stage(
    "Comparison with published figures",
    _compare,
    inputs=(PublishedFigures,),
    reads=(DecidedRate,),
    optional=CELLS_FROM,
    writes=(Replication, ReplicationGaps),
    reruns=RERUN,
    errors=row_errors,
)
