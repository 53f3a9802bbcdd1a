"""The units that words state."""

import pytest

from schemas.sources import units

STATES = {
    "thousands": [
        *(
            "Thousands of dollars",
            "($ in thousands)",
            "(000s omitted)",
            "$000",
            "($000)",
            "$'000",
            "USD 000s",
        ),
        *(
            "Amounts in $K",
            "x $1,000",
            "(thousands)",
            "contributions_thousands",
            "Dollars in Thousands",
            "(000)",
        ),
        *("in 000's", "All figures are thousand dollars", "($1,000s)", "benefits_000"),
    ],
    "millions": ["$ millions", "($M)", "$MM", "In millions of U.S. dollars", "USD mn", "Assets (million)"],
    "billions": ["$bn", "in billions"],
    "cents": ["Pay in cents", "two implied decimals"],
    "monthly": ["Monthly Benefit", "MonthlyPay", "Pension per month", "Benefit/mo", "mo_benefit"],
    "biweekly": ["Bi-weekly pay"],
    "semimonthly": ["Semi-monthly pay"],
    "hourly": ["Hourly rate", "Pay/hr"],
    "months": ["Service (months)", "Months of service"],
    "percent": ["Return (%)", "in percent", "return_pct", "Rates are percentages"],
    "per_thousand": ["Deaths per 1,000", "Rates per thousand members", "per 1000"],
    "basis_points": ["Return (bps)"],
    "day_first": ["DOB (dd/mm/yyyy)"],
}
STATES_NONE = [
    *("Assumed return 7.25%", "A fund of $5 million", "City of Thousand Oaks", "Thousands of members served"),
    *("Pay over $100,000", "Plan 2000s", "Cut by 25 basis points", "12 months ended June 30", "7 percent"),
]


@pytest.mark.parametrize("unit", STATES)
def test_words_state_a_unit(unit):
    found = {text: [one for one in units.stated(text) if one != "units"] for text in STATES[unit]}
    assert found == {text: [unit] for text in STATES[unit]}


def test_a_figure_or_a_name_states_none():
    assert [text for text in STATES_NONE if units.stated(text)] == []
