"""Projected earnings that are stated for a fund or for its accounts. The plan is made up."""

import pytest

from schemas.results.gasb import GasbDeferrals, GasbExpense
from tests.plans import findings, value
from tests.rejections import rejected
from tests.transforms.disclosures.test_expense import lines, plan

BALANCES = {"A": 6000, "B": 3000, "C": 1000}


def three(folder, fund="", first="", more="", extra=0, **own):
    """Three rate groups with no flows earn nothing, where 7% was expected. A may have an extra account."""
    accounts = [(2020, name, "base", held, 0, 0, "") for name, held in BALANCES.items()]
    accounts += [(2021, name, "base", "", 0, 0, own.get(name, "")) for name in BALANCES]
    owed = [(year, name, "base", held, 0, 0, 3) for year in (2020, 2021) for name, held in BALANCES.items()]
    if extra:
        accounts.append((2020, "A", "extra", extra, 0, 0, ""))
        owed += [(year, "A", "extra", extra, 0, 0, 3) for year in (2020, 2021)]
    inputs = {
        "returns": "year,market_value_start,contributions,benefits,market_return,projected_earnings\n"
        + lines((2020, 10_000 + extra, 0, 0, 0, first), (2021, "", 0, 0, 0, fund)),
        "accounts": "year,rate_group,account,opening_balance,contributions,benefits,projected_earnings\n"
        + lines(*accounts),
        "liabilities": "year,rate_group,account,accrued_liability,normal_cost,payroll,service_life\n"
        + lines(*owed),
    }
    return value(plan(folder, more=more, **inputs))


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ({"fund": 720}, [432, 216, 72]),
        ({"A": 400}, [400, 210, 70]),
        ({"fund": 700, "A": 400}, [400, 225, 75]),
        ({"fund": 700, "A": 400, "B": 226, "C": 75}, [400, 226, 75]),
    ],
)
def test_rate_groups_with_no_figure_of_their_own_share_the_rest_of_the_funds(tmp_path, given, wanted):
    step = three(tmp_path, **given)[2021]
    assert step.results[GasbExpense]["projected_earnings"].to_list() == pytest.approx(wanted)
    assert step.results[GasbDeferrals].filter(kind="investment")["amount"].to_list() == pytest.approx(wanted)
    assert not any(code.startswith("gasb/projected-earnings") for code in findings(step))


@pytest.mark.parametrize(
    ("given", "code", "parameters"),
    [
        ({"fund": 750, "A": 400, "B": 225, "C": 75}, "do-not-add-up", {"rest": 50}),
        ({"A": 400, "extra": 500}, "incomplete", {"groups": ["A"]}),
    ],
)
def test_figures_that_disagree_or_leave_out_an_account_are_rejected(tmp_path, given, code, parameters):
    with rejected(f"gasb/projected-earnings-{code}", **parameters):
        three(tmp_path, **given)


@pytest.mark.parametrize(
    ("given", "year", "code", "parameters"),
    [
        ({"first": 700}, 2020, "unused", {"year": 2020, "names": ["main"]}),
        (
            {"fund": 720, "more": '[accounts]\ncredit = "regular_interest"'},
            2021,
            "cannot-be-shared",
            {"funds": ["main"]},
        ),
        ({"B": 21}, 2021, "implausible", {"stated": 21, "computed": pytest.approx(210), "example": "B"}),
    ],
)
def test_a_figure_that_is_unused_or_implausible_gets_a_warning(tmp_path, given, year, code, parameters):
    found = findings(three(tmp_path, **given)[year])[f"gasb/projected-earnings-{code}"]
    assert {name: found[name] for name in parameters} == parameters
