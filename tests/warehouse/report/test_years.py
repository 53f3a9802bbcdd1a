"""Each exhibit names the same year for the same thing."""

import re

import pytest

from tests.plans import plan_toml, record, write_plan
from tests.warehouse.report.plans import valuation_of
from warehouse.report import opening
from warehouse.report.basis.glossary import glossary
from warehouse.report.exhibits import investments, layers

POLICY = '[assets]\n[amortization]\nmethod = "layered"\nyears = 10\npattern = "level_percent"\n'


def valued(folder, more="", plan=""):
    write_plan(
        folder,
        plan_toml(POLICY + more, year=2025, growth=0.03, plan=plan),
        returns="year,market_value_start,contributions,benefits,market_return\n2025,8000000,600000,500000,0.05",
        liabilities="year,rate_group,accrued_liability,normal_cost,payroll\n2025,A,11000000,300000,2000000",
    )
    record(folder)
    return valuation_of(folder)


@pytest.mark.parametrize("more", ["", "lag = 1", "[contributions]\ndelay = 1", "[contributions]\ndelay = 2"])
def test_the_layers_payment_is_in_the_year_that_the_payoff_has_it(tmp_path, more):
    valuation = valued(tmp_path, more)
    [schedule], [payoff] = layers.schedule(valuation), layers.payoff(valuation)
    payments = {year: payment for year, _, payment, _ in (row.cells for row in payoff.grids[-1].rows())}
    table = schedule.grids[0]
    year = int(re.search(r"\d{4}", table.title)[0])
    assert [*table.rows()][-1].cells[-1] == pytest.approx(payments[year])


@pytest.mark.parametrize(("year_end", "is_early"), [("01-01", True), ("12-31", False), ("07-01", False)])
def test_on_january_1_the_past_year_is_told_from_the_coming_one(tmp_path, year_end, is_early):
    valuation = valued(tmp_path, plan=f'year_end = "{year_end}"')
    [returns], [terms] = investments.returns(valuation), glossary(valuation)
    assert ("in 2025," in returns.sentences[0]) != is_early
    assert ["2024" in words for words in (opening.key_note(valuation), *terms.sentences)] == [is_early] * 2
