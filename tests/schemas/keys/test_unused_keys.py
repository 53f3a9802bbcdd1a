"""A key that has no effect in its plan gets a warning, and one that has an effect gets none."""

import pytest

from tests.schemas.case_lists import KEY_CASES as CASES
from tests.schemas.keys import plans as p
from tests.schemas.keys.outcomes import differences, results, warnings, write

LEVEL = p.FUNDED.having('amortization.pattern = "level_dollar"')
RETIRED = p.VALUED.having(census_2025=p.MEMBERS.replace(p.ACTIVES.partition("\n")[2], ""))

UNUSED = [
    (p.YEAR, "assumptions.payroll_growth = 0.02", "values no liabilities"),
    (p.YEAR, "census.pay_jump = 0.1", "no [valuation]"),
    (p.YEAR, "gates.headcount = 0.5", "no [valuation]"),
    (p.YEAR, "gates.survey_weights = 0.01", "no [target_return]"),
    (p.YEAR, "projection.expense_rate = 0.01", "no [amortization]"),
    (p.YEAR, "projection.funds.other.volatility = 0.1", "no such fund"),
    (p.YEAR.having("assets.years = 1"), "assets.restart_on_crossover = true", "years is 1"),
    (p.SURVEYED, "gates.survey_weights = 0.01", "no `allocation`"),
    (p.SURVEYED, 'inputs.cmam.dollars = "thousands"', "no amounts of money"),
    (p.BARE, "december.tolerance = 0.02", "no market value"),
    (p.BARE, "assumptions.long_term_return = 0.08", "no section of the plan uses it"),
    (p.FUNDED, "classes.city.amortization.years = 10", "no row of `employers` has this class"),
    (p.FUNDED, "amortization.elections.eri.max_years = 10", "no row of `elections`"),
    (p.FUNDED, "amortization.ramp_down = false", "no layer has a ramp"),
    (p.FUNDED, "amortization.max_years_by_source.flood = 5", "no layer has this source"),
    (p.FUNDED, "contributions.surcharge.max_rise = 0.001", "no account but base"),
    (p.FUNDED, 'projection.assumed_return = "fixed"', "no [return_rule]"),
    (p.FUNDED, "projection.groups.Z.payroll_growth = 0.0", "no such rate group"),
    (LEVEL, 'amortization.negative_amortization = "bar"', "always cover interest"),
    (p.VALUED, "sensitivities = { accrued_liability = 0.1, normal_cost = 0.2 }", "`liabilities` has none"),
    (p.VALUED, "tiers.two.tables.mortality_retired = 0.1", "no member of the census is in this tier"),
    (RETIRED, "tiers.one.average_years = 5", "no active members"),
]


@pytest.mark.parametrize(("plan", "line", "why"), UNUSED, ids=[line for _, line, _ in UNUSED])
def test_an_unused_key_is_reported_and_indeed_changes_nothing(plan, line, why, outcome):
    changed = plan.having(line)
    assert any(_names(one, line) and why in one.parameters["reason"] for one in outcome(changed, warnings))
    found = differences(
        outcome(plan, results), outcome(changed, results), echo=line.split()[0].rpartition(".")[2]
    )
    # `assumed_rates` restates every tier's tables for the report, whether or not the tier has members.
    assert [name for name in found if not name.startswith(("notices", "assumed_rates"))] == []


def _names(warning, line):
    """Whether the warning is of the line's key, or of a table that holds it."""
    key = warning.parameters.get("key")
    return warning.code == "settings/unused" and line.replace('"', "").startswith((f"{key} ", f"{key}."))


@pytest.mark.slow
def test_no_key_that_changes_a_result_is_called_unused(outcome):
    acting = [case for case in CASES if case.seen_in is results]
    called = [
        (case.line, warning)
        for case in acting
        for warning in outcome(case.plan.having(case.line), warnings)
        if _names(warning, case.line)
    ]
    assert acting and called == []


def amended(folder, *entries):
    plan = p.FUND.having("assets.years = 5", f"amendments = [{', '.join(entries)}]")
    return warnings(write(folder, plan))


def test_a_key_that_is_unused_in_only_some_years_is_not_reported(tmp_path):
    assert amended(tmp_path, '{ from_year = 2026, assets.method = "market" }') == []


def test_an_amendment_that_changes_nothing_is_reported(tmp_path):
    [warning] = amended(tmp_path, "{ from_year = 2026, assets.years = 5 }")
    assert (warning.code, warning.place) == ("settings/unused", "plan.toml, amendment from 2026")


def test_a_key_that_is_replaced_before_it_is_used_is_reported(tmp_path):
    entries = (f"{{ from_year = {year}, assets.years = {years} }}" for year, years in ((2020, 3), (2022, 4)))
    base, earlier = amended(tmp_path, *entries)
    assert (base.place, earlier.place) == ("plan.toml, assets.years", "plan.toml, amendment from 2020")


def test_an_amendment_s_own_unused_key_is_reported(tmp_path):
    [warning] = amended(tmp_path, '{ from_year = 2026, assets = { method = "market", years = 3 } }')
    assert (warning.code, warning.place) == (
        "settings/unused",
        "plan.toml, amendment from 2026, assets.years",
    )
    assert warning.parameters["reason"] == 'method is "market"'


def test_an_old_amendment_does_not_date_a_closed_period(tmp_path):
    plan = p.FUNDED.having('amendments = [{ from_year = 2015, amortization.method = "closed" }]')
    assert "settings/closed-period-ignores-date" in [one.code for one in warnings(write(tmp_path, plan))]
