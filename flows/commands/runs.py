from typing import Annotated

from cyclopts import Parameter

from flows import terminal
from flows.commands._options import WarehouseFolder
from flows.commands._record import RecordFolder, layout_of, stated_id
from schemas.errors import Fault, Refusal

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
    warehouse: WarehouseFolder = None,
) -> None:
    """List every version of every year, and say which are current, adopted or stale."""
    from itertools import groupby

    from warehouse.query import doubts, reading

    layout, wanted = layout_of(plan, warehouse), stated_id(plan)
    with reading(layout) as connection:
        everything = connection.execute(_RUNS).fetchall()
    for doubt in doubts(layout):
        terminal.warn(doubt)
    found = [row for row in everything if wanted in (None, row[0]) and year in (None, row[2])]
    if not found:
        held = sorted({str(row[2]) for row in everything if wanted in (None, row[0])})
        held = held or sorted({row[0] for row in everything})
        cause = f"there is no run of {wanted or 'any plan'}{f' for {year}' if year else ''}"
        raise Refusal(Fault(str(layout.database), cause, f"It holds {', '.join(held)}."))
    for plan_id, group in groupby(found, key=lambda row: row[0]):
        rows, lines, notes, behind = list(group), [], [], []
        for _, _, when, version, basis, current, adopted, stale, recorded, run_id, by, day, reason in rows:
            standing = ["adopted" if adopted else "current" if current else "", "stale" if stale else ""]
            digest = run_id.rpartition("-")[2]
            lines.append((when, version, basis, ", ".join(filter(None, standing)), recorded, digest))
            if adopted:
                notes.append(f"{when} version {version} was adopted by {by} on {day}: {reason}")
            if current and stale:
                behind.append((when, adopted))
        headers = ("Year", "Version", "Basis", "Standing", "Recorded (UTC)", "Digest")
        terminal.show_table(headers, lines, title=f"{rows[-1][1]} ({plan_id})", left=(0, 2, 3, 4, 5))
        terminal.say()
        for note in notes:
            terminal.say(note)
        if behind and year is None:
            terminal.say(_cure(behind))


def _cure(stale: list[tuple[int, bool]]) -> str:
    """From the stale years, each with whether it is adopted."""
    years = ", ".join(str(year) for year, _ in stale)
    adopted = [str(year) for year, is_adopted in stale if is_adopted]
    cure = f"Stale, because an earlier year has changed: {years}. `pensionflow run` values them again."
    if adopted:
        cure += f" An adopted version stays, and keeps later years stale: adopt {', '.join(adopted)} anew."
    return cure
