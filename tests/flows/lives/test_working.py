"""A member's workbook: its formulas give its values, and it names the branches as plan.toml has them."""

import re
from functools import cache

import openpyxl
import pytest

from flows.lives.working import member_sheets
from schemas.errors import Refusal
from schemas.results.liabilities import MemberLiabilities
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, changed, member, valued
from transforms.liabilities.amounts import Award
from transforms.liabilities.sample_rows import workings
from warehouse.report.workbook import Heading, write_workbook

ACTIVE = member(age=58, service=18.0, salary=50_000.0)
FLAT = {"salary_growth": 0.0, "retirement": 0.3, "termination": 0.05, "disability": 0.01}
COMPOSED = changed(
    {key: setting for key, setting in SIMPLE.items() if key != "accrual"},
    FLAT | {"mortality_active": 0.002, "mortality_retired": 0.05},
    vesting_years=5,
    member_rate=0.09,
    early={"age": 60, "reduction_per_year": 0.06},
    pension={
        "greater_of": [
            {"accrual": [{"rate": 0.02}], "max_fraction": 0.51},
            {"dollars": 19_000, "when": {"service": 21}},
        ]
    },
    disability={"min_fraction": 0.45},
    refund={"interest": 0.05, "better_of": True},
    deferred_death={"pension_share": 0.5, "at_once": True},
    cola={"rate": 0.02, "kind": "compound"},
    form={"kind": "joint_survivor", "survivor_share": 0.5},
)


def spans(run, occasion, key):
    found = (one for one in run.outcomes if one.branch.key == key and one.origin.occasion == occasion)
    return [(one.first_age, one.outcome) for one in found]


def test_each_branch_wins_from_the_age_that_arithmetic_gives():
    """Service is age − 40, and a year earns $1,000: $14,000 at 60 after its reduction, and $20,240 at 63."""
    run = workings(valued(COMPOSED, [ACTIVE]), "m0")[0].valued.today
    accrual, minimum = "pension.greater_of[1]", "pension.greater_of[2]"
    assert spans(run, "retirement", "pension.greater_of") == [(60, accrual), (61, minimum), (63, accrual)]
    assert spans(run, "retirement", f"{minimum}.when") == [(60, False), (61, True)]
    assert spans(run, "retirement", f"{accrual}.max_fraction") == [(60, False), (66, True)]
    assert spans(run, "disability", "disability") == [
        (59, "disability.min_fraction"),
        (63, "disability.pension"),
    ]


def test_the_refund_is_the_better_until_the_pension_is_worth_more():
    run = workings(valued(COMPOSED, [ACTIVE]), "m0")[0].valued.from_entry
    (ages,) = run.comparisons
    assert ages["refund"][0] == pytest.approx(sum(0.09 * 50_000 * 1.05**year for year in range(1, 6)))
    turn = ages.filter(ages["pension"] > ages["refund"])["age"][0]
    assert spans(run, "better_of", "refund.better_of") == [(45, True), (turn, False)]


def test_an_annuitants_years_are_the_survival_the_payment_and_the_discount():
    tier = changed(SIMPLE, {"mortality_retired": 0.1}, cola={"rate": 0.03, "kind": "compound"})
    (row,) = member_sheets(valued(tier, [member("retired", 70, benefit=1000.0)], rate=0.05), "m0", "")
    (grid,) = row.details["annuities"].grids
    for year, line in enumerate([*grid.rows()][:50]):
        cells = dict(zip(grid.headings, line.cells, strict=True))
        found = [cells[name] for name in ("Age", "Alive", "Payments in full", "Discount", "Value")]
        assert found == pytest.approx(
            [70 + year, 0.9**year, 1000 * 1.03**year, 1.05**-year, 1000 * (0.9 * 1.03 / 1.05) ** year]
        )


def test_a_wrong_step_in_a_formulas_table_is_rejected(monkeypatch):
    step, true_service = (
        valued(changed(SIMPLE, accrual=None, pension={"per_year": 100}), [ACTIVE]),
        Award.service,
    )
    monkeypatch.setattr(
        "transforms.liabilities.sample_amounts._Parts.service",
        lambda parts, award, terms, key: parts.given("Service", "years", true_service(award, terms) + 1),
    )
    with pytest.raises(Refusal) as rejected:
        member_sheets(step, "m0", "2025")
    assert [one.code for one in rejected.value.faults] == ["liabilities/sample-life-differs"]


