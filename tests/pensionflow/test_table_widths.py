"""A table in a narrow terminal."""

import io

import polars as pl
import pytest
from rich.console import Console

from flows.inspect.layouts import Layout
from pensionflow._cli import terminal
from pensionflow._cli.summaries.layouts import show_layouts

HEADERS = ["", "Published", "Ours", "Difference", "Result"]
ROW = ["Present value of termination benefits", "$273,095,060,051", "$224,989,798,492", "-17.61%", "Outside"]


@pytest.mark.parametrize("width", [30, 70, 80, 200])
def test_no_figure_or_word_is_cut_and_a_table_that_can_fit_does(monkeypatch, width):
    monkeypatch.setattr(terminal, "out", Console(file=(shown := io.StringIO()), width=width))
    terminal.show_table(HEADERS, [ROW])
    assert {*" ".join([*HEADERS, *ROW]).split()} <= {*shown.getvalue().split()}
    # The longest words take 11 + 16 + 16 + 10 + 7 places, with two between columns.
    assert max(map(len, shown.getvalue().splitlines())) <= max(width, 68)


def test_the_columns_of_inspect_stay_under_their_headers(monkeypatch):
    monkeypatch.setattr(terminal, "out", Console(file=(shown := io.StringIO())))
    rows = pl.DataFrame({"figure": ["members", "accrued_liability"], "amount": [1.0, 273_095_060_051.0]})
    show_layouts([Layout(["a.csv"], [], {}, rows, {}, [])])
    lines = shown.getvalue().strip().splitlines()[-3:]
    assert len({line.rindex(line.split()[-1]) for line in lines}) == 1
