"""Credibility and confidence intervals, against published figures and simulations."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import beta

from schemas.policy.experience_rates import Credibility
from transforms.experience.decrements import credibility

# GRS, Teacher Retirement System of Texas, experience study of 2022: the deaths that full credibility takes
# at each standard score, to be within 1%, 3%, 5%, 10% and 20%.
TEXAS = {
    0.674: (4543, 505, 182, 45, 11),
    1.282: (16435, 1826, 657, 164, 41),
    1.645: (27060, 3007, 1082, 271, 68),
    1.96: (38416, 4268, 1537, 384, 96),
    2.576: (66358, 7373, 2654, 664, 166),
}


def measure(members, exits, rate, amounts=1.0, of_deaths=True, **standard):
    """Each of the first three is given for each amount."""
    people, left, size = np.broadcast_arrays(*map(np.atleast_1d, (members, exits, amounts)))
    cells = pl.DataFrame(
        {
            "years": people,
            "exits": left,
            "exposure": people * size,
            "actual": left * size,
            "squares": people * size**2,
        }
    )
    totals = credibility.sums(cells.with_columns(rate=rate), [])
    return credibility.measured(totals, Credibility(**standard), 0.95, of_deaths).row(0, named=True)


@pytest.mark.parametrize("z", TEXAS)
def test_full_credibility_is_as_texas_prints_it(z):
    needed = [
        measure(1000, 10, 0.01, z=z, r=r)["full_credibility_exits"] for r in (0.01, 0.03, 0.05, 0.1, 0.2)
    ]
    assert needed == pytest.approx(TEXAS[z], abs=0.5)


def test_the_default_standard_is_1082_exits_and_unequal_amounts_need_more():
    assert round(measure(1000, 10, 0.01)["full_credibility_exits"]) == 1082
    # Half have 1 and half have 3: the mean square is 5, and the mean's square is 4.
    found = measure(5000, [100, 50], 0.01, amounts=[1.0, 3.0], z=2, r=0.05)
    assert found["full_credibility_exits"] == pytest.approx(1600 * 5 / 4)
    assert found["actual_to_expected"] == pytest.approx(250 / 200)
    assert found["multiplier"] == pytest.approx(1 + 0.25 * (150 / 2000) ** 0.5)


@pytest.mark.parametrize(
    ("deaths", "of_deaths", "credible"), [(99, True, False), (100, True, True), (99, False, True)]
)
def test_the_irs_rule_gives_no_credibility_under_100_deaths(deaths, of_deaths, credible):
    found = measure(5000, deaths, 0.01, of_deaths=of_deaths, rule="irs", z=2, r=0.05)
    assert found["credibility"] == pytest.approx(credible * (deaths / 1600) ** 0.5)


def test_by_count_at_one_rate_the_interval_is_jeffreys():
    found = measure(40, 7, 0.25)
    ends = [found["actual_to_expected_low"], found["actual_to_expected_high"]]
    assert ends == pytest.approx(beta.ppf([0.025, 0.975], 7.5, 33.5) / 0.25)


def test_intervals_hold_the_estimate_when_none_or_all_leave():
    none, every = measure(50, 0, 0.1), measure(50, 50, 0.5)
    assert none["actual_to_expected_low"] == 0 < none["actual_to_expected_high"] < 1
    assert every["actual_to_expected_low"] < every["actual_to_expected_high"] == 2


def test_nothing_is_measured_where_nothing_is_expected():
    found = measure(50, 3, 0.0)
    assert {
        found[name] for name in ("actual_to_expected", "actual_to_expected_low", "credibility", "multiplier")
    } == {None}


def coverage(members, rates, spread, trials=2000, truth=1.2):
    """The share of 95% intervals that hold the true A/E, for lognormal amounts."""
    random = np.random.default_rng(members)
    rate, amount = random.uniform(*rates, members), random.lognormal(0, spread, members)
    totals = pl.DataFrame(
        {"actual": (random.random((trials, members)) < truth * rate) @ amount}
    ).with_columns(
        expected=rate @ amount, expected_squares=rate @ amount**2, rate_squares=rate**2 @ amount**2
    )
    low, high = credibility.interval(totals, 0.95)
    return ((low <= truth) & (truth <= high)).mean()


@pytest.mark.parametrize("spread", [0, 0.6, 1.2], ids=["by count", "by amount", "by very unequal amounts"])
@pytest.mark.parametrize(
    ("members", "rates"), [(140, (0.01, 0.05)), (700, (0.01, 0.05)), (2800, (0.01, 0.05)), (200, (0.2, 0.6))]
)
def test_intervals_cover_at_their_level(members, rates, spread):
    assert coverage(members, rates, spread) == pytest.approx(0.95, abs=0.025)
