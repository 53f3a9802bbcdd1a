"""The ways in which a run or a check can end, by the names that states, events and messages use."""

from dataclasses import dataclass
from typing import Any

from flows.year_end.valuation import Outcome
from schemas.results.rates import RateDecisions
from warehouse.record import Manifest, Record

_DECISION = ("board_rate", "decided_on", "tolerance")


@dataclass(frozen=True)
class Waiting:
    """A scheduled run whose inputs have not come. `earlier` is its run of the years before, if any."""

    year: int
    reasons: list[str]
    earlier: Outcome | None = None

    def __str__(self) -> str:
        return f"{self.year} waits for the next scheduled run: {'; '.join(self.reasons)}."


def new_lapse(record: Record, run: Manifest) -> dict[str, Any]:
    """The Board's decision, if it has lapsed in this version and had not in the one before."""
    earlier = [other for other in record.runs(run.plan_id, run.year) if other.version < run.version]
    lapse, before = _lapse(record, run), _lapse(record, earlier[-1]) if earlier else {}
    return lapse if any(lapse.get(name) != before.get(name) for name in _DECISION) else {}


def of_run(record: Record, outcome: Outcome) -> str:
    if any(new_lapse(record, run) for run in outcome.recorded):
        return "lapsed"
    return "published" if outcome.recorded else "up_to_date"


def _lapse(record: Record, run: Manifest) -> dict[str, Any]:
    lapsed = record.results(run)[RateDecisions].filter(decision="lapsed")
    return next(lapsed.select(*_DECISION, "market_change", "rate_after").iter_rows(named=True), {})
