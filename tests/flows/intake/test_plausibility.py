"""The limits of plausibility as a plan folder meets them. The figures are made up."""

import pytest

from flows.check.plan import check_plan
from flows.plan.folder import PlanFolder
from schemas.inputs.admission import FileParts
from schemas.results.checks import Messages
from schemas.sources.read_log import findings_in
from tests.flows.intake.plans import HEAD, PLAN, active, admitted, extract, plan
from tests.plans import errors, findings, value, write_plan
from warehouse.record import Record

LAYERED = '[amortization]\nmethod = "layered"\nyears = 15\npattern = "level_dollar"\n'
TOTALS = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets\n"
GROUPS = TOTALS + "2024,city,700e6,17e6,150e6,600e6\n2024,town,30e3,800,5e3,25e3\n"
WAIVERS = "year,limit,subject,reason\n"


def logged(log):
    """The code and the place of each finding about plausibility in a read log."""
    return [(one.code, one.place) for one in findings_in(log) if one.code.startswith("plausibility/")]


def test_a_rate_group_in_thousands_is_named_until_it_is_waived(tmp_path):
    write_plan(tmp_path, HEAD + LAYERED, liabilities=GROUPS)
    place = "inputs/liabilities.csv, row 3"
    assert logged(admitted(tmp_path).inputs[FileParts]) == [("plausibility/group-too-small", place)]
    write_plan(tmp_path, waivers=WAIVERS + "2024,group_size,town,One clerk\n2024,group_size,city,None")
    step = value(tmp_path)[2024]
    assert logged(step.inputs[FileParts]) == [
        ("plausibility/waived", place),
        ("plausibility/unused-waiver", "inputs/waivers.csv, row 3"),
    ]
    assert "gates/unused-waiver" not in findings(step)


def test_a_year_that_is_not_valued_is_judged(tmp_path):
    totals = TOTALS + "2024,city,700e6,17e6,150e6,600e6\n2025,city,700e3,17e3,150e3,600e3"
    folder = PlanFolder(write_plan(tmp_path, HEAD + LAYERED, liabilities=totals))
    checked = check_plan(folder, Record(tmp_path / "results"), through=2024)
    assert checked.read_log.filter(code="plausibility/amounts-jump")["places"].to_list() == ["row 3"]


@pytest.mark.parametrize(("cell", "count"), [("0.44", 1), ("44%", 0)])
def test_a_percent_sign_settles_a_large_rate(tmp_path, cell, count):
    folder = PlanFolder(plan(tmp_path, employers=f"employer_id,opening_surcharge\nA,{cell}"))
    assert logged(folder.read_log) == [("plausibility/rate-too-large", "inputs/employers.csv, row 2")] * count


def test_hourly_pay_is_rejected_at_its_header_until_it_is_waived(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", *(active(number, salary=25.5) for number in range(20)))
    error = errors(tmp_path)["plausibility/hourly-amounts"]
    assert (error.place, error.row, error.column) == ("inputs/census/2024/a.csv", 1, "salary")
    questions = check_plan(PlanFolder(tmp_path), Record(tmp_path / "results")).questions
    assert [question.employer for question in questions] == ["A"]
    write_plan(tmp_path, waivers=WAIVERS + "2024,hourly_salary,A,Stipends\n2024,low_salary,,Stipends")
    step = value(tmp_path)[2024]
    assert [code for code, _ in logged(step.inputs[FileParts])] == ["plausibility/waived"] * 2
    assert step.results[Messages].filter(level="warning", topic="data").is_empty()


def test_a_table_of_rates_is_judged_until_it_is_waived(tmp_path):
    write_plan(tmp_path, PLAN + 'disability = "t.csv"')
    (tmp_path / "t.csv").write_text("age,rate\n20+,0.4\n")
    extract(tmp_path, "2024/a.csv", active(1))
    assert logged(admitted(tmp_path).inputs[FileParts]) == [("plausibility/disability-too-high", "t.csv")]
    write_plan(tmp_path, waivers=WAIVERS + "2024,disability_rates,t.csv,A stress test")
    step = value(tmp_path)[2024]
    assert logged(step.inputs[FileParts]) == [("plausibility/waived", "t.csv")]
    assert "plausibility/unused-waiver" not in findings(step)


def test_a_limit_cannot_be_skipped_and_a_misspelled_one_is_rejected(tmp_path):
    write_plan(tmp_path, HEAD + LAYERED + '[gates]\nskip = ["group_size"]', liabilities=GROUPS)
    assert errors(tmp_path)["gates/unknown-gate"].value == "group_size"
    write_plan(tmp_path, HEAD + LAYERED, waivers=WAIVERS + "2024,grup_size,,Seen")
    assert errors(tmp_path)["gates/unknown-gate"].parameters["nearest"] == "group_size"


def test_a_setting_settles_only_the_extracts_that_it_is_for(tmp_path):
    plan(tmp_path, '[inputs.census.files."a*"]\nunits.salary = "yearly"')
    for name in "ab":
        extract(
            tmp_path, f"2024/{name}.csv", *(active(f"{name}{number}", salary=25.5) for number in range(20))
        )
    assert errors(tmp_path)["plausibility/hourly-amounts"].place == "inputs/census/2024/b.csv"
