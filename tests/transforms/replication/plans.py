"""A made-up city, and its results as another actuary would publish them."""

import csv
import io

import polars as pl

from schemas.inputs.census import Census
from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from schemas.results.replication import Replication, ReplicationGaps
from tests.plans import value
from tests.schemas.keys import plans
from tests.schemas.keys.outcomes import write

COLUMNS = ("year", "figure", "rate_group", "status", "benefit", "tier", "amount", "rate", "years", "number")


def census(actives=1.0, pay=1.0, pensions=1.0, employer="A"):
    return (
        f"1,{employer},active,one,F,1985-06-30,3,{50_000 * pay},,{30 * actives}\n"
        f"2,{employer},active,one,M,1973-06-30,18,{80_000 * pay},,{20 * actives}\n"
        f"3,{employer},retired,one,M,1960-06-30,,,{20_000 * pensions},10\n"
        f"4,{employer},deferred,one,F,1975-06-30,,,{6_000 * pensions},5\n"
    )


HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit,count\n"
CITY = plans.VALUED.having(
    plans.LAYERED,
    "assumptions.payroll_growth = 0.03",
    'assets.method = "market"',
    census_2025=HEADER + census(),
    returns=f"{plans.RETURNS}2025,2000000,400000,200000,0,0.07",
)
ACCOUNTS = (
    "year,rate_group,opening_balance,contributions,benefits\n"
    "2025,A,1200000,200000,100000\n2025,B,800000,200000,100000"
)
WITH_TOTALS = CITY.having(liabilities=f"{plans.TOTALS}2025,B,base,900000,0,0,0", accounts=ACCOUNTS)


def published(*rows):
    """`published_figures.csv`, from a dict for each row."""
    text = io.StringIO()
    writer = csv.DictWriter(text, [*COLUMNS, "tolerance", "row_year", "source"])
    writer.writeheader()
    writer.writerows({"year": 2025, "source": "A firm"} | row for row in rows)
    return text.getvalue()


def valued(folder, plan, *rows):
    steps = value(write(folder, plan.having(published_figures=published(*rows)) if rows else plan))
    return steps[max(steps)]


def report_of(step, by_group=False):
    """The rows that a valuation's report would give, taken from its own tables."""
    rows = []

    def add(frame, *keys, column="amount", **figures):
        keys = [*keys, *["rate_group"] * by_group]
        sums = frame.group_by(keys).agg(**figures) if keys else frame.select(**figures)
        for row in sums.to_dicts():
            given = {key: row[key] for key in keys} | {"year": step.year}
            rows.extend({"figure": name, column: row[name]} | given for name in figures)

    members, results, count = step.inputs[Census], step.results, pl.col("count")
    add(members, "status", column="number", members=count.sum())
    add(
        members.filter(pl.col("status") != "active"),
        "status",
        annual_benefits=(count * pl.col("benefit")).sum(),
    )
    liabilities = ("accrued_liability", "present_value_of_benefits")
    add(results[LiabilitiesByStatus], "status", **{name: pl.sum(name) for name in liabilities})
    of_pay = ("covered_payroll", "present_value_of_pay", "present_value_of_member_contributions")
    add(results[LiabilitiesByStatus], **{name: pl.sum(name) for name in of_pay})
    payroll = pl.col("payroll").filter(account="base").sum()
    add(
        results[Liabilities],
        column="rate",
        total_normal_cost_rate=pl.sum("normal_cost") / payroll,
        member_rate=pl.sum("member_contributions") / payroll,
    )
    add(results[FundedStatus], actuarial_value=pl.sum("actuarial_assets"))
    add(
        results[ContributionRates],
        **{name: pl.sum(name) for name in ("amortization_payment", "contribution_amount")},
    )
    return rows


def figures(step):
    return step.results[Replication].to_dicts()


def gaps(step, column="gap", figure="contribution_amount", rate_group=None):
    rows = step.results[ReplicationGaps].filter(pl.col("rate_group").eq_missing(rate_group), figure=figure)
    return dict(rows.select("source", column).rows())
