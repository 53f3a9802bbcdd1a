"""How a run or a check ended, in words or as one JSON object."""

import json
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from flows.december.check import Check
from flows.year_end import outcomes
from flows.year_end.headlines import headlines
from flows.year_end.outcomes import Waiting
from flows.year_end.valuation import Outcome
from pensionflow import _results
from pensionflow._cli import terminal
from pensionflow._cli.errors import as_json
from pensionflow._cli.progress import showing_progress
from pensionflow._cli.summaries.december import show_check
from pensionflow._cli.summaries.year_end import show_outcome
from schemas.errors import Overdue, Refusal
from warehouse.record import Record

Ending = Outcome | Check | Waiting

# Every object has every key, so that a script need not ask first.
_BLANK: dict[str, Any] = {
    **dict.fromkeys(["outcome", "year", "reason", "market_change", "report"]),
    "recorded": [],
    "figures": {},
    "warnings": [],
    "faults": [],
    "findings": [],
}


def show(record: Record, ending: Ending) -> None:
    if isinstance(ending, Check):
        show_check(record, ending)
    elif isinstance(ending, Outcome):
        show_outcome(record, ending)
    else:
        if ending.earlier and ending.earlier.recorded:
            show_outcome(record, ending.earlier)
        terminal.say(ending)


def do_and_tell(work: Callable[[], Ending], results: Path, format: str) -> None:
    """A refusal is raised in either format, so that the exit status is the same."""
    if format != "json":
        with showing_progress():
            ending = work()
        show(Record(results), ending)
        return
    printed = _BLANK | {"outcome": "failed"}
    with warnings.catch_warnings(record=True) as caught:
        try:
            ending = work()
            printed |= _described(Record(results), ending)
        except Refusal as refusal:
            printed["outcome"] = "overdue" if isinstance(refusal, Overdue) else "refused"
            printed["faults"] = list(map(str, refusal.faults))
            printed["findings"] = list(map(as_json, refusal.faults))
            raise
        finally:
            printed["warnings"] = [*printed["warnings"], *(str(warning.message) for warning in caught)]
            print(json.dumps(printed, default=str))


def _described(record: Record, ending: Ending) -> dict[str, Any]:
    if isinstance(ending, Waiting):
        earlier = _described(record, ending.earlier) if ending.earlier else {}
        return earlier | {"outcome": "waiting", "year": ending.year, "reason": str(ending), "figures": {}}
    result: _results.RunResult | _results.DecemberResult
    if isinstance(ending, Check):
        result, year = _results.of_december(record, ending), ending.compared.year
        own = {"outcome": result.outcome, "reason": result.reason, "market_change": result.market_change}
        version = record.latest(ending.compared.plan_id, year) or ending.compared
    else:
        result, version = _results.of_run(record, ending), ending.current[-1]
        own = {"outcome": outcomes.of_run(record, ending)}
    return own | {
        "year": version.year,
        "recorded": list(map(asdict, result.recorded)),
        "figures": {label.strip(): text for label, text in headlines(record.results(version)).items()},
        "warnings": result.warnings,
        "findings": list(map(as_json, result.findings)),
        "report": result.report,
    }
