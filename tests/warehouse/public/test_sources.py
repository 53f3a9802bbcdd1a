"""Which lines of gain and loss by source are combined, so that none shows a few members' events."""

import numpy as np
import polars as pl
import pytest

from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES
from warehouse.public.sources import by_group, hidden_in_plan


def lines(**groups):
    """Each rate group's members by source. Every amount is a different power of two."""
    rows = [
        (group, line, source, float(members.get(source, 0)))
        for group, members in groups.items()
        for line, source in enumerate(DEMOGRAPHIC_SOURCES, 1)
    ]
    frame = pl.DataFrame(rows, ["rate_group", "line", "source", "members"], orient="row")
    return frame.with_columns(amount=2.0 ** pl.col("line"), rate=pl.col("line") / 1000)


def named(rows, group):
    return set(rows.filter(rate_group=group)["source"]) - {"combined"}


def test_lines_with_enough_members_are_shown():
    rows = lines(A={"pay": 90, "termination": 5, "retirement": 7})
    assert named(by_group(rows), "A") == {"pay", "termination", "retirement"}
    assert hidden_in_plan(rows, 5) == []
    assert named(by_group(rows, 8), "A") == {"pay"}


def test_one_disability_takes_another_line_with_it():
    rows = lines(A={"pay": 90, "termination": 9, "retirement": 7, "disability": 1})
    assert set(hidden_in_plan(rows, 5)) == {"disability", "termination"}
    assert named(by_group(rows), "A") == {"pay", "retirement"}


def test_the_plans_line_less_the_large_groups_does_not_leave_one_death():
    large = {"pay": 90, "pensioner_mortality": 6}
    rows = by_group(lines(A=large, B=large | {"pensioner_mortality": 20}, C={"pensioner_mortality": 1}))
    assert [named(rows, group) for group in "ABC"] == [{"pay"}, {"pay", "pensioner_mortality"}, set()]


def test_a_tiny_plan_shows_no_source():
    rows = lines(A={"pay": 3, "pensioner_mortality": 1})
    assert hidden_in_plan(rows, 5) == list(DEMOGRAPHIC_SOURCES)
    assert named(by_group(rows), "A") == set()


@pytest.mark.parametrize("seed", range(15))
def test_no_total_less_its_shown_lines_rests_on_a_few(seed):
    random = np.random.default_rng(seed)
    groups = {
        f"G{n}": dict(
            zip(DEMOGRAPHIC_SOURCES[:-1], random.poisson(size * random.random(10) ** 3), strict=True)
        )
        for n, size in enumerate(random.choice([1, 8, 60], random.integers(1, 6)))
    }
    rows = lines(**groups)
    public = by_group(rows)
    assert public["amount"].sum() == rows["amount"].sum()
    assert public["rate"].sum() == pytest.approx(rows["rate"].sum())
    shown = {(group, source) for group in groups for source in named(public, group)}
    assert all(groups[group][source] >= 5 for group, source in shown)
    for side, names in enumerate((groups, DEMOGRAPHIC_SOURCES)):
        for name in {cell[side] for cell in shown} & set(names):
            left = sum(
                members
                for group, sources in groups.items()
                for source, members in sources.items()
                if (group, source)[side] == name and (group, source) not in shown
            )
            assert left == 0 or left >= 5
