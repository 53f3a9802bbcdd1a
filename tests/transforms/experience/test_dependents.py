"""The study of spouses and optional forms, on made-up new retirees."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.rejections import rejected
from tests.transforms.experience.economy import census, exposures, plan, study
from transforms.experience.economy.means import proportion

JOINT = 'form = { kind = "joint_survivor", survivor_share = 0.5 }\n'
MARRIED, OLDER = "tiers.a.spouses.married_share", "tiers.a.spouses.husband_older_by"
BORN = 1963


def retirees(base, *kinds):
    """Each kind is a number of members, and the columns of their rows once retired."""
    rows = [{"sex": "F", "form": None, **kind} for size, kind in kinds for _ in range(size)]
    columns = pl.DataFrame(rows, infer_schema_length=None).cast({"form": pl.String}).to_dict()
    same = {"birth_date": date(BORN, 1, 1), "sex": columns.pop("sex")}
    before = census(len(rows), service=20.0, salary=50000.0, **same)
    return exposures(base, before, census(len(rows), status="retired", benefit=2e4, **same, **columns))


def joint(older_by=3, **more):
    born = date(BORN - older_by, 1, 1)
    return {"form": "joint_survivor", "survivor_share": 0.5, "survivor_birth_date": born, **more}


LIFE = {"form": "life"}


@pytest.fixture(scope="module")
def automatic(tmp_path_factory):
    return plan(tmp_path_factory.mktemp("plan"), terms=JOINT + "spouses.married_share = 0.8")


def test_wilsons_interval_is_as_published_and_covers():
    # Newcombe, Statistics in Medicine 17 (1998): 81 of 263.
    interval = proportion(81, 263, 0.95)
    assert (interval.low, interval.high) == approx((0.2553, 0.3662), abs=0.00005)
    counts = np.random.default_rng(1).binomial(120, 0.7, 2000)
    assert np.mean([not proportion(one, 120, 0.9).beyond(0.7) for one in counts]) == approx(0.9, abs=0.025)


def test_the_share_married_and_the_age_difference_are_proposed_by_sex_and_adopted(tmp_path):
    base = plan(tmp_path, terms=JOINT + "spouses.married_share = 0.8")
    women = (25, joint(0)), (25, joint(2)), (3, joint(-30)), (2, joint(9, survivor_sex="F")), (45, LIFE)
    men = (41, joint(-2, sex="M")), (41, joint(-4, sex="M")), (18, LIFE | {"sex": "M"})
    rows = retirees(base, *women, *men)
    found = study(base, rows)
    assert found.figures("married_share")["actual"].to_list() == approx([0.82, 0.55])
    gaps = found.figures("husband_older_by")
    assert gaps["actual"].to_list() == approx([3, 1], abs=0.01) and gaps["member_years"].to_list() == [82, 50]
    assert not study(base, rows, dependents={"propose": False}).proposals
    spouses = found.adopted(tmp_path).policy.tiers["a"].spouses
    assert [spouses.married_share.for_sex(sex).table for sex in "MF"] == [[0.8], [0.55]]
    assert spouses.husband_older_by == {"male": 3, "female": 1}


def test_a_blank_row_under_a_joint_normal_form_may_be_either(automatic):
    found = study(automatic, retirees(automatic, (60, joint()), (40, {})))
    married = found.figure("married_share")
    assert (married["actual"], married["high"]) == approx((0.6, 1)) and not found.proposals
    assert study(automatic, retirees(automatic, (100, {}))).statuses["dependents"] == "not_studied"


def test_few_retirees_change_nothing_and_four_are_not_shown(automatic):
    found = study(automatic, retirees(automatic, (5, joint(9)), (24, LIFE), (4, LIFE | {"sex": "M"})))
    assert found.figures("married_share")["sex"].to_list() == ["F"] and not found.proposals


OPTIONS = """options = [
  { kind = "joint_survivor", survivor_share = 0.5, share = 0.1, factor = 0.9 },
  { kind = "certain_life", certain_years = 10, share = 0.2, factor = 0.97 },
]
death = { pension_share = 0.5 }
spouses.married_share = 0.5
"""


def test_elections_are_counted_and_bound_the_share_married_from_below(tmp_path):
    base = plan(tmp_path, terms=OPTIONS)
    certain = {"form": "certain_life", "certain_years": 10}
    found = study(
        base, retirees(base, (30, joint()), (5, joint(survivor_share=1.0)), (15, certain), (50, {}))
    )
    assert [found.figure(f"option_{n}")["actual"] for n in (1, 2)] == approx([0.3, 0.15])
    assert found.figure("married_share")["actual"] == approx(0.35) and "married-at-least" in found.notes
    assert list(found.proposals) == ["tiers.a.options"]
    assert (
        study(base, retirees(base, (70, joint()), (30, {}))).proposals[MARRIED]
        == "{ male = 0.5, female = 0.7 }"
    )
    options = found.adopted(tmp_path).policy.tiers["a"].options
    assert [(one.share, one.factor) for one in options] == [(0.3, 0.9), (0.15, 0.97)]


def test_options_that_stand_in_for_other_forms_are_not_proposed_away(tmp_path):
    base = plan(tmp_path, terms=OPTIONS)
    found = study(base, retirees(base, (40, joint(survivor_share=0.75)), (30, LIFE), (30, {})))
    assert found.notes["other-forms"]["share"] == 0.4 and not found.proposals


def test_an_assumption_by_age_is_compared_and_not_flattened(tmp_path):
    base = plan(tmp_path, terms=JOINT + "spouses.husband_older_by = { 20 = 2, 60 = 5 }")
    rows = retirees(base, (20, joint(0)), (20, joint(1)))
    found = study(base, rows)
    assert found.figure("husband_older_by")["assumed"] == 5 and not found.proposals
    assert found.notes["table-not-replaced"]["key"] == "spouses.husband_older_by"
    stated = study(base, rows, dependents={"husband_older_by": 2, "married_share": 0.75})
    assert stated.proposals == {MARRIED: "0.75", OLDER: "2"}


def test_new_beneficiaries_are_counted_against_deaths(automatic):
    before = census(200, status="retired", benefit=1e4, birth_date=date(1945, 1, 1))
    survivors = census(206, status="beneficiary", sex="M", benefit=5e3).tail(6)
    found = study(automatic, exposures(automatic, before, pl.concat([before.head(185), survivors])))
    assert found.figure("beneficiaries_per_death")["actual"] == approx(6 / 15)


def test_a_stated_value_that_no_benefit_uses_is_rejected(tmp_path):
    with rejected("experience-economy/no-spouses-paid"):
        study(plan(tmp_path), dependents={"married_share": 0.8})
