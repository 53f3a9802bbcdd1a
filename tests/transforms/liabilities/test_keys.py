"""Each key of [valuation] and [tiers] changes a result, and one that cannot is reported."""

import copy
from datetime import date
from functools import cache
from types import SimpleNamespace

import pytest

from docs import generate
from flows.check.plan import check_plan
from flows.plan.folder import PlanFolder
from flows.plan.unused import PlanContents, kinds_of_member
from schemas.inputs.census import Census
from schemas.policy.tier import Tier
from schemas.policy.unused import unused_keys
from schemas.results.liabilities import LiabilitiesByBenefit
from schemas.table import Tables
from tests.plans import plan_toml, write_plan
from tests.transforms.liabilities.build import member, valued
from warehouse.record import Record

FORMULA = {"accrual": [{"up_to": 10, "rate": 0.015}, {"rate": 0.025}]}
TIER = FORMULA | {
    "max_fraction": 0.7,
    "average_years": 3,
    "vesting_years": 5,
    "member_rate": 0.09,
    "unreduced": [{"age": 62, "service": 5}],
    "early": [{"age": 55, "service": 5, "reduction_per_year": 0.04}],
    "cola": {"rate": 0.02, "kind": "simple", "each": "04-01"},
    "salary_cap": {"amount": 70_000, "year": 2026, "inflation_share": 0.5},
    "form": {"kind": "joint_survivor", "survivor_share": 0.5},
    "refund": {"interest": 0.04},
    "death": {"pension_share": 0.5},
    "duty_death": {"share": 0.2, "salary_multiple": 2.0},
    "disability": {"service": 5},
    "duty_disability": {"share": 0.2},
    "drop": {"years": 3, "interest": 0.03},
    "tables": {
        "salary_growth": 0.03,
        "termination": 0.05,
        "retirement": "retire",
        "drop": 0.2,
        "disability": 0.003,
        "mortality_active": 0.002,
        "mortality_retired": {"table": "die", "improvement": 0.01, "base_year": 2010},
    },
}
FILES = {
    "retire": [{"age": 69, "rate": 0.2}, {"age": 70, "rate": 1.0}],
    "die": [{"age": age, "rate": min(0.0001 * 1.08**age, 1.0)} for age in range(121)],
}
MEMBERS = [
    member(member_id="x", employer_id=employer, service=9.3, prior_service=2.0, salary=60_000.0)
    for employer in "AB"
]
DAY = date(2020, 1, 1)
ACCOUNT = {"account": {"credit": 0.1, "interest": 0.04, "annuity_rate": 0.05}}
BY_FACTORS = [{"age": 55, "factors": {55: 0.5}}]
CERTAIN = {"kind": "certain_life", "certain_years": 5}
TWO = [{"dollars": 9_000}, {"average_pay": 0.2}]


JOINT = {"kind": "joint_survivor", "survivor_share": 1.0, "share": 0.5}
ELECTS = {"options": [JOINT], "option_basis": {"interest": 0.05}}
ULTIMATE = {"valuation": {"method": "ultimate_entry_age", "ultimate_tier": "one"}}
TEMPORARY = {"disability.until_age": 60, "duty_disability.until_age": 60}


def each(section, terms, **changes):
    """A section, and then each of these keys of it. A list has one line."""
    line = f"{section}.0" if isinstance(terms, list) else section
    return [(section, terms), *((f"{line}.{key}", value, {section: terms}) for key, value in changes.items())]


def in_steps(key, before, after, rate="member_rate"):
    return f"{rate}.0.{key}", after, {rate: [{key: before, "rate": 0.02}, {"rate": 0.05}]}


def amount(key, before, after, place="pension"):
    return f"{place}.{key}", after, {"accrual": None, "pension": {"dollars": 5_000}, place: {key: before}}


