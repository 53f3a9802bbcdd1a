import openpyxl
import polars as pl
import pytest

from warehouse import safe

FORMULAS = ["=1+1", "{=1+1}", "+1", "@SUM(A1)", "https://example.org", "007"]


def test_a_workbook_keeps_text_as_text(tmp_path):
    with safe.workbook(tmp_path / "a.xlsx", private=True) as book:
        book.add_worksheet().write_row(0, 0, [*FORMULAS, 7])
    cells = next(openpyxl.load_workbook(tmp_path / "a.xlsx").active.rows)
    assert [(cell.value, cell.data_type) for cell in cells] == [*((text, "s") for text in FORMULAS), (7, "n")]
    assert not any(cell.hyperlink for cell in cells)
    assert (tmp_path / "a.xlsx").stat().st_mode & 0o077 == 0


def test_a_failed_workbook_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), safe.workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write(0, 0, 1 / 0)
    assert list(tmp_path.iterdir()) == []


def test_file_names_stay_in_their_folder_and_apart(tmp_path):
    ids = ["0042", "../x", "..", "", "a/b", "a_b", "a\\b", "A_B", "CON", "x" * 300, "x" * 301, "é"]
    names = safe.file_names(ids)
    assert names["0042"] == "0042"
    assert len({name.lower() for name in names.values()}) == len(ids)
    assert all((tmp_path / name).resolve().parent == tmp_path for name in names.values())
    assert names["CON"] != "CON"


def test_csv_text_is_guarded_and_numbers_are_not():
    frame = safe.csv_cells(pl.DataFrame({"=id": ["=1+1", " -2", "a=b", None], "n": [-1, 2, 3, 4]}))
    assert frame.to_dict(as_series=False) == {"'=id": ["'=1+1", "' -2", "a=b", None], "n": [-1, 2, 3, 4]}
