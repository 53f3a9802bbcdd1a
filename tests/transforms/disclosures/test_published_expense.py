"""Published GASB 68 expense, with all its bases. The reports round each line to the dollar."""

import polars as pl
import pytest

from schemas.results.gasb import GasbDeferrals, GasbRunOff
from tests.plans import value
from tests.transforms.disclosures.test_expense import RETURNS, TOTALS, expense, lines, plan
from tests.transforms.disclosures.test_pools import employers

RESULTS = ("pension_expense", "deferred_outflows", "deferred_inflows")


def run_off(step):
    rows = step.results[GasbRunOff].filter(pl.col("employer_id").is_null())
    return rows.group_by("future_year").agg(pl.sum("recognized")).sort("future_year")["recognized"].to_list()


def test_cape_corals_expense_with_every_base_computed(tmp_path):
    """Foster & Foster, City of Cape Coral Municipal General Employees' Retirement Plan, GASB 68 for 2016.

    Buy-backs are members' contributions, and a benefit change of the same size. No figure here depends on the
    made-up payroll, or on the last year's normal cost and service life.
    """
    flows = [
        (2013, 143_856_274, 15_324_249, 3_377_905, 9_350_092, 145_987, 168_405_357),
        (2014, "", 18_588_128, 3_740_529, 10_426_554, 209_604, 193_605_450),
        (2015, "", 20_045_665, 4_148_732, 11_406_026, 219_890, 199_354_359),
        (2016, "", 20_886_655, 4_183_371, 12_979_936, 178_584, 224_525_234),
    ]
    totals = [
        (2013, "C", 241_749_598, 6_326_371, 0, 4e7, 4, "", ""),
        (2014, "C", 256_471_274, 6_345_174, 0, 4e7, 5, 0, 0),
        (2015, "C", 270_717_611, 6_787_332, 0, 4e7, 5, 248_187, 0),
        (2016, "C", 303_869_461, 7e6, 0, 4e7, 5, 73_024, 14_374_009),
    ]
    inputs = {"returns": RETURNS + lines(*flows), "liabilities": TOTALS + lines(*totals)}
    step = value(plan(tmp_path, 2013, 0.0775, 'service_cost_at = "start"', **inputs))[2016]
    assert [expense(step)[name] for name in ("projected_earnings", *RESULTS)] == pytest.approx(
        [15_749_428, 14_073_825, 22_505_057, 520_374], abs=3
    )
    # What is left over in a year with no experience is the report's rounding.
    bases = step.results[GasbDeferrals].filter(pl.col("amount").abs() > 2)
    assert {row[:2]: row[2] for row in bases.select("established", "kind", "amount").rows()} == pytest.approx(
        {
            (2014, "investment"): -3_888_569,
            (2015, "experience"): -867_289,
            (2015, "investment"): 18_001_528,
            (2016, "assumption_change"): 14_374_009,
            (2016, "experience"): 3_893_760,
            (2016, "investment"): -1_693_312,
        },
        abs=2,
    )
    assert run_off(step) == pytest.approx([5_964_025, 5_964_026, 6_741_740, 3_314_892], abs=3)


