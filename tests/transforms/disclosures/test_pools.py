"""Employers' shares of a pool, their own bases, a non-employer, and rate groups that join or merge."""

import polars as pl
import pytest

from schemas.results.contributions import ContributionRates
from schemas.results.gasb import NONEMPLOYER, GasbDeferrals, GasbEmployers, GasbExpense
from schemas.results.liabilities import Liabilities
from tests.plans import findings, value
from tests.transforms.disclosures.test_expense import RETURNS, TIER, TOTALS, expense, lines, plan

PAY = {"A": 2e4, "B": 6e4}
PAID = {2020: (50, 50, 0), 2021: (60, 40, 0), 2022: (30, 50, 20), 2023: (0, 70, 30)}


def pool(folder, more='proportion = "contributions"\n', state=0, paid=PAID, **inputs):
    """A, B and C pay 100 in all, and members 20."""
    flows = [
        (year, 1000 if year == 2020 else "", 120 + state, 20, 90, 5, 1000 + 9 * (year % 7), state)
        for year in PAID
    ]
    given = {
        "returns": RETURNS.replace("\n", ",nonemployer_contributions\n") + lines(*flows),
        "liabilities": TOTALS
        + lines(*((year, "P", 1300 + 20 * (year % 5), 40, 20, 400, 2.5, 0, 0) for year in PAID)),
        "employers": "employer_id,rate_group\nA,P\nB,P\nC,P",
        "employer_contributions": "year,employer_id,paid\n"
        + lines(
            *(
                (year, name, sum_)
                for year, sums in paid.items()
                for name, sum_ in zip("ABC", sums, strict=True)
            )
        ),
    }
    return value(plan(folder, more=more, **(given | inputs)))


def employers(step):
    return step.results[GasbEmployers].rows_by_key("employer_id", named=True, unique=True)


def test_a_change_in_proportion_is_a_base_and_the_shares_add_up(tmp_path):
    steps, bases = pool(tmp_path), {name: [] for name in "ABC"}
    for year in (2021, 2022, 2023):
        before, whole, found = expense(steps[year - 1]), expense(steps[year]), employers(steps[year])
        opening = (
            before["net_pension_liability"]
            - (before["deferred_outflows"] or 0)
            + (before["deferred_inflows"] or 0)
        )
        for name, was, now in zip("ABC", PAID[year - 1], PAID[year], strict=True):
            bases[name].append([(now - was) / 100 * opening * part / 2.5 for part in (1, 1, 0.5)])
            own = sum(left.pop(0) for left in bases[name] if left)
            assert found[name]["pension_expense"] == pytest.approx(now / 100 * whole["pension_expense"] + own)
            assert found[name]["own_outflows"] == pytest.approx(
                sum(max(sum(left), 0) for left in bases[name])
            )
        for name in ("pension_expense", "net_pension_liability"):
            assert sum(one[name] for one in found.values()) == pytest.approx(whole[name])


def test_what_finances_an_employers_own_liability_is_expense_at_once(tmp_path):
    rows = "year,employer_id,paid,for_own_liability\n2020,A,50,\n2020,B,50,\n2021,A,60,20\n2021,B,40,"
    step = pool(tmp_path, employer_contributions=rows)[2021]
    assert step.results[GasbDeferrals].drop_nulls("employer_id").is_empty()
    half, found = expense(step)["pension_expense"] / 2, employers(step)
    assert [found[name]["pension_expense"] for name in "AB"] == pytest.approx([half + 10, half - 10])


@pytest.mark.parametrize("must_pay", [True, False])
def test_a_non_employer_has_a_share_only_if_it_must_pay(tmp_path, must_pay):
    more = 'proportion = "contributions"\n'
    more += f'nonemployer = {{ name = "State", must_pay = {str(must_pay).lower()} }}'
    step = pool(tmp_path, more, state=300)[2021]
    found, net = employers(step), expense(step)["net_pension_liability"]
    if must_pay:
        assert [found[name]["proportion"] for name in (NONEMPLOYER, "A")] == pytest.approx([0.75, 0.15])
        assert (found["A"]["nonemployer_liability"], found["A"]["revenue"]) == pytest.approx((0.45 * net, 0))
    else:
        assert NONEMPLOYER not in found and found["A"]["revenue"] == pytest.approx(180)
    assert sum(one["pension_expense"] for one in found.values()) == pytest.approx(
        expense(step)["pension_expense"]
    )


def test_contributions_that_do_not_add_up_are_not_used(tmp_path):
    step = pool(tmp_path, paid=PAID | {2021: (60, 30, 0)})[2021]
    assert employers(step)["A"]["pension_expense"] is None
    assert "gasb/employer-contributions-do-not-add-up" in findings(step)


