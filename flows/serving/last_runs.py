"""When each of `serve`'s flows last ran, and on which files. Losing this loses one make-up run."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from flows.plan import stamps
from schemas.sources.uploads import OF_THE_SYSTEM
from warehouse import disk
from warehouse.layout import Layout

FLOWS = ("year-end", "december")


@dataclass(frozen=True)
class LastRun:
    at: datetime
    files: str


class LastRuns:
    def __init__(self, results: Path, plan_id: str) -> None:
        self._layout, self._plan_id = Layout(results), plan_id

    def read(self, flow: str) -> LastRun | None:
        """The last that did not fail."""
        with suppress(ValueError, KeyError, TypeError):
            stored = self._stored(flow)
            return LastRun(datetime.fromisoformat(stored["at"]), stored["files"])
        return None

    def last_end(self, flow: str) -> tuple[datetime, str] | None:
        """When the very last one ended, and its outcome."""
        with suppress(ValueError, KeyError, TypeError):
            stored = self._stored(flow)
            return datetime.fromisoformat(stored["ended"]), stored["outcome"]
        return None

    def write(self, flow: str, last: LastRun, outcome: str | None = None) -> None:
        self._update(flow, outcome, at=last.at.isoformat(), files=last.files)

    def failed(self, flow: str) -> None:
        with suppress(OSError):  # A full disk may be why.
            self._update(flow, "failed")

    def _stored(self, flow: str) -> dict[str, str]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self._layout.last_scheduled_run(self._plan_id, flow).read_bytes()))
        return {}

    def _update(self, flow: str, outcome: str | None, **fields: str) -> None:
        ended = {"ended": datetime.now(UTC).isoformat(), "outcome": outcome} if outcome else {}
        stored = self._stored(flow) | fields | ended
        disk.make_folder(self._layout.root)
        with disk.drafted(self._layout.last_scheduled_run(self._plan_id, flow)) as file:
            file.write(json.dumps(stored).encode())


def files_digest(plan: Path) -> str:
    """Of the inputs' sizes and times. A hidden file counts: it may be a marker, or an upload."""
    found = stamps.of(plan, ["inputs", "tables", "expectations"])
    return stamps.digest(
        {name: stamp for name, stamp in found.items() if not OF_THE_SYSTEM.fullmatch(Path(name).name)}
    )
