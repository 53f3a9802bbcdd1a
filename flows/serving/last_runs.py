"""When each of `serve`'s flows last ran, and on which files. Losing this loses one make-up run."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from flows.plan import stamps
from schemas.sources.uploads import OF_THE_SYSTEM
from warehouse import disk
from warehouse.layout import Layout


@dataclass(frozen=True)
class LastRun:
    at: datetime
    files: str


class LastRuns:
    def __init__(self, results: Path, plan_id: str) -> None:
        self._layout, self._plan_id = Layout(results), plan_id

    def read(self, flow: str) -> LastRun | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._layout.last_scheduled_run(self._plan_id, flow).read_bytes())
            return LastRun(datetime.fromisoformat(stored["at"]), stored["files"])
        return None

    def write(self, flow: str, last: LastRun) -> None:
        disk.make_folder(self._layout.root)
        with disk.drafted(self._layout.last_scheduled_run(self._plan_id, flow)) as file:
            file.write(json.dumps({"at": last.at.isoformat(), "files": last.files}).encode())


def files_digest(plan: Path) -> str:
    """Of the inputs' sizes and times. A hidden file counts: it may be a marker, or an upload."""
    found = stamps.of(plan, ["inputs", "tables", "expectations"])
    return stamps.digest(
        {name: stamp for name, stamp in found.items() if not OF_THE_SYSTEM.fullmatch(Path(name).name)}
    )
