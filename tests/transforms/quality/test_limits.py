"""Each row of the table of limits: just inside its bounds, just outside them, and waived."""

import json
import math
from pathlib import Path

import polars as pl
import pytest

from flows.intake import gates
from schemas.findings import template
from schemas.inputs.expectations import OwnExpectations
from schemas.inputs.waivers import Waivers
from schemas.policy import gates as settings
from schemas.results.checks import Messages
from schemas.results.intake import GateResults
from schemas.sources.percent_signs import with_percent_signs
from tests.transforms.quality.cases import (
    BIG,
    CASES,
    GATE_CASES,
    MODELS,
    NO_CENSUS,
    census,
    file,
    groups,
    member,
    members,
    rate_table,
    table,
    valued,
)
from transforms.quality import stage
from transforms.quality.evaluator import judge, unused_waivers
from transforms.quality.files import Files
from transforms.quality.limits import GATES, LIMITS, OF_CENSUS, OF_FILES, OF_RATE_TABLES

COUNTS = (
    "repeated_layer",
    "repeated_extract",
    "grid_and_extract",
    "all_nines_salary",
    "all_nines_benefit",
    "missing_employer",
    "counted_birthdays",
)


def edges(name, lowest, highest):
    """A figure just inside each bound, and one just outside it."""
    pairs = []
    for bound, outward in ((lowest, -1), (highest, 1)):
        if bound is not None and math.isfinite(bound):
            step = abs(bound) * (0.0005 if name == "survey_weights" else 0.02) * outward
            pairs.append((bound, bound + outward) if name in COUNTS else (bound - step, bound + step))
    assert pairs
    return pairs


def waiver(name, **cells):
    return table(Waivers, {"gate": name, "reason": "Confirmed."} | cells)


def found(limits, data, waivers=None):
    limits = [LIMITS[limits]] if isinstance(limits, str) else limits
    return [one.finding for one in judge(limits, data, Waivers.no_rows() if waivers is None else waivers)]


def names(limits, data):
    return [finding.parameters["limit"] for finding in found(limits, data)]


def test_every_row_has_a_case_and_a_name_of_its_own():
    assert (set(CASES), set(GATE_CASES)) == (set(LIMITS), set(GATES))
    assert set(GATES) == set(settings.GATES)
    assert not set(GATES) & set(LIMITS)


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_inside_outside_and_waived(name):
    limit, waivers = LIMITS[name], waiver(name)
    assert limit.level == template(limit.code).level
    for inside, outside in edges(name, limit.lowest, limit.highest):
        assert found(name, CASES[name](inside)) == []
        data = CASES[name](outside)
        kinds = {(one.code, one.level, one.parameters["limit"]) for one in found(name, data)}
        assert kinds == {(limit.code, limit.level, name)}
        waived = judge([limit], data, waivers)
        assert {(one.finding.code, one.finding.parameters["reason"]) for one in waived} == {
            ("plausibility/waived", "Confirmed")
        }
        assert list(unused_waivers([limit], waivers, waived)) == []
    others = waiver(name, subject="Z")
    not_waived = judge([limit], data, others)
    assert {one.finding.code for one in not_waived} == {limit.code}
    assert [one.finding.code for one in unused_waivers([limit], others, not_waived)] == [
        "plausibility/unused-waiver"
    ]


@pytest.mark.parametrize("name", GATES)
def test_a_gate_inside_outside_and_waived(name):
    def outcome(figure, waivers):
        step = GATE_CASES[name](figure)
        step.inputs[Waivers] = waivers
        gates.STAGE.run(step)
        notices = step.results[Messages].select("code", "parameters").rows()
        codes = {code for code, parameters in notices if json.loads(parameters)["gate"] == name}
        return set(step.results[GateResults].filter(gate=name)["outcome"]), codes

    for inside, outside in edges(name, *GATES[name].bounds(settings.Gates())):
        assert outcome(inside, waiver(name)) == ({"passed"}, {"gates/unused-waiver"})
        assert outcome(outside, Waivers.no_rows()) == ({"warned"}, {GATES[name].code})
        assert outcome(outside, waiver(name)) == ({"waived"}, {"gates/waived"})


def test_each_gate_has_a_code_of_its_own_that_a_plan_can_silence():
    codes = [gate.code for gate in GATES.values()]
    assert len(set(codes)) == len(codes)
    assert all(template(code).level == "warning" and template(code).adjustable for code in codes)


def documented(limit):
    bounds = (
        "" if bound is None else f"{bound:,.5f}".rstrip("0").rstrip(".")
        for bound in (limit.lowest, limit.highest)
    )
    return f"| `{limit.name}` | {limit.what} | {' | '.join(bounds)} | {limit.level} |"


def test_the_manual_lists_the_table():
    page = (Path(__file__).parents[3] / "docs" / "data-checks.md").read_text(encoding="utf-8")
    rows = [line for line in page.splitlines() if line.endswith(("| warning |", "| error |", "| note |"))]
    assert rows == list(map(documented, LIMITS.values()))
    assert [name for name in GATES if f"\n| `{name}` |" not in page] == []


