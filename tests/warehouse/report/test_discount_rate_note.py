"""The notes on the long-term return and the discount rate in an employer's GASB 68 package."""

import openpyxl
import pytest

from pensionflow._demo.pmrs import BUILDING_BLOCKS, CONFIDENCE
from schemas.results.building_blocks import BuildingBlockTotals
from tests.plans import record
from tests.transforms.disclosures.plans import CLOSED, GASB, NOTHING_PAID, due, from_census, from_totals
from tests.transforms.disclosures.test_gasb import single_rate_by_bisection
from tests.warehouse.report.plans import Page, valuation_of
from warehouse.report.packages import files
from warehouse.report.packages.shares import shares

SURVEY = {
    "cmam": "year,firm,horizon,asset_class,arithmetic_return\n"
    + "".join(f"2025,PMRS,30,{name},{mean}\n" for name, (_, mean) in BUILDING_BLOCKS.items()),
    "allocation": "asset_class,weight\n"
    + "".join(f"{name},{weight}\n" for name, (weight, _) in BUILDING_BLOCKS.items()),
    "simulated_returns": "year,horizon,confidence,nominal_return\n"
    + "".join(f"2025,30,{level},{reached}\n" for level, reached in CONFIDENCE.items()),
}
TARGET = "[target_return]; horizons = [30]; minimum_confidence = 0.7; "


def notes(folder):
    """The two notes, each as its text and its tables' rows by their first cell."""
    record(folder)
    valuation = valuation_of(folder)
    ((_, (share,)),) = shares(valuation, ["A"])
    return [
        (
            " ".join(note.sentences),
            [{row.cells[0]: row.cells[1:] for row in grid.rows()} for grid in note.grids],
        )
        for note in files.exhibits(valuation, share)[1:3]
    ]


def test_the_note_has_the_returns_that_pmrs_published(tmp_path):
    """PMRS's GASB 68 report for 2015: 8.9%, or 5.9% after inflation of 3%; and 6.3% with 70% confidence."""
    policy = CLOSED + GASB + TARGET + '[accounts]; credit = "regular_interest"; '
    assumptions = "long_term_return = 0.075\ninflation = 0.03\n"
    from_census(tmp_path, policy, {"A": 70_000}, rate=0.055, assumptions=assumptions, **SURVEY)
    (expected, (classes, levels)), (discount, (years,)) = notes(tmp_path)
    assert classes["Portfolio"] == pytest.approx([1, 0.089, 0.059], abs=0.0005)
    assert classes["Fixed income"] == pytest.approx((0.15, 0.054, 0.024))
    assert levels["70% (the Board's minimum)"] == pytest.approx((0.063, 0.033))
    assert [nominal for nominal, _ in levels.values()] == list(CONFIDENCE.values())
    # 7.5% is 12/19 of the way from 6.3% at 70% to 8.2% at 50%.
    assert "investments is 7.50%" in expected and f"is {0.7 - 0.2 * 12 / 19:.0%}" in expected
    assert "credited regular interest of 5.50%" in discount and "assets earn 7.50%" in discount
    assert list(years) == [2026, 2027, 2030, 2035, 2045] and all(row[-1] == "Yes" for row in years.values())


def test_a_failed_test_shows_where_assets_run_out_and_the_workbook_has_every_year(tmp_path):
    from_census(tmp_path, CLOSED + NOTHING_PAID + GASB, 70_000)
    year, rate = single_rate_by_bisection(70_000)
    _, (text, (selected, every)) = notes(tmp_path)
    assert f"rate is {rate:.2%}" in text and f"in {year}." in text and "3.50%" in text
    assert "employers pay the rate or appropriation" in text
    assert (selected[year - 1][-1], selected[year][-1]) == ("Yes", "No")
    assert every[2031][0] == pytest.approx((70_000 - 10_000 * due(5, 0.07)) * 1.07**5)
    assert list(every) == list(range(2026, 2046))

    (page,) = files.write_packages(valuation_of(tmp_path), tmp_path / "out")
    assert "in selected years" in Page(page).text and "in every year" not in Page(page).text
    sheet = openpyxl.load_workbook(page.with_suffix(".xlsx"))["Discount rate"]
    assert (2031, pytest.approx(every[2031][0])) in [row[:2] for row in sheet.values]


def test_the_note_states_what_the_test_assumed(tmp_path):
    from_census(tmp_path, CLOSED + GASB + "share_paid = 0.9; expense_rate = 0.002; ", 70_000)
    _, (text, _) = notes(tmp_path)
    assert "pay 90% of the actuarially determined" in text and "7.00%, less expenses of 0.2%" in text


@pytest.mark.parametrize(
    ("setting", "stated"), [("", "is not known"), ("assume_sufficient = true; ", "has no projection")]
)
def test_a_package_states_what_it_lacks(tmp_path, setting, stated):
    from_totals(tmp_path, CLOSED + GASB + setting)
    (expected, classes), (discount, years) = notes(tmp_path)
    assert "table of asset classes is missing" in expected and stated in discount
    assert "GASB 68 requires" in discount and classes == years == []


def test_real_returns_need_inflation(tmp_path):
    from_totals(tmp_path, CLOSED + GASB + TARGET, **SURVEY)
    (text, (classes, _)), _ = notes(tmp_path)
    assert "real returns are missing" in text and classes["Portfolio"] == pytest.approx([1, 0.08885])
    assert valuation_of(tmp_path).row(BuildingBlockTotals)["real_return"] is None
