"""The suites that a run stores, and the staff's own expectations. All figures are made up."""

import json
import re
import subprocess
import sys

import pytest

from flows.audit.reproduction import reproduce_run
from schemas.errors import Refusal
from schemas.results.checks import Messages
from schemas.results.intake import ExpectationResults, ExpectationSuites, GateResults
from tests.flows.intake.plans import active, extract, gated, plan
from tests.flows.intake.test_gates import ASSETS, RETURNS, failed, staff
from tests.plans import errors, findings, query, record, write_plan
from tests.schemas.sources.files import assert_is
from warehouse.record import Record

BETWEEN = "expect_column_values_to_be_between"
FUNDS = (
    "year,fund,market_value_start,contributions,benefits,market_return\n2024,a,100,5,1,0.1\n2024,b,100,9,1,0"
)


def own(name, suite, kwargs, kind=BETWEEN):
    return f'[gates.expect.{name}]\nsuite = "{suite}"\ntype = "{kind}"\nkwargs = {{ {kwargs} }}\n'


def save(folder, *expectations, name="returns"):
    (folder / "expectations").mkdir(exist_ok=True)
    (folder / "expectations" / "ours.json").write_text(
        json.dumps({"name": name, "expectations": expectations})
    )


def at_most(limit, **keys):
    return {"type": BETWEEN, "kwargs": {"column": "contributions", "max_value": limit}, **keys}


def test_a_stored_suite_loads_in_great_expectations_and_has_the_true_figures(tmp_path, cli):
    import great_expectations as gx

    extract(plan(tmp_path), "2024/all.csv", *staff("A"), *staff("B"))
    extract(tmp_path, "2025/all.csv", *staff("A", salary=75000), *staff("B"))
    suites = {row[0]: row for row in gated(tmp_path).results[ExpectationSuites].rows()}
    loaded = gx.ExpectationSuite(**json.loads(suites["census"][2]))
    payroll = next(one for one in loaded.expectations if one.column == "payroll")
    assert (loaded.name, payroll.min_value, payroll.max_value) == ("census", 700_000, 1_300_000)

    def result(suite):
        validation = gx.core.ExpectationSuiteValidationResult(**json.loads(suites[suite][3]))
        return next(
            one for one in validation.results if one["expectation_config"]["meta"]["gate"] == "payroll"
        )

    assert result("census")["result"]["observed_value"] == 10 * 75_000 + 10 * 50_000
    assert result("census_by_employer")["result"]["partial_unexpected_list"] == [0.5]
    output = " ".join(cli("check", tmp_path)[1].split())
    assert "census payroll 1,250,000 passed" in output
    assert "census_by_employer payroll 0 to 0.5; 1 of 2 unexpected warned" in output


def test_a_small_employers_figures_reach_no_suite(tmp_path):
    gate = own("pay", "census_by_employer", 'column = "average_salary", max_value = 1')
    for year in (2024, 2025):
        extract(plan(tmp_path, gate), f"{year}/all.csv", *staff("big"), active(1, "small", salary=87654))
    step = gated(tmp_path)
    assert failed(step) == {("pay", "big"): (None, 50000)}
    stored = "".join(step.results[model].write_csv() for model in (ExpectationSuites, ExpectationResults))
    assert not re.search(r"\b87,?654", stored)


def test_payroll_from_nothing_fails_and_is_stored_as_strict_json(tmp_path):
    extract(plan(tmp_path), "2024/all.csv", *staff("A", 0), *staff("B"))
    extract(tmp_path, "2025/all.csv", *staff("A"), *staff("B"))
    step = gated(tmp_path)
    assert failed(step)["payroll", "A"] == (0, 500_000)
    for text in step.results[ExpectationSuites]["validation"]:
        json.loads(text, parse_constant=pytest.fail)


