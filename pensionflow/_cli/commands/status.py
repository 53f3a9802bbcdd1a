from typing import TYPE_CHECKING

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import Format, WarehouseFolder
from pensionflow._cli.commands._record import PlanId, RecordFolder, plan_id_of
from schemas.formats import counted
from warehouse.layout import Layout

if TYPE_CHECKING:
    from datetime import datetime

_VERDICTS = {
    "running": "`serve` is running.",
    "no_server": "`serve` is running, but Prefect's server does not answer it, so no run can start.",
    "stuck": "`serve` is running, but one run has not ended for hours. Restart `serve`.",
    "silent": "`serve` has gone silent. It may have ended, or be unable to write to the results folder.",
    "stopped": "`serve` was stopped. No scheduled run starts until it is started again.",
    "dead": "`serve` has ended without being stopped. No scheduled run starts until it is started again.",
    "never_started": "`serve` has not been started for this plan.",
}


def status(
    plan: RecordFolder,
    /,
    *,
    format: Format = "text",
    plan_id: PlanId = None,
    warehouse: WarehouseFolder = None,
) -> int:
    """Show whether `serve` is alive and when it last ran. The exit status is 1 unless it is running."""
    import json

    from flows.announcing.outbox import Outbox
    from flows.announcing.recipients import recipients
    from flows.serving.last_runs import FLOWS, LastRuns
    from flows.serving.liveness import Liveness
    from warehouse.record import Record

    layout = Layout.of_plan(plan, warehouse)
    plan_id = plan_id_of(plan, layout, plan_id)
    verdict, heartbeat = Liveness(layout.root, plan_id).status()
    ends = {flow: LastRuns(layout.root, plan_id).last_end(flow) for flow in FLOWS}
    outstanding = len(Outbox(Record(layout.root), plan_id, recipients(plan)))
    if format == "json":
        printed = {
            "status": verdict,
            "heartbeat": heartbeat
            and heartbeat.model_dump(mode="json", exclude={"server_answers", "stopped"}),
            "last_runs": {
                flow: end and {"at": end[0].isoformat(), "outcome": end[1]} for flow, end in ends.items()
            },
            "outstanding": outstanding,
        }
        print(json.dumps(printed))
        return int(verdict != "running")
    terminal.say(_VERDICTS[verdict], "green" if verdict == "running" else "bold red")
    if heartbeat:
        where = f"{heartbeat.host}{f' for {heartbeat.environment}' * bool(heartbeat.environment)}"
        terminal.say(f"Started: {_time(heartbeat.started)}, as process {heartbeat.process} on {where}")
        terminal.say(f"Last heartbeat: {_time(heartbeat.at)}")
        if heartbeat.run_began and verdict in ("running", "no_server", "stuck"):
            terminal.say(f"A run has been under way since {_time(heartbeat.run_began)}")
    for flow, end in ends.items():
        terminal.say(f"Last {flow} run: {f'{_time(end[0])}, {end[1]}' if end else 'none'}")
    if outstanding:
        terminal.say(f"Not yet delivered: {counted(outstanding, 'announcement')}, which the next run sends.")
    return int(verdict != "running")


def _time(moment: "datetime") -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC"
