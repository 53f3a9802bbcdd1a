"""Every printed figure is rounded as Python's `decimal` rounds it with ROUND_HALF_UP."""

from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas import formats
from schemas.findings.wording import filled
from warehouse.report import forms


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (formats.percent, 0.08885, "8.89%"),
        (formats.percent, 0.02475, "2.48%"),
        (formats.percent, -0.08885, "-8.89%"),
        (formats.percent, 0.0888499, "8.88%"),
        (formats.percent, 1.08885 - 1, "8.89%"),
        (formats.percent, -1e-9, "0.00%"),
        (formats.percent, float("inf"), "inf%"),
        (formats.set_rate, 0.068745, "6.875%"),
        (formats.dollars, 2.5, "$3"),
        (formats.dollars, -0.5, "-$1"),
        (formats.short_dollars, 1_250_000, "$1.3 million"),
        (formats.short_dollars, 999_950_000, "$1.00 billion"),
        (formats.short_dollars, 1_005_000_000, "$1.01 billion"),
        (forms.RATE_CHANGE, 0.00005, "+0.01%"),
        (forms.fewest_places, 0.0123445, "1.2345%"),
    ],
)
def test_a_half_goes_away_from_zero(write, value, text):
    assert write(value) == text


@pytest.mark.parametrize(
    ("form", "places", "power"),
    [
        (forms.RATE, 2, -2),
        (forms.RATIO, 1, -2),
        (forms.SHARE, 0, -2),
        (forms.FINE_RATE, 4, -2),
        (forms.COUNT, 0, 0),
        (forms.TENTHS, 1, 0),
        (forms.FACTOR, 4, 0),
        (forms.DOLLARS, 0, 0),
        (forms.CENTS, 2, 0),
        (forms.MILLIONS, 1, 6),
    ],
)
@given(units=st.integers(-(10**13), 10**13), last=st.sampled_from([4, 5, 6]))
def test_each_form_agrees_with_decimal_arithmetic(form, places, power, units, last):
    exact = Decimal(10 * units + last).scaleb(-places - 1)
    text = form.write(float(exact.scaleb(power))).translate(str.maketrans("", "", "$,%"))
    assert Decimal(text) == exact.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def test_an_error_rounds_its_figures_in_the_same_way():
    figures = {"funded": 0.8885, "owed": 1234.5}
    assert filled("{funded:.1%} and {owed:,.0f}; give {owed}", figures) == "88.9% and 1,235; give 1234.5"
