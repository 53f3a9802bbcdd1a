"""The short cuts in `transforms.keys` give what a join and a group-by give."""

import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from transforms.keys import added_up, attach, totals

SCHEMA = {"path": pl.Int64, "fund": pl.String, "amount": pl.Float64}
amounts = st.none() | st.integers(-9, 9).map(float)


@st.composite
def frames(draw, unique):
    funds = st.sampled_from(draw(st.sampled_from([["a"], ["a"], ["b"], ["a", "b"], ["a", None]])))
    paths = draw(st.just([2, 3, 4]) | st.lists(st.integers(1, 5), max_size=6))
    frame = pl.DataFrame([(path, draw(funds), draw(amounts)) for path in paths], SCHEMA, orient="row")
    return frame.unique(["path", "fund"], maintain_order=True) if unique else frame


@given(frames(unique=False), frames(unique=True), st.booleans())
def test_attach_is_a_left_join(left, right, by_path):
    right = right.rename({"amount": "other"})
    if not by_path:
        right = right.drop("path").unique("fund", maintain_order=True)
    joined = left.join(right, on=right.columns[:-1], how="left", maintain_order="left")
    assert_frame_equal(attach(left, right, "fund"), joined)


@given(frames(unique=False))
def test_sums_are_those_of_a_group_by(frame):
    grouped = frame.group_by("path", "fund").agg(total=pl.sum("amount"))
    assert_frame_equal(added_up(frame, "fund", total="amount"), grouped, check_row_order=False)
    assert_frame_equal(totals(frame, "fund", total=pl.sum("amount")), grouped, check_row_order=False)
