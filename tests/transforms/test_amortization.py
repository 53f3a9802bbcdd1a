import math

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.results.layers import Layers
from tests.plans import plan_toml, value, write_plan
from tests.rejections import rejected

TOTALS = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets,market_assets"
ASSETS = 20_000_000_000
IMRF = 'pattern = "level_percent"\ntiming = "continuous"\nlag = 1\n'
LEVEL = 'pattern = "level_dollar"\ntiming = "end"\n'


def layers_of(folder, amortization, unfunded, rate=0.0725, growth=0.025, assets=ASSETS, **inputs):
    """Each year's layers from 2026, for one rate group with these unfunded liabilities."""
    toml = plan_toml(
        f"""
[amortization]
{amortization}
""",
        year=2026,
        rate=rate,
        growth=growth,
    )
    rows = [f"{2026 + n},E1,{assets + u:.4f},0,5000000,{assets},{assets}" for n, u in enumerate(unfunded)]
    write_plan(folder, toml, liabilities="\n".join([TOTALS, *rows]), **inputs)
    return {year: step.results[Layers] for year, step in value(folder).items()}


def level_payment(balance, years, rate=0.0725):
    return balance * rate / (1 - (1 + rate) ** -years)


def opening(*rows, header="balance,years_remaining"):
    lines = [f"E1,{2000 + n}," + ",".join(map(str, row)) for n, row in enumerate(rows)]
    return "\n".join([f"rate_group,established,{header}", *lines])


def test_imrf_proposed_layer_schedule(tmp_path):
    """GRS, November 2025, for 2033. The unfunded liabilities are made up to give its yearly layers."""
    policy = IMRF + 'method = "closed"\nyears = 15\n'
    policy += '[[amendments]]\nfrom_year = 2027\namortization.method = "layered"'
    unfunded = [2_500_000, 2_781_250, 2_624_622.13, 2_639_851.29, 2_459_638.91, 2_449_240.34]
    layers = layers_of(tmp_path, policy, unfunded)[2031]
    assert layers["years_remaining"].to_list() == [10, 11, 12, 13, 14, 15]
    balances = [2_240_954, 94_211, -98_216, 101_696, -104_695, 107_250]
    assert layers["projected_balance"].to_list() == pytest.approx(balances, abs=0.6)
    payments = [282_100, 11_009, -10_740, 10_478, -10_223, 9_973]
    assert layers["payment"].to_list() == pytest.approx(payments, abs=0.6)


@pytest.mark.parametrize(
    ("timing", "rate", "growth", "within", "published"),
    [
        pytest.param(
            "start",
            0.0738,
            0.0275,
            0.6,
            [(1_693_026, 18, 1, 1, 133_291), (14_467, 22, 1, 1, 1_005), (95_008, 23, 1, 1, 6_430),
             (44_593, 24, 1, 1, 2_945), (-285_576, 25, 1, 1, -18_440)],
            id="Alaska Teachers 2021, thousands",
        ),
        pytest.param(
            "middle",
            0.067,
            0.0325,
            0.52,
            [(-203_438, 7, 1, 1, -33_060), (5_537_319, 17, 1, 1, 432_028), (1_729_285, 20, 1, 1, 119_882)],
            id="Florida 2022 (Milliman), thousands",
        ),
        pytest.param(
            "middle",
            0.07,
            0.0275,
            1,
            [(487_653_675, 5, 1, 1, 109_225_522), (5_140_611_294, 15, 3, 3, 488_114_749),
             (3_178_106_328, 20, 5, 1, 59_254_620), (4_016_257_066, 28, 5, 3, 157_833_518),
             (-2_846_968_680, 29, 5, 2, -75_677_180)],
            id="CalPERS State 2018, ramped",
        ),
    ],
)  # fmt: skip
def test_published_payments(tmp_path, timing, rate, growth, within, published):
    policy = f'method = "layered"\nyears = 20\npattern = "level_percent"\ntiming = "{timing}"'
    rows = opening(*(row[:4] for row in published), header="balance,years_remaining,ramp_years,ramp_step")
    unfunded = [sum(row[0] for row in published)]
    layers = layers_of(tmp_path, policy, unfunded, rate, growth, opening_layers=rows)[2026]
    assert layers["payment"].to_list() == pytest.approx([row[4] for row in published], abs=within)