# A key's path, its new value, and any other settings that it needs both before and after.
CHANGES = [
    ("valuation.method", "projected_unit_credit"),
    ("valuation.decrement_timing", "year_end"),
    ("valuation.payments_per_year", 1),
    ("valuation.combine_service", True),
    ("valuation.timing", {"death": "end"}),
    *((f"valuation.timing.{name}", "start") for name in ("retirement", "termination", "disability", "death")),
    ("accrual", [{"rate": 0.02}]),
    ("accrual.0.up_to", 12),
    ("accrual.0.rate", 0.016),
    ("pension", {"dollars": 1_000}, {"accrual": None, "pension": FORMULA}),
    amount("accrual", [{"rate": 0.01}], [{"rate": 0.02}]),
    amount("multiplier", 0.01, 0.02),
    *(amount(key, 1, 2) for key in ("per_year", "dollars", "average_pay", "pay", "contributions")),
    *(amount(key, 1, 2, "disability.pension") for key in ("accrued_pension", "retirement_pension")),
    *(amount(key, TWO, [TWO[0], {"average_pay": 0.1}]) for key in ("greater_of", "lesser_of", "sum")),
    amount("account", ACCOUNT["account"], ACCOUNT["account"] | {"credit": 0.2}),
    *((f"pension.account.{key}", 0.07, {"accrual": None, "pension": ACCOUNT}) for key in ACCOUNT["account"]),
    *(
        (f"pension.{key}", value, {"accrual": None, "pension": FORMULA})
        for key, value in (
            ("when", {"service": 20}),
            ("unless", {"service": 20}),
            ("max_fraction", 0.4),
            ("earned_before", DAY),
            ("earned_from", "prior_service"),
        )
    ),
    ("max_fraction", 0.4),
    ("average_years", 5),
    ("average_pay_load", 0.02),
    ("service_load", 0.02),
    ("bought_service", 0.5),
    ("vesting_years", 12),
    ("member_rate", 0.05),
    ("unreduced", [{"age": 60}]),
    ("unreduced.0.age", 63),
    ("unreduced.0.service", 30),
    ("unreduced.0.age_plus_service", 95, {"early": []}),
    ("early", []),
    ("early.0.age", 57),
    ("early.0.service", 22),
    ("early.0.age_plus_service", 80),
    ("early.0.reduction_per_year", 0.02),
    ("early.0.unreduced_service", 22),
    ("early.0.factors", {55: 0.6}, {"early": BY_FACTORS}),
    ("termination_until", "unreduced"),
    ("retiree_death_benefit", 5_000),
    *((key, None) for key in ("cola", "salary_cap", "refund", "death", "duty_death", "disability")),
    ("duty_disability", None),
    ("drop", {"years": 1, "interest": 0.0}),
    ("drop.years", 5),
    ("drop.interest", 0.01),
    ("drop.credit", 0.6),
    ("drop.increases", False),
    ("drop.when", {"service": 30}),
    ("drop.window_years", 1),
    ("drop.window_age", 64),
    ("cola.rate", 0.03),
    ("cola.kind", "compound"),
    ("cola.start_age", 67),
    ("cola.account", "supplemental"),
    ("cola.base", 13_000),
    ("cola.earned_before", DAY),
    ("cola.each", "01-01"),
    ("cola.prorate_first", True),
    ("salary_cap.amount", 80_000),
    ("salary_cap.year", 2020),
    ("salary_cap.inflation_share", 1.0),
    ("salary_cap.max_growth", 0.005),
    ("salary_cap.growth", 0.0, {"salary_cap": {"amount": 70_000, "year": 2026, "growth": 0.01}}),
    ("form", CERTAIN),
    ("form.survivor_share", 1.0),
    ("form.certain_years", 10, {"form": CERTAIN}),
    ("spouses", {"married_share": 0.5}),
    ("spouses.married_share", 0.5),
    ("spouses.husband_older_by", 0),
    ("refund.interest", 0.0),
    ("refund.vested_share", 0.5),
    ("refund.better_of", True),
    ("refund.contributions_from", DAY),
    *(
        (f"{benefit}.{key}", value, {benefit: TIER[benefit] | {"pension_share": 0, "salary_multiple": 1}})
        for benefit in ("death", "duty_death")
        for key, value in (
            ("service", 15),
            ("pension_share", 0.6),
            ("salary_multiple", 3),
            ("pension", {"pay": 0.5}),
            ("with_refund", False),
        )
    ),
    ("death.lump_sum", {"dollars": 5_000}),
    ("duty_death.lump_sum", {"dollars": 5_000}, {"duty_death": {"share": 0.2, "pension_share": 1}}),
    *(
        (f"{benefit}.{key}", value)
        for benefit in ("disability", "duty_disability")
        for key, value in (("service", 15), ("min_fraction", 0.5), ("pension", {"pay": 0.5}))
    ),
    ("duty_death.share", 0.5),
    ("duty_disability.share", 0.5),
    ("valuation.monthly_payments", "11/24"),
    ("valuation.in_arrears", True),
    ("disability_until", "eligible"),
    ("disability.with_options", True, ELECTS),
    ("death.deferred_age", 60),
    ("pension.reduced", False, {"accrual": None, "pension": FORMULA}),
    ("valuation.round_service", True, {"vesting_years": 9.6}),
    ("valuation.pay_in_year_of_exit", "whole"),
    ("valuation.ultimate_tier", "flat", ULTIMATE),
    ("ultimate_tier", "flat", ULTIMATE),
    (
        "vesting",
        [{"service": 5, "share": 0.5}],
        {"vesting_years": None, "vesting": [{"service": 5, "share": 1}]},
    ),
    *(
        (f"vesting.0.{key}", value, {"vesting_years": None, "vesting": [{"service": 5, "share": 1}]})
        for key, value in (("service", 12), ("share", 0.5))
    ),
    *each("retirement_groups", [{"when": {"service": 30}, "rates": 0.5}], when={"service": 35}, rates=0.6),
    *each(
        "supplement", {"amount": {"dollars": 6_000}, "until_age": 62}, amount={"per_year": 9}, until_age=65
    ),
    *each("reciprocal", {"share": 0.1, "pay_growth": 0.04}, share=0.2, pay_growth=0.001),
    *each("deferred_death", {"pension_share": 0.5}, pension_share=1.0, at_once=True, lump_sum=900),
    ("deferred_death.with_refund", False, {"deferred_death": {"lump_sum": 900}}),
    ("deferred_age", 57),
    ("deferred_unreduced", [{"age": 60}]),
    ("deferred_early", BY_FACTORS, {"deferred_age": 57}),
    ("options", [JOINT | {"factor": 0.5}]),
    *(
        (f"options.0.{key}", value, ELECTS)
        for key, value in (("share", 0.9), ("pop_up", True), ("factor", 0.5))
    ),
    ("option_basis", {"interest": 0.02}, ELECTS),
    *(
        (f"option_basis.{key}", 0.03, ELECTS)
        for key in ("interest", "cola", "mortality", "survivor_mortality")
    ),
    ("form.survivor_full_years", 1),
    ("cola.delay_years", 3),
    ("cola.from", date(2060, 1, 1)),
    ("cola.floor", 1.0),
    ("cola.applies_to", 0.5),
    ("death.lump_sum_with_pension", False, {"death.salary_multiple": 1}),
    ("disability.form", CERTAIN),
    ("disability.waiting_months", 5),
    ("disability.until_age", 65),
    ("disability.least_years", 5, TEMPORARY),
    ("disability.then", {"dollars": 900}, TEMPORARY),
    ("pension.annuity_rate", 0.05, {"accrual": None, "pension": {"contributions": 2}}),
    *(
        (f"pension.{key}", value, {"accrual": None, "pension": FORMULA, "option_basis": {"interest": 0.05}})
        for key, value in (("service_to_age", 65), ("joint_survivor", 1.0), ("less", {"dollars": 900}))
    ),
    ("member_rate.0.rate", 0.03, in_steps("up_to", 5, 5)[2]),
    in_steps("before", DAY, date(2030, 1, 1)),
    in_steps("up_to", 5, 15),
    in_steps("pay_up_to", 20_000, 30_000),
    in_steps("paid_before", DAY, date(2030, 1, 1), "refund.interest"),
    ("tables", TIER["tables"] | {"termination": 0.01}),
    *(
        (f"tables.{name}", 0.04)
        for name in (
            *(
                "salary_growth",
                "termination",
                "retirement",
                "retirement_early",
                "retirement_in_window",
                "drop",
            ),
            *("disability", "mortality_active", "mortality_retired", "mortality_disabled"),
            *("mortality_duty_disabled", "mortality_beneficiary"),
        )
    ),
    ("tables.duty_death", 0.001, {"duty_death.share": None}),
    ("tables.duty_disability", 0.001, {"duty_disability.share": None}),
    *(
        (f"tables.mortality_retired.{key}", value)
        for key, value in (
            ("table", 0.05),
            ("multiplier", 1.1),
            ("age_shift", -2),
            ("male", {"multiplier": 1.1}),
            ("female", {"multiplier": 1.1}),
            ("improvement", 0.02),
            ("base_year", 2015),
            ("floor", 0.03),
        )
    ),
]
ELSEWHERE = {
    "sheet": "tests/schemas/test_decrements.py",
    "column": "tests/schemas/test_decrements.py",
    **dict.fromkeys(
        (
            "area",
            "header_rows",
            "columns",
            "key_across",
            "ignore",
            "ignore_others",
            "codes",
            "decimal",
            "encoding",
            "separator",
            "files",
        ),
        "tests/schemas/test_table_settings.py",
    ),
    "rates": "tests/schemas/test_printed_tables.py",
    "between": "tests/schemas/test_printed_tables.py",
    **dict.fromkeys(
        (
            "blend",
            "weight",
            "sex",
            "factors",
            "from_age",
            "factor",
            "factor_table",
            "project_to",
            "wage_inflation",
            "merit",
        ),
        "tests/transforms/liabilities/test_adjusted_tables.py",
    ),
    "extends": "tests/schemas/test_extends.py",
    "in_census": "tests/transforms/liabilities/test_further_provisions.py",
    "assumed": "tests/transforms/test_one_change.py",
    "improvement_year": "tests/transforms/liabilities/test_dates.py",
    "kind": "a form's kind changes only with its other keys, as in the change of `form`",
}


