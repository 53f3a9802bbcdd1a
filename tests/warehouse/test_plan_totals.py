"""The whole plan's views, against SQL over the rate groups' rows and the agent plan's own inputs."""

import pytest

from tests.plans import query


def one(folder, sql):
    [row] = query(folder, sql)
    return row


def test_funding_adds_up_the_rate_groups(agent):
    # Employer n owes n million dollars and holds 90% of it, but the last of the 14 holds 160%.
    liability, assets = 105e6, 0.9 * 91e6 + 1.6 * 14e6
    found = one(agent, "SELECT accrued_liability, funded_ratio FROM plan_funding WHERE year = 2024")
    assert found == pytest.approx((liability, assets / liability))


def test_one_funds_returns_are_the_plans(agent):
    found = query(agent, "SELECT market_return, assumed_return FROM plan_returns ORDER BY year")
    assert found[:2] == [pytest.approx((0.10, 0.07)), pytest.approx((-0.02, 0.07))]


def test_trailing_returns_compound_the_years_that_are_recorded(agent):
    found = query(agent, "SELECT years, market_return FROM trailing_returns WHERE year = 2025 ORDER BY 1")
    assert found == [pytest.approx((1, 0.25)), pytest.approx((3, (1.10 * 0.98 * 1.25) ** (1 / 3) - 1))]
    assert query(agent, "SELECT years FROM trailing_returns WHERE year = 2024") == [(1,)]


def test_the_peers_statistics_are_those_of_their_four_rates(agent):
    """They assume 6.5%, 6.75%, 7% and 7.5%."""
    found = dict(
        query(agent, "SELECT statistic, 100 * assumed_return FROM peer_statistics WHERE year = 2025")
    )
    quartiles = {"lowest": 6.5, "p25": 6.6875, "median": 6.875, "p75": 7.125, "highest": 7.5}
    assert found == pytest.approx(quartiles | {"mean": 6.9375})


def test_the_average_rate_on_the_whole_payroll_is_what_the_groups_pay(agent):
    paid = one(agent, "SELECT sum(contribution_amount), count(*) FROM contribution_rates WHERE year = 2025")
    columns = "contribution_rate * contribution_payroll, groups_with_a_rate"
    assert one(agent, f"SELECT {columns} FROM plan_contributions WHERE year = 2025") == pytest.approx(paid)


@pytest.mark.parametrize(
    ("lines", "ends"),
    [
        ("amount FROM plan_gain_loss", "unfunded_liability FROM plan_funding"),
        ("rate FROM plan_rate_changes", "contribution_rate FROM plan_contributions"),
    ],
)
def test_the_lines_lead_from_last_years_figure_to_this_years(agent, lines, ends):
    first, *steps, last = (row[0] for row in query(agent, f"SELECT {lines} WHERE year = 2025 ORDER BY line"))
    before, after = (row[0] for row in query(agent, f"SELECT {ends} WHERE year >= 2024 ORDER BY year"))
    assert steps and (first, first + sum(steps), last) == pytest.approx((before, after, after))