def test_by_payroll_an_employer_that_leaves_keeps_its_bases(tmp_path):
    def census(*pay):
        rows = [
            (name, name, "P", "active", "one", "F", "1980-12-31", 9, one)
            for name, one in zip("ABC", pay, strict=False)
        ]
        return "member_id,employer_id,rate_group,status,tier,sex,birth_date,service,salary\n" + lines(*rows)

    inputs = {
        "returns": RETURNS + lines((2020, 9e4, 0, 0, 0, 0, 9e4), (2021, "", 9000, 3000, 0, 0, 1e5)),
        "census_2020": census(2e4, 3e4, 5e4),
        "census_2021": census(2e4, 6e4),
    }
    blank = employers(value(plan(tmp_path, more=TIER, **inputs))[2021])["A"]
    assert blank["pension_expense"] is None and blank["note_codes"] == "gasb/no-employer-contributions"
    assert blank["share_of_expense"] is not None

    steps = value(
        plan(
            tmp_path,
            more=TIER,
            employer_contributions="year,employer_id,paid\n2021,A,1000\n2021,B,2000\n2021,C,3000",
        )
    )
    own = steps[2021].results[GasbDeferrals].filter(employer_id="C")
    opening = expense(steps[2020])["net_pension_liability"]
    assert dict(own.select("kind", "amount").rows()) == pytest.approx(
        {"proportion": -0.5 * opening, "contribution_difference": 3000}
    )
    assert [one["proportion"] for one in employers(steps[2021]).values()] == [0.25, 0.75, 0]


def by_census(folder, more, state=0, **inputs):
    """A and B have payrolls of 20,000 and 60,000, and pay 5% of them. A agrees to add 500, and 1% of pay."""
    members = lines(*((name, name, "active", "one", "F", "1980-12-31", 9, pay) for name, pay in PAY.items()))
    census = "member_id,employer_id,status,tier,sex,birth_date,service,salary\n" + members
    flows = (2020, 9e4, 0, 0, 0, 0, 9e4, 0), (2021, "", 7700 + state, 3000, 0, 0, 1e5, state)
    given = {
        "returns": RETURNS.replace("\n", ",nonemployer_contributions\n") + lines(*flows),
        "employers": "employer_id,rate_group\nA,P\nB,P",
        "additions": "year,employer_id,amount,rate\n2020,A,500,1%",
        "employer_contributions": "year,employer_id,paid,covered_payroll\n2021,A,1700,20000\n2021,B,3000,",
    }
    return value(plan(folder, more=more + TIER, census_2020=census, census_2021=census, **(given | inputs)))


@pytest.mark.parametrize("by", ["payroll", "contributions"])
def test_an_agreed_addition_moves_no_proportion_when_it_is_paid(tmp_path, by):
    more = f'proportion = "{by}"\nnonemployer = {{ name = "State" }}\n'
    steps = by_census(tmp_path, more, state=4000)
    found = employers(steps[2021])
    assert [found[name]["proportion"] for name in (NONEMPLOYER, "A", "B")] == pytest.approx(
        [0.5, 0.125, 0.375]
    )
    # A's 700 relieves each of them in proportion, and the rest of what they paid is in proportion too.
    assert [found[name]["own_liability_expense"] for name in (NONEMPLOYER, "A", "B")] == pytest.approx(
        [-350, 612.5, -262.5]
    )
    assert not steps[2021].results[GasbDeferrals]["kind"].eq("contribution_difference").any()


@pytest.mark.parametrize(
    "paid",
    [
        "year,employer_id,paid\n2021,A,4000\n2021,B,700",
        "year,employer_id,paid,covered_payroll\n2021,A,1700,20000",
    ],
)
def test_a_payroll_that_is_not_given_is_the_last_valuations_forecast(tmp_path, paid):
    steps = by_census(tmp_path, 'proportion = "contributions"\n', employer_contributions=paid)
    forecast = steps[2020].results[Liabilities]["covered_payroll"].item()
    whole = expense(steps[2021])
    assert (whole["covered_payroll"], whole["payroll_is_expected"]) == (forecast, True)
    assert employers(steps[2021])["B"]["covered_payroll"] == pytest.approx(0.75 * forecast)


def test_from_totals_the_required_contribution_is_the_pools_rate_on_each_reported_payroll(tmp_path):
    """C joins in 2021, so no valuation had set it a contribution of its own."""
    paid = "year,employer_id,paid,covered_payroll\n2021,A,60,300\n2021,B,30,\n2021,C,10,50"
    joining = "employer_id,rate_group,joined\nA,P,\nB,P,\nC,P,2021"
    steps = pool(tmp_path, employer_contributions=paid, employers=joining)
    rate = steps[2020].results[ContributionRates]["contribution_rate"].item()
    required = [one["required_contribution"] for one in employers(steps[2021]).values()]
    assert required == [pytest.approx(300 * rate), None, pytest.approx(50 * rate)]


