"""Cells and rows that follow from others. The figures are made up."""

import pytest

from schemas.inputs.liabilities import LiabilityTotals
from tests.schemas.sources.files import assert_is, read, read_log, rejected, styled

HEADER = "year,rate_group,accrued_liability,normal_cost,payroll"
GROUPS = [
    "2025,a,91000,2300,21000",
    "2025,b,41000,1300,11000",
    "2025,c,11500,340,3200",
    "2025,d,5200,140,1200",
]
A_AND_B = "2025,Safety,132001,3600,32000"


def warned_rows(folder, *rows):
    entries = read_log(folder, "\n".join([HEADER, *rows]), LiabilityTotals)
    return [places for _, _, places, level, *_ in entries if level == "warning"]


def test_a_subtotal_under_an_ordinary_name_is_a_warning_above_or_below_its_rows(tmp_path):
    assert warned_rows(tmp_path, A_AND_B, *GROUPS) == ["row 2"]
    assert warned_rows(tmp_path, *GROUPS[2:], *GROUPS[:2], A_AND_B) == ["row 6"]
    assert not warned_rows(tmp_path, *GROUPS, GROUPS[-1].replace("d", "twin"))
    assert not warned_rows(tmp_path, A_AND_B.replace("3600", "3500"), *GROUPS)
    assert not warned_rows(tmp_path, A_AND_B.replace("2025", "2024"), *GROUPS)


@pytest.mark.parametrize(("written", "year"), [("FY24", 2024), ("FY 2024", 2024), ("fy'98", 1998)])
def test_a_fiscal_year_is_its_year(tmp_path, written, year):
    text = f"{HEADER}\n{GROUPS[0].replace('2025', written)}"
    assert read(tmp_path, text, LiabilityTotals)["year"].item() == year


@pytest.mark.parametrize("written", ["FY55", "FY24-25"])
def test_a_fiscal_year_that_may_be_either_of_two_is_rejected(tmp_path, written):
    [error] = rejected(tmp_path, f"{HEADER}\n{GROUPS[0].replace('2025', written)}", LiabilityTotals)
    assert_is(error, "values/not-a-year")


def with_formula(formula):
    def dress(book, sheet):
        sheet.write_formula("D2", "=E2*0.1", None, 2100)
        sheet.write_formula("D3", formula, None, 0)

    return styled(
        [HEADER.split(","), [2025, "a", 91000, None, 21000], [2025, "b", 41000, None, 11000]], dress
    )


@pytest.mark.parametrize("formula", ["=E3*0.1", "=ROUND($E$3/10+D2,2)"])
def test_a_zero_that_its_own_formula_belies_was_never_calculated(tmp_path, formula):
    [error] = rejected(tmp_path, with_formula(formula), LiabilityTotals)
    assert (error.row, error.column) == (3, "normal_cost") and error.code == "reading/formula-has-no-value"


@pytest.mark.parametrize("formula", ["=E3*G3", "=E3-E3", "=IF(E3>0,0,1)"])
def test_a_true_zero_stands(tmp_path, formula):
    assert read(tmp_path, with_formula(formula), LiabilityTotals)["normal_cost"].to_list() == [2100, 0]
