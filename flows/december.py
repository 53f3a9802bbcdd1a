"""The December check: value the year again only if the market has moved enough to matter."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from flows import terminal
from flows.headlines import headlines
from flows.plan_folder import PlanFolder
from flows.summary import show_outcome, side_by_side
from flows.versions import stored_step
from flows.year_end import Outcome, Runner, directly, latest_report, year_end
from schemas.errors import Fault, Refusal, refuse
from schemas.formats import percent, short_dollars
from schemas.inputs.assets import Returns
from schemas.results.rates import DecemberChecks, RateDecisions, RuleFigures
from schemas.table import Tables
from transforms.assets import stage as assets
from transforms.assets.market import newest
from transforms.rates.decision import beyond, market_change, market_values, total_value
from transforms.rates.stages import DECIDING
from transforms.step import Step
from warehouse.database import publish
from warehouse.record import Manifest, Record


@dataclass
class Check:
    """`compared` is the version that was checked, and `row` its row of `december_checks`."""

    compared: Manifest
    row: dict[str, Any]
    outcome: Outcome | None = None
    newer_figures: bool = False
    report: Path | None = None


def december(
    folder: PlanFolder, record: Record, year: int, run: Runner = directly, report: bool = True
) -> Check:
    """Check the year's latest version, re-run if that is called for, and record the check either way."""
    with record.lock():
        check = run("Check the market", partial(compare, folder, record, year))
        if check.row["rerun"]:
            check.outcome = year_end(folder, record, year, run, report=False)
            new = [version.run_id for version in check.outcome.recorded if version.year == year]
            check.row["new_run_id"] = next(iter(new), None)
        rows = DecemberChecks.conform(pl.DataFrame([check.row]))
        run("Record the check", partial(record.add_event, check.compared, Tables({DecemberChecks: rows})))
        run("Publish the check", partial(publish, record))
        if report:
            # Last, so that the report lists this check.
            check.report = run("Write the report", partial(latest_report, record, folder.plan.id))
    return check


def version_to_check(folder: PlanFolder, record: Record, year: int) -> Manifest:
    if folder.file.policy(year).december is None:
        remedy = (
            "Add [december] with the move in market value that calls for a re-run, like tolerance = 0.02."
        )
        raise Refusal(Fault("plan.toml", "the December check has no tolerance", remedy))
    latest = record.latest(folder.plan.id, year)
    if latest is None:
        cause = f"{year} has not been valued, so there is no version to compare with"
        remedy = f"Make the estimate first, with `pensionflow run --year {year}`."
        raise Refusal(Fault(str(record.root), cause, remedy))
    return latest


def compare(folder: PlanFolder, record: Record, year: int) -> Check:
    """Set today's market value and rate decision beside the latest version's. No census is read."""
    latest = version_to_check(folder, record, year)
    old = stored_step(record, latest)
    new = _decided_today(folder, record, old)
    assert new.policy.december
    tolerance = new.policy.december.tolerance
    used, now = (total_value(market_values(step)) for step in (old, new))
    change = market_change(used, now) if old.policy.smooths == new.policy.smooths else None
    dates = newest(new.inputs[Returns])["as_of"]
    row = {
        "checked_at": datetime.now(UTC).replace(tzinfo=None),
        "market_change": change,
        "tolerance": tolerance,
        "as_of": dates.min(),
        "market_value_used": used if old.policy.smooths else None,
        "market_value": now if new.policy.smooths else None,
    }
    moved = change is not None and beyond(change, tolerance)
    findings = [(moved, _market_finding(row, latest, moved)), *_rate_findings(old, new)]
    rerun = any(calls_for_it for calls_for_it, _ in findings)
    opening = "Re-run." if rerun else "No re-run."
    row |= {"rerun": rerun, "reason": " ".join([opening, *(finding for _, finding in findings)])}
    return Check(
        latest, row, newer_figures=used != now or not dates.equals(newest(old.inputs[Returns])["as_of"])
    )


