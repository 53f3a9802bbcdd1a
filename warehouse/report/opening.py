"""The first page: the decisions before the Board, what they cost, and the key figures."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from schemas.formats import counted
from schemas.results.checks import Notices
from schemas.results.contributions import ContributionRates
from schemas.results.dividends import Dividends
from schemas.results.funding import Studies, SystemReserve
from schemas.results.rates import RateDecisions
from warehouse.report.exhibit import Line
from warehouse.report.exhibits import disclosures, dividends, record, rule
from warehouse.report.figures import (
    decided,
    funding_by_year,
    of_year,
    paid_in,
    rates_by_year,
    returns_by_year,
)
from warehouse.report.forms import ASSUMED, DAY, MONEY, RATE, RATIO, Form, fewest_places, moved, worded
from warehouse.report.valuation import Valuation

_YEARS = 3
_TILES = (
    "Funded ratio",
    "Employer rate",
    "annuity adjustment",
    "Market return",
    "Assumed return",
    "Market value",
)


class Decision(NamedTuple):
    headline: str
    says: Sequence[str]


class Tile(NamedTuple):
    label: str
    figure: str
    before: str


def decisions(valuation: Valuation) -> list[Decision]:
    found = [_assumed_return(valuation)]
    for more in (_contributions, _annuities, _excess_interest, _concerns):
        found += more(valuation)
    return found


def _set(valuation: Valuation) -> str:
    if valuation.standing["adopted"]:
        return "The Board set"
    return "Expect to set" if valuation.run.basis == "estimate" else "Set"


def _assumed_return(valuation: Valuation) -> Decision:
    rate = decided(valuation)
    before, advised, after = (
        ASSUMED(rate[name]) for name in ("rate_before", "recommended_rate", "rate_after")
    )
    says = [rule.recommendation(valuation), *rule.cost_of_change(valuation)]
    voted = f" on {DAY(rate['decided_on'])}" if rate["decided_on"] else ""
    if rate["decision"] == "lapsed":
        why = (
            f"The vote{voted} for {ASSUMED(rate['board_rate'])} held while market value stayed within "
            f"{fewest_places(rate['tolerance'])} of what the Board saw, and it has moved by "
            f"{RATIO(abs(rate['market_change']))}. Until a new vote, this report uses {after}."
        )
        return Decision("Decide the assumed return again: the last decision has lapsed.", [why, *says])
    if rate["decision"] == "adopted":
        if rate["tolerance"] is not None:
            within = fewest_places(rate["tolerance"])
            says.append(f"The vote holds while market value stays within {within} of what the Board saw.")
        done = (
            f"keep the assumed return at {after}"
            if after == before
            else f"move the assumed return from {before} to {after}"
        )
        return Decision(f"The Board voted{voted} to {done}.", says)
    if after != before:
        return Decision(f"The assumed return moves from {before} to {after}, by rule and with no vote.", says)
    if advised and advised != before:
        way = "cut" if rate["recommended_rate"] < rate["rate_before"] else "raise"
        says[0] = f"The {rule.name(valuation)} recommends it."
        says.append(f"No vote is recorded, so the rest of this report uses {after}.")
        return Decision(f"Decide whether to {way} the assumed return from {before} to {advised}.", says)
    return Decision(f"The assumed return stays at {after}.", says if says[0] else ["No change is proposed."])


def _contributions(valuation: Valuation) -> Iterator[Decision]:
    if ContributionRates not in valuation:
        return
    years = rates_by_year(valuation)
    now, before = of_year(years, valuation.year), of_year(years, valuation.year - 1)
    amount, rate = now["contribution_amount"], now["contribution_rate"]
    cost = f"{MONEY(amount)}{moved(amount, before['contribution_amount'], MONEY)}"
    if rate is None:
        yield Decision(
            f"{_set(valuation)} employer contributions for {paid_in(now)}.", [f"They come to {cost}."]
        )
        return
    level = f"{'an average of ' * (now['rated'] > 1)}{RATE(rate)} of pay"
    change = moved(rate, before["contribution_rate"], RATE).removeprefix(", ")
    says = [f"That is {change}." if change else "", f"Employers will pay {cost}."]
    if now["billed_in_dollars"]:
        says.append(
            f"Of that, {MONEY(now['billed_in_dollars'])} is billed in dollars and is not in the rate."
        )
    rates = "rates" if now["rated"] > 1 else "rate"
    yield Decision(f"{_set(valuation)} the employer {rates} for {paid_in(now)} at {level}.", says)


def _annuities(valuation: Valuation) -> Iterator[Decision]:
    for fund in valuation[Dividends].sort("fund").iter_rows(named=True):
        says = [f"Annuities {dividends.announced(fund)}.", dividends.floor_caution(fund)]
        if fund["granted"]:
            effect = "adds {} to" if fund["granted"] > 0 else "takes {} off"
            says.append(
                f"That {effect.format(MONEY(abs(fund['granted'])))} the reserve that the fund must hold."
            )
        size = fewest_places(fund["adjustment"])
        yield Decision(f"{_set(valuation)} the {fund['fund']} annuity adjustment at {size}.", says)


def _excess_interest(valuation: Valuation) -> Iterator[Decision]:
    funds = valuation[SystemReserve]
    if excess := funds["excess_interest"].sum():
        left = f"That leaves {MONEY(funds['closing_reserve'].sum())} in the system's reserve."
        yield Decision(
            f"{_set(valuation)} excess interest for employers' accounts at {MONEY(excess)}.", [left]
        )


def _concerns(valuation: Valuation) -> Iterator[Decision]:
    due = valuation[Studies].filter(pl.col("status").is_in(["due", "overdue"]))
    says = [disclosures.study_due(study) for study in due.iter_rows(named=True)]
    says += disclosures.asop4_concerns(valuation) + record.data_concerns(valuation)
    if warnings := valuation[Notices].filter(level="warning").height:
        says.append(f"The run raised {counted(warnings, 'warning')}: see “Data findings and waivers”.")
    if says:
        yield Decision("Take note.", says)


def key_figures(valuation: Valuation) -> tuple[list[int], list[Line]]:
    """The last few valuations, oldest first, and their main figures."""
    years = [one.year for one in valuation.lineage[-_YEARS:]]

    def line(label: str, form: Form, frame: pl.DataFrame, name: str) -> Line:
        return Line(label, form, [of_year(frame, year)[name] for year in years])

    returns, funded, rates = returns_by_year(valuation), funding_by_year(valuation), rates_by_year(valuation)
    adjustments = valuation.history(Dividends).sort("fund").group_by("fund", maintain_order=True)
    average = ", average" * (of_year(rates, valuation.year)["rated"] not in (None, 1))
    return years, [
        line("Market return", RATE, returns, "market_return"),
        line("Smoothed return", RATE, returns, "smoothed_return"),
        line("Assumed return", ASSUMED, valuation.history(RateDecisions), "rate_after"),
        line("Market value of assets", MONEY, returns, "market_value"),
        line("Accrued liability", MONEY, funded, "accrued_liability"),
        line("Unfunded liability", MONEY, funded, "unfunded_liability"),
        line("Funded ratio", RATIO, funded, "funded_ratio"),
        line(f"Employer rate{average}", RATE, rates, "contribution_rate"),
        line("Employer contributions", MONEY, rates, "contribution_amount"),
        *(
            line(f"{worded(fund)} annuity adjustment", RATIO, rows, "adjustment")
            for (fund,), rows in adjustments
        ),
    ]


def tiles(years: list[int], lines: list[Line]) -> list[Tile]:
    """The four figures that are asked about first."""
    chosen = [line for name in _TILES for line in lines if name in line.label and line.values[-1] is not None]
    return [
        Tile(
            label,
            form(values[-1]),
            f"{form(values[-2])} in {years[-2]}" if len(years) > 1 and values[-2] is not None else "",
        )
        for label, form, values, _ in chosen[:4]
    ]
