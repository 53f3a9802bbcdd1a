"""A file or a column in another unit than the rest is never valued in silence. The figures are made up."""

import io
import json

import polars as pl
import pytest

from flows.plan.folder import PlanFolder, file_inputs
from flows.stages import compute
from schemas.inputs.admission import FileParts
from schemas.results.checks import Messages
from schemas.results.funding import FundedStatus
from tests.plans import findings, plan_toml, value, write_plan
from tests.rejections import rejected

HEAD = plan_toml(year=2024, growth=0.03, id="sizes", name="Sizes")
LAYERED = '[amortization]\nmethod = "layered"\nyears = 15\npattern = "level_dollar"\n'
SMOOTHED = '[assets]\nmethod = "phase_in"\nyears = 5\n'
FUNDING = HEAD + SMOOTHED + LAYERED + "[gasb]\nmunicipal_rate = 0.04\nassume_sufficient = true\n"
FUNDING_INPUTS = {
    "returns": "year,market_value_start,contributions,member_contributions,benefits,expenses,market_return\n"
    "2024,800e6,40e6,12e6,55e6,1e6,0.09",
    "liabilities": "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll,service_life\n"
    "2024,city,1000e6,25e6,12e6,200e6,5",
    "opening_gains": "year,gain\n2022,-90e6\n2023,30e6",
    "opening_layers": "rate_group,established,balance,years_remaining\ncity,2020,120e6,11",
    "elections": "year,rate_group,kind,amount,years\n2024,city,eri,9e6,5",
    "additions": "year,employer_id,amount\n2024,city,2e6",
    "opening_deferrals": "rate_group,established,kind,amount,years\ncity,2023,experience,15e6,4",
    "gasb_history": "year,rate_group,total_pension_liability,fiduciary_net_position,covered_payroll\n"
    "2023,city,950e6,800e6,190e6",
}
DIVIDENDS = HEAD + '[dividends.main]\nhurdle = 0.05\nthreshold = 0.005\nrounding = "nearest"\nunit = 0.001\n'
DIVIDEND_INPUTS = {
    "reserves": "year,fund,fund_balance,reserve,dividend_liability,annuities,effective_rate\n"
    "2024,main,515e6,500e6,60e6,45e6,0.08",
    "opening_adjustments": "fund,year,adjustment,annuities,fund_balance,reserve,dividend_liability,granted\n"
    "main,2023,0.02,43e6,490e6,480e6,50e6,9.6e6",
}
PLANS = [(FUNDING, FUNDING_INPUTS), (DIVIDENDS, DIVIDEND_INPUTS)]
MODELS = {model.spec().name: model for model in file_inputs()}


def amounts(name, text):
    return [
        one for one in text.split("\n")[0].split(",") if MODELS[name].spec().columns[one].unit == "dollars"
    ]


def scaled(text, columns, by):
    return pl.read_csv(io.StringIO(text)).with_columns(pl.col(columns) * by).write_csv()


def flagged(folder):
    """The parameters of each warning about the results, and the input of each in the read log."""
    plan = PlanFolder(folder)
    [step] = [compute(step, gated=False) for step in plan.steps(plan.years())]
    logged = step.inputs[FileParts].filter(level="warning")["input"]
    notices = step.results[Messages].filter(code="plausibility/amounts-out-of-scale")["parameters"]
    return [*({"inputs": [name]} for name in logged), *map(json.loads, notices)]


@pytest.mark.parametrize(("toml", "inputs"), PLANS, ids=["funding", "dividends"])
def test_a_plan_in_dollars_has_no_warning(tmp_path, toml, inputs):
    assert not flagged(write_plan(tmp_path, toml, **inputs))


@pytest.mark.parametrize("name", [name for _, inputs in PLANS for name in inputs])
def test_a_whole_file_in_thousands_is_flagged_until_a_setting_states_so(tmp_path, name):
    toml, inputs = next(plan for plan in PLANS if name in plan[1])
    inputs = inputs | {name: scaled(inputs[name], amounts(name, inputs[name]), 1e-3)}
    assert any(name in one["inputs"] for one in flagged(write_plan(tmp_path, toml, **inputs)))
    assert not flagged(write_plan(tmp_path, f'{toml}[inputs.{name}]\ndollars = "thousands"\n'))


