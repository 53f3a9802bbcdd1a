"""The tests' one plan builder: write a plan folder, value it, and query its warehouse."""

import json
from contextlib import contextmanager
from pathlib import Path
from textwrap import dedent

import duckdb
import pytest

from flows.check.plan import check_plan
from flows.plan.folder import PlanFolder
from flows.stages import compute
from flows.year_end.valuation import Work, record_years, year_end
from schemas.errors import Fault, Refusal
from schemas.results.checks import Messages
from warehouse.record import Record


def plan_toml(
    sections: str = "",
    *,
    year: int = 2025,
    rate: float | None = 0.07,
    growth: float | None = None,
    id: str = "p",
    name: str = "Made up",
    plan: str = "",
    assumptions: str = "",
) -> str:
    """The text of a plan.toml. `plan` and `assumptions` are more lines of those two sections."""
    stated = {"assumed_return": rate, "payroll_growth": growth}
    assumed = [f"{key} = {given}" for key, given in stated.items() if given is not None]
    lines = ["[plan]", f'id = "{id}"', f'name = "{name}"', f"first_year = {year}", plan]
    if assumed or assumptions:
        lines += ["[assumptions]", *assumed, assumptions]
    return "".join(dedent(part).strip("\n") + "\n" for part in [*lines, sections] if part)


def write_plan(folder: Path, toml: str | None = None, **inputs: str) -> Path:
    """Write plan.toml and `inputs/NAME.csv`. `census_2025=...` goes to that year's census folder."""
    files = {"plan.toml": toml} if toml else {}
    for name, text in inputs.items():
        year = name.removeprefix("census_")
        files[f"inputs/census/{year}/members.csv" if year.isdigit() else f"inputs/{name}.csv"] = text
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(dedent(text).lstrip("\n"), encoding="utf-8")
    return folder


def value(folder: Path) -> dict:
    """Each year's computed step. Nothing is recorded, and Prefect is not started."""
    plan = PlanFolder(folder)
    with _check_agrees(folder, folder / "no results"):
        return {step.year: compute(step) for step in plan.steps(plan.years())}


class _Unpublished(Work):
    def publish(self, due):
        return record_years(self.folder, self.record, due, [])


def record(folder: Path, through: int | None = None, again: bool = False, warehouse: bool = False):
    """The year-end run into `folder/results`, without Prefect or the report.

    The `warehouse` is slow to write, so it is only for a test that queries it.
    """
    plan, results = PlanFolder(folder), Record(folder / "results")
    work = (Work if warehouse else _Unpublished)(plan, results)
    with _check_agrees(folder, results.root, through, again):
        return year_end(plan, results, through, work, report=False, again=again)


@contextmanager
def _check_agrees(folder: Path, results: Path, through: int | None = None, again: bool = False):
    """Every plan that any test has refused for its inputs must fail `check` too, for the same faults."""
    try:
        yield
    except Refusal as refusal:
        if wanted := {fault for fault in refusal.faults if not fault.place.startswith(str(results))}:
            found = check_plan(PlanFolder(folder), Record(results), through, again).faults
            assert wanted <= set(found), f"check found {found}, where a run found {wanted}"
        raise


def findings(step) -> dict[str, dict]:
    """A year's warnings and notes: the parameters of each code. One that is there twice has its last."""
    rows = step.results[Messages].drop_nulls("code").select("code", "parameters").rows()
    return {code: json.loads(parameters) for code, parameters in rows}


def errors(folder: Path) -> dict[str, Fault]:
    """The first error of each code with which a plan is rejected."""
    with pytest.raises(Refusal) as rejected:
        value(folder)
    return {error.code: error for error in reversed(rejected.value.faults)}


def query(folder: Path, sql: str) -> list[tuple]:
    with duckdb.connect(folder / "results" / "warehouse.duckdb", read_only=True) as connection:
        return connection.sql(sql).fetchall()
