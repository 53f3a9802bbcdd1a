"""A small made-up plan with a census."""

import json

import pytest

from flows.intake import STAGES, reconciliation
from flows.plan.folder import PlanFolder
from schemas.errors import Refusal
from schemas.inputs.admission import CensusNotes
from schemas.policy.gates import GATES
from tests.plans import plan_toml, write_plan

HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit"
HEAD = plan_toml(year=2024, growth=0.03)
PLAN = (
    HEAD
    + """[valuation]

[tiers.one]
accrual = [{ rate = 0.02 }]
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{ age = 65, service = 0 }]
cola = { rate = 0.02, kind = "compound" }

[tiers.one.tables]
salary_growth = 0.03
termination = 0.04
retirement = 1.0
mortality_active = 0.001
mortality_retired = 0.05
"""
)

UNGATED = f"\n[gates]\nskip = {json.dumps(list(GATES))}\n"
"""For tests of other things: Great Expectations takes most of a small plan's time."""


def active(member, employer="A", service=10, salary=50000, born="1980-06-15"):
    return f"{member},{employer},active,one,F,{born},{service},{salary},"


def retired(member, employer="A", benefit=20000, born="1950-06-15"):
    return f"{member},{employer},retired,one,M,{born},,,{benefit}"


def plan(folder, settings="", **inputs):
    return write_plan(folder, PLAN + settings, **inputs)


def extract(folder, name, *rows, header=HEADER):
    path = folder / "inputs" / "census" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return path


def admitted(folder):
    """The last year's step, read and validated."""
    plan = PlanFolder(folder)
    return plan.steps(plan.years())[-1]


def gated(folder):
    step = admitted(folder)
    for stage in STAGES:
        stage.run(step)
    return step


def reconciled(folder):
    reconciliation.STAGE.run(step := admitted(folder))
    return step


def rejections(folder):
    with pytest.raises(Refusal) as caught:
        admitted(folder)
    return caught.value.faults


def warning_codes(folder):
    return admitted(folder).inputs[CensusNotes].filter(level="warning")["code"].to_list()
