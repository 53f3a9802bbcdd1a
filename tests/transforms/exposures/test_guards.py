"""An error in the censuses is a stated exclusion, and never a wave of deaths or terminations."""

import random
from datetime import date, timedelta

import polars as pl
import pytest

from schemas.results.exposures import EXCLUSIONS, MemberExposures
from schemas.results.funding import DecrementExperience
from tests.plans import findings, value
from tests.schemas.keys.outcomes import write
from tests.schemas.keys.plans import VALUED
from tests.seeds import seeds
from tests.transforms.exposures.build import TIER, a_year_on, exposures, row
from tests.transforms.liabilities.build import changed
from transforms.exposures.findings import exclusion_findings

col = pl.col
SIZES = {"active": 100, "deferred": 20, "retired": 80}


def staff(employer, sizes=SIZES):
    """Each has a birthday of their own, and an id such as 00042 that no other employer uses."""
    first, rows = 1000 * (ord(employer[0]) - 65) + int(employer[1:] or 0) * 10_000, []
    for status, size in sizes.items():
        for number in range(first + len(rows), first + len(rows) + size):
            birth = date(1955 if status == "retired" else 1980, 1, 1) + timedelta(days=number % 997)
            rows.append(row(f"{number + 1:05}", status, employer_id=employer, birth_date=birth))
    return rows


def usual(rows):
    """One in 20 is gone: 5 actives, 1 deferred member and 4 retirees."""
    return [a_year_on(one) for place, one in enumerate(rows) if place % 20]


A, B = staff("A"), staff("B")


def stated(found):
    return {one.code.removeprefix("exposures/"): one.parameters for one in exclusion_findings(found, 2026)}


def exits(found):
    """The terminations and deaths that the table shows, whether or not they are excluded."""
    return [found.filter(outcome=name)["lives"].sum() for name in ("termination", "death")]


def with_ids(rows, change, status=None):
    return [
        one | {"member_id": change(one["member_id"])} if status in (None, one["status"]) else one
        for one in rows
    ]


def letters(name):
    return name.translate(str.maketrans("0123456789", "abcdefghij"))


def without(rows, status):
    return [one for one in rows if one["status"] != status]


def test_a_usual_year_has_no_exclusion():
    found = exposures(A + B, usual(A) + usual(B))
    assert stated(found) == {} and exits(found) == [10, 8]


ERRORS = {
    "left": ([], "employer-left", 200),
    "prefixed": (with_ids(usual(B), "B-{}".format), "ids-changed", 200),
    "unpadded": (with_ids(usual(B), lambda name: name.lstrip("0")), "ids-changed", 200),
    "replaced": (with_ids(usual(B), letters), "ids-changed", 200),
    "retirees' replaced": (with_ids(usual(B), letters, "retired"), "ids-changed", 200),
    "no retirees": (without(usual(B), "retired"), "status-missing", 200),
    "cut short": (usual(B)[:-35], "too-many-gone", 200),
    "sent again": (B, "repeated", 200),
    "two years on": ([a_year_on(one) for one in usual(B)], "not-one-year", 200),
}


@pytest.mark.parametrize(("after", "code", "members"), ERRORS.values(), ids=ERRORS)
def test_one_employers_error_leaves_out_that_employer_alone(after, code, members):
    found = exposures(A + B, usual(A) + after)
    assert {name: one["employers"] for name, one in stated(found).items()} == {code: ["B"]}
    assert stated(found)[code]["members"] == members and exits(found) == [5, 4]
    assert found.filter(employer_id="A")["excluded"].count() == 0


@pytest.mark.parametrize(
    ("after", "code"),
    [
        (without(usual(B), "active"), "status-missing"),
        (with_ids(usual(B)[:6], "x{}".format) + usual(B)[6:], "ids-changed"),
        (with_ids(usual(B)[:6], letters) + usual(B)[6:], "ids-changed"),
    ],
    ids=["no actives", "a few prefixed", "a few replaced"],
)
def test_an_error_among_actives_leaves_the_retirees_in(after, code):
    found = exposures(A + B, usual(A) + after)
    assert {name: (one["members"], one["statuses"]) for name, one in stated(found).items()} == {
        code: (100, ["active"])
    }
    assert exits(found) == [5, 8]


def test_the_missing_status_is_named_apart_from_those_that_it_hides():
    found = stated(exposures(A, without(usual(A), "retired")))["status-missing"]
    assert (found["missing"], found["statuses"]) == (["retired"], ["active", "deferred", "retired"])


def test_a_few_new_ids_among_many_exits_leave_nobody_out():
    before = staff("A", {"active": 400})
    refunded = [one | {"status": "refunded"} for one in before[:40]]
    stayed = [a_year_on(one) for one in before[40:]]
    found = exposures(before, refunded + with_ids(stayed[:3], "x{}".format) + stayed[3:])
    assert stated(found) == {} and exits(found) == [43, 0]


def test_a_few_retirees_with_new_ids_leave_the_actives_in():
    found = exposures(A, usual(A)[:-4] + with_ids(usual(A)[-4:], "x{}".format))
    assert stated(found)["ids-changed"]["statuses"] == ["retired"] and exits(found) == [5, 0]


SMALL = [one for number in range(40) for one in staff(f"C{number}", {"active": 2, "retired": 1})]


