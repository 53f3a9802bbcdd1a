"""What the comparison's exhibits state."""

import pytest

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
            "normal cost and value of assets",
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
