"""A known census, printed in many layouts, is read back cell for cell. A damaged grid is rejected."""

import io
import random
import tomllib

import openpyxl
import pytest

from schemas.errors import Refusal
from tests.rejections import rejected
from tests.schemas.sources.printed.printing import printed, tabulated
from tests.schemas.sources.printed.reading import census, dollars

SEEDS = [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 48))]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_cell_is_read_back_with_its_count_and_dollars(tmp_path, seed):
    grid = printed(seed)
    assert tabulated(census(tmp_path, grid.files(), grid.settings), grid.is_active) == grid.cells


@pytest.mark.parametrize("seed", [seed for seed in range(16) if len(printed(seed).files()) == 1])
def test_an_undeclared_grid_is_rejected_with_the_settings_that_it_was_printed_by(tmp_path, seed):
    grid = printed(seed)
    with rejected("grids/undeclared") as raised:
        census(tmp_path, grid.files(), "")
    (error,) = raised.value.faults
    (proposed,) = tomllib.loads("\n".join(error.parameters["lines"]))["inputs"]["census"]["grids"].values()
    expected = {key: value for key, value in tomllib.loads(grid.settings).items() if key != "women"}
    assert proposed == expected | {"file": next(iter(grid.files()))}


def damaged(grid, rng):
    """One slip of the kind that copying a table makes."""
    rows = rng.choice(grid.pages)
    at = rng.choice(
        [at for at, row in enumerate(rows) if len(row) > 3 and any(isinstance(one, int) for one in row[2:])]
    )
    row = rows[at]
    slip, place = rng.randrange(5), rng.randrange(2, len(row))
    if slip == 0:
        del rows[at]
    elif slip == 1:
        rows.insert(at, list(row))
    elif slip == 2:
        del row[place]
    elif slip == 3:
        row.insert(place, "")
    else:
        row[place] = rng.choice(["", "l2", f"{row[place]}0", f"-{row[place]}"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [seed for seed in range(100, 140) if printed(seed).has_totals])
def test_a_slip_in_a_grid_with_totals_is_rejected_or_changes_nothing(tmp_path, seed):
    grid = printed(seed)
    damaged(grid, random.Random(seed))
    try:
        rows = census(tmp_path, grid.files(), grid.settings)
    except Refusal as refusal:
        assert all(error.code.startswith("grids/") for error in refusal.faults)
    else:
        assert tabulated(rows, grid.is_active) == grid.cells


def test_unlike_sheets_are_proposed_as_a_grid_each_with_the_status_in_its_title(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in {
        "Table 1": [["Age", "0-4", "5-9"], ["30-39", 2, 3], [None, 50_000, 52_000]],
        "Table 2": [["Disabled annuities by age"], ["Age", "Number", "Total benefits"], ["60-69", 4, 80_000]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    files = {"tables.xlsx": content.getvalue()}
    with rejected("grids/undeclared") as raised:
        census(tmp_path, files, "")
    lines = "\n".join(line.removeprefix("# ") for line in raised.value.faults[0].parameters["lines"])
    rows = census(tmp_path, files, "", lines)
    assert (dollars(rows, "salary"), dollars(rows, "benefit", status="disabled")) == pytest.approx(
        (256_000, 80_000)
    )
