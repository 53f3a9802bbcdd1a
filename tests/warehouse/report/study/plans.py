"""Made-up plans with four censuses, whose members leave faster and live longer than is assumed."""

import random
from collections import Counter
from dataclasses import astuple, dataclass, replace

from flows.experience.request import Request
from flows.experience.study import study_experience
from flows.plan.folder import PlanFolder
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.report.plans import PLAN_NAME
from warehouse.record import Record
from warehouse.report.study.files import study_report
from warehouse.report.study.recorded import RecordedStudy

YEARS = range(2022, 2026)
_ASSETS = 60_000
"""For each member."""
FUNDING = """
[valuation]
decrement_timing = "year_end"
payments_per_year = 1
[assets]
method = "market"
[amortization]
method = "layered"
years = 20
pattern = "level_percent"
[experience]
standard_tables = false
decrements.retiree_mortality.candidates."=1+1".table = 0.05
"""
TIER = """
[tiers.{name}]
accrual = [{{ rate = 0.02 }}]
average_years = 3
vesting_years = 50
member_rate = 0.04
unreduced = [{{ age = 60, service = 0 }}]
[tiers.{name}.tables]
salary_growth = 0.035
termination = {termination}
retirement = 0.2
mortality_active = 0.002
mortality_retired = "tables/mortality.csv"
"""


@dataclass(frozen=True)
class Member:
    member_id: str
    employer_id: str
    status: str
    tier: str
    sex: str
    born: int
    service: int | None = None
    salary: int | None = None
    benefit: int | None = None

    def line(self):
        cells = astuple(replace(self, born=f"{self.born}-12-15"))
        return ",".join("" if cell is None else str(cell) for cell in cells)


def mortality(age):
    return min(1.0, 0.01 * 1.1 ** (age - 60))


def _next_year(member, year, draw):
    age, luck = year - 1 - member.born, draw.random()
    if member.status == "retired":
        return None if luck < 0.7 * mortality(age) else member
    if age >= 60 and (luck < 0.3 or age >= 69):
        return replace(member, status="retired", service=None, salary=None, benefit=member.salary // 2)
    if age < 60 and luck < 0.04 + 0.2 / (1 + member.service):
        return None
    raised = member.salary * draw.gauss(1.03 + 0.05 / (1 + member.service), 0.01)
    return replace(member, service=member.service + 1, salary=round(raised))


def censuses(tiers, employers, seed=1):
    """By year. `tiers` has each one's number of members."""
    draw, members = random.Random(seed), []
    for tier, size in tiers.items():
        for number in range(size):
            who = (f"{tier}{number}", f"T{len(members) % employers}")
            sex, age = draw.choice("MF"), draw.randint(25, 92)
            pay = draw.randint(30_000, 90_000)
            if age > 62:
                members.append(Member(*who, "retired", tier, sex, YEARS[0] - age, benefit=pay // 2))
            else:
                members.append(
                    Member(*who, "active", tier, sex, YEARS[0] - age, draw.randint(0, age - 25), pay)
                )
    found = {YEARS[0]: members}
    for year in YEARS[1:]:
        found[year] = [after for one in found[year - 1] if (after := _next_year(one, year, draw))]
    return found


def write(folder, members, own_tables=False):
    """With `own_tables`, no two tiers have the same termination rate."""
    tiers = dict.fromkeys(one.tier for one in members[YEARS[0]])
    sections = [
        TIER.format(name=name, termination=0.04 + own_tables * at / 1000) for at, name in enumerate(tiers)
    ]
    header = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit"
    sizes = Counter(one.employer_id for one in members[YEARS[0]])
    assets = _ASSETS * sizes.total()
    write_plan(
        folder,
        plan_toml(FUNDING + "".join(sections), name=PLAN_NAME, growth=0.03),
        returns=f"year,market_value_start,contributions,benefits,market_return\n2025,{assets},0,0,0.07",
        employers="employer_id,name\n" + "".join(f"{one},Town {one}\n" for one in sizes),
        accounts="year,rate_group,opening_balance,contributions,benefits\n"
        + "".join(f"2025,{one},{_ASSETS * size},0,0\n" for one, size in sizes.items()),
        **{f"census_{year}": "\n".join([header, *map(Member.line, rows)]) for year, rows in members.items()},
    )
    (folder / "tables").mkdir()
    rates = "".join(f"{age},{mortality(age):.6f}\n" for age in range(15, 121))
    (folder / "tables" / "mortality.csv").write_text(f"age,rate\n{rates}")
    return folder


def studied(folder, **asked):
    record(folder)
    return study_experience(PlanFolder(folder), Record(folder / "results"), Request(**asked))


def report_of(folder, done):
    return study_report(RecordedStudy(Record(folder / "results"), done.event))
