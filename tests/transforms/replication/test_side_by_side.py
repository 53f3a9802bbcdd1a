"""Our figure for each published one."""

import polars as pl
import pytest

from schemas.compared import COMPARED
from schemas.results.liabilities import Liabilities, MemberLiabilities
from schemas.results.replication import Replication, ReplicationGaps
from tests.plans import findings, value
from tests.rejections import rejected
from tests.schemas.keys import plans
from tests.schemas.keys.outcomes import warnings, write
from tests.transforms.replication.plans import CITY, HEADER, WITH_TOTALS, census, figures, published, valued

PAYROLL = 30 * 50_000 + 20 * 80_000


def ours(folder, plan, *rows):
    """Our figures for these rows, in their order."""
    given = [{COMPARED[row["figure"]].column: 1, "source": index} | row for index, row in enumerate(rows)]
    found = valued(folder, plan, *given).results[Replication]
    return found.sort(pl.col("publisher").cast(int))["computed"].to_list()


def test_the_data_are_counted_from_the_census(tmp_path):
    found = ours(
        tmp_path,
        CITY,
        {"figure": "members"},
        {"figure": "members", "status": "Retired, deferred"},
        {"figure": "members", "status": "disabled"},
        {"figure": "covered_payroll", "tier": "one", "rate_group": "A"},
        {"figure": "annual_benefits", "status": "retired"},
        {"figure": "average_service"},
        {"figure": "average_age", "status": "active"},
        {"figure": "member_rate"},
    )
    service, age = (30 * 3 + 20 * 18) / 50, (30 * 40.5 + 20 * 52.5) / 50
    assert found == pytest.approx([65, 15, 0, PAYROLL, 200_000, service, age, 0.05], rel=1e-4)


def test_every_figure_has_one_of_ours(tmp_path):
    assert None not in ours(tmp_path, CITY, *({"figure": name} for name in COMPARED))


def test_liabilities_by_status_and_benefit_add_up_to_the_members(tmp_path):
    parts = [("active", "retirement"), ("active", "termination+refund"), ("retired deferred", "")]
    rows = [{"figure": "accrued_liability", "status": status, "benefit": kind} for status, kind in parts]
    retirement, others, inactive = ours(tmp_path, CITY, *rows)
    members = value(tmp_path)[2025].results[MemberLiabilities]["accrued_liability"]
    assert (retirement + others, inactive) == pytest.approx((members[:2].sum(), members[2:].sum()))
    assert min(retirement, abs(others)) > 0


def test_costs_are_moved_to_the_published_date_and_payroll(tmp_path):
    plan = CITY.having('replication = { normal_cost_at = "start", normal_cost_on = "covered" }')
    names = ("member_contributions", "member_rate", "normal_cost", "total_normal_cost_rate")
    members, member_rate, cost, rate = ours(tmp_path, plan, *({"figure": name} for name in names))
    valuation = value(tmp_path)[2025].results[Liabilities].row(0, named=True)
    assert (members, member_rate) == pytest.approx((0.05 * PAYROLL / 1.07**0.5, 0.05 / 1.07**0.5))
    assert rate == pytest.approx(valuation["normal_cost"] / valuation["payroll"] / 1.07**0.5)
    assert cost == pytest.approx(rate * PAYROLL)


@pytest.mark.parametrize(
    ("amount", "given", "difference", "within"),
    [
        (1250, {"tolerance": "4%"}, -0.04, True),
        (1250, {"tolerance": "3.99%"}, -0.04, False),
        (1250, {}, -0.04, False),
        (1200 / 1.02, {}, 0.02, True),
        (1200.4, {"tolerance": 0}, 1200 / 1200.4 - 1, True),
        (0, {}, None, False),
    ],
)
def test_a_difference_at_the_tolerance_is_within_it(tmp_path, amount, given, difference, within):
    step = valued(tmp_path, plans.FUNDED, {"figure": "accrued_liability", "amount": amount} | given)
    [row] = figures(step)
    assert (row["difference"], row["within_tolerance"]) == (pytest.approx(difference), within)
    assert ("replication/outside-tolerance" in findings(step)) is not within


def test_a_figure_that_we_lack_is_blank_with_its_reason(tmp_path):
    step = valued(
        tmp_path,
        plans.FUNDED,
        {"figure": "members", "number": 5},
        {"figure": "accrued_liability", "status": "active", "amount": 700},
        {"figure": "contribution_amount", "amount": 30},
    )
    found = [(row["computed"], row["within_tolerance"], row["reason"]) for row in figures(step)[:2]]
    assert found == [(None, None, "not_computed"), (None, None, "not_split")]
    assert findings(step)["replication/not-compared"]["figures"] == ["Members", "Accrued liability"]
    assert step.results[ReplicationGaps].filter(source="accrued_liability")["gap"].item() is None


