"""A plan that meets every assumption, and pays its contribution on the stated day, has no gain or loss.

Each made-up plan has a rate group for every timing, lag and delay, with its other dates drawn at random. Its
years are played out here in plain Python, and take from the product only the rates and the layers' payments.
"""

import json
import math
import random
from dataclasses import dataclass, field
from itertools import product

import polars as pl
import pytest

from flows.plan.folder import PlanFolder
from flows.plan.versions import draft
from flows.stages import compute
from schemas.results.contributions import ContributionRates
from schemas.results.layers import GainLoss, Layers
from schemas.results.liabilities import Liabilities
from schemas.results.projection import ProjectionPaths
from tests.flows.projection.plans import projected
from tests.plans import plan_toml, write_plan
from tests.seeds import seeds
from warehouse.record import Record

FIRST, LAST = 2021, 2025
ACCRUAL, MEMBER_RATE, POSTS = 0.1, 0.03, 5
SOURCES = ("investment", "contributions", "demographic", "remainder")
# Everyone is hired at 55, retires at 60, draws one payment and dies. Each is replaced on the day of leaving.
TIER = f"""
[tiers.all]
accrual = [{{ rate = {ACCRUAL} }}]
average_years = 1
vesting_years = 5
member_rate = {MEMBER_RATE}
unreduced = [{{ age = 60 }}]
[tiers.all.tables]
salary_growth = GROWTH
termination = 0
retirement = 1
mortality_active = 0
mortality_retired = 1
"""


@dataclass
class Group:
    name: str
    amortization: dict
    contributions: dict
    assets: float
    liability: float = 9e5
    rates: dict = field(default_factory=dict)

    def to_payment(self, i):
        """What 1 at the year's start is worth on the day of payment."""
        paid_at = self.contributions.get("paid_at")
        if paid_at is None:
            return 1 / discount(self.amortization["timing"], i)
        return 1 + i * paid_at if self.contributions["interest"] == "simple" else (1 + i) ** paid_at


def discount(date, i):
    if date == "continuous":
        return (1 - 1 / (1 + i)) / math.log(1 + i)
    return (1 + i) ** -{"start": 0, "middle": 0.5, "end": 1}[date]


