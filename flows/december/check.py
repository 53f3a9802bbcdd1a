"""The December check: value the year again only if the market has moved enough to matter."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from flows.plan.folder import PlanFolder
from flows.plan.versions import stored_step
from flows.reporting import version_warnings
from flows.stages import PIPELINE
from flows.year_end import outcomes
from flows.year_end.headlines import headlines
from flows.year_end.summary import side_by_side
from flows.year_end.valuation import Outcome, Work, reject_unfit_record, value_and_publish, year_end
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.formats import percent, set_rate, short_dollars
from schemas.inputs.assets import Returns
from schemas.inputs.decisions import Decisions
from schemas.results.rates import DecemberChecks, RuleFigures
from schemas.results.working import BreakEven, DecidedRate, KnownRuleFigures
from schemas.table import Tables
from transforms.assets.market import newest
from transforms.assumed_return.decision import beyond, market_change, market_values, total_value
from transforms.step import Step
from warehouse.database import publish
from warehouse.manifest import code_version
from warehouse.record import Manifest, Record
from warehouse.status import VersionWarning


@dataclass
class Check:
    """`compared` is the version that was checked, and `row` its row of `december_checks`.

    `first` are the versions that had to be made before there was one to check.
    """

    compared: Manifest
    row: dict[str, Any]
    outcome: Outcome | None = None
    newer_figures: bool = False
    report: Path | None = None
    version_warnings: list[VersionWarning] = field(default_factory=list)
    first: Outcome | None = None
    reasons: list[str] = field(default_factory=list)

    @property
    def recorded(self) -> list[Manifest]:
        return [run for made in (self.first, self.outcome) if made for run in made.recorded]

    def tables(self) -> Tables:
        return Tables({DecemberChecks: DecemberChecks.conform(pl.DataFrame([self.row]))})


class CheckWork(Work):
    """The pieces of a December check, beside those of its re-run."""

    def compare(self, year: int) -> Check:
        return compare(self.folder, self.record, year)

    def publish_check(self, check: Check) -> None:
        self.record.add_event(check.compared, check.tables())
        publish(self.record)


def december(
    folder: PlanFolder, record: Record, year: int, work: CheckWork | None = None, report: bool = True
) -> Check:
    """Check the year's latest version, re-run if that is called for, and record the check either way."""
    work = work or CheckWork(folder, record)
    reject_without_tolerance(folder, year)
    with record.lock():
        reject_unfit_record(folder, record)
        folder.follow(record)
        folder.reject_closed(year, "--year")
        first = None if record.latest(folder.plan.id, year) else _value_what_the_board_saw(work, year)
        check = work.compare(year)
        folder.delivery.reject_changes()
        check.first, check.row["outcome"] = first, "quiet"
        if check.row["rerun"]:
            check.outcome = year_end(folder, record, year, work, report=False)
            new = [version.run_id for version in check.outcome.recorded if version.year == year]
            check.row["new_run_id"] = next(iter(new), None)
            check.row["outcome"] = "lapsed" if outcomes.of_run(record, check.outcome) == "lapsed" else "rerun"
        work.publish_check(check)
        if check.outcome:
            check.outcome.version_warnings = version_warnings.after_run(folder, record)
        else:
            check.version_warnings = version_warnings.of_runs(record, [check.compared], folder.path)
        if report:
            check.report = work.report()  # Last, so that the report lists this check.
    return check


def year_to_check(folder: PlanFolder, year: int | None) -> int:
    """The year asked for, or else the last with inputs."""
    return folder.years(year)[-1]


def reject_without_tolerance(folder: PlanFolder, year: int) -> None:
    if folder.file.policy(year).december is None:
        raise Refusal.of("plan/no-december-tolerance", "plan.toml")


