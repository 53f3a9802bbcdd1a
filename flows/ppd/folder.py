"""Writing an imported plan's folder, or only its peers."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from flows.new_plan.scaffold import require_empty
from flows.plan.folder import PlanFolder
from flows.ppd import history as published
from flows.ppd.history import History, latest_history
from flows.ppd.policy import opening_rate, plan_toml
from flows.ppd.source import Row, Source
from schemas.errors import Refusal
from schemas.formats import counted, dollars
from warehouse.safe import csv_cells

_RATE_GROUP = "plan"


@dataclass(frozen=True)
class PeerCount:
    """Rows that became peers, and rows that give no single plausible assumed return."""

    written: int
    skipped: int

    def __str__(self) -> str:
        skipped = f" Left out: {counted(self.skipped, 'row')} with no single assumed return."
        written = (
            f"inputs/peers.csv has {counted(self.written, 'row')}." if self.written else "It has no peers."
        )
        return written + (skipped if self.skipped else "")


def write_plan(
    source: Source, key: str, folder: Path, through: int | None = None
) -> tuple[History, PeerCount]:
    """Make the folder. It is validated as a run would validate it before any of it is put there."""
    if (folder / "plan.toml").exists():
        raise Refusal.of("import-ppd/folder-has-a-plan", str(folder))
    require_empty(folder)
    history = latest_history(source.rows(key), through)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "plan"
        draft.mkdir()
        (draft / "plan.toml").write_text(plan_toml(key, history, source.plans[key]), encoding="utf-8")
        for name, rows in _inputs(history).items():
            _write_input(draft, name, rows)
        peers = _write_peers(source, key, draft)
        (draft / "README.md").write_text(
            "\n\n".join(_readme(source, history, peers)) + "\n", encoding="utf-8"
        )
        plan = PlanFolder(draft)
        plan.steps(plan.years())
        shutil.copytree(draft, folder, dirs_exist_ok=True)
    return history, peers


def add_peers(source: Source, key: str | None, folder: Path) -> PeerCount:
    """Give an existing plan folder every plan in the file but `key` as its peers."""
    if not (folder / "plan.toml").is_file():
        raise Refusal.of("import-ppd/folder-has-no-plan", str(folder))
    for existing in (folder / "inputs").glob("[Pp]eers.*"):
        is_template = existing.name == "peers.csv" and len(existing.read_bytes().strip().splitlines()) <= 1
        if not is_template:
            raise Refusal.of("import-ppd/peers-exist", str(existing))
    return _write_peers(source, key, folder)


def _write_peers(source: Source, key: str | None, folder: Path) -> PeerCount:
    others = {peer: rows for peer, rows in source.plans.items() if peer != key and rows}
    names = [source.names[peer] for peer in others]
    peers = [
        {
            "year": row.year,
            "peer": name if names.count(name) == 1 else f"{name} ({peer})",
            "state": row.cells.get("state"),
            "assumed_return": rate,
        }
        for name, (peer, rows) in zip(names, others.items(), strict=True)
        for row in rows
        if (rate := published.plausible(row, "assumed_return"))
    ]
    _write_input(folder, "peers", peers)
    return PeerCount(len(peers), sum(map(len, others.values())) - len(peers))


def _write_input(folder: Path, name: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        frame = pl.DataFrame(rows, infer_schema_length=None)
        filled = frame.select(column.name for column in frame if column.null_count() < frame.height)
        (folder / "inputs").mkdir(exist_ok=True)
        (folder / "inputs" / f"{name}.csv").write_text(
            csv_cells(filled).write_csv(float_scientific=False), encoding="utf-8", newline=""
        )


def _inputs(history: History) -> dict[str, list[dict[str, Any]]]:
    inputs: dict[str, list[dict[str, Any]]] = {"returns": [], "liabilities": [], "decisions": []}
    rate = opening_rate(history)
    for row, opening in _opened(history):
        contributions, benefits, expenses = published.flows(row, opening)
        inputs["returns"].append(
            {
                "year": row.year,
                "market_value_start": round(opening) if row is history.rows[0] else None,
                "contributions": round(contributions),
                "benefits": round(benefits),
                "expenses": round(expenses),
                "market_value_end": round(row["end"]),
                "market_return": published.plausible(row, "market_return"),
            }
        )
        total, members = (share or 0.0 for share in published.normal_cost_rates(row).values())
        inputs["liabilities"].append(
            {
                "year": row.year,
                "rate_group": _RATE_GROUP,
                "accrued_liability": round(row["accrued_liability"]),
                "normal_cost": round(total * row["payroll"]),
                "member_contributions": round(members * row["payroll"]),
                "payroll": round(row["payroll"]),
            }
            | (
                {"actuarial_assets": round(row["actuarial_assets"]), "market_assets": round(row["end"])}
                if "actuarial_assets" in row.format.columns
                else {}
            )
        )
        if row["assumed_return"] != rate:
            rate = row["assumed_return"]
            inputs["decisions"].append({"year": row.year, "assumed_return": rate, "note": "As published."})
    return inputs


def _opened(history: History) -> Iterator[tuple[Row, float]]:
    """Each year with the value that it opens at: its own in the first year, then last year's close."""
    opening = published.start(history.rows[0], history.before)
    for row in history.rows:
        yield row, opening
        opening = row["end"]


def _readme(source: Source, history: History, peers: PeerCount) -> Iterator[str]:
    first, last = history.rows[0], history.rows[-1]
    yield f"# {last.cells.get('name', 'An imported plan')}, {first.year} to {last.year}"
    yield f"Made by `pensionflow import-ppd` from {Path(last.place).name}: {last.format.publisher}."
    yield (
        "Liabilities and market values are the published ones. Payroll is the year's covered payroll. The "
        "rates are what plan.toml's policy gives on them, which is not always what the plan charged."
    )
    if "actuarial_assets" in last.format.columns:
        yield (
            "Funded ratios and rates rest on the published actuarial assets. To use the smoothing in "
            "`[assets]` instead, delete `actuarial_assets` and `market_assets` from inputs/liabilities.csv."
        )
    else:
        yield "The file has no actuarial assets and no expenses, so `[assets]` smooths from market value."
    yield str(peers)
    yield from source.passed_over()
    notes = []
    for (row, opening), before in zip(_opened(history), [history.before, *history.rows], strict=False):
        if published.repeats(row, before):
            notes.append(f"{row.year}: the published liability repeats last year's, and is used as it is.")
        if moved := round(published.transfer(row, opening)):
            side = "contributions" if moved > 0 else "benefits"
            notes.append(f"{row.year}: {side} include {dollars(abs(moved))} of transfers or restatement.")
        if "market_return" in row.cells and published.plausible(row, "market_return") is None:
            notes.append(f"{row.year}: the published return is not usable, so the dollars give it.")
    for heading, lines in (("Notes", notes), ("Why other years are left out", history.left_out)):
        if lines:
            yield f"## {heading}"
            yield "\n".join(f"- {line}".replace(last.place, Path(last.place).name) for line in lines)
