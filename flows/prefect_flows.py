"""The Prefect flows. Their parameters are stored by Prefect, so they are paths and years only."""

from pathlib import Path

from prefect import flow

from flows.plan_folder import PlanFolder
from flows.prefect_session import as_task
from flows.year_end import Outcome, year_end
from warehouse.record import Record


@flow(name="year-end", persist_result=False)
def year_end_flow(plan: Path, results: Path, year: int | None = None) -> Outcome:
    """Value each year up to `year` that is not up to date, and publish the warehouse."""
    return year_end(PlanFolder(plan), Record(results), year, as_task)