class Plan:
    """`census` is its decrement timing, or None for totals. With `dated`, every class states `paid_at`."""

    def __init__(self, folder, seed, census, dated):
        self.folder, self.census, self.dated = folder, census, dated
        self.draw = draw = random.Random(f"{seed} {census} {dated}")
        self.i = draw.choice([0.06, 0.0725])
        # A projection hires at whole ages. Only at this growth do those hired at mid-year cost the same.
        self.g = self.i if census == "middle" else draw.choice([0.0, 0.03])
        self.day = draw.choice(["12-31", "06-30", "01-01"])
        self.shares_fund = dated and seed % 2 == 0
        timings = product(("start", "middle", "end", "continuous"), (0, 1), (0, 1, 2))
        self.groups = [self.group(f"G{n}", *terms) for n, terms in enumerate(timings)]
        self.files = {
            "employers": [
                "employer_id,class,fund",
                *(f"{g.name},{g.name},{self.fund(g)}" for g in self.groups),
            ],
            "returns": [
                "year,fund,market_value_start,contributions,member_contributions,benefits,expenses,"
                "market_value_end"
            ],
        }
        if self.shares_fund:
            self.files["accounts"] = [
                "year,rate_group,opening_balance,contributions,member_contributions,benefits,expenses"
            ]
        if not census:
            self.files["liabilities"] = [
                "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll"
            ]

    def fund(self, group):
        return "main" if self.shares_fund else group.name

    def group(self, name, timing, lag, delay):
        draw = self.draw
        amortization = {
            "method": draw.choice(["layered", "closed", "rolling"]),
            "years": draw.choice([12, 25]),
            "pattern": draw.choice(["level_percent", "level_dollar"]),
            "timing": timing,
            "lag": lag,
            "period_includes_lag": draw.random() < 0.5,
        }
        contributions = {
            "delay": delay,
            "delay_growth": draw.choice([None, "interest", 0.01]),
            "expenses": draw.choice([None, 4000]),
            "paid_at": draw.choice([0, 1, round(draw.random(), 3)]) if self.dated else None,
            "interest": draw.choice(["compound", "simple"]),
        }
        if not self.census:
            for key in ("normal_cost_at", "member_contributions_at"):
                contributions[key] = draw.choice([None, "start", "middle"])
        contributions = {key: value for key, value in contributions.items() if value is not None}
        return Group(name, amortization, contributions, assets=draw.uniform(2e4, 6e4))

    def toml(self):
        lines = [
            # Without paid_at the fund takes contributions at mid-year, and would smooth the difference.
            "assets.years = 5" if self.dated else 'assets.method = "market"',
            'amortization = { method = "layered", years = 20, pattern = "level_dollar" }',
        ]
        for group in self.groups:
            for section in ("amortization", "contributions"):
                keys = getattr(group, section).items()
                lines += [
                    f"classes.{group.name}.{section}.{key} = {json.dumps(value)}" for key, value in keys
                ]
        if self.census:
            lines.append(f'valuation = {{ decrement_timing = "{self.census}", payments_per_year = 1 }}')
            lines.append(TIER.replace("GROWTH", str(self.g)))
        header = plan_toml(year=FIRST, rate=self.i, growth=self.g, plan=f'year_end = "{self.day}"')
        return "\n".join([*lines, header])

    def pay(self, year):
        """Each member's pay in the year after a valuation."""
        return 100_000 * (1 + self.g) ** (year - FIRST)

    def a_year(self, group, year, last):
        """The group's flows. All but the employer's enter as the mid-year amounts of the same value."""
        i, terms, payroll = self.i, group.contributions, POSTS * self.pay(year - 1)
        paid = group.to_payment(i)
        if self.census:
            at_start = self.census == "year_end"
            cost_at = members_at = discount("start" if at_start else "middle", i)
            final_pay = self.pay(year - 2) if at_start else (self.pay(year - 2) + self.pay(year - 1)) / 2
            benefits = ACCRUAL * 5 * final_pay * cost_at
            valued = last.results[Liabilities].filter(rate_group=group.name).row(0, named=True)
            cost = valued["normal_cost"] / valued["payroll"] * payroll
        else:
            cost_at = discount(terms["normal_cost_at"], i) if "normal_cost_at" in terms else 1 / paid
            members_at = (
                discount(terms["member_contributions_at"], i)
                if "member_contributions_at" in terms
                else cost_at
            )
            benefits, cost = 0.05 * payroll, 0.12 * payroll
            group.liability = (group.liability + cost * cost_at - benefits) * (1 + i)
        lagged = group.amortization["lag"]
        members = MEMBER_RATE * payroll * members_at
        expenses = terms.get("expenses", 0) * (1 + self.g * lagged * (year > FIRST + 1)) * cost_at
        if year in group.rates:
            employer = group.rates[year] * payroll
        else:
            # No valuation on record has set this year's rate, so it pays what the year calls for.
            due = (
                last.results[Layers]
                .filter(rate_group=group.name)["payment_due" if lagged else "payment"]
                .sum()
            )
            employer = (
                cost * cost_at + expenses - members + due * discount(group.amortization["timing"], i)
            ) * paid
        group.assets = (group.assets + employer / paid + members - benefits - expenses) * (1 + i)
        members, benefits, expenses = (
            value * (1 + i) / (1 + i / 2) for value in (members, benefits, expenses)
        )
        return [employer + members, members, benefits, expenses]

    def add_inputs(self, year, last):
        def line(*cells):
            return ",".join("" if cell is None else str(cell) for cell in cells)

        opening = {group.name: None if last else group.assets / (1 + self.i) for group in self.groups}
        flows = {group.name: self.a_year(group, year, last) if last else [0] * 4 for group in self.groups}
        for fund in dict.fromkeys(map(self.fund, self.groups)):
            held = [group for group in self.groups if self.fund(group) == fund]
            start = None if last else sum(opening[group.name] for group in held)
            sums = map(sum, zip(*(flows[group.name] for group in held), strict=True))
            self.files["returns"].append(line(year, fund, start, *sums, sum(group.assets for group in held)))
        members, payroll = (
            ["member_id,employer_id,status,tier,sex,birth_date,service,salary"],
            POSTS * self.pay(year),
        )
        for group in self.groups:
            if self.shares_fund:
                self.files["accounts"].append(line(year, group.name, opening[group.name], *flows[group.name]))
            if not self.census:
                costs = (0.12 * payroll, MEMBER_RATE * payroll, payroll)
                self.files["liabilities"].append(line(year, group.name, group.liability, *costs))
            for age in range(56, 61):
                born, service = year - age, age - 55 - 0.5 * (self.census == "middle")
                who = (f"{group.name}-{born}", group.name, "active", "all", "F", f"{born}-{self.day}")
                members.append(line(*who, service, self.pay(year)))
        files = self.files | ({f"census_{year}": members} if self.census else {})
        write_plan(self.folder, self.toml(), **{name: "\n".join(rows) for name, rows in files.items()})

    def valuations(self):
        step, run = None, None
        for year in range(FIRST, LAST + 1):
            self.add_inputs(year, step)
            folder = PlanFolder(self.folder)
            (step,) = map(compute, folder.steps(range(year, year + 1), step))
            run = Record(self.folder / "results").add_run(draft(folder, step), run)
            rates = dict(step.results[ContributionRates].select("rate_group", "contribution_rate").rows())
            for group in self.groups:
                waits = group.amortization["lag"] + group.contributions["delay"]
                group.rates[year + 1 + waits] = rates[group.name]
            yield step

    def largest_projected_loss(self):
        rows = projected(self.folder, years=6, returns=str(self.i), all_groups=True)[ProjectionPaths]
        losses = rows.filter(pl.col("rate_group").is_not_null(), pl.col("market_return").is_not_null())[
            "loss"
        ]
        assert losses.count() == 6 * len(self.groups)
        return losses.abs().max()


QUICK = [(0, None, True), (0, "middle", True)]
PLANS = [
    pytest.param(seed, census, dated, marks=[] if (seed, census, dated) in QUICK else [pytest.mark.slow])
    for seed in seeds(2)
    for census in (None, "year_end", "middle")
    for dated in (True, False)
    if dated or seed % 2 == 0
]


@pytest.mark.parametrize(("seed", "census", "dated"), PLANS)
def test_year_ends_and_projections_have_no_gain_or_loss(tmp_path, seed, census, dated):
    plan, delayed = Plan(tmp_path, seed, census, dated), 0.0
    for step in plan.valuations():
        if step.year in (FIRST, FIRST + 1, LAST):
            assert plan.largest_projected_loss() < 0.05, step.year
        if step.year == FIRST:
            continue
        lines = step.results[GainLoss].pivot("source", index="rate_group", values="amount")
        assert lines.height == len(plan.groups)
        assert lines.select(pl.sum_horizontal(SOURCES).abs().max()).item() < 0.05, step.year
        if dated:
            # The successors' normal cost is a gain on contributions, and their liability an equal loss.
            alone = ("investment", "remainder") if census else SOURCES
            assert max(lines.select(pl.col(alone).abs().max()).row(0)) < 0.05, step.year
        if "delay" in lines.columns:
            delayed = max(delayed, lines["delay"].abs().max())
    assert delayed > 100, "Some delay has an effect, which must not pass for a loss."