def test_totals_and_forecasts_are_gated(tmp_path):
    totals = "year,rate_group,accrued_liability,normal_cost,payroll\n2024,g,1000,1,9\n2025,g,{},1,9"
    toml = f'{ASSETS}[amortization]\nmethod = "rolling"\nyears = 9\npattern = "level_dollar"\n'
    toml += '[gates]\nskip = ["returns"]\n'
    for now, more, found in (
        (1500, "", None),
        (1, "", (1000, 1)),
        (1500, "accrued_liability = 0.4", (1000, 1500)),
    ):
        write_plan(tmp_path, toml + more, returns=RETURNS, liabilities=totals.format(now))
        assert failed(gated(tmp_path)).get(("accrued_liability", "plan")) == found
    survey = ASSETS.replace("[assets]", "[target_return]\nhorizons = [10]")
    cmam = "year,firm,horizon,geometric_return\n2024,F,10,0.07\n2024,G,10,0.7"
    write_plan(tmp_path / "survey", survey, cmam=cmam)
    assert failed(gated(tmp_path / "survey")) == {("survey_returns", "G"): (None, 0.7)}
    assert not failed(gated(write_plan(tmp_path / "survey", f"{survey}[gates]\nsurvey_returns = 0.7")))


@pytest.mark.parametrize("form", ["toml", "json"])
def test_an_own_gate_warns_blocks_and_is_waived(tmp_path, form):
    def declare(blocks):
        gate = own("cap", "returns", 'column = "contributions", max_value = 6') if form == "toml" else ""
        write_plan(
            tmp_path, ASSETS + '[gates]\nblock = ["cap"]\n' * bool(blocks and gate) + gate, returns=FUNDS
        )
        if not gate:
            save(tmp_path, at_most(6, meta={"gate": "cap"}, severity="critical" if blocks else "warning"))

    declare(blocks=False)
    step = gated(tmp_path)
    assert failed(step) == {("cap", "b"): (None, 9)}
    assert findings(step)["gates/failed"]["subject"] == "b"
    declare(blocks=True)
    write_plan(tmp_path, waivers="year,gate,subject,reason\n2024,cap,a,Another fund")
    assert_is(errors(tmp_path)["gates/blocked"], "gates/blocked", gate="cap", year=2024, subject="b")
    write_plan(tmp_path, waivers="year,gate,subject,reason\n2024,Cap,b,A bond issue")
    record(tmp_path, warehouse=True)
    assert query(tmp_path, "select gate, blocks, outcome from expectations order by 1") == [
        ("cap", True, "waived"),
        ("returns", False, "passed"),
    ]


def test_changing_an_expectation_makes_its_years_stale_and_old_versions_reproduce(tmp_path, cli):
    write_plan(tmp_path, ASSETS, returns=RETURNS)
    save(tmp_path, at_most(30, meta={"from_year": 2025}))
    assert len(record(tmp_path, warehouse=True).recorded) == 2
    assert not record(tmp_path).recorded
    save(tmp_path, at_most(10, meta={"from_year": 2025}))
    assert "stale: 2025 version 1" in cli("sql", tmp_path, "select 1")[1]
    assert [run.year for run in record(tmp_path, warehouse=True).recorded] == [2025]
    (tmp_path / "expectations" / "ours.json").unlink()
    results = Record(tmp_path / "results")
    assert [reproduce_run(results, run).differences for run in results.runs()] == [[], [], []]
    sql = "select outcome from history.gate_results where gate like 'returns_contributions%' order by 1"
    assert query(tmp_path, sql) == [("passed",), ("warned",)]


def test_a_suite_saved_by_great_expectations_is_read_with_its_conditions(tmp_path):
    import great_expectations as gx
    from great_expectations.expectations.row_conditions import Column

    gx.get_context(mode="ephemeral")
    expect, only_b = gx.expectations, (Column("fund") == "b") & (Column("benefits") > 0)
    suite = gx.ExpectationSuite(name="returns")
    for one in (
        expect.ExpectColumnValuesToBeBetween(column="contributions", max_value=1, row_condition=only_b),
        expect.ExpectColumnSumToBeBetween(column="contributions", max_value=10),
        expect.ExpectColumnValuesToBeInSet(column="fund", value_set=["a"], mostly=0.5),
        expect.ExpectTableRowCountToEqual(value=2),
        expect.ExpectColumnValuesToNotBeNull(column="expenses"),
    ):
        one.severity = "warning"
        suite.add_expectation(one)
    save(write_plan(tmp_path, ASSETS, returns=FUNDS), *suite.to_json_dict()["expectations"])
    assert failed(gated(tmp_path)) == {
        ("returns_contributions_values_to_be_between", "b"): (None, 9),
        ("returns_contributions_sum_to_be_between", "plan"): (None, 14),
        ("returns_expenses_values_to_not_be_null", "a"): (None, None),
        ("returns_expenses_values_to_not_be_null", "b"): (None, None),
    }


