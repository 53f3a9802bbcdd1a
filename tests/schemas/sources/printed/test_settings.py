"""How a grid's cells are spread, and each setting that supplies what a report leaves out."""

import json
from datetime import date

import polars as pl
import pytest
from pytest import approx

from tests.rejections import rejected
from tests.schemas.sources.printed.reading import (
    ACTIVES,
    AVERAGES,
    BY_SERVICE,
    INACTIVES,
    PAYROLL,
    PENSIONS,
    census,
    dollars,
    logged,
    mean,
    members,
    reading,
)

AGE, SERVICE = pl.col("age"), pl.col("service")
ONE_CELL = "Age,5-9\n40-44,100\n,50000"
DAY = 1 / 365


def test_a_cell_is_spread_evenly_and_keeps_its_members_and_dollars(tmp_path):
    rows = census(tmp_path, ONE_CELL, AVERAGES)
    by_age = rows.group_by(AGE.round()).agg(pl.sum("count")).sort("age")
    # Those aged 40 last birthday are half 40 and half 41 at the nearest one.
    assert dict(by_age.rows()) == approx({40: 10, 41: 20, 42: 20, 43: 20, 44: 20, 45: 10})
    assert sorted(set(rows["service"])) == [5.25 + half / 2 for half in range(10)]
    assert (mean(rows, "age"), mean(rows, "service")) == approx((42.5, 7.5), abs=DAY)
    assert (set(rows["salary"]), members(rows, sex="F")) == ({50_000}, approx(50))
    assert rows["member_id"].is_unique().all() and rows["member_id"].str.starts_with("grid:2025:g:").all()


@pytest.mark.parametrize(
    ("line", "age", "service"), [('ages = "nearest_birthday"', 42, 7.5), ('service = "nearest"', 42.5, 7)]
)
def test_bands_of_nearest_years_are_half_a_year_lower(tmp_path, line, age, service):
    rows = census(tmp_path, ONE_CELL, AVERAGES + line)
    assert (mean(rows, "age"), mean(rows, "service")) == approx((age, service), abs=DAY)


def test_an_open_band_is_as_wide_as_its_neighbor_unless_it_has_a_limit(tmp_path):
    grid = "Age,0-3,4+\nUnder 40,10,\n,50000,\n40-45,,\n46 & Up,,10\n,,50000"
    for limits, young, old, longest in (
        ("", 37, 49, 6),
        ("youngest_age = 30\noldest_age = 65\nlongest_service = 20", 35, 56, 12),
    ):
        rows = census(tmp_path, grid, AVERAGES + limits)
        found = mean(rows, "age", AGE < 40), mean(rows, "age", AGE > 40), mean(rows, "service", AGE > 40)
        assert found == approx((young, old, longest), abs=DAY)


def test_a_limit_cuts_a_closed_band_short_but_leaves_no_member_out(tmp_path):
    assert mean(census(tmp_path, ONE_CELL, AVERAGES + "longest_service = 5.4"), "service") == approx(5.2)
    with rejected("grids/empty-band", row=2, column="B", axis="age"):
        census(tmp_path, ONE_CELL, AVERAGES + "oldest_age = 39")


def test_no_one_entered_before_the_entry_age_unless_the_cell_says_so(tmp_path):
    rows = census(tmp_path, ONE_CELL, AVERAGES + "entry_age = 35")
    assert (members(rows), members(rows, AGE - SERVICE < 35 - DAY)) == (approx(100), 0)
    found = reading(tmp_path, ONE_CELL, AVERAGES + "entry_age = 45")
    assert (set(found.rows["service"]), len(logged(found, "grids/entered-young"))) == ({5.25}, 1)


def test_last_years_pay_is_given_as_prior_salary(tmp_path):
    assert dollars(census(tmp_path, ACTIVES, AVERAGES + 'pay = "last_year"'), "prior_salary") == approx(
        PAYROLL
    )


@pytest.mark.parametrize(
    ("figure", "times"), [("monthly average", 1200), ("total in thousands", 1000), ("biweekly total", 26)]
)
def test_an_amount_has_the_units_that_are_declared(tmp_path, figure, times):
    rows = census(tmp_path, "Age,5-9\n40-44,100\n,5000", BY_SERVICE + f'figures = ["count", "{figure}"]')
    assert dollars(rows, "salary") == approx(5000 * times)


