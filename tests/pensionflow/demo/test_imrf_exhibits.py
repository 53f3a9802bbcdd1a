"""The exhibits that GRS showed IMRF's Board in November 2025, against its figures."""

import pytest

from tests.plans import query
from tests.warehouse.report.plans import valuation_of
from warehouse.report.contents import board_report


def exhibits(folder):
    return {exhibit.title: exhibit for exhibit in board_report(valuation_of(folder)).exhibits.values()}


def columns(grid):
    return dict(zip(grid.headings, zip(*(row.cells for row in grid.rows()), strict=True), strict=True))


@pytest.fixture(scope="module")
def rule(demo):
    return exhibits(demo("imrf_rule"))


@pytest.fixture(scope="module")
def layers(demo):
    return exhibits(demo("imrf_layers"))


def test_the_backtest_has_the_published_rates_beside_those_in_force(rule):
    three, two = map(columns, rule["The rule's backtest"].grids)
    published = [7.5, 7.45, 7.45, 7.4, 7.4, 7.35, 7.3, 7.25, 7.25, 7.25, 7.25, 7.2]
    assert three["Year"] == tuple(range(2014, 2026))
    assert [rate * 100 for rate in three["Current assumed return"]] == pytest.approx(published)
    assert three["Published rate"][1:] == pytest.approx(three["Current assumed return"][1:])
    assert three["Really in force"] == (0.075,) * 4 + (0.0725,) * 8
    assert two["Current assumed return"][:10] == three["Current assumed return"][:10]
    assert two["Target"][1] == pytest.approx(0.0651) and "Test 3" not in two
    # 2016's 7.18% is below the rule's 7.45%, which is above the target.
    assert [three[f"Test {number}"][2] for number in (1, 2, 3)] == [False, True, False]


def test_an_impact_is_the_cut_and_the_gain_at_the_cost_table_s_prices(rule):
    """7.33 − 6.99 for a cut, and 6.78 − 7.33 for a point, each to within its rounding."""
    table = columns(rule["The rule's backtest"].grids[0])
    for actual, before, after, impact in list(
        zip(
            *(
                table[name]
                for name in ("Actual return", "Prior assumed return", "Current assumed return", "Impact")
            ),
            strict=True,
        )
    )[1:]:
        gain = actual - before
        assert impact == pytest.approx(0.0034 * (after < before) - 0.55 * gain, abs=1e-4 + abs(gain) / 100)


def test_the_cost_table_is_the_published_one(rule):
    lines = {row[0]: row[1:] for row in rule["Cost of a 5 basis point change"].grids[0].written().rows}
    assert lines["Normal cost, share of pay"] == ["4.64%", "4.71%", "4.71%"]
    assert lines["Amortization, after any floor"] == ["1.49%", "1.76%", "1.21%"]
    assert lines["Actuarially determined rate"] == lines["Published"] == ["6.99%", "7.33%", "6.78%"]
    assert "are fitted to its figures" in rule["Cost of a 5 basis point change"].grids[0].note
    # The year's smoothed gain is 1.18 points, at 0.55% of pay for each.
    assert "the valuation's own figure is 6.3" in rule["Cost of a 5 basis point change"].sentences[-1]


def test_the_proposed_layers_are_the_published_ones(layers, demo):
    table = columns(layers["The current and the proposed amortization"].grids[1])
    pairs = dict(zip(table[""], zip(table["Computed"], table["Published"], strict=True), strict=True))
    proposed = [pair for label, pair in pairs.items() if label.startswith("Proposed")]
    assert len(proposed) == 12
    assert [computed for computed, _ in proposed] == pytest.approx([given for _, given in proposed], abs=0.6)
    assert pairs["Current balance, 2027"] == pytest.approx((102_379, 88_176), abs=0.6)
    note = layers["The current and the proposed amortization"].grids[1].note
    assert note.startswith("These differ: current balance, 2027; current payment, 2027. ")
    billed = "select amortization_payment - (select sum(payment) from layers where year = 2031)"
    assert query(demo("imrf_layers"), f"{billed} from contribution_rates where year = 2031") == [
        (pytest.approx(0, abs=1e-6),)
    ]


def test_a_rolling_loss_takes_the_published_years(layers):
    exhibit = layers["What is left of a loss"]
    assert exhibit.sentences[-1].endswith("paid off in 16 years: a year's lag, and 15 of payments.")
    _, rolling, layered, published = columns(exhibit.grids[1]).values()
    assert rolling == published == (33, 17, 62)
    assert all(years < 16 for years in layered)
    left = columns(exhibit.grids[2])
    assert 95_000 < left["Current: rolling, 15 years"][100] < 100_000
    assert left["Proposed: layered, 15 years"][15] > 0 == left["Proposed: layered, 15 years"][16]


def test_every_published_figure_is_beside_a_computed_one(rule, layers):
    assert "Other published figures" not in rule | layers


def test_the_impacts_on_the_page_are_the_warehouses(rule, demo):
    stored = "select impact from backtest_impacts where year = 2025 and rule = 'own' order by backtest_year"
    shown = columns(rule["The rule's backtest"].grids[0])["Impact"]
    assert [impact for (impact,) in query(demo("imrf_rule"), stored)] == list(shown[1:])
