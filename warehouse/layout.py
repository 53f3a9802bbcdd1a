"""Where things are in a results folder. The quick commands import this, so it imports nothing heavy."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from schemas.errors import Refusal

FORMAT = 1
"""Raised only when an older release would misread the folder. New tables and columns do not raise it."""

Kind = Literal["run", "event"]


@dataclass(frozen=True)
class Layout:
    root: Path

    @classmethod
    def of_plan(cls, plan: Path, results: Path | None = None) -> "Layout":
        """`plan` is a plan folder, or a results folder on its own."""
        alone = results is None and not (plan / "plan.toml").exists() and cls(plan).exists()
        return cls(plan if alone else results or plan / "results")

    def exists(self) -> bool:
        return self.record.is_dir() or self.database.is_file()

    @property
    def database(self) -> Path:
        return self.root / "warehouse.duckdb"

    def logs(self) -> list[Path]:
        """The write-ahead logs that a read-write client leaves beside the database."""
        return sorted(self.root.glob("warehouse.duckdb.wal*"))

    @property
    def receipt(self) -> Path:
        return self.root / "published.json"

    @property
    def marker(self) -> Path:
        return self.root / "format.json"

    def comparison(self, plan_id: str) -> Path:
        """How the plan's versions compared with its files at the last run. Losing it costs only time."""
        return self.root / f".compared-{plan_id}.json"

    def report(self, plan_id: str) -> Path:
        return self.root / f"{plan_id}-report.html"

    def payroll(self, plan_id: str, year: int, version: int) -> Path:
        return self.root / f"payroll-{plan_id}-{year}-v{version}.csv"

    def report_note(self, plan_id: str) -> Path:
        """What that page was drawn from. Losing it costs only time."""
        return self.root / f".reported-{plan_id}.txt"

    def last_scheduled_run(self, plan_id: str, flow: str) -> Path:
        """When `serve` last started this flow."""
        return self.root / f".fired-{plan_id}-{flow}.json"

    def announced(self, plan_id: str) -> Path:
        """The receipts of events and messages. Losing one sends it again."""
        return self.root / "announced" / plan_id

    def serving(self, plan_id: str, name: str) -> Path:
        """One of the files that show whether `serve`, or a run of it, is alive."""
        return self.root / f".serving-{plan_id}.{name}"

    @property
    def lock(self) -> Path:
        return self.root / ".lock"

    @property
    def staging(self) -> Path:
        """Unfinished work. It is inside the results folder so that one rename moves it into place."""
        return self.root / ".staging"

    @property
    def record(self) -> Path:
        return self.root / "record"

    def folder(self, kind: Kind, plan_id: str, year: int, number: int) -> Path:
        return self.record / plan_id / str(year) / f"{kind}-{number:04}"

    def folders(self, kind: Kind, plan_id: str | None = None, year: int | None = None) -> list[Path]:
        """The folders of runs or of events, in order of plan, year and number."""
        found = [
            folder
            for folder in self.record.glob(f"*/{'[0-9]' * 4 if year is None else year}/{kind}-*")
            if folder.name.removeprefix(f"{kind}-").isdecimal() and plan_id in (None, folder.parts[-3])
        ]
        return sorted(found, key=lambda folder: (folder.parts[-3:-1], len(folder.name), folder.name))

    def name(self, folder: Path) -> str:
        return folder.relative_to(self.root).as_posix()

    def check_format(self) -> None:
        """Reject a folder that a later release wrote."""
        if self.root.is_file():
            raise Refusal.of("record/not-a-folder", str(self.root))
        try:
            found = int(json.loads(self.marker.read_bytes())["format"])
        except FileNotFoundError:
            return
        except (ValueError, KeyError, TypeError):
            raise Refusal.of("record/format-file-damaged", str(self.marker)) from None
        reject_newer(found, self.root)


def reject_newer(found: int, place: Path) -> None:
    if found > FORMAT:
        raise Refusal.of("record/newer-format", str(place), found=found, readable=FORMAT)
