"""The Prefect flows: call them, serve them, deploy them to a work pool, or nest them in your own."""

# This is a package because Prefect loads a deployment's file under the file's own name, and puts its folder
# first on the path. As flows.py it would displace the `flows` package that it needs.

from functools import partial
from pathlib import Path
from typing import cast

from prefect import flow

from pensionflow import DecemberResult, RunResult, _results

# isort: split
from flows.hosting import telemetry
from flows.orchestration.prefect_flows import DECEMBER, YEAR_END, do_december, do_year_end
from flows.orchestration.states import ended
from warehouse.record import Record

__all__ = ["december", "year_end"]

telemetry.defer_to_files()


@flow(**YEAR_END)
def year_end(
    plan: str | Path,
    results: str | Path | None = None,
    year: int | None = None,
    scheduled: bool = False,
    again: bool = False,
) -> RunResult:
    """Value each year that is not up to date, and publish the results.

    Args:
        plan: The plan folder.
        results: The results folder, if it is not PLAN/results.
        year: The last year to value. Default: the last with inputs.
        scheduled: Take the year from the date and plan.toml's [schedule]. If its inputs have not come, end in
            the state Waiting and return None.
        again: Also revalue each year that was computed before a correction.
    """
    folder, root = _folders(plan, results)
    work = partial(do_year_end, folder, root, year, scheduled, again)
    return cast(RunResult, ended(work, lambda outcome: _results.of_run(Record(root), outcome)))


@flow(**DECEMBER)
def december(
    plan: str | Path, results: str | Path | None = None, year: int | None = None, scheduled: bool = False
) -> DecemberResult:
    """Compare the newest market value with the latest version's, and re-run if that is called for.

    Args:
        plan: The plan folder.
        results: The results folder, if it is not PLAN/results.
        year: The valuation to check. Default: the last with inputs.
        scheduled: Take the year from the date and plan.toml's [schedule]. If its inputs have not come, end in
            the state Waiting and return None.
    """
    folder, root = _folders(plan, results)
    work = partial(do_december, folder, root, year, scheduled)
    return cast(DecemberResult, ended(work, lambda check: _results.of_december(Record(root), check)))


def _folders(plan: str | Path, results: str | Path | None) -> tuple[Path, Path]:
    return Path(plan).absolute(), Path(results or Path(plan) / "results").absolute()
