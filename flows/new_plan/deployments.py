"""A plan's prefect.yaml, from which `prefect deploy` makes its deployments on a work pool."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

from flows.environment import VARIABLE, environment, qualified
from flows.hosting.telemetry import SWITCHES
from flows.serving.schedule import cron_lines
from schemas.errors import Refusal
from schemas.policy.calendar import Schedule
from schemas.policy.file import PlanFile

FILE = "prefect.yaml"

_ENTRY_POINTS = {"year-end": "pensionflow.flows:year_end", "december": "pensionflow.flows:december"}


def require_pool_name(work_pool: str) -> None:
    if not work_pool.strip() or re.search(r"[/%&><]", work_pool):
        raise Refusal.of("command/invalid-work-pool", "--work-pool", value=work_pool)


def write_deployments(folder: Path, work_pool: str) -> tuple[list[str], Schedule | None]:
    """Gives the deployments' names, and the `[schedule]` that they were given."""
    file = PlanFile.read(folder)
    plan = file.first.plan
    schedule = file.policy(max(datetime.now(UTC).year, plan.first_year)).schedule
    variables = SWITCHES | ({VARIABLE: environment()} if environment() else {})
    lines = [
        "# Deploy with `prefect deploy --all`, in this folder. Written by `pensionflow init --work-pool`.",
        "# After moving the folder, or changing the plan's id or [schedule], delete this and write it again.",
        f"name: {_quoted(plan.id)}",
        "",
        "# The worker uses the folder where it is. It holds the census, so add no step that copies it.",
        "pull:",
        "  - prefect.deployments.steps.set_working_directory:",
        f"      directory: {_quoted(folder.resolve())}",
        "",
        "deployments:",
    ]
    for flow, entry_point in _ENTRY_POINTS.items():
        times = _times(schedule, flow) if schedule else []
        lines += [
            f"  - name: {_quoted(qualified(plan.id))}",
            f"    entrypoint: {entry_point}",
            "    parameters:",
            f"      plan: {_quoted(folder.resolve())}",
            "      scheduled: true",
            "    concurrency_limit: 1",
            "    schedules:" if times else "    schedules: []",
            *(f"      - {json.dumps(time)}" for time in times),
            "    work_pool:",
            f"      name: {_quoted(work_pool)}",
            "      job_variables:",
            "        env:  # Telemetry is off before the run's process imports Prefect.",
            *(f"          {name}: {_quoted(value)}" for name, value in variables.items()),
        ]
    try:
        with (folder / FILE).open("x", encoding="utf-8") as written:
            written.write("\n".join(lines) + "\n")
    except FileExistsError:
        raise Refusal.of("command/deployments-exist", str(folder / FILE)) from None
    return [f"{flow}/{qualified(plan.id)}" for flow in _ENTRY_POINTS], schedule


def _times(schedule: Schedule, flow: str) -> list[dict[str, str]]:
    return [{"cron": line, "timezone": schedule.timezone} for line in cron_lines(schedule)[flow]]


def _quoted(value: object) -> str:
    """A JSON string is a YAML string too."""
    return json.dumps(str(value), ensure_ascii=False)
