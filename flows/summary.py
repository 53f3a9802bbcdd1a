"""What a Board would ask about, as a short table at the end of a run."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from flows import terminal
from flows.year_end import Outcome
from schemas.formats import counted, percent, short_dollars
from schemas.results.assets import Assets
from schemas.results.checks import Notices
from schemas.results.contributions import ContributionRates
from schemas.results.dividends import Dividends
from schemas.results.funding import FundedStatus
from schemas.results.liabilities import Liabilities
from schemas.results.rates import RateDecisions
from schemas.table import Tables
from transforms.rates.actual import plan_return
from warehouse.record import Record

_YEARS_SHOWN = 3
_DECISIONS = {"none": "none", "automatic": "by the rule", "adopted": "by the Board", "lapsed": "lapsed"}


def headlines(results: Tables) -> dict[str, str]:
    """One valuation's main figures, by label. What the plan does not have is left out."""
    return {label: text for label, text in _figures(results) if text}


def _figures(results: Tables) -> Iterator[tuple[str, str]]:
    if Assets in results:
        assets = results[Assets]
        yield "Market value", short_dollars(_sum(assets, "market_value"))
        yield "Actuarial value", short_dollars(_sum(assets, "actuarial_value"))
        yield "Market return", percent(plan_return(assets, "market").item())
        yield "Smoothed return", percent(plan_return(assets, "smoothed").item())
    for rate in results[RateDecisions].rows(named=True):
        yield from _rate_figures(rate)
    if Liabilities in results:
        yield "Accrued liability", short_dollars(_sum(results[Liabilities], "accrued_liability"))
        if (results[Liabilities]["origin"] == "rolled_forward").any():
            yield "Liabilities are", "rolled forward"
    if FundedStatus in results:
        status = results[FundedStatus]
        yield "Unfunded liability", short_dollars(_sum(status, "unfunded_liability"))
        if liability := _sum(status, "accrued_liability"):
            yield "Funded ratio", percent(_sum(status, "actuarial_assets") / liability, 1)
    if ContributionRates in results:
        yield from _contribution_figures(results[ContributionRates])
    for dividend in results[Dividends].rows(named=True):
        yield f"Annuity adjustment, {dividend['fund']}", percent(dividend["adjustment"], 1, sign=True)


def _rate_figures(rate: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Target return", percent(rate["target_return"])
    yield "Recommended return", percent(rate["recommended_rate"])
    yield "Assumed return", percent(rate["rate_after"])
    if rate["recommended_rate"] is not None or rate["decision"] != "none":
        yield "Decision", _DECISIONS[rate["decision"]]


def _contribution_figures(rates: pl.DataFrame) -> Iterator[tuple[str, str]]:
    yield "Contribution year", " and ".join(map(str, rates["contribution_year"].unique().sort()))
    yield "Employer contributions", short_dollars(_sum(rates, "contribution_amount"))
    rated = rates.filter(pl.col("contribution_rate").is_not_null())
    if payroll := _sum(rated, "contribution_payroll"):
        label = "Employer rate" if rated.height == 1 else "Employer rate, average"
        yield label, percent(_sum(rated, "contribution_amount") / payroll)
    if rated.height > 1:
        ordered = rated["contribution_rate"].sort()
        yield "Lowest to highest", f"{percent(ordered[0], 1)} to {percent(ordered[-1], 1)}"


def _sum(frame: pl.DataFrame, name: str) -> float:
    return float(frame[name].sum())


def side_by_side(columns: dict[str, dict[str, str]]) -> tuple[list[str], list[list[str]]]:
    """Headers and rows, from several valuations' headlines."""
    labels = dict.fromkeys(label for figures in reversed(columns.values()) for label in figures)
    return ["", *columns], [
        [label, *(figures.get(label, "") for figures in columns.values())] for label in labels
    ]


def board_table(record: Record, outcome: Outcome) -> tuple[list[str], list[list[str]]]:
    """The last few years' current versions."""
    columns = {}
    for run in outcome.current[-_YEARS_SHOWN:]:
        adopted = record.adopted(run.plan_id, run.year) is not None
        version = f"{run.version}, {'adopted' if adopted else run.basis}"
        columns[str(run.year)] = {"Version": version} | headlines(record.results(run))
    return side_by_side(columns)


def show_outcome(record: Record, outcome: Outcome) -> None:
    terminal.say()
    terminal.show_table(*board_table(record, outcome), title=outcome.current[-1].policy["plan"]["name"])
    terminal.say()
    for warning in outcome.warnings:
        terminal.warn(warning)
    for run in outcome.recorded or outcome.current[-1:]:
        for level, message in record.results(run)[Notices].select("level", "message").rows():
            if level == "warning":
                terminal.warn(f"{run.year}: {message}")
            elif run.year == outcome.current[-1].year:
                terminal.say(f"Note: {run.year}: {message}")
    for run in outcome.recorded:
        if run not in outcome.current:
            terminal.say(
                f"{run.year}: version {run.version} is recorded, but the adopted version stays current."
            )
    years = ", ".join(str(run.year) for run in outcome.recorded)
    terminal.say(
        f"Recorded {counted(len(outcome.recorded), 'new version')}: {years}."
        if outcome.recorded
        else "Every year is up to date. Nothing was recorded."
    )
    later = sorted(
        {run.year for run in record.runs(outcome.current[-1].plan_id)} - {run.year for run in outcome.current}
    )
    if later and outcome.recorded:
        terminal.warn(
            f"The record also holds {', '.join(map(str, later))}, which this run did not bring up to date."
        )
    terminal.say(f"Warehouse: {record.root / 'warehouse.duckdb'}")
