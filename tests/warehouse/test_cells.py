"""What a public grid withholds, against what a reader could work out from the rest by linear algebra."""

from itertools import combinations

import numpy as np
import pytest

from schemas.results.participants import FEWEST
from schemas.small_cells import widened
from warehouse.derived.cells import withheld


def exposed(people, hidden, hidden_columns):
    """The sets of too few people about whose cells some combination of the printed totals is known."""
    cells = sorted(hidden)
    rows, columns = ({cell[side] for cell in people} for side in (0, 1))
    totals = [[cell[0] == row for cell in cells] for row in rows]
    totals += [[cell[1] == column for cell in cells] for column in columns - hidden_columns]
    totals = np.array(totals, float)
    small = [cell for cell in cells if people[cell] < FEWEST]
    for some in (some for size in range(1, FEWEST) for some in combinations(small, size)):
        if sum(map(people.get, some)) < FEWEST:
            # A combination lies within these cells only if the other cells' columns have a lower rank.
            others = totals[:, [cell not in some for cell in cells]]
            if (np.linalg.matrix_rank(others) if others.size else 0) < np.linalg.matrix_rank(totals):
                yield some


def grid(rows):
    return {(r, c): count for r, row in enumerate(rows) for c, count in enumerate(row) if count}


def test_no_small_set_of_cells_can_be_worked_out():
    random, tried = np.random.default_rng(1), 0
    for _ in range(400):
        counts = random.choice([0, 0, 1, 2, 3, 6, 9, 20], (random.integers(2, 7), random.integers(2, 6)))
        if min(*counts.sum(0), *counts.sum(1)) >= FEWEST:
            people, tried = grid(counts.tolist()), tried + 1
            hidden, columns = withheld(people)
            assert {cell for cell, count in people.items() if count < FEWEST} <= hidden
            assert not list(exposed(people, hidden, columns)), counts
    assert tried > 100


def test_a_cell_that_alone_joins_two_withheld_blocks_is_protected():
    """Each row and column withholds two cells or more, and yet two rows less two columns leave one person."""
    people = grid([[3, 3, 1, 50], [3, 3, 50, 50], [50, 50, 3, 3], [50, 50, 3, 3]])
    small = {cell for cell, count in people.items() if count < FEWEST}
    assert ((0, 2),) in exposed(people, small, set())
    hidden, columns = withheld(people)
    assert not list(exposed(people, hidden, columns))
    assert (len(hidden), columns) == (10, set())


def test_a_grid_of_large_cells_is_shown_whole():
    assert withheld(grid([[5, 9], [0, 30]])) == (set(), set())


@pytest.mark.parametrize(
    ("people", "joins"),
    [
        ({20: 3, 25: 14, 30: 5, 35: 4}, {20: 20, 25: 20, 30: 30, 35: 30}),
        ({20: 2.5, 25: 2.5, 40: 7}, {20: 20, 25: 20, 40: 40}),
        ({20: 1, 25: 1}, {20: 20, 25: 20}),
    ],
)
def test_a_small_band_joins_the_next_and_the_last_joins_the_one_before(people, joins):
    assert widened(people) == joins
