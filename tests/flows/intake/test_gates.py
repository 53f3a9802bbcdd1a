import subprocess
import sys

import pytest

from schemas.errors import Refusal
from schemas.results.intake import GateResults
from tests.flows.intake.plans import (
    HEAD,
    active,
    extract,
    gated,
    plan,
    retired,
)
from tests.plans import findings, query, record, write_plan

ASSETS = HEAD + "[assets]\n"
RETURNS = "year,market_value_start,contributions,benefits,investment_income\n2024,100,0,0,10\n2025,,20,0,60"


def failed(step):
    rows = step.results[GateResults].filter(outcome="warned")
    return {
        (gate, subject): (last, now)
        for gate, subject, last, now in rows["gate", "subject", "last_year", "this_year"].rows()
    }


def staff(employer, count=10, benefit=20000, **terms):
    actives = [active(f"a{number}", employer, **terms) for number in range(count)]
    return [*actives, *(retired(f"r{number}", employer, benefit) for number in range(10))]


def test_each_gate_finds_its_own_employer(tmp_path):
    before = [row for name in ("same", "limit", "pay", "age", "pension", "more") for row in staff(name)]
    extract(plan(tmp_path), "2024/all.csv", *before, active(1, "gone"), active(1, "small"))
    after = [
        *staff("same"),
        *staff("limit", salary=65000, benefit=15000),
        *staff("pay", salary=34999),
        *staff("age", born="1970-06-15"),
        *staff("pension", benefit=25001),
        *staff("more", 16, salary=31250),
    ]
    extract(tmp_path, "2025/all.csv", *after, active(1, "small", salary=99000), active(1, "new"))
    assert failed(gated(tmp_path)) == {
        ("payroll", "pay"): (500_000, 349_990),
        ("average_age", "age"): pytest.approx((59.55, 65.55), abs=0.01),
        ("average_benefit", "pension"): (20000, 25001),
        ("headcount", "more"): (20, 26),
        ("missing_employer", "gone"): (1, 0),
    }


def test_a_return_is_gated_on_the_market_value_that_earlier_years_imply(tmp_path):
    step = gated(write_plan(tmp_path, ASSETS, returns=RETURNS))
    assert failed(step) == {("returns", "main"): (None, 60 / (110 + 20 / 2))}
    assert findings(step)["gates/return-out-of-range"]["gate"] == "returns"
    for settings in ("highest_return = 0.5", 'skip = ["returns"]'):
        assert not failed(gated(write_plan(tmp_path, f"{ASSETS}[gates]\n{settings}")))


def test_survey_weights_must_add_up(tmp_path):
    toml = ASSETS.replace("[assets]", "[target_return]\nhorizons = [10]")
    cmam = "year,firm,horizon,asset_class,arithmetic_return\n2024,F,10,a,0.07\n2024,F,10,b,0.05"
    write_plan(tmp_path, f"{toml}[gates]\nsurvey_weights = 0.00001", cmam=cmam)
    write_plan(tmp_path, allocation="asset_class,weight\na,0.6\nb,0.39995")
    assert failed(gated(tmp_path)) == {("survey_weights", "plan"): (None, 0.99995)}


def test_a_block_stops_the_run_until_it_is_waived_with_a_reason(tmp_path):
    write_plan(tmp_path, f'{ASSETS}[gates]\nblock = ["returns"]', returns=RETURNS)
    for waiver, code in (
        ("2024,returns,,Another year", "gates/blocked"),
        ("2025,returns,other,Another fund", "gates/blocked"),
        ("2025,returns,main,", "rows/empty-cell"),
    ):
        write_plan(tmp_path, waivers=f"year,gate,subject,reason\n{waiver}")
        with pytest.raises(Refusal) as caught:
            record(tmp_path, warehouse=True)
        assert [error.code for error in caught.value.faults] == [code]
    assert not (tmp_path / "results" / "warehouse.duckdb").exists()
    write_plan(tmp_path, waivers="year,gate,fund,reason,approved_by\n2025,returns,main,A settlement,Board")
    record(tmp_path, warehouse=True)
    assert query(tmp_path, "select year, outcome, waiver_reason, waived_by from gate_results order by 1") == [
        (2024, "passed", None, None),
        (2025, "waived", "A settlement", "Board"),
    ]


def test_great_expectations_is_not_imported_with_nothing_to_check(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", active(1))
    script = (
        "import sys; from pensionflow._cli.main import main; "
        "sys.exit(main(['check', sys.argv[1]]) or bool({'great_expectations', 'prefect'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True).returncode == 0
