"""What became of each member, from their rows in two censuses."""

import random
from collections import Counter
from datetime import date

import polars as pl
import pytest
from pytest import approx

from schemas.inputs.census import STATUSES
from schemas.results.exposures import MemberExposures
from tests.seeds import seeds
from tests.transforms.exposures.build import TIER, census, exposures, row
from tests.transforms.liabilities.build import born

B, VARIABLE = {"employer_id": "B"}, {"fund": "variable"}
SPOUSE = {"birth_date": born(61), "sex": "F"}
JOINT = {"survivor_birth_date": born(61)}


def m(status="active", **columns):
    return row("m", status, **columns)


def links(before, after, **options):
    """Another member keeps each employer in both censuses."""
    others = [row("x"), row("y", **B)]
    found = exposures([*before, *others], [*after, *others], **options)
    return found.filter(~pl.col("member_id").is_in(["x", "y"]))


CASES = {
    "stays": ([m()], [m()], [(0, 0, "stayed")]),
    "retires": ([m()], [m("retired")], [(0, 0, "retirement")]),
    "enters a DROP": ([m()], [m("retired", drop_end_date=date(2029, 1, 1))], [(0, 0, "retirement")]),
    "is disabled": ([m()], [m("disabled")], [(0, 0, "disability")]),
    "is deferred": ([m()], [m("deferred")], [(0, 0, "termination")]),
    "is nonvested": ([m()], [m("deferred", benefit=0.0)], [(0, 0, "termination")]),
    "is refunded": ([m()], [m("refunded")], [(0, None, "termination")]),
    "is gone": ([m()], [], [(0, None, "termination")]),
    "dies": ([m()], [m("died")], [(0, None, "death")]),
    "dies, with a refund due": ([m()], [m("died"), m("deferred", benefit=0.0)], [(0, 0, "death")]),
    "leaves a survivor": ([m()], [m("beneficiary", **SPOUSE)], [(0, 0, "death")]),
    "changes employer": ([m()], [m(**B)], [(0, 0, "stayed")]),
    "changes tier": ([m(tier="old")], [m()], [(0, 0, "stayed")]),
    "has a birth date corrected": ([m()], [m(age=46)], [(0, 0, "stayed")]),
    "retires to a pool": ([m()], [m("retired", **B)], [(0, 0, "retirement")]),
    "shares an id with a new hire elsewhere": (
        [m()],
        [m(age=22, **B)],
        [(0, None, "termination"), (None, 0, "new")],
    ),
    "leaves one of two jobs": ([m(), m(**B)], [m(**B)], [(0, None, "transfer"), (1, 0, "stayed")]),
    "is deferred at one of two": (
        [m(), m(**B)],
        [m("deferred"), m(**B)],
        [(0, 0, "transfer"), (1, 1, "stayed")],
    ),
    "takes a second job": ([m()], [m(), m(**B)], [(0, 0, "stayed"), (None, 1, "transfer")]),
    "retires from two": ([m(), m(**B)], [m("retired", **B)], [(0, None, "retirement"), (1, 0, "retirement")]),
    "dies in two": ([m(), m(**B)], [m("died")], [(0, None, "death"), (1, None, "death")]),
    "retires in two funds": (
        [m()],
        [m("retired"), m("retired", **VARIABLE)],
        [(0, 0, "retirement"), (None, 1, "retirement")],
    ),
    "joins another fund's tier": (
        [m()],
        [m(tier="two", **VARIABLE)],
        [(0, None, "termination"), (None, 0, "new")],
    ),
    "cancels a variable annuity": (
        [m("retired"), m("retired", **VARIABLE)],
        [m("retired")],
        [(0, 0, "stayed"), (1, None, "transfer")],
    ),
    "stops working beside a pension": (
        [m(), m("retired")],
        [m("retired")],
        [(0, None, "termination"), (1, 0, "stayed")],
    ),
    "works beside a pension": ([m("retired")], [m("retired"), m()], [(0, 0, "stayed"), (None, 1, "new")]),
    "is rehired": ([m("deferred")], [m(**B)], [(0, 0, "rehire")]),
    "suspends a pension": ([m("retired")], [m()], [(0, 0, "rehire")]),
    "starts a deferred pension": ([m("deferred")], [m("retired")], [(0, 0, "retirement")]),
    "cashes out": ([m("deferred")], [m("refunded")], [(0, None, "refund")]),
    "dies while deferred": ([m("deferred")], [m("died")], [(0, None, "death")]),
    "is reclassified": ([m("disabled")], [m("retired")], [(0, 0, "reclassified")]),
    "dies in retirement": ([m("retired")], [], [(0, None, "death")]),
    "leaves a cash refund": ([m("retired")], [m("refunded")], [(0, None, "death")]),
    "leaves a survivor with another id": (
        [m("retired", **JOINT)],
        [row("s", "beneficiary", **SPOUSE)],
        [(0, 0, "death")],
    ),
    "dies as a stranger's survivor appears": (
        [m("retired", **JOINT)],
        [row("s", "beneficiary", 70)],
        [(0, None, "death"), (None, 0, "new")],
    ),
    "leaves a survivor who is listed as retired": (
        [m("retired", **JOINT)],
        [m("retired", **SPOUSE)],
        [(0, 0, "death")],
    ),
    "outlives a death that is still listed": (
        [m("beneficiary")],
        [m("beneficiary"), m("died")],
        [(0, 0, "stayed")],
    ),
    "comes of age": ([m("beneficiary", benefit_end_date=date(2026, 6, 30))], [], [(0, None, "ended")]),
    "dies before that": ([m("beneficiary", benefit_end_date=date(2027, 6, 30))], [], [(0, None, "death")]),
    "has the last certain payment": (
        [m("beneficiary", form="certain_life", certain_years=10, start_date=date(2016, 7, 1))],
        [],
        [(0, None, "ended")],
    ),
    "dies in the last certain year": (
        [m("retired", form="certain_life", certain_years=10, start_date=date(2016, 7, 1))],
        [],
        [(0, None, "death")],
    ),
}