def settings(*changes):
    keys = {"valuation": {}, **copy.deepcopy(TIER)}
    for path, value in (pair for change in changes for pair in change.items()):
        *within, last = (int(part) if part.isdigit() else part for part in path.split("."))
        table = keys
        for part in within:
            table = table[part] if isinstance(part, int) else table.setdefault(part, {})
        table[last] = copy.deepcopy(value)
    return keys


def run(*changes):
    tier = settings(*changes)
    valuation = tier.pop("valuation")
    return valued(
        {"one": tier} | ({"flat": TIER | FLAT} if "ultimate_tier" in valuation else {}),
        MEMBERS,
        valuation,
        rates=FILES,
        inflation=0.025,
    )


def members_leave_unused(step):
    file = SimpleNamespace(policy=lambda year: step.policy, turning_points=lambda: [step.year])
    return PlanContents(file, Tables(), {step.year: kinds_of_member(step.inputs[Census])}).unused(step.policy)


def figures(*changes):
    return run(*changes).results[LiabilitiesByBenefit].rows()


@cache
def unchanged():
    return figures()


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change[0])
def test_changing_a_key_changes_a_result(change):
    path, value, *needs = change
    before = figures(*needs) if needs else unchanged()
    after = figures(*needs, {path: value})
    assert len(after) != len(before) or any(
        new != pytest.approx(old) for new, old in zip(after, before, strict=True)
    )