@pytest.mark.parametrize(
    ("name", "column"),
    [
        (name, column)
        for _, inputs in PLANS
        for name, text in inputs.items()
        for column in amounts(name, text)
        if len(amounts(name, text)) > 1
    ],
)
def test_one_column_in_thousands_is_flagged_or_rejected(tmp_path, name, column):
    toml, inputs = next(plan for plan in PLANS if name in plan[1])
    write_plan(tmp_path, toml, **inputs | {name: scaled(inputs[name], [column], 1e-3)})
    impossible = {
        ("returns", "contributions"): "rows/contributions-below-parts",
        ("returns", "market_value_start"): "assets/negative-market-value",
        ("reserves", "reserve"): "rows/dividends-over-reserve",
    }
    if code := impossible.get((name, column)):
        with rejected(code):
            flagged(tmp_path)
    else:
        assert flagged(tmp_path)


def test_the_warning_gives_both_amounts_and_they_are_used_as_they_stand(tmp_path):
    totals = "year,rate_group,accrued_liability,normal_cost,payroll\n2024,city,1e6,25e3,200e3"
    returns = "year,market_value_start,contributions,benefits,market_value_end\n2024,8e8,4e7,5e7,9e8"
    write_plan(
        tmp_path, HEAD + '[assets]\nmethod = "market"\n' + LAYERED, returns=returns, liabilities=totals
    )
    step = value(tmp_path)[2024]
    found = findings(step)["plausibility/amounts-out-of-scale"]
    assert [found[key] for key in ("limit", "subject", "size", "other")] == ["funded_ratio", "main", 9e8, 1e6]
    assert step.results[FundedStatus]["funded_ratio"].item() == 900


def test_a_fund_that_pays_as_it_goes_may_have_next_to_nothing(tmp_path):
    totals = (
        "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets,expected_benefits\n"
        "2024,city,1000e6,25e6,200e6,1e6,60e6"
    )
    [found] = flagged(write_plan(tmp_path, HEAD + LAYERED, liabilities=totals))
    assert (found["limit"], found["subject"]) == ("funded_ratio", "city")
    assert not flagged(write_plan(tmp_path, HEAD + LAYERED + '[contributions]\nrule = "pay_as_you_go"\n'))


def test_the_history_of_an_unknown_rate_group_is_reported(tmp_path):
    step = value(write_plan(tmp_path, FUNDING, **FUNDING_INPUTS))[2024]
    assert "gasb/history-unused" not in findings(step)
    history = FUNDING_INPUTS["gasb_history"].replace("city", "town")
    step = value(write_plan(tmp_path, FUNDING, **FUNDING_INPUTS | {"gasb_history": history}))[2024]
    assert findings(step)["gasb/history-unused"] == {"groups": ["town"]}


@pytest.mark.parametrize("name", [None, "liabilities", "opening_layers"])
def test_one_rate_groups_rows_in_thousands_are_flagged(tmp_path, name):
    inputs = {
        "returns": "year,market_value_start,contributions,benefits,market_return\n2024,800e6,40e6,55e6,0.09",
        "accounts": "year,rate_group,opening_balance,contributions,benefits\n"
        "2024,city,600e6,30e6,40e6\n2024,town,200e6,10e6,15e6",
        "liabilities": "year,rate_group,accrued_liability,normal_cost,payroll\n"
        "2024,city,700e6,17e6,150e6\n2024,town,300e6,8e6,50e6",
        "opening_layers": "rate_group,established,balance,years_remaining\n"
        "city,2020,50e6,11\ntown,2020,80e6,11",
    }
    if name:
        others, _, town = inputs[name].rpartition("\n")
        inputs[name] = f"{others}\n{town.replace('e6', 'e3')}"
    found = flagged(write_plan(tmp_path, HEAD + SMOOTHED + LAYERED, **inputs))
    assert any(one.get("subject") == "town" and name in one["inputs"] for one in found) if name else not found