def _decided_today(folder: PlanFolder, record: Record, old: Step) -> Step:
    """The year as far as its rate, on today's files."""
    parent = record.current(folder.plan.id, old.year - 1) if old.prior else None
    step = folder.bare_step(old.year, stored_step(record, parent) if parent else None)
    step.results[RuleFigures] = old.results[RuleFigures]
    stages = [stage for stage in (assets.STAGE, *DECIDING) if stage.applies(step.policy)]
    refuse(
        Fault(f"inputs/{model.spec().name}", f"there is no row for {old.year}", "Add it.")
        for stage in stages
        for model in stage.needs
        if model not in step.inputs
    )
    refuse(fault for stage in stages for fault in stage.faults(step))
    for stage in stages:
        stage.compute(step)
    return step


def _market_finding(row: dict[str, Any], latest: Manifest, moved: bool) -> str:
    if row["market_change"] is None:
        return "There is no market value to compare."
    values = ""
    if row["market_value"] is not None:
        values = f", from {short_dollars(row['market_value_used'])} to {short_dollars(row['market_value'])}"
    if row["market_change"] == 0:
        return f"Market value is the same as in version {latest.version}."
    return (
        f"Market value has moved {percent(row['market_change'], sign=True)} since version {latest.version}"
        f"{values}: {'beyond' if moved else 'within'} the tolerance of {percent(row['tolerance'])}."
    )


def _rate_findings(old: Step, new: Step) -> Iterator[tuple[bool, str]]:
    before, now = (step.results[RateDecisions].row(0, named=True) for step in (old, new))
    was, is_now = (percent(rate["recommended_rate"]) or "nothing" for rate in (before, now))
    if before["recommended_rate"] != now["recommended_rate"]:
        yield True, f"The rule now recommends {is_now}, where it recommended {was}."
    elif now["recommended_rate"] is not None:
        yield False, f"The rule still recommends {is_now}."

    voted = now["board_rate"] is not None
    changed = any(before[name] != now[name] for name in ("decision", "board_rate", "rate_after"))
    decision = f"The Board's decision for {percent(now['board_rate'])}"
    if now["decision"] == "lapsed":
        move = f"market value is {percent(now['market_change'], sign=True)} from the one that it saw"
        state = "has lapsed" if changed else "is still lapsed"
        yield changed, f"{decision} {state}: {move}, and it allowed {percent(now['tolerance'])}."
    elif voted:
        yield changed, f"{decision} {'now' if changed else 'still'} stands."
    elif before["board_rate"] is not None:
        yield True, f"The Board's decision for {percent(before['board_rate'])} is no longer in `decisions`."
    if before["rate_after"] != now["rate_after"]:
        yield (
            True,
            f"The assumed return goes from {percent(before['rate_after'])} to {percent(now['rate_after'])}.",
        )


def changes(record: Record, check: Check) -> tuple[list[str], list[list[str]]]:
    """The version that was checked, beside the one that the re-run made."""
    compared = check.compared
    versions = [
        compared,
        *(
            run
            for run in record.runs(compared.plan_id, compared.year)
            if run.run_id == check.row.get("new_run_id")
        ),
    ]
    return side_by_side(
        {f"Version {run.version}, {run.basis}": headlines(record.results(run)) for run in versions}
    )


def show_check(record: Record, check: Check) -> None:
    year = check.compared.year
    verdict, _, why = check.row["reason"].partition(". ")
    terminal.say()
    terminal.say(f"December check of {year}: {verdict.lower()}.", "bold")
    terminal.say(why)
    if check.outcome is None:
        if check.newer_figures:
            terminal.say(
                f"{check.compared.label} stands. `pensionflow run` would take in the newest figures."
            )
        terminal.say("The check is recorded in december_checks.")
    else:
        if check.row["new_run_id"]:
            headers, rows = changes(record, check)
            terminal.say()
            terminal.show_table(headers, [row for row in rows if row[1] != row[2]], title="What changed")
        show_outcome(record, check.outcome)
    if check.report:
        terminal.say(f"Report: {check.report}")
