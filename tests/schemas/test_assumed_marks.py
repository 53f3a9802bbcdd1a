"""Which of a tier's terms a comment marks `ASSUMED`."""

from schemas.policy.file import PlanFile
from tests.plans import plan_toml, write_plan
from tests.warehouse.census_plan import TIER

HEIRS = """
[tiers.old.disability]
service = 10
pension = { accrual = [{ rate = 0.02 }] }  # ASSUMED
[tiers.old.duty_disability]
extends = "disability"
share = 0.2
pension = { average_pay = 0.6 }
[tiers.same]
extends = "old"
[tiers.limited]
extends = "old"
disability.pension.max_fraction = 0.5
[tiers.other]
extends = "old"
disability.pension = { average_pay = 0.4 }
"""


def test_a_mark_passes_only_to_those_that_inherit_the_amount(tmp_path):
    policy = PlanFile.read(write_plan(tmp_path, plan_toml(TIER + HEIRS))).first
    assert set(policy.report.assumed) == {
        f"tiers.{name}.disability.pension" for name in ("old", "same", "limited")
    }