def _value_what_the_board_saw(work: Work, year: int) -> Outcome:
    """Record the year on the last estimate before the Board's vote, or with no vote, on the earliest."""
    code_version()  # Now, lest an upgrade during the run be taken for the code that ran.
    due = work.read(year, again=False)
    inputs, as_of = due[-1].inputs, pl.col("as_of")
    voted = pl.lit(inputs[Decisions]["decided_on"].max(), pl.Date)
    earliest = as_of.eq_missing(as_of.min().over("fund"))
    seen = inputs[Returns].filter((as_of <= voted).fill_null(False) | earliest)
    if seen.height < inputs[Returns].height:
        # In a fund's first year, any one of its rows may give the opening value.
        start = pl.col("market_value_start")
        opening = inputs[Returns].group_by("fund").agg(opening=start.drop_nulls().last())
        given = seen.join(opening, on="fund", how="left", maintain_order="left")
        filled = pl.when(start.is_null().all().over("fund")).then("opening").otherwise(start)
        inputs[Returns] = given.with_columns(market_value_start=filled).drop("opening")
    outcome = value_and_publish(work, due, range(due[0].year, year + 1))
    del work.folder.compared[outcome.recorded[-1].run_id]  # The files may have later rows than it does.
    return outcome


def compare(folder: PlanFolder, record: Record, year: int) -> Check:
    """Set today's market value and rate decision beside the latest version's. No census is read."""
    latest = record.latest(folder.plan.id, year)
    assert latest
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
    tests = [(moved, _market_reason(row, latest, moved)), *_rate_reasons(old, new)]
    rerun = any(calls_for_it for calls_for_it, _ in tests)
    opening = "Re-run." if rerun else "No re-run."
    reasons = [reason for _, reason in tests]
    row |= {"rerun": rerun, "reason": " ".join([opening, *reasons])}
    newer = used != now or not dates.equals(newest(old.inputs[Returns])["as_of"])
    return Check(latest, row, newer_figures=newer, reasons=reasons)


def _decided_today(folder: PlanFolder, record: Record, old: Step) -> Step:
    """The year as far as its rate, on today's files."""
    parent = record.current(folder.plan.id, old.year - 1) if old.prior else None
    step = folder.bare_step(old.year, stored_step(record, parent) if parent else None)
    step.results[KnownRuleFigures] = old.results[RuleFigures]
    stages = PIPELINE.leading_to(step.policy, DecidedRate, BreakEven)
    reject(
        Finding.of(
            "plan/no-row-for-year",
            f"inputs/{model.spec().name}",
            year=old.year,
            can_stop=False,
            previous=old.year - 1,
        )
        for stage in stages
        for model in stage.needs
        if model not in step.inputs
    )
    reject(error for stage in stages for error in stage.errors_in(step))
    for stage in stages:
        stage.run(step)
    return step


def _market_reason(row: dict[str, Any], latest: Manifest, moved: bool) -> str:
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


def _rate_reasons(old: Step, new: Step) -> Iterator[tuple[bool, str]]:
    before, now = (step.decision.row(0, named=True) for step in (old, new))
    was, is_now = (set_rate(rate["recommended_rate"]) or "nothing" for rate in (before, now))
    if before["recommended_rate"] != now["recommended_rate"]:
        yield True, f"The rule now recommends {is_now}, where it recommended {was}."
    elif now["recommended_rate"] is not None:
        yield False, f"The rule still recommends {is_now}."

    voted = now["board_rate"] is not None
    changed = any(before[name] != now[name] for name in ("decision", "board_rate", "rate_after"))
    decision = f"The Board's decision for {set_rate(now['board_rate'])}"
    if now["decision"] == "lapsed":
        move = f"market value is {percent(now['market_change'], sign=True)} from the one that it saw"
        state = "has lapsed" if changed else "is still lapsed"
        yield changed, f"{decision} {state}: {move}, and it allowed {percent(now['tolerance'])}."
    elif voted:
        yield changed, f"{decision} {'now' if changed else 'still'} stands."
    elif before["board_rate"] is not None:
        yield True, f"The Board's decision for {set_rate(before['board_rate'])} is no longer in `decisions`."
    if before["rate_after"] != now["rate_after"]:
        old_rate, new_rate = (set_rate(rate["rate_after"]) for rate in (before, now))
        yield True, f"The assumed return goes from {old_rate} to {new_rate}."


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
