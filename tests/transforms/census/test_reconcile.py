from datetime import date

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.inputs.census import STATUSES
from schemas.policy.intake import CensusPolicy
from transforms.census.reconcile import findings, matched, movements


def census(*members):
    usual = {"employer_id": "A", "status": "active", "sex": "F", "birth_date": date(1980, 1, 1)}
    usual |= {"service": 10.0, "salary": 100.0, "benefit": 100.0, "contribution_balance": None, "count": None}
    rows = [usual | {"member_id": name} | changes for name, changes in members]
    return pl.DataFrame(rows, schema_overrides={"count": pl.Float64})


def test_members_are_followed_and_flagged():
    changes = {
        "usual": {"service": 11.5, "salary": 150.0},
        "retires": {"status": "retired", "salary": 0.0},
        "moves": {"employer_id": "B"},
        "birth_date": {"birth_date": date(1980, 1, 2)},
        "sex": {"sex": "M"},
        "pay": {"salary": 49.0},
        "service": {"service": 9.0},
    }
    pensioner = {"status": "retired"}
    before = census(*((name, {}) for name in (*changes, "vanished", "split")), ("benefit", pensioner))
    after = census(
        *changes.items(),
        ("split", {"salary": 30.0}),
        ("split", {"salary": 70.0, "service": 1.0}),
        ("benefit", pensioner | {"benefit": 1200.0}),
        ("new_pension", pensioner),
        ("vanished", {"employer_id": "B", "birth_date": date(1999, 1, 1)}),
    )
    pairs = matched(before, after)
    assert {(was, now): count for count, was, now, _ in movements(pairs).rows()} == {
        ("active", "active"): 6,
        ("active", "retired"): 1,
        ("active", "gone"): 1,
        ("active", "transferred"): 1,
        ("transferred", "active"): 1,
        ("retired", "retired"): 1,
        ("new", "active"): 1,
        ("new", "retired"): 1,
    }
    assert findings(pairs, CensusPolicy()).drop("employer_id", "count").rows() == [
        ("benefit", "benefit", "100", "1200"),
        ("birth_date", "birth_date", "1980-01-01", "1980-01-02"),
        ("new_pension", "new_pension", None, "retired"),
        ("pay", "pay", "100", "49"),
        ("service", "service", "10", "9"),
        ("sex", "sex", "F", "M"),
        ("vanished", "vanished", "active", None),
    ]


ROWS = st.lists(
    st.tuples(st.sampled_from("123"), st.sampled_from("AB"), st.sampled_from(STATUSES)), min_size=1
)


@settings(max_examples=25)
@given(ROWS, ROWS)
def test_movements_add_up_to_each_years_members(before, after):
    years = (
        census(*((member, {"employer_id": employer, "status": status}) for member, employer, status in rows))
        for rows in (before, after)
    )
    moved = movements(matched(*years))
    for rows, side in ((before, "status_before"), (after, "status_after")):
        assert moved.filter(pl.col(side).is_in(STATUSES))["members"].sum() == len({row[:2] for row in rows})


def test_a_survivor_under_the_members_id_is_no_change_of_birth_date_or_sex():
    other = {"status": "beneficiary", "sex": "M", "birth_date": date(1977, 5, 1)}
    before = census(("widowed", {"status": "retired"}), ("corrected", {"status": "beneficiary"}))
    found = findings(matched(before, census(("widowed", other), ("corrected", other))), CensusPolicy())
    assert found["member_id", "finding"].rows() == [("corrected", "birth_date"), ("corrected", "sex")]
