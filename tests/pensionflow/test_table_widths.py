"""A table in a narrow terminal."""

import io

import pytest
from rich.console import Console

from pensionflow._cli import terminal

HEADERS = ["", "Published", "Ours", "Difference", "Result"]
ROW = ["Present value of termination benefits", "$273,095,060,051", "$224,989,798,492", "-17.61%", "Outside"]


@pytest.mark.parametrize("width", [30, 70, 80, 200])
def test_no_figure_or_word_is_cut_and_a_table_that_can_fit_does(monkeypatch, width):
    monkeypatch.setattr(terminal, "out", Console(file=(shown := io.StringIO()), width=width))
    terminal.show_table(HEADERS, [ROW])
    assert {*" ".join([*HEADERS, *ROW]).split()} <= {*shown.getvalue().split()}
    # The longest words take 11 + 16 + 16 + 10 + 7 places, with two between columns.
    assert max(map(len, shown.getvalue().splitlines())) <= max(width, 68)
