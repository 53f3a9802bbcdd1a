import openpyxl
import pytest
from pytest import approx

from tests.plans import query


@pytest.fixture(scope="module")
def book(study):
    return openpyxl.load_workbook(study.done.files.workbook)


def sheet_of(book, title):
    return next(sheet for sheet in book if sheet["A1"].value == title)


def cells(book, reference):
    name, _, span = reference.rpartition("!")
    return [cell for (cell,) in book[name.strip("'")][span.replace("$", "")]]


def test_there_is_a_sheet_for_each_exhibit(study, book):
    titles = [exhibit.title for exhibit in study.report.exhibits.values()]
    assert [sheet["A1"].value for sheet in book] == ["Summary", *titles]


@pytest.mark.parametrize(
    ("title", "rows"),
    [
        ("Retiree mortality", "('retiree_mortality', 'M', 'age')"),
        ("Retirement", "('retirement', 'both', 'age')"),
        ("Termination", "('termination', 'both', 'service')"),
    ],
)
def test_a_decrements_chart_refers_to_cells_that_hold_the_warehouses_rates(study, book, title, rows):
    stored = query(
        study.folder,
        f"""select actual_rate, actual_rate_low, actual_rate_high, current_rate, proposed_rate
            from experience_rates where (decrement, sex, axis) = {rows} and weight = 'amount'
            order by band_from""",
    )
    drawn = [cells(book, series.val.numRef.f) for series in sheet_of(book, title)._charts[0].series]
    assert len(stored) > 3
    for series, column in zip(drawn, zip(*stored, strict=True), strict=True):
        assert [cell.value for cell in series] == approx(column)
        assert {cell.number_format for cell in series} <= {"0.00%", "0.000%"}


def test_it_has_each_employers_rate(study, book):
    stored = query(
        study.folder,
        "select employer_id, contribution_rate from experience_employer_costs where assumption = 'all'",
    )
    rows = {row[0]: row for row in sheet_of(book, "Cost, by employer").values}
    assert len(stored) == 3
    assert all(approx(rate) in rows[f"Town {employer}"] for employer, rate in stored)


def test_users_text_is_never_a_formula(book):
    every = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "=1+1" in {cell.value for cell in every}
    assert "f" not in {cell.data_type for cell in every}