def test_amounts_vary_with_age_within_a_cell_and_keep_its_total(tmp_path):
    rows = census(tmp_path, ONE_CELL, AVERAGES + "amounts_by_age = -0.02")
    at = {age: rows.filter(AGE.round() == age)["salary"][0] for age in (41, 43)}
    assert (at[43] / at[41], dollars(rows, "salary")) == approx((0.98**2, 5_000_000))


def test_a_published_total_is_shared_among_counts_by_age(tmp_path):
    settings = (
        'down = "age"\nfigures = ["count"]\nwomen = 1\nfill.status = "retired"\namounts_by_age = -0.01\n'
    )
    grid = "Age,Number\n60-69,30\n70-79,10"
    rows = census(tmp_path, grid, settings + "rules.all.total.benefit = 1e6")
    at = {age: rows.filter(AGE.round() == age)["benefit"][0] for age in (65, 75)}
    assert (at[75] / at[65], dollars(rows, "benefit")) == approx((0.99**10, 1e6))
    with rejected("grids/no-value", name="benefit", row=2, column="B"):
        census(tmp_path, grid, settings)


def test_a_total_and_a_multiple_are_in_proportion_to_other_columns(tmp_path):
    rules = """
        rules.a = { total = { contribution_balance = 4e6 }, by = ["salary", "service"] }
        rules.b = { multiple = { eligibility_service = 1.1 }, by = ["service"] }
    """
    rows = census(tmp_path, ACTIVES, AVERAGES + rules)
    ratios = rows["contribution_balance"] / rows["salary"] / rows["service"]
    assert (dollars(rows, "contribution_balance"), ratios.min()) == approx((4e6, ratios.max()))
    assert rows["eligibility_service"].to_list() == approx((1.1 * rows["service"]).to_list())
    with rejected("grids/nothing-to-share-by", by=["service"]):
        census(tmp_path, INACTIVES, PENSIONS + 'rules.a = { total = { supplement = 1 }, by = ["service"] }')


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("age_from = 43", 40),
        ("age_under = 41.2", 24),
        ("service_from = 6.3", 74),
        ("service_under = 6, age_from = 42", 12),
        ('sex = "F"', 50),
        ('status = ["active", "retired"], employer_id = "E", tier = "one"', 100),
    ],
)
def test_a_rule_divides_a_cell_at_its_limits(tmp_path, where, expected):
    rows = census(tmp_path, ONE_CELL, AVERAGES + f'rules.a = {{ where = {{ {where} }}, set.tier = "two" }}')
    assert (members(rows, tier="two"), members(rows)) == approx((expected, 100))


def test_a_rules_ages_count_as_the_bands_do(tmp_path):
    rule = 'ages = "nearest_birthday"\nrules.a = { where.age_from = 43, set.tier = "two" }'
    assert members(census(tmp_path, ONE_CELL, AVERAGES + rule), tier="two") == approx(40)


def test_rules_apply_in_order_to_shares_of_the_members(tmp_path):
    rules = """
        rules.joint = { where.status = "retired", share = 0.25, set = { form = "joint_survivor", survivor_share = "50%" } }
        rules.again = { where.form = "joint_survivor", share = 0.5, set.tier = "two" }
        rules.widows = { where.status = "beneficiary", women = 0.9 }
    """  # noqa: E501
    rows = census(tmp_path, INACTIVES, PENSIONS + rules)
    assert dollars(rows, "benefit", survivor_share=0.5) == approx(820_000 / 4)
    assert (members(rows, tier="two"), members(rows, sex="F")) == approx((34 / 8, 46 / 2 + 15 * 0.9))


