"""A small made-up plan with a census."""

from flows.intake import STAGES
from flows.plan.folder import PlanFolder
from tests.plans import write_plan

HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit"
PLAN = """
[plan]
id = "p"
name = "Made up"
first_year = 2024

[assumptions]
assumed_return = 0.07
payroll_growth = 0.03

[valuation]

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
