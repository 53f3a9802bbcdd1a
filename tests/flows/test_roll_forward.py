"""A final year without a new census, and rates that are rounded as they are billed."""

import pytest

from schemas.errors import Refusal
from schemas.results.contributions import ContributionRates
from schemas.results.layers import GainLoss, RateChanges
from tests.plans import query, record, value, write_plan
from tests.transforms.assumed_return.plans import CENSUS, CENSUS_TIER, FUND, FUNDING, TOTALS, returns
from tests.warehouse.report.plans import valuation_of

PLAN = FUND + FUNDING + CENSUS_TIER + "[gasb]\nmunicipal_rate = 0.04\n"


def rolling(folder, years, more="", last=2026, **inputs):
    rows = returns(*((year, "", 0.07) for year in range(2025, last + 1)))
    rows = rows.replace("benefits,", "benefits,member_contributions,").replace("50,50,", "50,50,10,")
    toml = f"{PLAN}[roll_forward]\nyears = {years}\n{more}"
    return write_plan(folder, toml, **({"returns": rows, "census_2025": CENSUS} | inputs))


def test_it_is_final_says_so_and_can_be_adopted(tmp_path, cli):
    record(rolling(tmp_path, [], last=2025))
    assert [(run.year, run.basis) for run in record(rolling(tmp_path, [2026])).recorded] == [(2026, "final")]
    (owed, cost, _), rolled = query(
        tmp_path, "select accrued_liability, normal_cost, origin from liabilities order by year"
    )
    assert (rolled[0], rolled[2]) == (pytest.approx((owed + cost) * 1.07 - 50 * 1.035), "rolled_forward")
    assert query(tmp_path, "select pension_expense is not null from gasb_expense where year = 2026") == [
        (True,)
    ]
    assert cli("adopt", tmp_path, "--year", 2026, "--by", "The Board", "--reason", "Its vote")[0] == 0
    assert valuation_of(tmp_path).status_labels == ["Rolled forward", "Adopted"]


def test_the_next_census_shows_two_years_experience(tmp_path):
    steps = value(rolling(tmp_path, [2026, 2027], last=2028, census_2028=CENSUS.replace(",20,", ",23,")))
    lines = dict(steps[2028].results[GainLoss].select("source", "amount").rows())
    assert lines["demographic"] is not None and lines["remainder"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("years", "changes", "says"),
    [
        ([2026, 2027, 2028], {}, "2028 would be 36 months"),
        ([], {}, r"list the year in \[roll_forward\]"),
        ([2026], {"census_2026": CENSUS}, "census or totals of its own"),
        (
            [2026],
            {"more": "[[amendments]]\nfrom_year = 2026\ntiers.one.vesting_years = 3"},
            "cannot value that",
        ),
    ],
)
def test_what_cannot_be_rolled_forward_is_refused(tmp_path, years, changes, says):
    with pytest.raises(Refusal, match=says):
        value(rolling(tmp_path, years, **changes))


def test_no_final_figure_rests_on_a_rule_of_thumb(tmp_path):
    inputs = {
        "returns": returns((2025, "", 0.07), (2026, "", 0.07)),
        "decisions": "year,assumed_return\n2026,6%",
    }
    write_plan(tmp_path, FUND + FUNDING + "[roll_forward]\nyears = [2026]", liabilities=TOTALS, **inputs)
    with pytest.raises(Refusal, match="no input states how the liabilities move"):
        value(tmp_path)


@pytest.mark.parametrize(("rounding", "billed"), [("nearest", 0.21), ("up", 0.22)])
def test_a_rate_is_rounded_as_it_is_billed_and_the_difference_has_its_line(tmp_path, rounding, billed):
    """The ADC is (20 + 170 / 7.5152) / 200 = 21.31%."""
    toml = f'{FUND}{FUNDING}[contributions]\nround_to = "1%"\nrounding = "{rounding}"'
    totals = TOTALS.replace("1250", "1240") + "2026,all,1300,30,10,200"
    steps = value(
        write_plan(tmp_path, toml, returns=returns((2025, "", 0.07), (2026, "", 0.07)), liabilities=totals)
    )
    first, second = (step.results[ContributionRates].row(0, named=True) for step in steps.values())
    assert (first["contribution_rate"], first["contribution_amount"], first["set_by"]) == (
        billed,
        pytest.approx(200 * billed),
        "rounded",
    )
    by_rule = steps[2026].results[RateChanges].filter(source="contribution_rule")["rate"].item()
    assert by_rule == pytest.approx(
        second["contribution_rate"] - second["adc_rate"] - (billed - first["adc_rate"])
    )
