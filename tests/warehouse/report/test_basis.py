"""The summary of provisions, and the tables of rates."""

import pytest

from schemas.policy.amounts import Amount
from schemas.policy.file import PlanFile
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.census_plan import TIER, active, census
from tests.warehouse.report.plans import valuation_of
from warehouse.report.basis import benefits, exhibits, rates
from warehouse.report.basis.amounts import amount_in_words

MORE = """
disability = { table = "tables/disability.csv", between = "linear", multiplier = 2 }
[tiers.old.disability]
service = 10
[tiers.new]
extends = "old"
average_years = 5
tables.termination = "tables/termination.csv"
[tiers.newest]
extends = "new"
pension.multiplier = "tables/multiplier.csv"
accrual = false
[report.tiers]
old = "Hired before 2011"
"""
TABLES = {
    "disability": "age,rate\n20,0.001\n60,0.005\n",
    "termination": "age,service,rate\n20-39,0-2,0.2\n20-39,3+,0.1\n40+,0-2,0.15\n40+,3+,0.05\n",
    "multiplier": "age,rate\n62,0.02\n63,0.021\n64,0.022\n",
}


@pytest.fixture(scope="module")
def valuation(tmp_path_factory):
    folder = write_plan(
        tmp_path_factory.mktemp("plan"),
        plan_toml(TIER + MORE),
        census_2025=census(active("a", 1980, 10, 50_000)),
    )
    (folder / "tables").mkdir()
    for name, text in TABLES.items():
        (folder / "tables" / f"{name}.csv").write_text(text)
    record(folder)
    return valuation_of(folder)


def on_page(draw, valuation):
    (exhibit,) = draw(valuation)
    return {grid.title: [grid.headings, *grid.written().rows] for grid in exhibit.on_page}


def test_what_the_tiers_share_is_stated_once(valuation):
    rows = on_page(exhibits.provisions, valuation)[""]
    assert [words for label, words in rows if label == "Members pay"] == ["5% of pay"]
    assert ["Tier “old”", "Hired before 2011"] in rows
    place = [label for label, _ in rows].index("Final average salary")
    assert [words for _, words in rows[place : place + 2]] == [
        "Tier “old”: the average pay of the last 3 years",
        "Tiers “new” and “newest”: the average pay of the last 5 years",
    ]


def test_a_table_that_is_a_term_of_the_plan_is_with_the_provisions(valuation):
    (table,) = (rows for title, rows in on_page(exhibits.provisions, valuation).items() if title)
    assert table[1:] == [["To 62", "2.00%"], ["63", "2.10%"], ["64 and over", "2.20%"]]


def test_the_rates_are_printed_as_they_are_applied(valuation):
    tables = on_page(rates.rates, valuation)
    assert tables["Disability"][1:4] == [["To 20", "0.20%"], ["25", "0.30%"], ["30", "0.40%"]]
    assert tables["Termination: tiers “new” and “newest”, by years of service"] == [
        ["Age", "0–2", "3 and over"],
        ["To 39", "20.00%", "10.00%"],
        ["40 and over", "15.00%", "5.00%"],
    ]


def test_no_path_is_on_the_page(valuation):
    drawn = str(
        [on_page(draw, valuation) for draw in (exhibits.assumptions, exhibits.provisions, rates.rates)]
    )
    assert "“termination”" in drawn and ".csv" not in drawn and "tables/" not in drawn


def test_a_condition_is_plainly_the_lists_or_its_items():
    items = [{"dollars": 1}, {"sum": [{"pay": 2}, {"dollars": 3, "when": {"age": 50}}]}]
    words = amount_in_words(Amount.model_validate({"greater_of": items, "when": {"service": 5}}))
    assert words == (
        "if the member has reached 5 years of service: the greater of (a) $1, and (b) [the sum of (1) 200% "
        "of the last year's pay, and (2) if the member has reached age 50, $3]"
    )


ACCRUAL = "{ accrual = [{ rate = 0.02 }] }"


@pytest.mark.parametrize(
    ("terms", "stated"),
    [
        (f"pension = {ACCRUAL}", {"the formula gives"}),
        (f"pension.greater_of = [{ACCRUAL}, {{ dollars = 90000 }}]", {"each amount", "not limited"}),
        (f"pension.sum = [{ACCRUAL}, {ACCRUAL}]", {"each amount"}),
        (f"pension = {ACCRUAL}\ndisability.pension = {ACCRUAL}", {"each amount", "other benefit"}),
        (
            f"pension.sum = [{ACCRUAL}, {{ accrual = [{{ rate = 0.01 }}], max_fraction = 0.9 }}]",
            {"each amount", "own limit"},
        ),
        ("pension = { accrual = [{ rate = 0.02 }], max_fraction = 0.9 }", set()),
    ],
)
def test_the_maximum_is_stated_only_of_what_it_limits(tmp_path, terms, stated):
    toml = TIER.replace("accrual = [{ rate = 0.02 }]", f"max_fraction = 0.6\n{terms}")
    tier = PlanFile.read(write_plan(tmp_path, plan_toml(toml))).first.tiers["old"]
    [words] = (words for _, keys, words in benefits.provisions(tier) if keys == "max_fraction")
    claims = ("the formula gives", "each amount", "not limited", "other benefit", "own limit")
    assert {claim for claim in claims if claim in words} == stated