def test_a_gate_with_nothing_to_test_does_not_pass(tmp_path):
    gates = own("a", "census", 'column = "payroll_change", max_value = 0') + own("b", "cmam", 'column = "x"')
    extract(plan(tmp_path, gates), "2024/all.csv", active(1))
    step = gated(tmp_path)
    assert step.results[GateResults].is_empty()
    notices = step.results[Messages].select("code", "parameters").rows()
    assert [(code, json.loads(parameters)) for code, parameters in notices] == [
        ("gates/not-tested", {"gate": "a", "suite": "census", "name": "payroll_change"}),
        ("gates/not-tested", {"gate": "b", "suite": "cmam", "name": None}),
    ]


@pytest.mark.parametrize(
    ("entries", "code", "parameters"),
    [
        (
            [at_most(1) | {"type": "expect_column_values_to_be_betwen"}],
            "gates/unknown-expectation",
            {"nearest": BETWEEN},
        ),
        (
            [{"type": BETWEEN, "kwargs": {"column": "benefit", "max_value": 1}}],
            "gates/unknown-column",
            {"nearest": "benefits"},
        ),
        (
            [{"type": BETWEEN, "kwargs": {"column": "benefits", "maximum": 1}}],
            "gates/expectation-not-accepted",
            {},
        ),
        (
            [{"type": BETWEEN, "kwargs": {"column": "fund", "max_value": 1}}],
            "gates/expectation-not-testable",
            {},
        ),
        (
            [{"type": BETWEEN, "kwargs": at_most(1)["kwargs"] | {"row_condition": "1 > 0"}}],
            "gates/condition-as-text",
            {},
        ),
        ([at_most(1, severity="fatal")], "gates/expectation-not-accepted", {}),
        ([at_most(1), at_most(2)], "own-expectations/repeated-gate", {}),
        ([at_most(1, sevrity="critical")], "own-expectations/unknown-key", {"key": "sevrity"}),
        (["expect"], "own-expectations/no-type-or-kwargs", {}),
    ],
)
def test_an_expectation_that_cannot_be_tested_is_rejected(tmp_path, entries, code, parameters):
    save(write_plan(tmp_path, ASSETS, returns=FUNDS), *entries)
    (error,) = errors(tmp_path).values()
    assert error.place.startswith("expectations/ours.json, expectation ")
    assert_is(error, code, **parameters)


def test_an_own_gate_cannot_take_a_built_in_name(tmp_path):
    save(write_plan(tmp_path, ASSETS, returns=FUNDS), at_most(1, meta={"gate": "payroll"}))
    (error,) = errors(tmp_path).values()
    assert (
        error.place.startswith("expectations/ours.json, expectation ") and "payroll" in error.parameters_json
    )


def test_a_gate_that_there_is_not_is_rejected(tmp_path):
    write_plan(tmp_path, f'{ASSETS}[gates]\nblock = ["payrol"]', returns=FUNDS)
    write_plan(tmp_path, waivers="year,gate,reason\n2024,retruns,Seen")
    with pytest.raises(Refusal) as caught:
        record(tmp_path)
    assert [(one.code, one.row, one.parameters["nearest"]) for one in caught.value.faults] == [
        ("gates/unknown-gate", None, "payroll"),
        ("gates/unknown-gate", 2, "returns"),
    ]


def test_a_preview_and_a_run_with_nothing_to_do_do_not_import_the_library(tmp_path):
    write_plan(tmp_path, f'{ASSETS}[gates]\nblock = ["returns"]', returns=FUNDS)
    record(tmp_path)
    script = (
        "import sys; from pensionflow._cli.main import main; from tests.plans import record, Path; "
        "record(Path(sys.argv[1])); "
        "status = main(['preview', sys.argv[1], '--set', 'assets.years=3']); "
        "sys.exit(status or 'great_expectations' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True).returncode == 0