def test_a_waiver_covers_only_its_year_and_subject():
    cells = {"normal_cost": 2 * BIG, "payroll": BIG}
    data = file("liabilities", cells, cells | {"rate_group": "B"}, cells | {"year": 2025})
    waivers = waiver("Normal cost to payroll", subject="A", approved_by="The actuary")
    waived, warned = judge([LIMITS["normal_cost_to_payroll"]], data, waivers)
    assert (waived.rows, waived.finding.level, warned.rows, warned.finding.level) == (
        [2],
        "note",
        [3, 4],
        "warning",
    )
    assert waived.finding.parameters["approved_by"] == "The actuary"


def test_the_stage_reports_a_waiver_of_a_census_limit_in_a_year_with_no_census():
    step = valued()
    step.inputs[Waivers] = table(
        Waivers,
        *({"gate": name, "reason": "Seen"} for name in ("low_salary", "mortality_rates", "group_size")),
    )
    stage.STAGE.run(step)
    notices = step.results[Messages].select("code", "parameters").rows()
    assert [(code, json.loads(parameters)["limit"]) for code, parameters in notices] == [
        ("plausibility/unused-waiver", "low_salary"),
        ("plausibility/unused-waiver", "mortality_rates"),
    ]


def test_a_waiver_of_an_own_gate_with_a_limits_name_is_left_to_the_gates():
    step = valued()
    step.inputs[Waivers] = waiver("funded_ratio")
    step.inputs[OwnExpectations] = table(OwnExpectations, {"gate": "funded_ratio"})
    stage.STAGE.run(step)
    assert step.results[Messages].is_empty()


@pytest.mark.parametrize(
    ("sizes", "limit", "subjects"),
    [
        ((250e6, 180e6, 9_500), "group_size", ["A"]),
        ((4e9, 3e9, 2e6), "group_size", ["A"]),
        ((250e6, 180e3, 95e3), "group_size", ["G2", "A"]),
        ((900e6, 30e6, 200e3), "small_group_size", ["A"]),
        ((900e6, 30e6, 2e6, 90e3), None, None),
        ((250e6, 0), None, None),
    ],
)
def test_rate_groups_that_are_wholly_in_thousands_are_named(sizes, limit, subjects):
    findings = [
        (one.parameters["limit"], one.parameters["subjects"]) for one in found(OF_FILES, groups(*sizes))
    ]
    assert findings == ([(limit, subjects)] if limit else [])


@pytest.mark.parametrize(("name", "column"), [("returns", "market_value_start"), ("reserves", "reserve")])
def test_a_fund_that_is_wholly_in_thousands_is_named(name, column):
    [finding] = found(OF_FILES, file(name, {column: BIG}, {"fund": "B", column: 400e3}))
    assert finding.parameters["subjects"] == ["B"]


@pytest.mark.parametrize(
    ("limit", "setting"),
    [
        ("member_share", 'units.member_contributions = "units"'),
        ("plan_size", 'dollars = "units"'),
        ("plan_size", 'units.benefits = "thousands"'),
    ],
)
def test_a_stated_unit_settles_a_file(limit, setting):
    row = {"contributions": 900e3, "member_contributions": 200}
    assert found(limit, file("returns", row))
    assert not found(limit, file("returns", row, toml=f"{NO_CENSUS}[inputs.returns]\n{setting}"))


def test_a_percent_sign_settles_a_large_rate():
    data, model = file("employers", {"opening_surcharge": 0.44}), MODELS["employers"]
    for cell, expected in (("0.44", ["high_opening_surcharge"]), ("44%", [])):
        text = pl.DataFrame({"opening_surcharge": [cell]})
        log = with_percent_signs(data.log, text, model.spec(), "inputs/employers.csv")
        assert names(OF_FILES, Files(data.inputs, data.policy, log)) == expected


@pytest.mark.parametrize(
    ("salary", "setting", "expected"),
    [
        (25, "", ["hourly_salary", "low_salary"]),
        (25, 'dollars = "units"', ["low_median_salary", "low_salary"]),
        (25, 'units.salary = "yearly"', ["low_salary"]),
        (25, 'files."a*".units.salary = "yearly"', ["low_salary"]),
        (25, 'files."b*".units.salary = "yearly"', ["hourly_salary", "low_salary"]),
        (5e6, "", ["high_median_salary", "high_salary"]),
        (5e6, 'dollars = "units"', []),
        (5e6, 'dollars = "thousands"', ["high_median_salary", "high_salary"]),
    ],
)
def test_what_a_setting_settles_in_an_extract(salary, setting, expected):
    data = members("salary", 20, place="a.xlsx, sheet One", settings=f"[inputs.census]\n{setting}")(salary)
    assert names(OF_CENSUS, data) == expected


def test_a_few_small_pensions_are_plausible_beside_other_extracts():
    others = [member("benefit", 20_000) | {"source_file": f"{name}.csv"} for name in "bc"]
    assert names(OF_CENSUS, census([member("benefit", 2_000), *others])) == []
    assert names(OF_CENSUS, census([member("benefit", 2_000)])) == ["low_median_benefit"]


def test_the_setting_rates_settles_a_table():
    assert names(OF_RATE_TABLES, rate_table("salary_growth")(0.9)) == ["salary_growth_rates"]
    assert names(OF_RATE_TABLES, rate_table("salary_growth", setting=', rates = "fraction"')(0.9)) == []
