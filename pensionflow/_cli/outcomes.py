"""How a run or a check ended, in words or as one JSON object."""

import json
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from flows.december.check import Check
from flows.hosting.errors import outcome_of
from flows.progress import listening
from flows.year_end import outcomes
from flows.year_end.headlines import headlines
from flows.year_end.outcomes import Waiting
from flows.year_end.valuation import Outcome
from pensionflow import _results
from pensionflow._cli import terminal
from pensionflow._cli.errors import as_json
from pensionflow._cli.progress import Recorded, showing_progress
from pensionflow._cli.summaries.december import show_check
from pensionflow._cli.summaries.year_end import show_outcome
from schemas.errors import Overdue, Refusal
from warehouse.record import Manifest, Record

RunOutcome = Outcome | Check | Waiting

# Every object has every key, so that a script need not ask first.
_BLANK: dict[str, Any] = {
    **dict.fromkeys(["outcome", "year", "reason", "market_change", "report"]),
    "recorded": [],
    "figures": {},
    "warnings": [],
    "faults": [],
    "findings": [],
}


def show(record: Record, outcome: RunOutcome) -> None:
    if isinstance(outcome, Check):
        show_check(record, outcome)
    elif isinstance(outcome, Outcome):
        show_outcome(record, outcome)
    else:
        if outcome.earlier and outcome.earlier.recorded:
            show_outcome(record, outcome.earlier)
        terminal.say(outcome)


def run_and_show(work: Callable[[], RunOutcome], results: Path, format: str) -> None:
    """A refusal is raised in either format, so that the exit status is the same."""
    if format != "json":
        with showing_progress():
            outcome = work()
        show(Record(results), outcome)
        return
    printed, recorded = _BLANK | {"outcome": "failed"}, Recorded()
    with warnings.catch_warnings(record=True) as caught:
        try:
            with listening(recorded):
                outcome = work()
            printed |= _described(Record(results), outcome)
        except BaseException as error:
            printed |= _of_failure(error, recorded.versions)
            raise
        finally:
            printed["warnings"] = [*printed["warnings"], *(str(warning.message) for warning in caught)]
            print(json.dumps(printed, default=str))


def _of_failure(error: BaseException, recorded: list[Manifest]) -> dict[str, Any]:
    errors = error.faults if isinstance(error, Refusal) else ()
    year = errors[0].parameters.get("year") if isinstance(error, Overdue) else None
    return {
        "outcome": outcome_of(error),
        "year": year or (recorded[-1].year if recorded else None),
        "recorded": [asdict(_results.version_of(version)) for version in recorded],
        "faults": list(map(str, errors)),
        "findings": list(map(as_json, errors)),
    }


def name_of(record: Record, outcome: RunOutcome) -> str:
    if isinstance(outcome, Waiting):
        return "waiting"
    return str(outcome.row["outcome"]) if isinstance(outcome, Check) else outcomes.of_run(record, outcome)


def _described(record: Record, outcome: RunOutcome) -> dict[str, Any]:
    if isinstance(outcome, Waiting):
        earlier = _described(record, outcome.earlier) if outcome.earlier else {}
        return earlier | {"outcome": "waiting", "year": outcome.year, "reason": str(outcome), "figures": {}}
    result: _results.RunResult | _results.DecemberResult
    if isinstance(outcome, Check):
        result, year = _results.of_december(record, outcome), outcome.compared.year
        own = {"outcome": result.outcome, "reason": result.reason, "market_change": result.market_change}
        version = record.latest(outcome.compared.plan_id, year) or outcome.compared
    else:
        result, version = _results.of_run(record, outcome), outcome.current[-1]
        own = {"outcome": outcomes.of_run(record, outcome)}
    return own | {
        "year": version.year,
        "recorded": list(map(asdict, result.recorded)),
        "figures": {label.strip(): text for label, text in headlines(record.results(version)).items()},
        "warnings": result.warnings,
        "findings": list(map(as_json, result.findings)),
        "report": result.report,
    }
