"""When studies are due, and actual against expected decrements."""

import polars as pl
from pytest import approx

from schemas.results.funding import Studies
from tests.plans import findings
from tests.rejections import rejected
from tests.transforms.contributions.test_contributions import figures, run, totals
from tests.transforms.exposures.build import census, exposures, row
from transforms.studies.experience import count_decrements, over_study_period

STUDY = "[studies.asset_liability]\nlast = 2021\nevery = 5\n"


def test_a_study_is_announced_then_due_then_overdue_until_it_is_recorded(tmp_path):
    done = "[[amendments]]\nfrom_year = 2028\nstudies.asset_liability.last = 2028"
    steps = run(tmp_path, STUDY + done, totals(*[90] * 5))
    assert figures(steps, "status", Studies) == ["current", "upcoming", "due", "overdue", "current"]
    assert figures(steps, "due_year", Studies) == [2026] * 4 + [2033]
    reminders = [
        [(code, given["study"], given["due"]) for code, given in findings(step).items() if "study" in given]
        for step in steps
    ]
    codes = ("studies/upcoming", "studies/due", "studies/overdue")
    assert reminders == [[], *([(code, "asset-liability", 2026)] for code in codes), []]


def test_a_study_in_the_future_is_rejected(tmp_path):
    with rejected("studies/in-the-future", last=2025, year=2024):
        run(tmp_path, STUDY.replace("2021", "2025"), totals(90))


def counted(before, after):
    def rows(members):
        return [
            row(name, status, employer_id=f"E{place}")
            for name, statuses in members.items()
            for place, status in enumerate(statuses.split())
        ]

    found = exposures(rows(before), rows(after))
    probabilities = census(rows(before)).with_columns(
        retirement=0.1, termination=0.2, disability=0.01, death=0.05
    )
    return count_decrements(found, probabilities).select("decrement", "exposed", "actual", "expected").rows()


def test_members_are_followed_from_one_census_to_the_next():
    before = {
        "stays": "active active",
        "retires": "active",
        "hurt": "active",
        "quits": "active",
        "vanishes": "active",
        "rehired": "active retired",
        "lives": "retired",
        "dies": "retired",
        "widow": "beneficiary",
        "waits": "deferred",
    }
    after = {
        "stays": "active",
        "retires": "retired",
        "hurt": "disabled",
        "quits": "deferred",
        "rehired": "retired",
        "lives": "retired",
        "dies": "beneficiary",
        "new": "active",
    }
    assert counted(before, after) == [
        ("retirement", 6, 1, approx(0.6)),
        ("disability", 6, 1, approx(0.06)),
        ("termination", 6, 3, approx(1.5)),
        ("death", 4, 2, approx(0.2)),
    ]


def test_an_active_who_died_is_no_termination():
    before = dict.fromkeys(("stays", "dies", "refunded", "vanishes"), "active")
    assert counted(before, {"stays": "active", "dies": "died", "refunded": "refunded"})[2:] == [
        ("termination", 4, 2, approx(0.8)),
        ("death_in_service", 4, 1, approx(0.2)),
    ]


def test_the_study_period_sums_the_years_before_it_divides():
    def year(tier, actual, expected):
        return pl.DataFrame(
            {"tier": tier, "decrement": "death", "exposed": 100, "actual": actual, "expected": expected}
        ).with_columns(actual_headcount=None)

    rows = over_study_period([year("a", 3, 2.0), year("a", 6, 8.0), year("b", 1, 4.0)])
    assert rows["actual_to_expected"].to_list() == [1.5, None]
    assert rows["study_actual_to_expected"].to_list() == approx([0.9, 0.25])
