import openpyxl
import pytest

from tests.plans import query
from tests.warehouse.report.plans import EMPLOYERS, ODD, valuation_of
from warehouse.report.contents import board_report


@pytest.fixture(scope="module")
def book(agent):
    return openpyxl.load_workbook(agent / "out" / "agent-2025-v1.xlsx")


def table(book, sheet, title):
    """The rows under a table's title, as cells by heading."""
    (found,) = (one for one in book if one.title.endswith(sheet))
    rows = iter(found.iter_rows())
    next(row for row in rows if row[0].value == title)
    headings = [cell.value for cell in next(rows)]
    for row in rows:
        if row[0].value is None:
            return
        yield dict(zip(headings, row, strict=True))


def test_there_is_a_sheet_for_each_exhibit_and_each_states_how_it_stands(agent, book):
    exhibits = board_report(valuation_of(agent)).exhibits.values()
    assert [sheet["A1"].value for sheet in book] == [
        "Before the Board",
        "Actuary's certification",
        *(one.title for one in exhibits),
    ]
    assert all(sheet["A3"].value.startswith("Not adopted") for sheet in book)


def test_figures_are_unrounded_numbers_with_formats(agent, book):
    stored = dict(query(agent, "select employer_id, contribution_rate from employer_rates where year = 2025"))
    rows = list(table(book, "Employers' rates", "Every employer"))
    assert {row["Id"].value: row["Rate billed"].value for row in rows} == pytest.approx(stored, rel=1e-14)
    assert stored.keys() == EMPLOYERS.keys()
    assert {row["Rate billed"].number_format for row in rows} == {"0.00%"}
    assert {row["Amount"].number_format for row in rows} == {"$#,##0;-$#,##0"}


def test_it_has_the_rows_that_the_page_leaves_out(agent, book):
    ((layers,),) = query(agent, "select count(*) from layers where year = 2025")
    assert len(list(table(book, "Amortization layers", "Every layer"))) == layers > 40


def test_the_parts_of_the_plans_rate_add_up(book):
    latest = next(table(book, "Contribution rates", "By year paid, latest first"))
    parts = [latest[name].value for name in ("Normal cost", "Amortization", "Other costs", "Floor at zero")]
    assert parts[-1] > 0.001
    assert sum(parts) == pytest.approx(latest["ADC"].value)


@pytest.mark.parametrize("sheet", ["Gains and losses", "Why the rate changed"])
def test_a_waterfall_adds_up(book, sheet):
    *steps, end = (list(row.values())[1].value for row in table(book, sheet, "By source"))
    assert len(steps) > 2
    assert sum(steps) == pytest.approx(end)


def test_users_text_is_never_a_formula(book):
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {"=1+1", "=2+2", "=D", ODD["../../up"]} <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" and cell.hyperlink is None for cell in cells)
