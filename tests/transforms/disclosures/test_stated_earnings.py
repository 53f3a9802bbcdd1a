"""Projected earnings that are stated for a fund or for its accounts. The plan is made up."""

import pytest

from schemas.errors import Refusal
from schemas.results.checks import Messages
from schemas.results.gasb import GasbDeferrals, GasbExpense
from tests.plans import value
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


def warnings(step):
    return " ".join(step.results[Messages].filter(level="warning", topic="gasb")["message"])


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
    assert "projected_earnings" not in warnings(step)


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({"fund": 750, "A": 400, "B": 225, "C": 75}, "differ from this by 50"),
        ({"A": 400, "extra": 500}, "only some accounts of A"),
    ],
)
def test_figures_that_disagree_or_leave_out_an_account_are_rejected(tmp_path, given, says):
    with pytest.raises(Refusal, match=says):
        three(tmp_path, **given)


@pytest.mark.parametrize(
    ("given", "year", "says"),
    [
        ({"first": 700}, 2020, "the 2020 projected_earnings of main is not used: there is no expense"),
        ({"fund": 720, "more": '[accounts]\ncredit = "regular_interest"'}, 2021, "it cannot be shared"),
        ({"B": 21}, 2021, "$21 against $210 for B"),
    ],
)
def test_a_figure_that_is_unused_or_implausible_gets_a_warning(tmp_path, given, year, says):
    assert says in warnings(three(tmp_path, **given)[year])