@pytest.mark.parametrize(("before", "after", "expected"), CASES.values(), ids=CASES)
def test_a_member(before, after, expected):
    assert links(before, after).select("row_before", "row_after", "outcome").rows() == expected


def test_a_row_has_both_years_figures_and_the_rate_group_after_mergers():
    mergers = pl.DataFrame({"year": [2026], "rate_group": ["A"], "merged_into": ["B"]})
    [found] = links([m()], [m("retired", rate_group="B")], mergers=mergers).to_dicts()
    expected = {"age": 45, "service": 10, "amount": 50_000, "rate_group": "B", "status": "active"}
    expected |= {"amount_after": 12_000, "rate_group_after": "B", "status_after": "retired", "excluded": None}
    assert {name: found[name] for name in expected} == expected


def test_a_member_with_several_rows_is_one_life_with_the_whole_amount():
    rows = [m(salary=30_000.0), m(salary=10_000.0, **B), m("retired")]
    found = links(rows, rows).select("count", "lives", "amount", "member_amount").rows()
    assert found == [(1, 0.5, 30_000, 40_000), (1, 0.5, 10_000, 40_000), (1, 1, 12_000, 12_000)]


def test_with_combined_service_an_id_is_one_member_everywhere():
    found = links([m()], [m(age=46, **B)], valuation={"combine_service": True})
    assert found["outcome"].to_list() == ["stayed"]


def by_outcome(found, weight):
    return dict(found.group_by("outcome").agg(pl.sum(weight)).rows())


def test_a_group_is_split_by_the_ways_that_its_members_went():
    after = [m(count=30.5), m(count=4, **B), m("retired", count=2), m("died", count=0.25)]
    found = links([m(count=40)], after)
    assert by_outcome(found, "lives") == {"stayed": 34.5, "retirement": 2, "death": 0.25, "termination": 3.25}


@pytest.mark.parametrize(
    ("combined", "lives"),
    [
        (True, {"stayed": 7, "retirement": 2, "termination": 1}),
        (False, {"stayed": 14, "retirement": 2, "termination": 4}),
    ],
)
def test_a_groups_rows_at_two_employers_are_the_same_people_only_if_service_is_combined(combined, lives):
    before, after = [m(count=10), m(count=10, **B)], [m(count=7), m(count=7, **B), m("retired", count=2)]
    assert by_outcome(links(before, after, valuation={"combine_service": combined}), "lives") == lives


def any_rows(draw, statuses):
    rows = {}
    for _ in range(150):
        name, employer, status = draw.randrange(50), draw.choice("AB"), draw.choice(statuses)
        tier, fund = draw.choice(["one", "two"]), draw.choice(["main", "variable"])
        key = (name, employer) if status in ("died", "refunded") else (name, employer, status, tier, fund)
        count = draw.choice([None, 0.3, 2.0, 7.5]) if name < 20 else None
        columns = {"employer_id": employer, "tier": tier, "fund": fund, "count": count}
        rows[key] = row(f"m{name}", status, draw.choice([45, 45, 45, 50]), **columns, **JOINT)
    return list(rows.values())


@pytest.mark.parametrize("seed", seeds(4))
def test_every_member_of_both_censuses_is_in_the_exposures_exactly_once(seed):
    draw = random.Random(seed)
    before, after = any_rows(draw, STATUSES), any_rows(draw, (*STATUSES, "died", "refunded"))
    found = exposures(before, after, {"one": TIER, "two": TIER}, {"combine_service": bool(seed % 2)})
    MemberExposures.validate(found)
    for position, rows in (("row_before", before), ("row_after", after)):
        counts = Counter()
        for place, count in found.select(position, "count").drop_nulls().rows():
            counts[place] += count
        assert counts == approx(dict(enumerate(census(rows)["count"].fill_null(1))))