@pytest.mark.parametrize("rolled", [False, True])
def test_a_member_who_is_about_to_retire_counts_for_a_whole_years_payroll(tmp_path, rolled):
    """A's member is assumed to retire at once, so none of her pay is expected."""
    census = "member_id,employer_id,status,tier,sex,birth_date,service,salary\n"
    census += "1,A,active,one,F,1955-12-31,20,20000\n2,B,active,one,F,1980-12-31,9,60000"
    inputs = {
        "returns": RETURNS + lines((2020, 9e4, 0, 0, 0, 0, 9e4), (2021, "", 9000, 3000, 0, 0, 1e5)),
        "employers": "employer_id,rate_group\nA,P\nB,P",
    } | {f"census_{year}": census for year in (2020, 2021)[: 2 - rolled]}
    steps = value(plan(tmp_path, more=TIER + "[roll_forward]\nyears = [2021]" * rolled, **inputs))
    assert steps[2020].results[Liabilities]["payroll"].item() == 60_000
    for step in steps.values():
        assert [one["proportion"] for one in employers(step).values()] == pytest.approx([0.25, 0.75])
    assert expense(steps[2021])["covered_payroll"] == 80_000
    assert [one["covered_payroll"] for one in employers(steps[2021]).values()] == pytest.approx([2e4, 6e4])


@pytest.mark.parametrize(("established", "whole"), [(2019, False), (2020, True)])
def test_opening_bases_that_stop_short_of_the_first_year_are_said_to(tmp_path, established, whole):
    """The first year's own bases cannot be computed. A year with no expense does not end the caution."""
    flows = (
        (year, 1000 if year == 2020 else "", 120, "" if year == 2021 else 20, 90, 5, 1000) for year in PAID
    )
    bases = f"rate_group,employer_id,established,kind,amount,years\nP,,{established},investment,50,5\n"
    steps = pool(
        tmp_path, returns=RETURNS + lines(*flows), opening_deferrals=bases + "P,a,2020,proportion,9,3"
    )
    found = findings(steps[2020])
    assert ("gasb/first-year-lacks-own-bases" not in found, expense(steps[2022])["note"] is None) == (
        whole,
        whole,
    )
    assert found["gasb/opening-deferrals-of-unknown-employer"] == {"employers": ["a"]}


def test_a_merged_group_brings_its_bases_and_a_new_one_its_liability_at_once(tmp_path):
    accounts = [(2020, "A", 600, 0, 0, 0), (2020, "B", 400, 0, 0, 0), (2021, "A", "", 40, 10, 30)]
    accounts += [(2021, "B", "", 30, 10, 20), (2022, "A", "", 70, 20, 50), (2022, "N", "", 25, 5, 0)]
    totals = [(2020, "A", 700, 3), (2020, "B", 500, 4), (2021, "A", 790, 3), (2021, "B", 500, 4)]
    totals += [(2022, "A", 1400, 3), (2022, "N", 60, 9)]
    funds = (2020, 1000, 0, "", 0, 0, 1000), (2021, "", 70, "", 50, 0, 1050), (2022, "", 95, "", 50, 0, 1200)
    steps = value(
        plan(
            tmp_path,
            returns=RETURNS + lines(*funds),
            accounts="year,rate_group,opening_balance,contributions,member_contributions,benefits\n"
            + lines(*accounts),
            liabilities=TOTALS
            + lines(*((year, name, owed, 20, 10, 200, life, 0, 0) for year, name, owed, life in totals)),
            mergers="year,rate_group,merged_into\n2022,B,A",
        )
    )
    earlier = steps[2022].results[GasbDeferrals].filter(kind="experience", established=2021)
    assert earlier.select("rate_group", "arose_in", "years").rows() == [("A", "A", 3), ("A", "B", 4)]
    merged, new = steps[2022].results[GasbExpense].rows(named=True)
    assert (merged["opening_liability"], merged["service_cost"]) == (1290, 40)
    assert (new["benefit_change"], new["experience"]) == (60, 0)
    each = steps[2022].results[GasbEmployers]
    assert each["pension_expense"].to_list() == pytest.approx(
        [merged["pension_expense"], new["pension_expense"]]
    )
    assert each.filter(employer_id="A").select(pl.col("opening_net_liability")).item() == pytest.approx(
        1290 - 1050
    )
