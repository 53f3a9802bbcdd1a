"""Finding a plan's record, for the commands that need nothing else of the plan.

They work on a results folder alone, and while plan.toml is in the middle of an edit.
"""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from flows.commands._options import results_folder
from schemas.errors import Fault, Refusal
from warehouse.layout import Layout

if TYPE_CHECKING:
    from warehouse.record import Record

RecordFolder = Annotated[Path, Parameter(help="The plan folder, or a results folder on its own.")]


def layout_of(plan: Path, warehouse: Path | None) -> Layout:
    own = Layout(plan)
    alone = not (plan / "plan.toml").exists() and (own.record.is_dir() or own.database.is_file())
    return own if alone and warehouse is None else Layout(results_folder(plan, warehouse))


def stated_id(plan: Path) -> str | None:
    """The id in plan.toml, if it can be read."""
    try:
        content = (plan / "plan.toml").read_bytes()
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return str(tomllib.loads(content.decode(encoding))["plan"]["id"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def plan_id_of(plan: Path, layout: Layout) -> str:
    """The id in plan.toml, else that of the only plan in the record."""
    if stated := stated_id(plan):
        return stated
    recorded = sorted({folder.parts[-3] for folder in layout.folders("run")})
    if not recorded:
        remedy = "Name a plan folder that has been run, or its results folder."
        raise Refusal(Fault(str(plan), "there is no plan.toml with an id here, and no record", remedy))
    if len(recorded) > 1 or (plan / "plan.toml").exists():
        cause = f"no id can be read from plan.toml, and the record holds {', '.join(recorded)}"
        raise Refusal(Fault(str(plan), cause, "Name a plan folder whose plan.toml has the plan's id."))
    return recorded[0]


def refresh_report(record: "Record", plan_id: str) -> None:
    """Write again the page that a run left in the results folder, since it says what is adopted or stale."""
    if (record.root / f"{plan_id}-report.html").exists():
        from warehouse.report import write_latest

        write_latest(record, plan_id)
