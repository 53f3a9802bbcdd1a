"""Live formulas, and how a workbook prints."""

import openpyxl
import pytest

from warehouse.report.exhibit import Exhibit, Grid, Row
from warehouse.report.forms import DOLLARS, MONEY, TEXT
from warehouse.report.live import Figure, function, total
from warehouse.report.workbook import Heading, write_workbook


def column(*cells, heading="Value", form=DOLLARS):
    return Grid.of("A table", ["Line", heading], [Row(["A line", cell], [TEXT, form]) for cell in cells])


def written(tmp_path, about="A plan", **sheets):
    exhibits = {name: Exhibit(name, [], *grids) for name, grids in sheets.items()}
    write_workbook(tmp_path / "a.xlsx", Heading(about, "Not adopted"), exhibits)
    return openpyxl.load_workbook(tmp_path / "a.xlsx")


def test_a_figure_is_written_as_its_arithmetic_with_its_value(tmp_path):
    a, b, c = Figure(8), Figure(4), Figure(2)
    made = {
        "=B7-(B8-B9)": (a - (b - c), 6),
        "=B7/(B8*B9)": (a / (b * c), 1),
        "=1/(1+B9)^(B8-3)": (1 / (1 + c) ** (b - 3), 1 / 3),
        "=B7*(-1.5)": (a * -1.5, -12),
        "=SUM(B7:B9)": (total([a, b, c]), 14),
        "=MAX(B7,B9,5)": (function("MAX", [a, c, Figure(5)]), 8),
    }
    book = written(
        tmp_path, One=[column(a, b, c, *(one for one, _ in made.values()))], Two=[column(c.quoted())]
    )
    assert [cell.value for cell in book["One"]["B"][6:]] == [8, 4, 2, *made]
    assert book["Two"]["B7"].value == "=One!B9"
    cached = openpyxl.load_workbook(tmp_path / "a.xlsx", data_only=True)["One"]["B"][9:]
    assert [cell.value for cell in cached] == pytest.approx([value for _, value in made.values()])


def test_headings_repeat_only_where_they_suit_every_later_page(tmp_path):
    long, other = column(*range(200)), column(1, heading="Other")
    book = written(tmp_path, Last=[other, long], Alike=[long, long], First=[long, other])
    assert [sheet.print_title_rows for sheet in book] == ["$10:$10", "$6:$6", None]


def test_a_table_that_a_page_can_hold_is_not_split(tmp_path):
    (sheet,) = written(tmp_path, One=[column(*range(30))] * 3)
    breaks = [one.id for one in sheet.row_breaks.brk]
    assert breaks and all(sheet.cell(row + 1, 1).value == "A table" for row in breaks)


def test_a_table_whose_headings_cannot_repeat_is_shrunk_to_one_page(tmp_path):
    (sheet,) = written(tmp_path, One=[column(*range(55)), column(1, heading="Other")])
    assert [sheet.cell(one.id + 1, 1).value for one in sheet.row_breaks.brk] == ["A table"]
    assert sheet.page_margins.right > sheet.page_margins.left


def test_a_column_has_room_for_its_largest_sum_in_full(tmp_path):
    wide = Grid.of("", "ABCDEFGHIJKL", [Row([1] * 12, [MONEY] * 12)] * 99 + [Row([-2e12] * 12, [MONEY] * 12)])
    (sheet,) = written(tmp_path, One=[wide])
    assert sheet.column_dimensions["A"].width > len("-$2,000,000,000,000")


def test_a_plans_name_is_no_code_of_the_footers(tmp_path):
    (sheet,) = written(tmp_path, about="Police &Fire", One=[column(1)])
    assert sheet.oddFooter.left.text.strip() == "Police &&Fire"
    assert "&P" in sheet.oddFooter.right.text
