"""Tables that are joined, and tables in bands. The rates are made up, but for the SOA's."""

import numpy as np
import pytest

from schemas.inputs.admission import FileParts
from schemas.results.liabilities import MemberLiabilities
from tests.plans import findings
from tests.transforms.liabilities.build import SIMPLE, changed, errors_of, member, step_of, valued
from transforms.liabilities.basis import bases_of
from transforms.liabilities.career import between_rows
from transforms.liabilities.expected import decrement_probabilities


def ages(first, last, rate):
    return [{"age": age, "rate": rate} for age in range(first, last + 1)]


@pytest.mark.parametrize("order", [["young", "old"], ["old", "young"]])
def test_a_key_beyond_joined_tables_takes_the_nearest_row_of_any(order):
    tier = changed(SIMPLE, {"termination": order, "mortality_retired": 0.05})
    rows = [member(age=age, service=0.0, salary=1.0) for age in (20, 30, 50, 62)]
    step = step_of(tier, rows, rates={"young": ages(25, 40, 0.2), "old": ages(41, 60, 0.01)})
    assert decrement_probabilities(step)["termination"].to_list() == pytest.approx([0.2, 0.2, 0.01, 0.01])


def test_an_assumed_spouse_younger_than_both_tables_takes_the_first_rate_of_either():
    tier = changed(SIMPLE, {"mortality_active": "a", "mortality_retired": "r"}, death={"pension_share": 0.5})

    def value(retired):
        rates = {"a": ages(18, 80, 0.001), "r": retired + ages(50, 120, 0.1)}
        step = valued(tier, [member(age=18, service=0.0, salary=1.0)], rates=rates)
        return step.results[MemberLiabilities]["present_value_of_benefits"].item()

    assert value([]) == pytest.approx(value(ages(0, 49, 0.001)), rel=1e-12)