def lacers_plan(folder, projected_earnings=903_897_010, more=""):
    """Segal, Los Angeles City Employees' Retirement System, GAS 68 valuation at June 30, 2016.

    The City pays on July 15, so Segal's projected earnings are $15 million above the mid-year formula's. The
    last year's normal cost and service life are not used.
    """
    flows = [
        (
            2015,
            11_791_079_473,
            583_603_787,
            202_462_864,
            740_567_333,
            15_859_888,
            11_920_570_019,
            "",
            -4_666_410,
        ),
        (2016, "", 646_923_262, 206_377_251, 770_317_467, 17_204_154, 11_809_329_415, projected_earnings, 0),
    ]
    totals = [
        (2015, "L", 16_909_996_380, 322_574_274, 0, 1_876_946_179, 5.24, "", ""),
        (2016, "L", 17_424_996_329, 3e8, 0, 1.9e9, 5, 0, 0),
    ]
    paid = {2015: (53_280_478, 312_035_750, 15_824_695), 2016: (60_747_823, 362_439_265, 17_358_923)}
    moved = {
        (2014, 5.62): (-23_413_780, 24_535_564, -1_121_784),
        (2015, 5.42): (8_341_429, -4_908_194, -3_433_235),
    }
    names = ("airports", "city", "harbor")
    bases = [
        ("L", "", "experience", 2014, 5.62, -161_871_265),
        ("L", "", "experience", 2015, 5.42, -135_821_076),
        ("L", "", "assumption_change", 2014, 5.62, 785_439_114),
        ("L", "", "investment", 2014, 5, -1_017_855_266),
        ("L", "", "investment", 2015, 5, 583_701_643),
        *(("L", name, "proportion", *when, moved[when][n]) for when in moved for n, name in enumerate(names)),
    ]
    inputs = {
        "returns": RETURNS.replace("\n", ",projected_earnings,other_changes\n") + lines(*flows),
        "liabilities": TOTALS + lines(*totals),
        "employers": "employer_id,rate_group\n" + lines(*((name, "L") for name in names)),
        "employer_contributions": "year,employer_id,paid\n"
        + lines(*((year, name, paid[year][n]) for year in paid for n, name in enumerate(names))),
        "opening_deferrals": "rate_group,employer_id,kind,established,years,amount\n" + lines(*bases),
    }
    more = f'service_cost_at = "start"\nproportion = "contributions"\n{more}'
    return value(plan(folder, 2015, 0.075, more, **inputs))


@pytest.fixture(scope="module")
def lacers(tmp_path_factory):
    return lacers_plan(tmp_path_factory.mktemp("lacers"))


def test_lacers_other_changes_are_no_part_of_its_investment_income(lacers):
    assert [expense(lacers[2015])[name] for name in ("transfers", "investment_income")] == [
        -4_666_410,
        306_980_390,
    ]


def test_lacers_projected_earnings_follow_from_its_day_of_payment(tmp_path):
    """Segal does not print its formula. Taking every flow at mid-year is $15 million short."""
    step = lacers_plan(tmp_path, "", f"[contributions]\npaid_at = {15 / 365}")[2016]
    assert expense(step)["projected_earnings"] == pytest.approx(903_897_010, rel=2e-5)


def test_lacers_expense_deferrals_and_run_off(lacers):
    assert [expense(lacers[2016])[name] for name in ("interest", "experience", *RESULTS)] == pytest.approx(
        [1_263_555_893, -300_812_751, 609_626_067, 1_008_875_849, 404_571_452], abs=3
    )
    assert run_off(lacers[2015]) == pytest.approx(
        [-934_830, -934_830, -934_831, 160_473_272, -10_524_881], abs=3
    )
    assert run_off(lacers[2016]) == pytest.approx(
        [116_566_007, 116_566_006, 277_974_109, 106_975_956, -13_777_681], abs=3
    )


@pytest.mark.parametrize(
    ("name", "opening", "moved", "closing"),
    [
        (
            "airports",
            (77_526_501, 65_236_005),
            -9_200_091,
            (774_356_211, 79_679_743, 144_379_440, 74_146_884),
        ),
        (
            "city",
            (429_997_807, 297_731_342),
            19_446_722,
            (4_620_035_451, 508_713_614, 857_180_684, 335_939_879),
        ),
        ("harbor", (21_005_574, 18_418_635), -10_246_631, (221_275_252, 21_232_710, 39_752_938, 26_921_902)),
    ],
)
def test_each_lacers_employers_figures_and_change_in_proportion(lacers, name, opening, moved, closing):
    before, found = (employers(step)[name] for step in lacers.values())
    assert [before[figure] for figure in RESULTS[1:]] == pytest.approx(opening, abs=3)
    assert [found[figure] for figure in ("net_pension_liability", *RESULTS)] == pytest.approx(closing, abs=3)
    own = lacers[2016].results[GasbDeferrals].filter(employer_id=name, established=2016)
    assert own.select("kind", "amount").rows() == [("proportion", pytest.approx(moved, abs=2))]
