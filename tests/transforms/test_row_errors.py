"""Errors in rows of the inputs. Their templates name the row's columns, which only a real error can check."""

import ast
from pathlib import Path

import pytest
from pytest import approx

from schemas.findings import template
from schemas.findings.wording import parameters_in
from tests.plans import errors, plan_toml, write_plan
from tests.rejections import facts

LAYERED = 'amortization = { method = "layered", years = 10, pattern = "level_dollar" }\n'
SMOOTHED = "assets.years = 5\n"
DIVIDENDS = 'dividends.core = { hurdle = 0.05, threshold = 0.005, rounding = "nearest", unit = 0.001 }'
TOTALS = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets\n2024,A,1000,10,100,900\n"
RETURNS = "year,fund,market_value_start,contributions,benefits,market_return\n"
LAYERS = "rate_group,established,balance,years_remaining\n"

# Made-up plans, with the errors that each must give.
CASES = {
    "returns": (
        "funds.core.assets.years = 5",
        {"returns": RETURNS + "2024,core,1000,0,3000,0\n2024,other,,0,0,0"},
        {
            "assets/negative-market-value": {"fund": "core", "market_value": -2000},
            "assets/no-opening-value": {"fund": "other"},
            "assets/no-smoothing-policy": {"fund": "other"},
        },
    ),
    "employers": (
        LAYERED + "classes.county.amortization.years = 5",
        {"liabilities": TOTALS, "employers": "employer_id,rate_group,class\nx,A,county\ny,A,conty"},
        {
            "rate-groups/employers-differ": {"rate_group": "A", "trait": "class"},
            "rate-groups/class-misspelled": {"class": "conty", "guess": "county"},
        },
    ),
    "a layer with no account": (
        LAYERED,
        {"liabilities": TOTALS, "opening_layers": LAYERS + "B,2020,50,5"},
        {"amortization/layer-has-no-account": {"value": "B", "account": "base", "year": 2024}},
    ),
    "a surplus that is not there": (
        LAYERED,
        {"liabilities": TOTALS, "elections": "year,rate_group,kind,amount,years\n2024,A,surplus,,5"},
        {"amortization/no-such-surplus": {"rate_group": "A", "unfunded_liability": approx(100)}},
    ),
    "accounts": (
        LAYERED + SMOOTHED,
        {
            "liabilities": TOTALS.replace(",900", ","),
            "returns": RETURNS + "2024,one,1000,0,0,0\n2024,two,1000,0,0,0",
            "accounts": "year,rate_group,opening_balance,contributions,benefits\n2024,A,1000,0,0",
        },
        {"accounts/fund-has-no-returns": {"fund": "main", "year": 2024}},
    ),
    "a merger across funds": (
        LAYERED + SMOOTHED,
        {
            "liabilities": TOTALS + "2024,B,1000,10,100,900\n2025,A,2000,20,200,1800",
            "returns": RETURNS + "2024,one,900,0,0,0\n2024,two,900,0,0,0\n2025,one,,0,0,0\n2025,two,,0,0,0",
            "employers": "employer_id,fund\nA,one\nB,two",
            "mergers": "year,rate_group,merged_into\n2025,B,A",
        },
        {"mergers/across-funds": {"rate_group": "B", "fund": "two", "new_fund": "one"}},
    ),
    "a survey with no volatility": (
        'target_return.horizons = [10]\nreturn_rule.kind = "two_test"',
        {
            "cmam": "year,firm,horizon,asset_class,arithmetic_return\n2024,A,10,stocks,0.06",
            "allocation": "asset_class,weight\nstocks,1",
            "returns": "year,market_return,smoothed_return\n2024,0.05,0.05",
        },
        {"survey/no-compound-return": {"horizon": 10}},
    ),
    "a history of dividends": (
        DIVIDENDS,
        {
            "reserves": "year,fund,fund_balance,reserve\n2024,core,100,100",
            "opening_adjustments": "fund,year,adjustment\nother,2020,0\ncore,2024,0",
        },
        {
            "dividends/history-of-unknown-fund": {"fund": "other", "row": 2},
            "dividends/history-too-late": {"first_year": 2024, "row": 3},
        },
    ),
}


@pytest.mark.parametrize(("toml", "inputs", "expected"), CASES.values(), ids=CASES)
def test_a_rare_error_is_worded_from_its_row(tmp_path, toml, inputs, expected):
    found = errors(write_plan(tmp_path, f"{toml}\n{plan_toml(year=2024, rate=0.05)}", **inputs))
    assert {code: facts(found[code], *names) for code, names in expected.items()} == expected


def test_every_error_that_names_a_rows_columns_is_in_some_test():
    """Add a case above for a new one: a column that its frame lacks would end in a traceback."""
    root = Path(__file__).parents[2]
    tests = "".join(path.read_text(encoding="utf-8") for path in (root / "tests").rglob("*.py"))
    untested = []
    for subject in (
        "amortization",
        "assets",
        "assumed_return",
        "contributions",
        "dividends",
        "funding",
        "totals",
    ):
        for path in (root / "transforms" / subject).glob("*.py"):
            for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                match call:
                    case ast.Call(ast.Name("in_rows"), [ast.Constant(code), *_], keywords):
                        words = template(code)
                        columns = parameters_in(words.cause + words.remedy) - {one.arg for one in keywords}
                        # A table of cases may leave the subject out.
                        if (
                            columns
                            and f'"{code}"' not in tests
                            and f'"{code.partition("/")[2]}"' not in tests
                        ):
                            untested.append(code)
    assert untested == []