def looked_up(folder, text, more, services):
    """The rates at age 40 from a printed table, as a decrement and as a multiplier or a raise takes them."""
    (folder / "t.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    tier = changed(SIMPLE, {"termination": {"table": str(folder / "t.csv"), **more}})
    step = step_of(tier, [member(age=40, service=service, salary=1.0) for service in services])
    assert step.inputs[FileParts].filter(level="warning").is_empty()
    basis = bases_of(step.policy, step.inputs, step.year)["one", "M"]
    rates = between_rows(basis, basis.tier.tables.termination, np.full(len(services), 40), np.array(services))
    assert decrement_probabilities(step)["termination"].to_list() == pytest.approx(rates)
    return rates


STEP, LINEAR = {"between": "step"}, {"between": "linear"}


@pytest.mark.parametrize(
    ("text", "more", "expected"),
    [
        ("Service,Rate / Under 5,0.2 / 5 & Over,0.1", {}, {4.5: 0.2, 4.99: 0.2, 5.0: 0.1}),
        ("Service,Rate / 0-5,0.2 / 5-10,0.1 / 10+,0.05", {}, {4.5: 0.2, 9.5: 0.1, 10.5: 0.05}),
        ("service_from,rate / 0,0.2 / 5,0.1", {}, {4.5: 0.2, 5.5: 0.1}),
        ("service,rate / 0,0.2 / 5,0.1", STEP, {4.5: 0.2, 5.0: 0.1}),
        ("service,rate / 0,0.2 / 1,0.1", STEP, {0.5: 0.2, 1.0: 0.1}),
        ("service,rate / 0,0.2 / 1,0.1", {}, {0.5: 0.15}),
        ("service,rate / 0,0.2 / 5,0.1", LINEAR, {4.5: 0.11}),
        ("service,rate / 0-1,0.2 / 6+,0.1", LINEAR, {1.5: 0.19, 5.5: 0.11}),
        ("Service,Rate / 0,0.3 / 1,0.2 / 2-4,0.1 / 5+,0.05", {}, {0.5: 0.25, 1.5: 0.2, 4.5: 0.1}),
        ("age,service,rate / 30,0-4,0.3 / 30,5+,0.1 / 50,0-4,0.2 / 50,5+,0.0", LINEAR, {4.5: 0.25}),
        ("age,service,rate / 50+,0-4,0.3 / 50+,5+,0.1", {}, {4.5: 0.3}),
        ("age,service,rate / 20-59,0,0.3 / 20-59,1,0.1", {}, {0.5: 0.2}),
        ("entry age,service,rate / 20-50,0-4,0.3 / 20-50,5+,0.1", {}, {4.5: 0.3, 5.5: 0.1}),
    ],
)
def test_a_band_of_service_changes_at_its_boundary(tmp_path, text, more, expected):
    assert looked_up(tmp_path, text, more, list(expected)) == pytest.approx(list(expected.values()))


YOUNG_FILLER = ["a", 0.0003]
TABLES = {"a": ages(18, 80, 0.002), "r": ages(50, 120, 0.2), "short": ages(50, 95, 0.2)}
TABLES |= {"flat": ages(18, 120, 0.002), "ended": ages(50, 95, 0.2) + ages(96, 96, 1.0)}


@pytest.mark.parametrize(
    ("active", "retired", "status", "age", "rate"),
    [
        (YOUNG_FILLER, "r", "active", 16, 0.0003),
        (YOUNG_FILLER, "r", "beneficiary", 10, 0.0003),
        (YOUNG_FILLER, "r", "beneficiary", 30, 0.002),
        (YOUNG_FILLER, "r", "active", 85, 0.2),
        (YOUNG_FILLER, ["short", 0.4], "retired", 99, 0.4),
        (YOUNG_FILLER, ["ended", 0.0003], "retired", 99, 1.0),
        (YOUNG_FILLER, "ended", "retired", 99, 1.0),
    ],
)
def test_a_joined_number_fills_young_ages_or_closes_a_table(active, retired, status, age, rate):
    tier = changed(SIMPLE, {"mortality_active": active, "mortality_retired": retired, "retirement": 0.0})
    step = valued(tier, [member(status, age, service=0.0, salary=1.0, benefit=1.0)], rates=TABLES)
    assert decrement_probabilities(step)["death"].item() == pytest.approx(rate)


@pytest.mark.parametrize("key", ["mortality_retired", "mortality_disabled"])
@pytest.mark.parametrize(
    ("active", "own"),
    [(YOUNG_FILLER, "short"), (["a", 0.01], "short"), ("flat", "short"), ("a", ["short", 0.0003])],
)
def test_a_rate_for_the_young_does_not_extend_a_table_to_old_ages(key, active, own):
    tier = {"tables": {"mortality_active": active, key: own}}
    (error,) = errors_of(tier, [member(key.removeprefix("mortality_"), 85, benefit=1.0)], rates=TABLES)
    assert (error.code, error.place) == (
        "liabilities/mortality-ages-missing",
        f"plan.toml, tiers.one.tables.{key}",
    )
    assert (error.parameters["first_age"], error.parameters["last_age"]) == (96, 119)


@pytest.mark.parametrize(
    ("key", "joined", "unused"),
    [
        ("mortality_retired", ["r", "short"], "short"),
        ("mortality_retired", ["short", "r"], None),
        ("mortality_retired", ["r", 0.001], None),
        ("mortality_retired", ["men", "women"], None),
        ("mortality_retired", ["r", "women"], "women"),
        ("termination", ["select", "a"], None),
        ("termination", ["a", "select"], "select"),
        ("termination", ["every_service", "a"], "a"),
        ("termination", ["every_service", 0.02], "0.02"),
        ("termination", ["select", "select", "a"], "select"),
    ],
)
def test_a_joined_table_that_gives_no_rate_gets_a_warning(key, joined, unused):
    rates = TABLES | {
        name: [row | {"sex": sex} for row in TABLES["r"]] for name, sex in (("men", "M"), ("women", "F"))
    }
    for name, years in (("select", 5), ("every_service", 121)):
        rates[name] = [{"service": service, "rate": 0.1} for service in range(years)]
    tier = changed(SIMPLE, {"mortality_retired": "r", key: joined})
    found = findings(valued(tier, [member(service=10.0, salary=1.0)], rates=rates))
    keys = {code: parameters["key"] for code, parameters in found.items()}
    assert keys == ({"settings/unused": f"tiers.one.tables.{key}, {unused}"} if unused else {})
