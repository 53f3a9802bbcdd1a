"""What the comparison's exhibits state."""

import pytest

from schemas.compared import COMPARED
from schemas.results.replication import Replication, ReplicationGaps
from tests.schemas.keys import plans
from tests.transforms.replication.plans import valued
from warehouse.report.exhibits.replication import exhibits

TOTALS = {"accrued_liability": 1250, "normal_cost": 30, "member_contributions": 10, "actuarial_value": 1000}


def exhibits_of(folder, plan, rows):
    results = valued(folder, plan, *rows).results
    return list(exhibits(results[Replication], results[ReplicationGaps]))


@pytest.mark.parametrize(
    ("plan", "totals", "missing"),
    [
        (plans.FUNDED, TOTALS, None),
        (
            plans.FUNDED,
            {"accrued_liability": 1250, "member_contributions": 9},
            "normal cost and assets",
        ),
        (plans.AGGREGATE, TOTALS, "present values"),
        (plans.AGGREGATE, {"present_value_of_benefits": 1600, "actuarial_value": 1000}, None),
    ],
)
def test_a_gap_is_not_laid_to_funding_policy_while_a_total_is_missing(tmp_path, plan, totals, missing):
    figures = totals | {"contribution_amount": 40}
    _, gaps = exhibits_of(tmp_path, plan, [{"figure": name, "amount": figures[name]} for name in figures])
    said = " ".join([*gaps.sentences, str(gaps.grids[0].written().rows)])
    assert ("published totals" in said) is (missing is None)
    assert (f"({missing})" in said) is (missing is not None)


def test_the_whole_plan_s_figures_are_on_the_page_however_many_rate_groups_it_has(tmp_path):
    groups = [f"G{number}" for number in range(70)]
    totals = "".join(f"2025,{group},base,1200,30,10,200,15\n" for group in groups)
    plan = plans.YEAR.having(
        plans.LAYERED,
        "assumptions.payroll_growth = 0.03",
        liabilities=f"{plans.TOTALS.strip()},actuarial_assets\n{totals}",
    )
    rows = [{"figure": "unfunded_liability", "amount": 5, "rate_group": group} for group in groups]
    [side_by_side] = exhibits_of(tmp_path, plan, [*rows, {"figure": "amortization_payment", "amount": 4321}])
    [grid] = side_by_side.grids
    assert grid.shown < grid.length and "$4,321" in str(grid.written().rows)


def test_no_source_is_left_out_in_silence(tmp_path):
    rows = [{"figure": name, one.column: 1, "source": f"Page {name}"} for name, one in COMPARED.items()]
    note = exhibits_of(tmp_path, plans.FUNDED, rows)[0].note
    assert f"and {len(rows) - note.count('Page')} more" in note