def test_a_pensions_dates_follow_from_ages_and_years(tmp_path):
    rules = """
        fill.start_age = 62
        rules.certain = { where.status = "beneficiary", set = { years_paid = [1, 3], years_left = [9, 7] } }
        rules.ends = { where = { status = "retired", age_under = 60 }, set.end_age = 65 }
    """
    rows = census(tmp_path, INACTIVES, PENSIONS + rules)

    def dates(status, age):
        own = rows.filter((AGE - age).abs() < 0.1, status=status)
        return set(own.select("start_date", "benefit_end_date").rows())

    assert dates("retired", 68) == {(date(2020, 1, 1), None)}
    assert dates("retired", 55) == {(date(2025, 7, 3), date(2036, 1, 1))}
    assert (dates("deferred", 55), dates("deferred", 65)) == (
        {(date(2033, 1, 1), None)},
        {(date(2026, 1, 1), None)},
    )
    assert dates("beneficiary", 65) == {
        (date(2025, 1, 1), date(2035, 1, 1)),
        (date(2023, 1, 1), date(2033, 1, 1)),
    }
    assert members(rows, status="beneficiary", benefit_end_date=date(2035, 1, 1)) == approx(7.5)


def test_a_nonvested_members_amount_is_a_balance(tmp_path):
    rows = census(
        tmp_path,
        "Status,Age,Count,Total\nNonvested,30-49,10,50000",
        PENSIONS,
        "[tiers.one.refund]\ninterest = 0\n",
    )
    assert (dollars(rows, "contribution_balance"), dollars(rows, "benefit")) == approx((50_000, 0))


@pytest.mark.parametrize(("withheld", "each"), [('"average"', 700_000 / 30), ("15000", 15_000)])
def test_a_withheld_amount_needs_a_stand_in(tmp_path, withheld, each):
    grid = INACTIVES.replace("4,120000,0,0,14,200000", "4,*,0,0,14,*")
    with rejected("grids/withheld", row=3, column="E"):
        census(tmp_path, grid, PENSIONS)
    rows = census(tmp_path, grid, PENSIONS + f"withheld = {withheld}")
    assert dollars(rows, "benefit", status="retired") == approx(700_000 + 4 * each)


def test_labels_and_ignore_settle_what_is_not_understood(tmp_path):
    grid = (
        INACTIVES.replace("Beneficiary", "Police").replace("70 & Up", "Oldest")
        + "    Average Age,,55,,68,,73"
    )
    with rejected("grids/unknown-label", row=5, column="A", value="Oldest"):
        census(tmp_path, grid, PENSIONS)
    settings = PENSIONS + 'ignore = ["average age"]\nlabels.Oldest = "70-79"\n'
    with rejected("grids/partly-given", name="status", column="F"):
        census(tmp_path, grid, settings)
    assert members(
        census(tmp_path, grid, settings + 'labels.Police = "disabled"'), status="disabled"
    ) == approx(15)


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("women = 0.3", "women"),
        ('fill.sex = "M"', "fill.sex"),
        ("rules.a.set.benefit = 1", "rules.a.set.benefit"),
        ("rules.a.total.benefit = 1", "rules.a.total.benefit"),
        ('rules.a = { where.age_from = 90, set.tier = "two" }', "rules.a"),
        ('labels.Fire = "retired"', "labels"),
        ('ignore = ["column Z"]', "ignore"),
        ("withheld = 0", "withheld"),
        ('pay = "last_year"', "pay"),
    ],
)
def test_a_setting_with_no_effect_is_reported_and_what_is_printed_stands(tmp_path, line, key):
    settings = 'down = "age"\nfigures = ["count", "total"]\nfill.status = "retired"\n'
    found = reading(tmp_path, "Women\nAge,Number,Pensions\n60-69,10,200000", settings + line)
    assert [entry.place for entry in logged(found, "settings/unused")] == [
        f"plan.toml, inputs.census.grids.g.{key}"
    ]
    assert (dollars(found.rows, "benefit", sex="F", tier="one")) == approx(200_000)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ('labels.Retired = { service = "10" }', "reading/setting-names-nothing"),
        ('fill.teir = "one"', "reading/setting-names-nothing"),
        ('rules.a.set.tier = "three"', "reading/setting-names-nothing"),
        ('rules.a = { where.status = "retiree", women = 1 }', "reading/setting-names-nothing"),
        ('rules.a = { total.benefit = 1, by = ["tier"] }', "reading/setting-names-nothing"),
        ('fill.start_age = "sixty"', "grids/setting-not-a-number"),
        ("rules.a.share = 0.5", "grids/empty-rule"),
        ("rules.a.set = { years_paid = [1], years_left = [1, 2] }", "grids/uneven-lists"),
        ("rules.a.multiple.supplement = 2", "grids/multiple-of-nothing"),
        ('across = "age"', "grids/needs-ages"),
    ],
)
def test_a_setting_that_cannot_be_applied_is_rejected(tmp_path, line, code):
    with rejected(code):
        census(tmp_path, INACTIVES, PENSIONS + line)


