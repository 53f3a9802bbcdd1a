"""The events that an automation can act on. They hold a plan's totals only.

Prefect's triggers match on an event's name and its resource's labels, so what tells events apart is a label.
"""

from typing import Any

from prefect.events import emit_event

from flows.december.check import Check
from flows.hosting.errors import Refused
from flows.year_end.headlines import headlines
from flows.year_end.outcomes import Waiting, new_lapse
from warehouse.record import Manifest, Record


def published(record: Record, run: Manifest) -> None:
    """A new version, and the lapse of a decision that had not lapsed in the version before."""
    labels = {"year": run.year, "version": run.version, "basis": run.basis}
    payload = {"run_id": run.run_id, "figures": headlines(record.results(run))}
    _emit("version.published", run.plan_id, labels, payload)
    if lapse := new_lapse(record, run):
        _emit("decision.lapsed", run.plan_id, labels, {"run_id": run.run_id, **lapse})


def checked(check: Check) -> None:
    run = check.compared
    labels = {"year": run.year, "version": run.version, "rerun": str(check.row["rerun"]).lower()}
    _emit("december.checked", run.plan_id, labels | {"outcome": check.row["outcome"]}, check.row)


def refused(plan_id: str, year: int | None, flow: str, refusal: Refused) -> None:
    payload = {"fault_count": len(refusal.faults), "faults": list(map(str, refusal.shown))}
    _emit(f"run.{refusal.outcome}", plan_id, {"year": year, "flow": flow}, payload)


def waiting(plan_id: str, flow: str, wait: Waiting) -> None:
    _emit("run.waiting", plan_id, {"year": wait.year, "flow": flow}, {"absent": wait.reasons})


def message_failed(plan_id: str, recipient: str, cause: str) -> None:
    _emit("message.failed", plan_id, {"recipient": recipient}, {"cause": cause})


def _emit(name: str, plan_id: str, labels: dict[str, Any], payload: dict[str, Any]) -> None:
    resource = {"prefect.resource.id": f"pensionflow.plan.{plan_id}", "prefect.resource.name": plan_id}
    resource |= {f"pensionflow.{label}": str(value) for label, value in labels.items() if value is not None}
    emit_event(f"pensionflow.{name}", resource, payload=payload)
