"""The warnings that go with any figures: the record's own, and how it compares with today's files.

`sql` and `runs` import this. The libraries that read a plan are imported only if its files have changed since
the last run, which left a note of how they compared.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from flows.plan import stamps
from schemas.errors import Refusal
from schemas.plan_text import stated_id
from warehouse import disk
from warehouse.layout import Layout
from warehouse.status import Match, PlanStatus, Version, VersionWarning

if TYPE_CHECKING:
    from flows.plan.folder import PlanFolder
    from warehouse.record import Manifest, Record


def of_runs(record: "Record", runs: Sequence["Manifest"], plan_dir: Path | None) -> list[VersionWarning]:
    """For versions of one plan. Without its plan folder, they are not compared with its files."""
    from warehouse import audit, provenance

    plan_id = runs[0].plan_id
    plan_status = provenance.plan_status(record, plan_id)
    shown = [plan_status.by_id[run.run_id] for run in runs]
    lost = [VersionWarning("lost", str(error)) for error in audit.losses(record, plan_id)]
    return [*lost, *_version_warnings(record.layout, plan_status, shown, plan_dir)]


def of_warehouse(
    layout: Layout, plans: dict[str, PlanStatus], plan_dir: Path, plan_id: str | None, year: int | None = None
) -> list[VersionWarning]:
    """For the current versions of these plans. `plan_dir` holds the files of the plan `plan_id`, if known."""
    found = []
    for name, plan_status in plans.items():
        shown = [version for version in plan_status.current if year in (None, version.year)]
        for warning in _version_warnings(
            layout, plan_status, shown, plan_dir if plan_id in (name, None) else None
        ):
            found.append(
                replace(warning, message=f"{name}: {warning.message}") if len(plans) > 1 else warning
            )
    return found


def of_query(layout: Layout, plan_dir: Path, only: str | None = None) -> list[VersionWarning]:
    """For a query, which may read any year of any plan in the warehouse, or of `only` one."""
    from warehouse.query import file_warnings, plan_statuses

    plans = {name: status for name, status in plan_statuses(layout).items() if only in (None, name)}
    unsound = [VersionWarning("lost", str(one), finding=one) for one in file_warnings(layout)]
    plan_id = stated_id(plan_dir)
    # A plan's own results hold another id once it is renamed. No run would ever call those figures stale.
    if (
        plan_id
        and layout.root == Layout.of_plan(plan_dir).root
        and (others := sorted(plans.keys() - {plan_id}))
    ):
        unsound.append(
            VersionWarning(
                "unknown",
                f"The warehouse also holds the plan {', '.join(others)}, but plan.toml's id is {plan_id}. "
                "Those figures are compared with no files, and may be stale: select rows by plan_id.",
            )
        )
    return [*unsound, *of_warehouse(layout, plans, plan_dir, plan_id)]


def after_run(folder: "PlanFolder", record: "Record") -> list[VersionWarning]:
    """For every current version. The caller holds the lock.

    A file that changed while the run was computing is noticed here.
    """
    from warehouse import provenance

    plan_status = provenance.plan_status(record, folder.plan.id)
    with suppress(Refusal, OSError):  # The comparison below meets the same error, and reports it.
        _leave_note(folder, record, plan_status.to_compare(plan_status.current))
    return list(_version_warnings(record.layout, plan_status, plan_status.current, folder.path))


def _version_warnings(
    layout: Layout, plan_status: PlanStatus, shown: list[Version], plan_dir: Path | None
) -> Iterator[VersionWarning]:
    files: dict[str, Match] = {}
    if plan_dir and shown and (plan_dir / "plan.toml").exists():
        needed = plan_status.to_compare(shown)
        try:
            files = _noted(layout, plan_dir, needed) or _compared(layout, plan_dir, needed)
        except (Refusal, OSError) as error:
            cause = str(error).partition("\n")[0]
            if isinstance(error, Refusal):  # An error's value may be a member's.
                cause = f"{error.faults[0].place}: {error.faults[0].cause}"
            yield VersionWarning(
                "unknown",
                f"These figures may be stale: they cannot be compared with today's files ({cause}). "
                "`pensionflow check` says more.",
            )
    yield from plan_status.version_warnings(shown, files)


def _compared(layout: Layout, plan_dir: Path, needed: list[Version]) -> dict[str, Match]:
    from flows.plan.folder import PlanFolder
    from warehouse.record import Record

    return _matches(PlanFolder(plan_dir), Record(layout.root), needed)


def _matches(folder: "PlanFolder", record: "Record", needed: list[Version]) -> dict[str, Match]:
    from flows.plan.versions import match

    return {
        one.run_id: match(folder, record, record.find(one.plan_id, one.year, one.number)) for one in needed
    }


def _noted(layout: Layout, plan_dir: Path, needed: list[Version]) -> dict[str, Match] | None:
    """The last run's findings, if the files are as it saw them."""
    try:
        note = json.loads(layout.comparison(needed[0].plan_id).read_bytes())
        now = _stamps(plan_dir, note["tables"])
        if stamps.digest(now) == note["stamps"] or (
            note["contents"] and stamps.content_digest(plan_dir, now) == note["contents"]
        ):
            return {version.run_id: note["runs"][version.run_id] for version in needed}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def _leave_note(folder: "PlanFolder", record: "Record", needed: list[Version]) -> None:
    # A database's rows can change with no file changing, so they are compared every time.
    if folder.reads_a_database or _noted(record.layout, folder.path, needed):
        return
    note = {
        "tables": folder.table_files,
        "stamps": stamps.digest(folder.stamps),
        "runs": _matches(folder, record, needed),
    }
    note["contents"] = stamps.content_digest(folder.path, folder.stamps)
    if _stamps(folder.path, folder.table_files) == folder.stamps:
        with disk.drafted(record.layout.comparison(folder.plan.id)) as file:
            file.write(json.dumps(note).encode())


def _stamps(plan_dir: Path, tables: list[str]) -> stamps.Stamps:
    return stamps.of(plan_dir, [*stamps.ALWAYS_READ, *tables])