def test_nothing_is_assumed_of_sex_or_status(tmp_path):
    with rejected("grids/no-sex", members=approx(140)):
        census(tmp_path, ACTIVES, AVERAGES.replace("women = 0.5", ""))
    with rejected("grids/no-value", name="status"):
        census(tmp_path, "Age,Number,Pensions\n60-69,10,200000", PENSIONS)


def test_the_log_states_how_the_cells_were_spread(tmp_path):
    (entry,) = logged(reading(tmp_path, ONE_CELL, AVERAGES), "grids/spread")
    stated = json.loads(entry.parameters)
    found = [stated[name] for name in ("members", "amount", "cells", "rows", "mean_age", "mean_service")]
    assert found == approx([100, 5_000_000, 1, 120, 42.5, 7.5])


@pytest.mark.parametrize(
    ("old", "new"),
    [("active", '"retired"'), ("retired", '["disabled", "active"]'), ("deferred", '"nonvested"')],
)
def test_a_rule_cannot_turn_a_printed_amount_into_another_kind(tmp_path, old, new):
    with rejected("grids/status-changes-amount"):
        census(tmp_path, ONE_CELL, f'{AVERAGES}fill.status = "{old}"\nrules.a.set.status = {new}')


def test_a_rule_may_give_another_status_with_the_same_kind_of_amount(tmp_path):
    rule = 'fill.status = "retired"\nrules.a = { share = 0.1, set.status = "disabled" }'
    assert dollars(census(tmp_path, ONE_CELL, AVERAGES + rule), "benefit", status="disabled") == approx(
        500_000
    )


SOME, BALANCES = 'share = 0.3, set.tier = "two"', "total.contribution_balance = 1000"


@pytest.mark.parametrize(
    ("first", "second", "replaced"),
    [
        (SOME, 'share = 0.5, set.tier = "one"', [15]),
        (SOME, 'share = 0.5, where.tier = "one", set.tier = "two"', []),
        (SOME, 'share = 0.5, where.tier = "two", set.tier = "one"', []),
        (SOME, 'where.age_from = 44, set.tier = "one"', []),
        (SOME, "share = 0.5, set.prior_service = 1", []),
        (BALANCES, f"where.age_from = 44, {BALANCES}", [20]),
        (BALANCES, "share = 0.1, set.contribution_balance = 0", [10]),
        (f"where.age_under = 44, {BALANCES}", f"where.age_from = 44, {BALANCES}", []),
    ],
)
def test_a_share_or_a_total_that_a_later_rule_undoes_is_reported(tmp_path, first, second, replaced):
    found = reading(tmp_path, ONE_CELL, f"{AVERAGES}rules.a = {{ {first} }}\nrules.b = {{ {second} }}")
    overlaps = [json.loads(one.parameters) for one in logged(found, "grids/rules-overlap")]
    assert [one["members"] for one in overlaps] == approx(replaced)


def test_a_rule_for_a_share_of_0_is_reported_as_unused(tmp_path):
    found = reading(tmp_path, ONE_CELL, AVERAGES + "rules.a = { share = 0, women = 1 }")
    assert len(logged(found, "settings/unused")) == 1


def test_an_open_band_beside_a_wide_one_has_no_impossible_ages(tmp_path):
    grid = "Age,Number,Benefits\nUnder 50,2,20000\n50-89,10,190000\n90+,1,9000"
    rows = census(tmp_path, grid, PENSIONS + 'fill.status = "retired"')
    assert (mean(rows, "age", AGE < 50), mean(rows, "age", AGE > 90)) == approx((45, 95), abs=DAY)
