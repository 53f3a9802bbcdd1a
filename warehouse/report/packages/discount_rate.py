"""The note on the discount rate: regular interest, where it applies, and the depletion test."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from operator import itemgetter

from warehouse.report import row_notes
from warehouse.report.comparisons import apart
from warehouse.report.exhibit import Exhibit, Grid, Row
from warehouse.report.exhibits.holders import factors
from warehouse.report.forms import ASSUMED, DOLLARS, FLAG, RATE, YEAR, fewest_places
from warehouse.report.gasb_lines import Figures
from warehouse.report.packages.long_term_return import expected_return
from warehouse.report.packages.shares import Share
from warehouse.report.valuation import Valuation

_EMPLOYERS_PAY = {
    "adc": "the actuarially determined contribution, set again each year",
    "as_billed": "the rate or appropriation that the funding policy now requires",
    # Releases 0.1 and 0.2 did not record which.
    None: "the actuarially determined contribution, or any fixed rate or appropriation in its place",
}
_HEADINGS = ["Year", "Opening assets", "Contributions", "Benefits", "Net earnings", "Covered"]
_CELLS = itemgetter("future_year", "opening_assets", "contributions", "benefits", "net_earnings")
_FORMS = [YEAR, DOLLARS, DOLLARS, DOLLARS, DOLLARS, DOLLARS]


def discount_rate(valuation: Valuation, share: Share) -> Exhibit:
    group, credited = share.group, valuation.policy.credits_regular_interest
    rate = group["single_discount_rate"]
    sentences = [
        "The discount rate is not known." if rate is None else f"The discount rate is {_written(group)}."
    ]
    if credited and group["long_term_return"] is not None:
        sentences.append(
            f"Your account is credited regular interest of {ASSUMED(group['long_term_return'])}, whatever "
            "the investments earn, so that rate takes the place of the long-term return in discounting."
        )
    if share.depletion_test:
        sentences += [_assumptions(valuation, group), _outcome(group, credited)]
    elif rate is None:
        sentences.append(row_notes.reason(group, name="liability_note"))
        sentences.append("GASB 68 requires the rate and the test behind it, so ask the system for them.")
    elif group["total_pension_liability"] == 0:
        sentences.append("No benefits are left to pay, so there is no depletion test.")
    else:
        sentences.append(
            "Assets are assumed to cover every benefit, and this valuation has no projection that tests it. "
            "GASB 68 requires the contributions that were assumed, so ask the system for them."
        )
    return Exhibit("Discount rate", [" ".join(sentences)], *_plan_terms(valuation)[1], *_projection(share))


def _written(group: Figures) -> str:
    rate, earned = group["single_discount_rate"], group["long_term_return"]
    return (apart(rate, earned, RATE) if group["depleted"] and earned is not None else ASSUMED)(rate)


@lru_cache(maxsize=1)
def _plan_terms(valuation: Valuation) -> tuple[str, list[Grid]]:
    """What every employer's note shares: how the test's assets grow, and the formula for regular interest."""
    assert valuation.policy.gasb
    growth = f"assets earn {ASSUMED(expected_return(valuation))}"
    if expenses := valuation.policy.gasb.expense_rate:
        growth += f", less expenses of {fewest_places(expenses)}"
    formulas = factors(valuation) if valuation.policy.credits_regular_interest else ()
    return growth, [replace(one.grids[0], title=one.title, note=one.note) for one in formulas]


def _assumptions(valuation: Valuation, group: Figures) -> str:
    assert valuation.policy.gasb
    basis = "as_billed" if valuation.policy.gasb.contributions == "current_rate" else group["employers_pay"]
    paid, part = _EMPLOYERS_PAY[basis], valuation.policy.gasb.share_paid
    if part != 1:
        paid = f"{fewest_places(part)} of {paid}"
    return (
        f"The depletion test assumes that members contribute at their current rates; that employers pay "
        f"{paid}; and that {_plan_terms(valuation)[0]}."
    )


def _outcome(group: Figures, credited: bool) -> str:
    earned = "regular interest" if credited else "the long-term return"
    if not group["depleted"]:
        return (
            f"On that basis, assets cover every benefit of today's members, so {earned} applies to all "
            "years and the municipal bond rate is not used."
        )
    return (
        f"On that basis, assets first fall short of the benefits of today's members in "
        f"{YEAR(group['depletion_year'])}. Benefits are discounted at {earned} in the years that are "
        f"covered, and at the 20-year municipal bond rate of {RATE(group['municipal_rate'])} in the others. "
        "The discount rate is the one rate that gives the same present value."
    )


def _projection(share: Share) -> Iterator[Grid]:
    title = "The depletion test" + " of the whole pool" * (not share.is_whole)
    note = "Contributions leave out the normal cost of future members."
    selected = [_row(year) for year in share.depletion_test if year["selected"]]
    yield Grid.of(f"{title}, in selected years", _HEADINGS, selected, note)
    if (count := len(share.depletion_test)) > len(selected):
        yield Grid(f"{title}, in every year", _HEADINGS, lambda: map(_row, share.depletion_test), count, 0)


def _row(year: Figures) -> Row:
    """The verdict is set to the right like the sums, or it would run into the last of them."""
    return Row([*_CELLS(year), FLAG(year["covered"])], _FORMS)
