from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import PlanId, RecordFolder, plan_id_of
from schemas.errors import Refusal
from schemas.plan_text import stated_id
from warehouse.layout import Layout

_RUNS = """
    SELECT plan_id, plan_name, year, version, basis, is_current, adopted, stale,
        strftime(created_at, '%Y-%m-%d %H:%M'), run_id, adopted_by, adopted_on, adoption_reason
    FROM history.runs ORDER BY plan_id, year, version
"""


def runs(
    plan: RecordFolder,
    /,
    *,
    year: Annotated[int | None, Parameter(help="Only this year's versions.")] = None,
    plan_id: PlanId = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """List every version of every year: current, adopted, stale, uncorrected, studied or purged."""
    from itertools import groupby

    from flows.reporting import version_warnings
    from warehouse.query import file_warnings, plan_statuses, reading

    layout = Layout.of_plan(plan, warehouse)
    wanted = stated_id(plan) if plan_id is None else plan_id_of(plan, layout, plan_id)
    with reading(layout) as connection:
        everything = connection.execute(_RUNS).fetchall()
    plans = plan_statuses(layout)
    for warning in file_warnings(layout):
        terminal.warn(warning)
    found = [row for row in everything if wanted in (None, row[0]) and year in (None, row[2])]
    if not found:
        held = sorted({str(row[2]) for row in everything if wanted in (None, row[0])})
        held = held or sorted({row[0] for row in everything})
        raise Refusal.of("command/no-such-run", str(layout.database), held=held, plan=wanted, year=year)
    for name, group in groupby(found, key=lambda row: row[0]):
        rows, lines, notes = list(group), [], []
        for _, _, when, version, basis, current, adopted, stale, recorded, run_id, by, day, reason in rows:
            labels = ["adopted" if adopted else "current" if current else "", "stale" if stale else ""]
            if plans[name].missed(plans[name].by_id[run_id]):
                labels.append("uncorrected")
            if "experience_studies" in plans[name].by_id[run_id].events:
                labels.append("studied")
            if "purges" in plans[name].by_id[run_id].events:
                labels.append("purged")
            digest = run_id.rpartition("-")[2]
            lines.append((when, version, basis, ", ".join(filter(None, labels)), recorded, digest))
            if adopted:
                notes.append(f"{when} version {version} was adopted by {by} on {day}: {reason}")
        headers = ("Year", "Version", "Basis", "Status", "Recorded (UTC)", "Digest")
        terminal.show_table(headers, lines, title=f"{rows[-1][1]} ({name})", left=(0, 2, 3, 4, 5))
        terminal.say()
        for note in notes:
            terminal.say(note)
        warnings = version_warnings.of_warehouse(layout, {name: plans[name]}, plan, wanted, year)
        terminal.show_version_warnings(warnings, explained=True)