def test_every_key_is_among_those():
    """A key that several sections inherit needs only one of them."""
    changed = {".".join(part for part in change[0].split(".") if not part.isdigit()) for change in CHANGES}
    sections = {
        section: [place.removeprefix("tiers.NAME").removeprefix(".") for place in places]
        for section, places in generate.sections().items()
        if places[0].startswith(("tiers", "valuation"))
    }
    missing = [
        f"{section.__name__}.{key}"
        for section in sections
        for key in section.model_fields.keys() - ELSEWHERE.keys()
        if not any(
            f"{place}.{section.model_fields[key].alias or key}".removeprefix(".") in changed
            for heir, places in sections.items()
            if any(
                issubclass(heir, base) for base in section.__mro__ if key in getattr(base, "model_fields", ())
            )
            for place in places
        )
    ]
    assert missing == []


FLAT = {"accrual": None, "pension": {"dollars": 9_000}}
NO_DISABILITY = {"tables.disability": None}


@pytest.mark.parametrize(
    ("path", "value", "needs"),
    [
        ("max_fraction", 0.1, FLAT),
        ("max_fraction", 0.1, {"accrual": None, "pension": FORMULA | {"max_fraction": 0.8}}),
        ("average_years", 9, FLAT),
        ("average_pay_load", 0.1, FLAT),
        ("service_load", 0.1, FLAT),
        ("bought_service", 2, FLAT),
        ("termination_until", "unreduced", {"early": []}),
        ("disability", {"min_fraction": 0.9}, NO_DISABILITY),
        ("duty_disability", {"min_fraction": 0.9}, {"duty_disability": None}),
        ("duty_death", {"salary_multiple": 9}, {"duty_death": None}),
        ("cola.prorate_first", True, {"cola.each": None}),
        ("refund.better_of", True, {"refund.vested_share": 1}),
        ("cola.prorate_first", True, {"cola.delay_years": 2}),
        ("deferred_age", "early", {"early": []}),
        ("option_basis", {"interest": 0.01}, {"options": [JOINT | {"factor": 0.9}]}),
        ("deferred_death.at_once", True, {"deferred_death": {"lump_sum": 900}}),
        ("death.lump_sum_with_pension", False, {}),
        ("disability.least_years", 50, {}),
        ("disability.then", {"dollars": 900}, {}),
        ("pension.service_to_age", 70, FLAT),
    ],
)
def test_a_key_that_is_called_unused_has_no_effect(path, value, needs):
    keys = settings(needs, {path: value})
    del keys["valuation"]
    section, (*within, key) = Tier.model_validate(keys), path.split(".")
    assert key in (getattr(section, within[0]) if within else section).unused_keys()
    assert figures(needs, {path: value}) == [pytest.approx(row) for row in figures(needs)]


