"""The page that a run leaves in the results folder. It takes seconds to draw, so it is not drawn twice."""

import hashlib
from contextlib import suppress
from pathlib import Path

from flows.reporting import version_warnings
from flows.reporting.issuer import issuer_of
from warehouse import audit, disk
from warehouse.manifest import code_version
from warehouse.record import Record


def latest_report(record: Record, plan_id: str, plan_dir: Path | None) -> Path:
    """Bring the page up to date. It says if the files in `plan_dir` have left its version behind."""
    found = version_warnings.of_runs(record, [record.find(plan_id)], plan_dir)
    page, note = record.layout.report(plan_id), record.layout.report_note(plan_id)
    issuer = issuer_of(plan_dir, record.find(plan_id))
    drawn_from = ascii((code_version(), sorted(audit.identities(record).items()), found, issuer)).encode()

    def digest() -> bytes:
        return hashlib.sha256(drawn_from + page.read_bytes()).hexdigest().encode()

    with suppress(OSError):
        if note.read_bytes() == digest():
            return page
    from warehouse.report import write_latest  # Its chart libraries are slow to import.

    write_latest(record, plan_id, found, issuer)
    with disk.drafted(note) as file:
        file.write(digest())
    return page
