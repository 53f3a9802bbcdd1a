"""No band or shown part, and no total less its shown parts, rests on fewer than five people."""

import random

import polars as pl
import pytest

from transforms.experience.small_cells import with_bands, withheld

PEOPLE, EXITS = pl.col("people"), pl.col("exits")


def cells(*rows):
    return pl.DataFrame(list(rows), ["part", "exposure_year", "people", "exits"], orient="row")


def bands(*rows, exits=EXITS):
    found = with_bands(cells(*rows), [], "part", PEOPLE, exits, width=5)
    return found.select("band_from", "band_to").unique(maintain_order=True).rows()


def test_bands_are_joined_until_each_has_five_exits():
    rows = [(60, 2025, 90, 1), (65, 2025, 90, 4), (70, 2025, 90, 9), (75, 2025, 9, 1)]
    assert bands(*rows) == [(60, 69), (70, 79)]


def test_a_lone_survivor_is_not_given_away():
    assert bands((90, 2025, 30, 6), (95, 2025, 7, 7), (100, 2025, 1, 0)) == [(90, 104)]


def test_one_person_in_many_years_is_one_person():
    assert bands(*[(60, year, 1, 0) for year in range(2018, 2026)], exits=None) == [(None, None)]


def test_a_group_with_four_exits_has_no_bands():
    assert bands((60, 2025, 500, 2), (65, 2025, 500, 2)) == [(None, None)]


def test_the_next_smallest_part_is_withheld_beside_a_small_one():
    rows = cells(("a", 2025, 90, 1), ("b", 2025, 90, 30), ("c", 2025, 90, 8), ("d", 2025, 90, 0))
    found = withheld(rows, [], ["part"], PEOPLE, EXITS)
    assert found.filter("withheld")["part"].to_list() == ["a", "c"]


@pytest.mark.parametrize("seed", range(40))
def test_no_total_less_its_shown_parts_is_small(seed):
    draw = random.Random(seed)
    sizes = [draw.choice([1, 3, 6, 40]) for _ in range(5)]
    rows = cells(("all", 2025, 40, 20), *[(str(n), 2025, k, draw.randint(0, k)) for n, k in enumerate(sizes)])
    found = rows.join(withheld(rows, [], ["part"], PEOPLE, EXITS), on="part")
    for figure in (PEOPLE, EXITS, PEOPLE - EXITS):
        shown = found.filter(~pl.col("withheld")).select(figure).to_series().to_list()
        remainder = found.filter("withheld").select(figure.sum()).item()
        assert all(count == 0 or count >= 5 for count in [*shown, remainder])