def recalculated(path):
    """Each formula's cached value and the value of its text, with no help from the code that wrote it."""
    book, cached = openpyxl.load_workbook(path), openpyxl.load_workbook(path, data_only=True)
    reference = re.compile(r"(?:'([^']+)'!)?([A-Z]{1,2}\d+)(?::([A-Z]{1,2}\d+))?(?![\d.])")
    names = {"SUM": lambda *cells: sum(cells), "MAX": max, "MIN": min}

    @cache
    def at(sheet, address):
        if (cell := book[sheet][address]).data_type != "f":
            return cell.value

        def looked_up(found):
            other, first, last = found.groups()
            cells = [one.coordinate for (one,) in book[other or sheet][f"{first}:{last or first}"]]
            return ",".join(f"({at(other or sheet, one)!r})" for one in cells)

        return eval(reference.sub(looked_up, cell.value[1:]).replace("^", "**"), names)

    formulas = [
        (one.title, cell.coordinate) for one in book for row in one for cell in row if cell.data_type == "f"
    ]
    return [cached[sheet][cell].value for sheet, cell in formulas], [at(*one) for one in formulas]


@pytest.mark.parametrize("method", ["entry_age_normal", "projected_unit_credit"])
def test_the_workbooks_formulas_give_its_values_and_a_users_text_is_none_of_them(tmp_path, method):
    name = "=SUM(1,2)"
    rows = [
        ACTIVE | {"service": 7.25, "employer_id": "{=A1}", "count": 3.0},
        ACTIVE | {"service": 2.0, "salary": 9_000.0, "employer_id": "B", "count": 3.0},
        member("deferred", 58, benefit=900.0, contribution_balance=100.0),
    ]
    tier = changed(COMPOSED, {"retirement": 1.0})
    valuation = {"method": method, "combine_service": True} | (TEXTBOOK if "unit" not in method else {})
    step = valued(tier, [row | {"member_id": name} for row in rows], valuation)
    first, _, deferred = member_sheets(step, name, "")
    sheets = first.named("Row 1") | deferred.named("Row 2")
    write_workbook(tmp_path / "a.xlsx", Heading(name, name), sheets, private=True)
    cached, computed = recalculated(tmp_path / "a.xlsx")
    assert len(cached) > 1000 and computed == pytest.approx(cached, rel=1e-9, abs=1e-9)
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["Row 1"]
    assert (sheet["A2"].value, sheet["A2"].data_type) == (name, "s")
    results = {row[0].value: row[1] for row in sheet}
    assert results["Row's accrued liability"].data_type == "f"
    assert "3 members" in first.summary.sentences[-1]


@pytest.mark.parametrize(
    "row",
    [
        member(age=30, service=0.0, salary=40_000.0),
        member(age=70, service=0.0, salary=40_000.0),
        member(age=70, service=20.0, salary=40_000.0),
        member(age=45, service=9.0, salary=0.0),
        member("deferred", 45, benefit=0.0, contribution_balance=0.0),
        member("deferred", 45, benefit=0.0, contribution_balance=900.0),
        member("deferred", 45, benefit=10.0, contribution_balance=90_000.0),
        member("beneficiary", 4, benefit=900.0),
        member("retired", 120, benefit=900.0),
        member("retired", 70, benefit=0.0),
    ],
    ids=lambda row: "-".join(map(str, row.values())),
)
def test_a_member_at_an_extreme_has_a_working_and_a_workbook(tmp_path, row):
    step = valued(changed(COMPOSED, {"retirement": 1.0}), [row])
    (working,) = member_sheets(step, "m0", "")
    write_workbook(tmp_path / "a.xlsx", Heading("A plan", ""), working.named("Row"))
    results = {
        line[0].value: line[1].value
        for line in openpyxl.load_workbook(tmp_path / "a.xlsx", data_only=True)["Row"]
    }
    stored = step.results[MemberLiabilities]["accrued_liability"].item()
    assert results["Accrued liability"] == pytest.approx(stored, abs=1e-6)


def test_a_maximum_an_offset_an_exclusion_and_the_cap_on_pay_are_named_too():
    """A year earns $1,000, and service is age − 40. Pay of $50,000 grows by 2%, and passes $55,000 at 63."""
    earned = {"per_year": 1000, "less": {"dollars": 21_500}, "unless": {"age": 70}}
    tier = changed(
        {key: setting for key, setting in SIMPLE.items() if key != "accrual"},
        {"salary_growth": 0.02, "retirement": 0.3, "mortality_retired": 0.05},
        unreduced=[{"age": 60}],
        pension={"lesser_of": [earned, {"dollars": 4_000}]},
        salary_cap={"amount": 55_000, "year": 2026, "growth": 0.0},
    )
    run = workings(valued(tier, [ACTIVE]), "m0")[0].valued.today
    first, second = "pension.lesser_of[1]", "pension.lesser_of[2]"
    assert spans(run, "retirement", f"{first}.less") == [(60, True), (62, False)]
    assert spans(run, "retirement", f"{first}.unless") == [(60, False), (70, True)]
    assert spans(run, "retirement", "pension.lesser_of") == [(60, first), (66, second), (70, first)]
    capped = [(one.first_age, one.outcome) for one in run.outcomes if one.branch.key == "salary_cap"]
    assert capped == [(58, False), (63, True)]