@pytest.mark.parametrize(
    ("after", "code"),
    [
        (with_ids(map(a_year_on, SMALL), letters), "ids-changed"),
        (without(map(a_year_on, SMALL), "retired"), "status-missing"),
        ([a_year_on(a_year_on(one)) for one in usual(SMALL)], "not-one-year"),
        (SMALL, "repeated"),
    ],
)
def test_employers_too_small_to_judge_are_judged_together(after, code):
    found = exposures(SMALL, after)
    assert list(stated(found)) == [code] and exits(found) == [0, 0]


def test_a_missing_tier_is_left_out():
    before = A + [one | {"tier": "two", "employer_id": "A"} for one in staff("B", {"active": 20})]
    found = exposures(before, usual(A), {"one": TIER, "two": TIER})
    assert stated(found)["too-many-gone"]["tiers"] == ["two"] and exits(found) == [5, 4]


def test_an_employer_that_joins_brings_new_members_and_no_exposure():
    found = exposures(A, usual(A) + B)
    assert stated(found)["employer-joined"]["members"] == 200
    assert found.filter(employer_id="B").select("outcome", "lives").unique().rows() == [("new", 0)]


def test_an_employer_with_a_new_id_is_followed():
    found = exposures(A + B, usual(A) + [one | {"employer_id": "C"} for one in usual(B)])
    assert stated(found) == {} and exits(found) == [10, 8]


def test_the_last_member_of_an_employer_may_die():
    found = exposures(A + staff("B", {"retired": 1}), usual(A))
    assert stated(found) == {} and exits(found) == [5, 5]


def test_an_employer_that_withdraws_has_terminations_that_are_no_turnover():
    found = exposures(A + B, usual(A) + [one | {"status": "deferred"} for one in B[:100]] + usual(B[100:]))
    assert stated(found)["no-actives-left"]["members"] == 100
    assert found.filter(excluded="no_actives_left")["outcome"].to_list() == ["termination"] * 100


def test_deaths_that_the_extract_names_or_the_table_expects_are_no_wave():
    retirees = staff("A", {"retired": 100})
    named = exposures(retirees, retirees[40:] + [one | {"status": "died"} for one in retirees[:40]])
    expected = exposures(retirees, retirees[40:], changed(TIER, {"mortality_retired": 0.3}))
    assert exits(named) == exits(expected) == [0, 40]
    assert exits(exposures(retirees, retirees[40:])) == [0, 0]


def test_retirees_of_whom_none_dies_are_last_years():
    retirees = staff("A", {"retired": 900})
    assert list(stated(exposures(retirees, retirees))) == ["repeated"]
    assert stated(exposures(retirees[:100], retirees[:100])) == {}


def test_retirements_under_new_ids_are_warned_of():
    old = [row(f"m{number}", age=66) for number in range(40)]
    found = stated(exposures(old, [*map(a_year_on, old[12:]), old[0] | {"status": "retired"}]))
    assert found == {"eligible-members-gone": {"gone": 11, "retired": 1, "year": 2026}}


@pytest.mark.parametrize("seed", seeds(2))
def test_random_variation_excludes_nobody_at_three_times_the_tables_rates(seed):
    draw = random.Random(seed)
    before = [one for n in range(60) for one in staff(f"C{n}", {"active": 4 + n, "retired": 3 + n})]
    gone = {"active": 0.12, "retired": 0.06}
    assert (
        stated(exposures(before, [a_year_on(one) for one in before if draw.random() > gone[one["status"]]]))
        == {}
    )


@pytest.mark.parametrize("reason", EXCLUSIONS)
def test_every_reason_has_a_finding_that_counts_its_members(reason):
    [finding] = exclusion_findings(exposures(A[:3], A[:3]).with_columns(excluded=pl.lit(reason)), 2026)
    assert finding.parameters["members"] == 3


def year_ends(folder, *years, settings=()):
    columns = (
        "member_id",
        "employer_id",
        "status",
        "tier",
        "sex",
        "birth_date",
        "service",
        "salary",
        "benefit",
    )
    extracts = {
        f"census_{year}": pl.DataFrame(rows, infer_schema_length=None).select(columns).write_csv()
        for year, rows in enumerate(years, 2025)
    }
    study = "studies.experience = { last = 2024, every = 5, data_years = 5 }"
    return value(write(folder, VALUED.having(study, *settings, **extracts)))


@pytest.mark.parametrize(
    ("second", "settings", "reason"),
    [([], ["census.carry_forward = true"], "carried_forward"), (B, [], "repeated")],
)
def test_a_year_end_leaves_out_a_stale_extract_and_the_year_after_it(second, settings, reason, tmp_path):
    third = usual(usual(A)) + usual(usual(B))
    steps = year_ends(tmp_path, A + B, usual(A) + second, third, settings=settings)
    for year, code in ((2026, reason), (2027, "after_carried_forward")):
        reasons = steps[year].results[MemberExposures].select("employer_id", "excluded").unique()
        assert dict(reasons.rows()) == {"A": None, "B": code}
    assert findings(steps[2027])["exposures/after-carried-forward"]["members"] == 200
    assert steps[2026].results[DecrementExperience].filter(decrement="death")["actual"].item() == 4


def test_a_year_end_with_new_ids_is_valued_and_warns(tmp_path):
    step = year_ends(tmp_path, A, with_ids(usual(A), "X{}".format))[2026]
    assert findings(step)["exposures/ids-changed"]["gone"] == 200
    assert DecrementExperience not in step.results