def layered_by_hand(unfunded, years, growth, timing, lag, rate=0.0725):
    t = {"start": 1, "middle": (1 + rate) ** -0.5, "end": 1 / (1 + rate)}.get(timing)
    t = t or rate / (1 + rate) / math.log(1 + rate)
    layers = []
    for total in unfunded:
        layers.append((total - sum(balance for balance, _, _ in layers), years, 0.0))
        carried, paid = [], 0.0
        for balance, left, due in layers:
            projected = (balance - due * t) * (1 + rate) if lag else balance
            annuity = t * sum(((1 + growth) / (1 + rate)) ** k for k in range(left))
            payment = projected / annuity if left else 0.0
            paid += payment
            if left > 1 - lag:
                carried.append(
                    (projected if lag else (balance - payment * t) * (1 + rate), left - 1, payment)
                )
        layers = carried
        yield paid


@settings(max_examples=12)
@given(
    unfunded=st.lists(st.integers(-9, 9).map(lambda n: n * 100_003), min_size=3, max_size=5),
    years=st.integers(1, 6),
    growth=st.sampled_from([0, 0.03, 0.0725]),
    timing=st.sampled_from(["start", "middle", "continuous", "end"]),
    lag=st.integers(0, 1),
)
def test_layers_agree_with_a_plain_loop(tmp_path_factory, unfunded, years, growth, timing, lag):
    policy = (
        f'method = "layered"\nyears = {years}\npattern = "level_percent"\ntiming = "{timing}"\nlag = {lag}'
    )
    found = layers_of(tmp_path_factory.mktemp("plan"), policy, unfunded, growth=growth).values()
    expected = list(layered_by_hand(unfunded, years, growth, timing, lag))
    assert [layers["payment"].sum() for layers in found] == pytest.approx(expected, abs=0.01)
    assert [layers["balance"].sum() for layers in found] == pytest.approx(unfunded, abs=0.01)


@pytest.mark.parametrize(
    ("policy", "periods"),
    [
        ('method = "closed"\nyears = 30\nclosed_from = 2011\nmin_years = 14', [15, 14, 14]),
        ('method = "rolling"\nyears = 10', [10, 10, 10]),
    ],
)
def test_one_layer_takes_every_residual(tmp_path, policy, periods):
    unfunded = [1000, 3000, 500]
    layers = pl.concat(layers_of(tmp_path, LEVEL + policy, unfunded).values())
    assert layers["years_remaining"].to_list() == periods
    assert layers["payment"].to_list() == pytest.approx(list(map(level_payment, unfunded, periods)), abs=1e-4)


def test_a_new_period_leaves_older_layers_counting_down(tmp_path):
    policy = (
        LEVEL + 'method = "layered"\nyears = 30\n[[amendments]]\nfrom_year = 2027\namortization.years = 20'
    )
    assert layers_of(tmp_path, policy, [1000, 3000])[2027]["years_remaining"].to_list() == [29, 20]


def test_the_guard_gives_the_longest_period_that_covers_interest(tmp_path):
    def interest_covered(years):
        first = 1 / sum((1.025 / 1.0725) ** k / 1.0725 for k in range(years))
        return first >= 0.0725

    policy = 'method = "rolling"\nyears = 30\npattern = "level_percent"\nnegative_amortization = "bar"'
    (layer,) = layers_of(tmp_path, policy, [1000])[2026].rows(named=True)
    assert layer["years_remaining"] == max(filter(interest_covered, range(1, 31))) < 30
    assert layer["next_balance"] <= 1000


def test_a_fresh_start_and_its_reversal(tmp_path):
    policy = LEVEL + 'method = "layered"\nyears = 20\nsurplus = "fresh_start"\nsurplus_years = 30'
    found = layers_of(tmp_path, policy, [1000, 2000, -500, -700, 300])
    assert found[2027].height == 2
    for year, kind, balance, years in [
        (2028, "surplus", -500, 30),
        (2029, "surplus", -700, 30),
        (2030, "layered", 300, 20),
    ]:
        (layer,) = found[year].rows(named=True)
        assert (layer["kind"], layer["years_remaining"]) == (kind, years)
        assert layer["payment"] == pytest.approx(level_payment(balance, years), abs=1e-4)


