"""The solvency test, and the value of the benefits accumulated so far."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.formats import counted
from schemas.results.liabilities import AccumulatedBenefits, Liabilities
from schemas.results.solvency import (
    PlanAccumulatedBenefits,
    PlanAccumulatedFunding,
    PlanSolvencyTest,
    SolvencyTest,
)
from schemas.results.summary import GroupFunding
from warehouse.report import statuses
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, listing, statement
from warehouse.report.figures import FEW, decided
from warehouse.report.forms import ASSUMED, MONEY, RATIO, TEXT, YEAR, listed
from warehouse.report.history import by_year, footnote, marked
from warehouse.report.valuation import Valuation

_TEST: Columns = {
    "(1) Active members' contributions": ("member_balances", MONEY),
    "(2) Retirees and deferred members": ("inactive_liability", MONEY),
    "(3) Active members, employer-financed": ("employer_financed", MONEY),
    "Actuarial assets": ("actuarial_assets", MONEY),
    "Covered of (1)": ("member_balances_covered", RATIO),
    "Of (2)": ("inactive_covered", RATIO),
    "Of (3)": ("employer_financed_covered", RATIO),
}
_CLAIMS = {
    "member_balances_covered": "active members' own contributions",
    "inactive_covered": "the liability for retirees and deferred members",
    "employer_financed_covered": "the employer-financed liability for active members",
}
_ESTIMATED = (
    " Where the census has no balance for a member, (1) is estimated from past pay at the plan's rates of "
    "contribution and interest."
)
_ACCUMULATED: Columns = {
    "Vested": ("vested", MONEY),
    "Not vested": ("nonvested", MONEY),
    "Total": ("accumulated_benefits", MONEY),
}


def _covered(whole: dict[str, Any]) -> str:
    shares = [
        f"{'all' if whole[name] >= 1 else RATIO(whole[name]) if whole[name] else 'none'} of {claim}"
        for name, claim in _CLAIMS.items()
        if whole[name] is not None
    ]
    return f"Actuarial assets cover {listed(shares)}." if shares else ""


def coverage(valuation: Valuation) -> Iterator[Exhibit]:
    groups, count = valuation[SolvencyTest], valuation[GroupFunding].height
    if not groups.select(pl.any_horizontal(pl.col(_CLAIMS).is_not_null()).any()).item():
        return
    sentences = [_covered(valuation.row(PlanSolvencyTest))]
    sentences.append("The test gives the assets to three parts of the accrued liability, one after another.")
    if groups.height < count:
        sentences.append(
            f"It leaves out {counted(count - groups.height, 'rate group')} whose liability is not divided in "
            "this way, so there is no total for the plan."
        )
    years = by_year(valuation, PlanSolvencyTest).reverse()
    yield Exhibit(
        "Solvency test",
        sentences,
        listing(
            "By year, latest first", years, {"Year": marked(years), **_TEST}, shown=12, note=footnote(years)
        ),
        listing(
            f"By rate group, {YEAR(valuation.year)}",
            valuation.named(groups if count > 1 else groups.clear()),
            {"Rate group": ("name", TEXT), **_TEST},
            shown=FEW if groups.height <= FEW else 0,
        ),
        note="It does not measure what it would cost to end the plan."
        + _ESTIMATED * (AccumulatedBenefits in valuation)
        + " Each rate group's assets cover only its own liability." * (count > 1)
        + " A negative (3) means that members' contributions exceed their accrued liability."
        * (groups["employer_financed"] <= -0.5).any(),
    )


def _the_year(valuation: Valuation) -> Iterator[Grid]:
    now, before = valuation.row(PlanAccumulatedFunding), valuation.last_row(PlanAccumulatedFunding)
    if now["benefits_paid"] is None:
        return
    lines = [
        Line(f"Accumulated benefits, {YEAR(valuation.year - 1)}", MONEY, [before["accumulated_benefits"]]),
        Line("Interest", MONEY, [now["interest"]]),
        Line("Benefits paid", MONEY, [-now["benefits_paid"]]),
        Line("Benefits earned, experience and any changes", MONEY, [now["other_changes"]]),
        Line(f"Accumulated benefits, {YEAR(valuation.year)}", MONEY, [now["accumulated_benefits"]], True),
    ]
    yield statement("How they changed in the year", ["Amount"], lines)


def accumulated_benefits(valuation: Valuation) -> Iterator[Exhibit]:
    if AccumulatedBenefits not in valuation:
        return
    whole, years = valuation.row(PlanAccumulatedFunding), valuation.history(PlanAccumulatedFunding)
    sentences = [
        f"On today's service and pay, members have accumulated benefits worth "
        f"{MONEY(whole['accumulated_benefits'])}, of which {MONEY(whole['vested'])} is vested."
    ]
    if whole["accumulated_ratio"] is not None:
        sentences.append(f"Assets at market value are {RATIO(whole['accumulated_ratio'])} of the total.")
    if (valuation[Liabilities]["origin"] != "census").any():
        sentences.append("This exhibit leaves out the liabilities that are not valued from the census.")
    funding: Columns = {
        "Market assets": ("market_assets", MONEY),
        "Share covered": ("accumulated_ratio", RATIO),
    }
    yield Exhibit(
        "Accumulated benefits (ASC 960)",
        sentences,
        listing(
            "By status",
            statuses.by_status(valuation, valuation[PlanAccumulatedBenefits]),
            {"Status": ("name", TEXT), **_ACCUMULATED},
            total="All",
            note=statuses.why_joined(valuation),
        ),
        *_the_year(valuation),
        listing(
            "By year, latest first",
            years.reverse(),
            {"Year": ("year", YEAR), **_ACCUMULATED, **funding},
            shown=12,
        ),
        note=f"They are valued at {ASSUMED(decided(valuation)['rate_after'])}. Unlike the accrued liability, "
        "they allow for no future pay increases.",
    )
