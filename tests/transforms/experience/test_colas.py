"""The study of COLAs, on made-up annuitants whose increases are worked out here."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from schemas.results.experience_proposals import ExperienceProposals
from tests.rejections import rejected
from tests.transforms.experience.economy import YEAR, census, exposures, plan, study

FIVE_YEARS = range(YEAR - 4, YEAR + 1)
STEADY = dict.fromkeys(FIVE_YEARS, 0.025)
RATE = "tiers.a.cola.rate"
RETIREE = {
    "status": "retired",
    "birth_date": date(1955, 3, 1),
    "start_date": date(2015, 4, 1),
    "benefit": 12000.0,
    "original_benefit": 10000.0,
}


def paid(base, added, year=YEAR, size=5, **columns):
    before = census(size, **RETIREE | columns)
    return exposures(base, before, before.with_columns(pl.col("benefit") + added), year)


def with_cola(base, /, **terms):
    """The same valuation with another COLA, which saves valuing it again."""
    keys = base.policy.resolved()
    keys["tiers"]["a"]["cola"] = {"rate": 0.02, "kind": "compound", "assumed": True} | terms
    return base.trial(type(base.policy).model_validate(keys))


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return plan(tmp_path_factory.mktemp("plan"))


@pytest.mark.parametrize(
    ("terms", "row", "dollars"),
    [
        ({}, {}, 240),
        ({"kind": "simple"}, {}, 200),
        ({"base": 6000}, {}, 120),
        ({}, {"cola_rate": 0.01}, 120),
        ({"earned_before": "2011-07-01"}, {"cola_rate": 0.015}, 180),
        ({"applies_to": 0.6}, {}, 0.02 * (12000 - 4000)),
        ({"applies_to": 0.6, "kind": "simple"}, {"benefit_without_cola": 1000.0}, 0.02 * 9000),
        ({"start_age": 70}, {}, 240),
        ({"start_age": 70}, {"birth_date": date(1955, 5, 1)}, 0),
        ({"start_age": 75}, {"status": "disabled"}, 240),
        ({"delay_years": 10}, {}, 240),
        ({"delay_years": 11}, {}, 0),
        ({"from": "2025-04-01"}, {}, 240),
        ({"from": "2025-06-01"}, {}, 0),
        ({"each": "01-01", "prorate_first": True}, {"start_date": date(2024, 10, 1)}, 60),
        ({"each": "07-01", "prorate_first": True}, {"start_date": date(2024, 10, 1)}, 180),
        ({"each": "01-01"}, {"start_date": date(2025, 1, 1)}, 0),
        ({"each": "01-01", "in_census": True}, {"start_date": date(2025, 1, 1)}, 240),
        ({}, {"start_date": None}, 240),
        ({"rate": 0.0, "floor": 1.0}, {"benefit": 12500.0}, 10000 * 1.025**10 - 12500),
        ({"floor": 0.75}, {}, 240),
    ],
)
def test_the_assumed_increase_of_every_kind_of_cola(base, terms, row, dollars):
    base = with_cola(base, **terms)
    row = {name: pl.Series([None] * 5, dtype=pl.Date) if one is None else one for name, one in row.items()}
    rows = paid(base, dollars, **row)
    assert (rows["assumed_cola"] * rows["amount"]).to_list() == approx([dollars] * 5, abs=1e-6)


def test_no_cola_is_assumed_in_a_drop_that_withholds_it(tmp_path):
    terms = 'cola = { rate = 0.02, kind = "compound" }\n'
    terms += "drop = { years = 3, interest = 0.0, increases = false }"
    base = plan(tmp_path, terms=terms)
    ends = [date(2025, 2, 28)] * 2 + [date(2026, 2, 28)] * 3
    assert paid(base, 0, drop_end_date=ends)["assumed_cola"].to_list() == approx([0.02, 0.02, 0, 0, 0])


def test_a_known_simple_rate_is_recovered_proposed_and_adopted(tmp_path):
    base = plan(tmp_path, terms='cola = { rate = 0.02, kind = "simple", assumed = true, base = 8000 }')
    original = np.array([4000.0, 6000, 9000, 11000, 11500])
    added = pl.Series(0.0125 * np.minimum(original, 8000))
    found = study(
        base, *(paid(base, added, year, original_benefit=original) for year in STEADY), history=STEADY
    )
    assert found.figure("cola_rate")["actual"] == approx(0.0125)
    assert found.figure("cola")["actual"] == approx(0.0125 * 34000 / 60000)
    assert found.proposals == {RATE: "0.0125"} and found.statuses["cola"] == "change"
    cola = found.adopted(tmp_path).policy.tiers["a"].cola
    assert (cola.rate, cola.kind, cola.base) == (0.0125, "simple", 8000)


@pytest.mark.parametrize(
    ("terms", "history", "settings", "note"),
    [
        ({"assumed": False}, STEADY, {}, "increases-beyond-terms"),
        ({"assumed": None}, STEADY, {}, "cola-fixed-or-assumed"),
        ({}, None, {}, "too-few-years"),
        ({}, STEADY, {"propose": False}, None),
        ({}, dict.fromkeys(FIVE_YEARS, 0.0375), {}, None),  # 80% of inflation, as assumed.
    ],
)
def test_a_higher_cola_is_not_proposed(base, terms, history, settings, note):
    base = with_cola(base, **terms)
    found = study(base, *(paid(base, 360, year) for year in FIVE_YEARS), history=history, cola=settings)
    assert not found.proposals and found.statuses["cola"] == "keep"
    about = [code for code, named in found.notes.items() if named["assumption"] == "cola"]
    assert about == ([note] if note else [])


def test_a_cola_that_was_never_paid_is_not_proposed_away(base):
    base = with_cola(base)
    found = study(base, *(paid(base, 0, year) for year in FIVE_YEARS), history=STEADY)
    assert "no-increase-paid" in found.notes and not found.proposals


def test_an_ad_hoc_increase_is_a_warning(base):
    found = study(base, paid(base, 0, 2024), paid(base, 120, 2025))
    assert found.notes["increases-beyond-terms"]["years"] == [2025] and not found.proposals


def test_dividends_pop_ups_and_corrections_are_not_colas(base):
    keys = with_cola(base, kind="simple").policy.resolved()
    keys["dividends"] = {"core": {"hurdle": 0.05, "threshold": 0.005, "rounding": "nearest", "unit": 0.001}}
    base = base.trial(type(base.policy).model_validate(keys))
    columns = {
        "fund": ["core"] * 2 + [None] * 9,
        "pop_up_benefit": pl.Series([None] * 2 + [13000.0] + [None] * 8),
        "original_benefit": pl.Series([10000.0] * 3 + [None] + [10000.0] * 7),
    }
    before = census(11, **RETIREE | columns)
    added = pl.Series([600, 600, 1000, 0, 9000, -6000] + [200] * 5)
    after = before.with_columns(pl.col("benefit") + added, pop_up_benefit=pl.lit(None, pl.Float64))
    rows = exposures(base, before, after)
    found = study(base, rows)
    left_out = {"dividend": 2, "popped_up": 1, "no_original": 1, "too_large": 2}
    assert {name: found.figure(f"left_out_{name}")["member_years"] for name in left_out} == left_out
    assert found.figure("cola_rate")["actual"] == approx(0.02)
    assert study(base, rows, cola={"largest_change": 0.6}).figure("cola")["member_years"] == 6
    lower = study(base, rows, inflation={"rate": 0.02}, investment_return={"rate": 0.06})
    assert RATE not in lower.proposals and "cola-not-moved" not in lower.notes
    assert lower.notes["dividend-not-moved"]["tiers"] == "tier a"
    stated = study(base, rows, cola={"rates": {"a": 0.01}}, investment_return={"rate": 0.06})
    assert "dividend-not-moved" not in stated.notes


def test_four_annuitants_show_nothing(base):
    found = study(base, *(paid(base, 100, year, size=4) for year in FIVE_YEARS))
    assert not found.series("cola") and found.statuses["cola"] == "not_studied"
    assert "no-annuitants" in found.notes


@pytest.mark.parametrize(
    ("assumed", "listed", "moved", "warns"),
    [
        (True, ["a"], "0.016", False),
        (True, [], None, False),
        (True, None, None, True),
        (None, None, None, True),
        (False, None, None, False),
    ],
)
def test_a_cola_moves_with_inflation_only_if_the_settings_list_it(base, assumed, listed, moved, warns):
    found = study(
        with_cola(base, assumed=assumed), inflation={"rate": 0.02}, cola={"follow_inflation": listed}
    )
    assert found.proposals.get(RATE) == moved
    assert ("cola-not-moved" in found.notes) == warns
    assert set(found.found.tables[ExperienceProposals]["assumption"]) == {"inflation"}


def test_a_stated_rate_is_priced_unless_the_terms_fix_it(base):
    assert study(with_cola(base), cola={"rates": {"a": 0.01}}).proposals == {RATE: "0.01"}
    for step, tier in ((with_cola(base, assumed=False), "a"), (base, "a"), (with_cola(base), "z")):
        for settings in ({"rates": {tier: 0.01}}, {"follow_inflation": [tier]}):
            with rejected("experience-economy/cola-not-assumed", tier=tier):
                study(step, cola=settings)
