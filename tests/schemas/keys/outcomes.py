"""What a plan comes to, seen in several ways, and how two such outcomes differ."""

import json
import tomllib
from datetime import UTC, datetime
from functools import reduce

import polars as pl
from polars.testing import assert_frame_equal

from flows.december.check import december
from flows.plan.findings import shown
from flows.plan.folder import PlanFolder
from flows.serving.schedule import cron_lines, valuation_year
from schemas.errors import Refusal
from schemas.policy.keys import merged
from schemas.results.checks import IdentityChecks
from schemas.results.intake import FileAccounts
from schemas.results.projection import ProjectionNotes, Projections
from tests.flows.projection.plans import projected
from tests.plans import query, record, value, write_plan
from warehouse.record import Record


def _toml(given):
    if isinstance(given, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(inner)}" for key, inner in given.items()) + "}"
    return f"[{', '.join(map(_toml, given))}]" if isinstance(given, list) else json.dumps(given)


def keys_of(plan):
    return reduce(merged, map(tomllib.loads, (plan.toml, *plan.settings)))


def write_keys(folder, keys):
    return write_plan(folder, "\n".join(f"{key} = {_toml(given)}" for key, given in keys.items()))


def write(folder, plan):
    write_plan(write_keys(folder, keys_of(plan)), **plan.inputs)
    for name, content in plan.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def results(folder):
    """Every result of every year."""
    return {
        f"{model.spec().name} {year}": step.results[model]
        for year, step in value(folder).items()
        for model in step.results
        if model not in (IdentityChecks, FileAccounts)
    }


def projection(folder):
    """A projection's figures, without the tables that only repeat its settings."""
    record(folder)
    tables = projected(folder, years=2, paths=2)
    return {
        model.spec().name: tables[model] for model in tables if model not in (Projections, ProjectionNotes)
    }


def inputs(folder):
    """The inputs as they were read."""
    plan = PlanFolder(folder)
    [step] = plan.steps(plan.years())
    return {model.spec().name: step.inputs[model] for model in step.inputs}


def inputs_if_read(folder):
    """A file that needs a setting is rejected without it."""
    try:
        return inputs(folder)
    except Refusal:
        return {}


def errors(folder):
    try:
        value(folder)
    except Refusal as rejected:
        return {"errors": rejected.faults}
    return {}


def warnings(folder):
    plan = PlanFolder(folder)
    plan.steps(plan.years())
    return shown(plan.findings(), "warning")


def heading(folder):
    """How the record names the plan."""
    record(folder, warehouse=True)
    return {"runs": query(folder, "select plan_id, plan_name from runs")}


def recorded(folder):
    """A group that does not exist is the one whose effect shows without a second account."""
    try:
        record(folder)
    except Refusal as rejected:
        return {"errors": rejected.faults[0].code}
    return {}


def december_check(folder):
    """Whether a move of 1% calls for a re-run."""
    record(folder)
    returns = folder / "inputs" / "returns.csv"
    returns.write_text(returns.read_text().replace(",0.2", ",0.212"))
    return {
        "rerun": december(PlanFolder(folder), Record(folder / "results"), 2025, report=False).row["rerun"]
    }


def scheduled_year(folder):
    """Three months before the valuation date, to the hour, in Chicago."""
    return {"year": valuation_year(PlanFolder(folder), datetime(2026, 10, 1, 6, tzinfo=UTC))}


def deployments(folder):
    """The cron lines that Prefect would be given."""
    return cron_lines(PlanFolder(folder).file.first.schedule)


def differences(one, other, echo=""):
    """The names of what differs. A column named `echo` only repeats a setting, and so does not count."""
    return sorted(name for name in {*one, *other} if not _same(one.get(name), other.get(name), echo))


def _same(one, other, echo):
    if not (isinstance(one, pl.DataFrame) and isinstance(other, pl.DataFrame)):
        return type(one) is type(other) and one == other
    one, other = (frame.drop(echo, strict=False) for frame in (one, other))
    if one.equals(other):
        return True
    try:
        assert_frame_equal(one, other, check_row_order=False, rel_tol=1e-9, abs_tol=1e-9)
    except AssertionError:
        return False
    return True