@pytest.mark.parametrize(
    ("path", "value", "needs"),
    [
        ("tables.retirement_early", 0.5, {"early": []}),
        ("spouses.married_share", 0.5, {"form": {}, "death": None}),
        ("death.with_refund", False, {"refund": None}),
        ("drop.increases", False, {"cola": None}),
        ("drop", TIER["drop"], {"drop": None, "tables.drop": None}),
        ("valuation.timing.disability", "start", NO_DISABILITY),
        ("valuation.monthly_payments", "11/24", {"valuation.payments_per_year": 1}),
        ("ultimate_tier", "other", {}),
        ("cola.in_census", True, {}),
        ("deferred_early", BY_FACTORS, {}),
        ("spouses.married_share", 0.9, {"form": {}, "death": None, **ELECTS}),
        ("disability_until", "eligible", NO_DISABILITY),
        ("disability.with_options", True, {}),
        ("duty_death.deferred_age", 60, {}),
        ("tables.mortality_duty_disabled", 0.5, {"duty_disability": None}),
        ("tables.mortality_disabled", 0.5, NO_DISABILITY),
        ("tables.mortality_beneficiary", 0.5, {"form": {}, "death": None}),
    ],
)
def test_a_key_that_the_tier_and_its_members_leave_unused_has_no_effect(path, value, needs):
    step = run(needs, {path: value})
    unused = unused_keys(step.policy) | members_leave_unused(step)
    assert path in {key.removeprefix("tiers.one.") for key in unused}
    assert step.results[LiabilitiesByBenefit].rows() == [pytest.approx(row) for row in figures(needs)]


@pytest.mark.parametrize("status", ["retired", "disabled"])
def test_the_plans_one_checker_reports_a_tiers_unused_keys(tmp_path, status):
    sections = """
        [valuation]
        timing.disability = "start"
        [tiers.one]
        spouses.married_share = 0.5
        tables = { mortality_retired = 0.05, mortality_disabled = 0.1 }
    """
    census = f"member_id,employer_id,status,tier,sex,birth_date,benefit\n1,A,{status},one,F,1950-01-02,20000"
    folder = PlanFolder(write_plan(tmp_path, plan_toml(sections), census_2025=census))
    warnings = check_plan(folder, Record(tmp_path / "results")).notices
    expected = ["tiers.one.spouses.married_share", "valuation.timing.disability"]
    expected += ["tiers.one.tables.mortality_disabled"] * (status == "retired")
    assert sorted(one.parameters["key"] for one in warnings if one.code == "settings/unused") == sorted(
        expected
    )


def test_an_early_reduction_that_reduces_nothing_is_reported():
    by_table = {"accrual": None, "pension": {"multiplier": 0.02}}
    assert "tiers.one.early.reduction_per_year" in unused_keys(run(by_table).policy)
    assert figures(by_table, {"early.0.reduction_per_year": 0.01}) == figures(by_table)
    reduced = run(by_table, {"pension.reduced": True})
    assert "tiers.one.early.reduction_per_year" not in unused_keys(reduced.policy)