def test_a_class_overrides_the_policy_even_as_amended(tmp_path):
    policy = LEVEL + (
        'method = "rolling"\nyears = 25\n[classes.instrumentality.amortization]\nyears = 10\n'
        '[[amendments]]\nfrom_year = 2027\namortization.years = 15\namortization.method = "layered"'
    )
    found = layers_of(tmp_path, policy, [1000, 3000], employers="employer_id,class\nE1,instrumentality")
    assert sorted(found[2027].select("kind", "years_remaining").rows()) == [("layered", 10), ("rolling", 9)]


ELECTIONS = LEVEL + (
    'method = "rolling"\nyears = 15\n[amortization.elections]\neri.max_years = 10\n'
    "surplus = { funded_above = 1.2, min_years = 5, max_years = 5 }"
)


def test_an_early_retirement_incentive_has_its_own_closed_layer(tmp_path):
    elections = "year,rate_group,kind,amount,years\n2026,E1,eri,400,6"
    found = layers_of(tmp_path, ELECTIONS, [1000, 1000], elections=elections)
    assert sorted(found[2026]["payment"]) == pytest.approx([level_payment(600, 15), level_payment(400, 6)])
    assert sorted(found[2027]["years_remaining"]) == [5, 15]


def test_a_surplus_election_over_120_percent(tmp_path):
    elections = "year,rate_group,kind,amount,years\n2027,E1,surplus,,5"
    layers = layers_of(tmp_path, ELECTIONS, [100, -201], assets=1201, elections=elections)[2027]
    assert layers["payment"].sum() == pytest.approx(level_payment(-201, 5))


@pytest.mark.parametrize(
    ("row", "code", "expected"),
    [
        ("2026,E1,surplus,,5", "election-needs-higher-funding", {"rate_group": "E1", "funded": 1.2}),
        ("2026,E1,eri,100,11", "election-period", {"shortest": 1, "longest": 10}),
        ("2026,E1,bonus,100,5", "election-not-offered", {"offered": ["eri", "surplus"]}),
        ("2026,E9,eri,100,5", "election-has-no-account", {"value": "E9"}),
    ],
)
def test_elections_outside_the_policy_are_rejected(tmp_path, row, code, expected):
    with rejected(f"amortization/{code}", **expected):
        layers_of(
            tmp_path, ELECTIONS, [-200], assets=1200, elections=f"year,rate_group,kind,amount,years\n{row}"
        )


def test_the_statutory_longest_period_has_exceptions_by_source(tmp_path):
    policy = LEVEL + 'method = "layered"\nyears = 20\nmax_years = 30\nmax_years_by_source.prior_service = 40'
    header = "balance,years_remaining,source"
    allowed = opening((1000, 40, "prior_service"), header=header)
    assert layers_of(tmp_path, policy, [1000], opening_layers=allowed)[2026]["years_remaining"].item() == 40
    with rejected("amortization/period-too-long", longest=30):
        layers_of(tmp_path, policy, [1000], opening_layers=opening((1000, 31, "other"), header=header))


def test_a_benefit_change_layer_stands_beside_the_closed_one(tmp_path):
    rows = opening((400, 11, "closed", "slep"), header="balance,years_remaining,kind,source")
    found = layers_of(tmp_path, LEVEL + 'method = "closed"\nyears = 15', [1000, 5000], opening_layers=rows)
    slep = found[2027].filter(source="slep")
    assert slep["years_remaining"].item() == 10
    assert slep["payment"].item() == pytest.approx(level_payment(400, 11))


@pytest.mark.parametrize("method", ["layered", "closed", "rolling"])
def test_a_fresh_start_and_its_reversal_take_over_the_fixed_payment(tmp_path, method):
    policy = f'{LEVEL}method = "{method}"\nyears = 20\nlag = 1\nsurplus = "fresh_start"\nsurplus_years = 30'
    layers = layers_of(tmp_path, policy, [20e6, -1e6, 1e6])
    first = level_payment(20e6 * 1.0725, 20)
    second = level_payment(-1e6 * 1.0725 - first, 30)
    third = level_payment(1e6 * 1.0725 - second, 18 if method == "closed" else 20)
    assert [year["payment"].item() for year in layers.values()] == pytest.approx([first, second, third])
