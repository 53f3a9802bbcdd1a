from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import RecordFolder, refresh_report
from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.formats import counted
from warehouse.layout import Layout


def rebuild(plan: RecordFolder, /, *, warehouse: WarehouseFolder = None) -> None:
    """Make warehouse.duckdb again from the record: every plan's runs, adoptions and checks."""
    from warehouse import audit
    from warehouse.database import publish
    from warehouse.record import Record

    record = Record(Layout.of_plan(plan, warehouse).root)
    if not record.runs():
        if lost := audit.lost_entries(record):
            raise Refusal.of("command/every-run-lost", str(record.root), lost=lost)
        raise Refusal.of("command/nothing-to-rebuild", str(record.root))
    with record.lock():
        losses = audit.losses(record, skipped=True)
        publish(record, from_scratch=True)
        closed = audit.close_member_files(record)
    for loss in losses:
        terminal.warn(Finding.of("command/left-out-of-rebuild", loss.place, loss=loss.cause))
    if closed:
        terminal.say(f"Made {counted(closed, 'file')} of members' data private again.")
    runs, events = counted(len(record.runs()), "version"), counted(len(record.event_manifests()), "event")
    terminal.say(f"Rebuilt {record.layout.database} from {runs} and {events}.")
    for plan_id in sorted({run.plan_id for run in record.runs()}):
        refresh_report(record, plan_id, plan)
