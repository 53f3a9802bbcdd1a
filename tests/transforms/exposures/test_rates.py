"""The rates that a policy's tables give each exposure."""

import polars as pl
from pytest import approx

from tests.transforms.exposures.build import TIER, census, exposures, row
from tests.transforms.liabilities.build import changed, member, step_of
from transforms.exposures.rates import with_rates
from transforms.exposures.table import exposures_between

RATES = ("rate_retirement", "rate_termination", "rate_disability", "rate_death")
EARLY = changed(
    TIER,
    {"retirement": 0.3, "retirement_early": 0.1, "disability": 0.005, "mortality_disabled": 0.05},
    early=[{"age": 55, "service": 15, "reduction_per_year": 0.05}],
)


def test_each_decrement_has_its_own_rate_where_it_applies():
    rows = [
        *(row("young", age=56), row("early", age=56, service=15.0), row("normal", age=65)),
        *(row(status, status) for status in ("deferred", "retired", "disabled", "beneficiary")),
    ]
    found = exposures(rows, [*rows, row("new")], EARLY)
    assert found.select("eligible", "unreduced", *RATES).rows() == [
        (False, False, 0, 0.04, 0.005, 0.002),
        (True, False, 0.1, 0, 0.005, 0.002),
        (True, True, 0.3, 0, 0.005, 0.002),
        *((None, None, 0, 0, 0, death) for death in (0.002, 0.02, 0.05, 0.02)),
        (None,) * 6,
    ]
    assert found["assumed_pay_growth"].drop_nulls().to_list() == [0.035] * 3


def test_combined_service_decides_eligibility():
    rows = [row("m", age=56), row("m", age=56, service=6.0, employer_id="B")]
    for combined, expected in ((True, [(16, 0.1)] * 2), (False, [(10, 0), (6, 0)])):
        found = exposures(rows, rows, EARLY, {"combine_service": combined})
        assert found.select("eligibility_service", "rate_retirement").rows() == expected


def test_todays_table_is_improved_to_each_years_date():
    table = {"table": 0.02, "improvement": 0.01, "base_year": 2010}
    step = step_of(changed(TIER, {"mortality_retired": table}), [member()])
    rows = census([row("m", "retired", 70)])
    for year in (2016, 2021):
        found = with_rates(
            exposures_between(rows, rows, step.policy, year), rows, step.policy, step.inputs, year
        )
        assert found["rate_death"].item() == approx(0.02 * 0.99 ** (year - 2010))


def test_a_tier_without_assumptions_has_no_rates_and_keeps_its_outcome():
    closed = {"tables": {"mortality_retired": 0.03}}
    rows = [row("a", tier="lost"), row("b", tier="closed"), row("c", "retired", tier="closed"), row("d")]
    found = exposures(rows, rows[1:], {"one": TIER, "closed": closed})
    assert found.select("outcome", "excluded", pl.col("rate_death")).rows() == [
        ("termination", "unknown_tier", None),
        ("stayed", "unknown_tier", None),
        ("stayed", None, 0.03),
        ("stayed", None, 0.002),
    ]


def test_the_duty_disabled_have_their_own_table():
    rows = [row("a", "disabled", disability_kind="duty"), row("b", "disabled")]
    found = exposures(rows, rows, {"tables": {"mortality_duty_disabled": 0.07}})
    assert found.select("rate_death", "excluded").rows() == [(0.07, None), (None, "unknown_tier")]