def test_a_status_says_that_it_leaves_out_a_rate_group_on_totals(tmp_path):
    plan = plans.VALUED.having(
        census_2025=HEADER + census(), liabilities=f"{plans.TOTALS}2025,B,base,1200,30,10,200"
    )
    rows = [{"figure": "covered_payroll", "amount": 1} | more for more in ({}, {"status": "active"})]
    found = [(row["computed"], row["reason"]) for row in figures(valued(tmp_path, plan, *rows))]
    assert found == [(PAYROLL + 200, None), (PAYROLL, "partly_split")]


def test_a_plan_of_assets_alone_compares_them(tmp_path):
    closing = 1000 - 15 + 0.2 * (1000 - 15 / 2)
    found = ours(tmp_path, plans.YEAR, {"figure": "market_value"}, {"figure": "contribution_rate"})
    assert found == [pytest.approx(closing), None]


@pytest.mark.parametrize(
    ("row", "code", "column"),
    [
        ({"status": "retirees"}, "replication/unknown-name", "status"),
        ({"tier": "one two"}, "replication/unknown-name", "tier"),
        ({"benefit": "vesting"}, "replication/unknown-name", "benefit"),
        ({"rate_group": "Z"}, "replication/unknown-rate-group", "rate_group"),
        ({"row_year": 2020}, "replication/figure-has-no-such-part", "row_year"),
        ({"figure": "actuarial_value", "status": "active"}, "replication/figure-has-no-such-part", "status"),
        ({"figure": "member_contributions", "amount": -5}, "replication/negative-figure", "amount"),
        ({"figure": "covered_payroll", "amount": -5}, "replication/negative-figure", "amount"),
        ({"figure": "average_age", "amount": None, "years": -5}, "replication/negative-figure", "years"),
        ({"figure": "members"}, "rows/figure-in-wrong-column", "number"),
    ],
)
def test_a_row_that_names_nothing_is_rejected(tmp_path, row, code, column):
    with rejected(code, place="inputs/published_figures.csv", row=2, column=column):
        valued(tmp_path, CITY, {"figure": "accrued_liability", "amount": 5} | row)


def test_a_setting_with_no_such_figure_is_reported(tmp_path):
    plan = plans.FUNDED.having(
        "replication = { tolerance = 0.05, asset_tolerance = 0.01 }",
        published_figures=published({"figure": "accrued_liability", "amount": 1200}),
    )
    assert [one.parameters["key"] for one in warnings(write(tmp_path, plan))] == [
        "replication.asset_tolerance"
    ]


PARTLY = {
    "a rate group on totals": (
        WITH_TOTALS,
        "members average_age average_service annual_benefits contribution_balance present_value_of_pay "
        "present_value_of_member_contributions",
    ),
    "an account on totals": (
        CITY.having(
            liabilities=f"{plans.TOTALS.strip()},actuarial_assets\n2025,A,supplemental,1200,0,0,0,900"
        ),
        "market_value",
    ),
}


@pytest.mark.parametrize("case", PARTLY)
def test_no_figure_leaves_out_a_part_of_the_plan_in_silence(tmp_path, case):
    plan, others = PARTLY[case]
    plan = plan.having("tiers.one.refund.interest = 0.03")
    rows = [{"figure": name, one.column: 1} for name, one in COMPARED.items()]
    found = valued(tmp_path, plan, *rows).results[Replication].drop_nulls("reason")
    assert set(found["figure"]) == {
        *("present_value_of_benefits", "present_value_of_normal_costs"),
        *("accumulated_benefits", "vested_benefits", *others.split()),
    }
    assert set(found["reason", "within_tolerance"].rows()) == {("partly_computed", None)}


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("status", "retired deferred", "deferred retired"),
        ("status", "active", "Active"),
        ("benefit", "death refund", "death+refund"),
        ("tier", "one", "one, one"),
    ],
)
def test_a_row_that_repeats_another_in_other_words_is_rejected(tmp_path, column, first, second):
    rows = [{"figure": "accrued_liability", "amount": 5, column: names} for names in (first, second)]
    with rejected("replication/repeated-figure", row=3, first_row=2):
        valued(tmp_path, CITY, *rows)


@pytest.mark.parametrize(("amount", "unit"), [(1.25, "thousands"), (0.0011, "millions"), (120, None)])
def test_an_amount_in_another_unit_is_reported(tmp_path, amount, unit):
    """Ours is $1,200."""
    found = findings(valued(tmp_path, plans.FUNDED, {"figure": "accrued_liability", "amount": amount}))
    assert found.get("replication/other-unit", {}).get("unit") == unit
