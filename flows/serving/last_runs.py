"""When each of `serve`'s flows last fired, and on which files. Losing a mark loses one made-up firing."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from flows.plan import stamps
from warehouse import disk
from warehouse.layout import Layout


@dataclass(frozen=True)
class Mark:
    at: datetime
    files: str


class Marks:
    def __init__(self, results: Path, plan_id: str) -> None:
        self._layout, self._plan_id = Layout(results), plan_id

    def read(self, flow: str) -> Mark | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._layout.firing(self._plan_id, flow).read_bytes())
            return Mark(datetime.fromisoformat(stored["at"]), stored["files"])
        return None

    def write(self, flow: str, mark: Mark) -> None:
        disk.make_folder(self._layout.root)
        with disk.drafted(self._layout.firing(self._plan_id, flow)) as file:
            file.write(json.dumps({"at": mark.at.isoformat(), "files": mark.files}).encode())


def files_digest(plan: Path) -> str:
    """Of the inputs' sizes and times. An open workbook's lock file and a hidden file are not inputs."""
    found = stamps.of(plan, ["inputs"])
    return stamps.digest(
        {name: stamp for name, stamp in found.items() if not Path(name).name.startswith(("~$", "."))}
    )
