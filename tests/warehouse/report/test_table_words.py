"""The Assumptions exhibit states every adjustment of a table."""

import pytest

from schemas.policy.tables import Mortality, PayGrowth, Rates
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.report.plans import valuation_of
from warehouse.report.basis.rates import rates
from warehouse.report.basis.tables import table_in_words

SHARES = [
    {"table": "a.csv", "weight": 0.8, "sex": "female", "multiplier": 0.9},
    {"table": "b.csv", "weight": 0.2, "age_shift": -3},
]


@pytest.mark.parametrize(
    ("kind", "keys", "facts"),
    [
        (
            Rates,
            {"blend": SHARES, "age_shift": 1},
            ["80%", "women", "“a”", "90%", "forward 1", "20%", "back 2"],
        ),
        (
            Rates,
            {"table": 0.1, "factors": [{"factor": 0.85}, {"from_age": 75, "factor": 1.1}]},
            ["85%", "75", "110%", "75"],
        ),
        (Rates, {"table": "a.csv", "factor_table": "f.csv"}, ["“a”", "“f”"]),
        (
            Mortality,
            {"table": 0.1, "improvement": "soa:1511", "base_year": 2000, "project_to": 2020},
            ["2000", "2020", "BB"],
        ),
        (
            PayGrowth,
            {"table": "m.csv", "wage_inflation": [0.0325, 0.0075], "merit": "added"},
            ["3.25%", "0.75%", "plus", "“m”"],
        ),
        (
            PayGrowth,
            {"table": "m.csv", "wage_inflation": 0.04, "merit": "compounded", "multiplier": 0.5},
            ["4%", "compound", "50%"],
        ),
    ],
)
def test_each_setting_is_stated_in_order(kind, keys, facts):
    words = table_in_words(kind.model_validate(keys))
    for fact in facts:
        assert fact in words
        words = words.partition(fact)[2]


def test_the_rates_of_a_blend_by_years_eligible_are_listed(tmp_path):
    census = "member_id,employer_id,status,tier,sex,birth_date,benefit\n1,A,retired,a,M,1950-01-01,20000"
    tables = 'mortality_retired = 0.05\nretirement.blend = [{ table = "r.csv", weight = 1 }]'
    (tmp_path / "r.csv").write_text("years_eligible,rate\n0-4,0.4\n5+,1\n")
    record(write_plan(tmp_path, plan_toml(f"[valuation]\n[tiers.a.tables]\n{tables}"), census_2025=census))
    (exhibit,) = rates(valuation_of(tmp_path))
    (grid,) = (grid for grid in exhibit.blocks if grid.title == "Retirement")
    assert grid.headings == ["Years since first eligible", "Rate"]
    assert [row.cells for row in grid.rows()] == [["0–4", 0.4], ["5 and over", 1]]
