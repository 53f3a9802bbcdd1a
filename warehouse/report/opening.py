"""The first page: the decisions before the Board, what they cost, and the key figures."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import polars as pl

from schemas.formats import counted
from schemas.results.contributions import ContributionRates
from schemas.results.dividends import Dividends
from schemas.results.funding import FundedStatus, Studies, SystemReserve
from schemas.results.history import FundingHistory
from schemas.results.rates import RateDecisions
from schemas.results.summary import PlanContributions, PlanFunding, PlanReturns
from warehouse.report.comparisons import apart, difference, is_nothing, moved, signed
from warehouse.report.exhibit import Line
from warehouse.report.exhibits import contributions, disclosures, dividends, record, rule
from warehouse.report.figures import assets_counted, decided, of_year, paid_in, returns_by_year
from warehouse.report.forms import (
    ADJUSTMENT,
    ASSUMED,
    DAY,
    MONEY,
    RATE,
    RATIO,
    YEAR,
    Form,
    fewest_places,
    worded,
)
from warehouse.report.history import by_year, last_year_words, publishers, year_before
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
    sentences: Sequence[str]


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
    if valuation.status["adopted"]:
        return "The Board set"
    if not valuation.is_before_the_board:
        return "This version puts"
    return "Expect to set" if valuation.run.basis == "estimate" else "Set"


def _assumed_return(valuation: Valuation) -> Decision:
    rate = decided(valuation)
    before, after = ASSUMED(rate["rate_before"]), ASSUMED(rate["rate_after"])
    changed = difference(rate["rate_after"], rate["rate_before"], ASSUMED)
    sentences = [rule.recommendation(valuation), *rule.cost_of_change(valuation)]
    voted = f" on {DAY(rate['decided_on'])}" if rate["decided_on"] else ""
    vote_to_come = valuation.is_before_the_board and valuation.run.basis == "estimate"
    if rate["decision"] == "lapsed":
        why = (
            f"The vote{voted} for {ASSUMED(rate['board_rate'])} held while market value stayed within "
            f"{fewest_places(rate['tolerance'])} of what the Board saw, and it has moved by {_drift(rate)}."
        )
        if not vote_to_come:
            return Decision(f"The assumed return stays at {after}: the decision lapsed.", [why, *sentences])
        why += f" Until a new vote, this report uses {after}."
        return Decision("Decide the assumed return again: the last decision has lapsed.", [why, *sentences])
    if rate["decision"] == "adopted":
        done = f"move the assumed return from {before} to" if changed else "keep the assumed return at"
        return Decision(f"The Board voted{voted} to {done} {after}.", [*sentences, _condition(valuation)])
    if changed:
        return Decision(
            f"The assumed return moves from {before} to {after}, by rule and with no vote.", sentences
        )
    if advice := rule.advice(valuation):
        if not vote_to_come:
            return Decision(f"The assumed return stays at {after}, with no vote recorded.", sentences)
        sentences[0] = f"The {rule.name(valuation)} recommends it."
        sentences.append(f"No vote is recorded, so the rest of this report uses {after}.")
        way, advised = "cut" if advice < 0 else "raise", ASSUMED(rate["recommended_rate"])
        return Decision(f"Decide whether to {way} the assumed return from {before} to {advised}.", sentences)
    return Decision(
        f"The assumed return stays at {after}.", sentences if sentences[0] else ["No change is proposed."]
    )


def _drift(rate: dict[str, Any]) -> str:
    """The move in market value since the vote, written so that its side of the tolerance can be seen."""
    move = abs(rate["market_change"])
    return apart(move, rate["tolerance"], RATIO)(move)


def _condition(valuation: Valuation) -> str:
    rate = decided(valuation)
    if rate["tolerance"] is None:
        return ""
    within = fewest_places(rate["tolerance"])
    if valuation.market_is_estimated:
        return f"The vote holds while market value stays within {within} of what the Board saw."
    return f"The vote stands: market value ended {_drift(rate)} from what the Board saw, within its {within}."


def _contributions(valuation: Valuation) -> Iterator[Decision]:
    if ContributionRates not in valuation:
        return
    now, before = valuation.row(PlanContributions), year_before(valuation, PlanContributions)
    amount, rate = now["contribution_amount"], now["contribution_rate"]
    when = last_year_words(valuation)
    cost = f"{MONEY(amount)}{moved(amount, before['contribution_amount'], MONEY, when)}"
    if rate is None:
        earlier = moved(amount, before["contribution_amount"], MONEY, when).removeprefix(", ")
        yield Decision(
            f"{_set(valuation)} employer contributions for {paid_in(now)} at {MONEY(amount)}.",
            [f"That is {earlier}." if earlier else "", contributions.additions(valuation)],
        )
        return
    level = f"{'an average of ' * (now['groups_with_a_rate'] > 1)}{RATE(rate)} of pay"
    change = moved(rate, before["contribution_rate"], RATE, when).removeprefix(", ")
    sentences = [f"That is {change}." if change else "", f"Contributions come to {cost}."]
    if not is_nothing(now["billed_in_dollars"]):
        sentences.append(
            f"Of that, {MONEY(now['billed_in_dollars'])} is billed in dollars and is not in the rate."
        )
    sentences.append(contributions.additions(valuation))
    rates = "rates" if now["groups_with_a_rate"] > 1 else "rate"
    yield Decision(f"{_set(valuation)} the employer {rates} for {paid_in(now)} at {level}.", sentences)


def _annuities(valuation: Valuation) -> Iterator[Decision]:
    for fund in dividends.funds_with_payroll(valuation).iter_rows(named=True):
        sentences = dividends.announced(fund)
        if not is_nothing(fund["granted"]):
            effect = signed(fund["granted"], "adds {} to", "takes {} off")
            sentences.append(f"The adjustment {effect} the reserve that the fund must hold.")
        size = fewest_places(fund["adjustment"])
        yield Decision(f"{_set(valuation)} the {fund['fund']} annuity adjustment at {size}.", sentences)


def _excess_interest(valuation: Valuation) -> Iterator[Decision]:
    funds = valuation[SystemReserve]
    if not is_nothing(excess := float(funds["excess_interest"].sum())):
        reserve = signed(valuation.row(PlanReturns)["system_reserve"], "{}", "a deficit of {}")
        left = f"That leaves {reserve} in the system's reserve."
        yield Decision(
            f"{_set(valuation)} excess interest for employers' accounts at {MONEY(excess)}.", [left]
        )


def _concerns(valuation: Valuation) -> Iterator[Decision]:
    due = valuation[Studies].filter(pl.col("status").is_in(["due", "overdue"]))
    sentences = [disclosures.study_due(study) for study in due.iter_rows(named=True)]
    sentences += disclosures.asop4_concerns(valuation) + record.data_concerns(valuation)
    if warnings := record.warnings_raised(valuation):
        sentences.append(f"The run raised {counted(warnings, 'warning')}: see “Data findings and waivers”.")
    if sentences:
        yield Decision("Take note.", sentences)


def _key_years(valuation: Valuation) -> pl.DataFrame:
    return valuation[FundingHistory].tail(_YEARS)


def key_figures(valuation: Valuation) -> tuple[list[int], list[Line]]:
    """The last few valuations, oldest first, and their main figures."""
    years = _key_years(valuation)["valuation_year"].to_list()

    def line(label: str, form: Form, frame: pl.DataFrame, name: str) -> Line:
        return Line(label, form, [of_year(frame, year)[name] for year in years])

    returns = returns_by_year(valuation)
    funded, rates = by_year(valuation, PlanFunding), by_year(valuation, PlanContributions)
    adjustments = valuation.history(Dividends).sort("fund").group_by("fund", maintain_order=True)
    average = ", average" * (valuation.row(PlanContributions)["groups_with_a_rate"] not in (None, 1))
    return years, [
        line("Market return", RATE, returns, "market_return"),
        line("Smoothed return", RATE, returns, "smoothed_return"),
        line("Assumed return", ASSUMED, by_year(valuation, RateDecisions), "rate_after"),
        line("Market value of assets", MONEY, returns, "market_value"),
        line("The system's reserve", MONEY, returns, "system_reserve"),
        line("Actuarial assets", MONEY, funded, "actuarial_assets"),
        line("Accrued liability", MONEY, funded, "accrued_liability"),
        line("Unfunded liability", MONEY, funded, "unfunded_liability"),
        line("Funded ratio", RATIO, funded, "funded_ratio"),
        line(f"Employer rate{average}", RATE, rates, "contribution_rate"),
        line("Employer contributions", MONEY, rates, "contribution_amount"),
        *(
            line(f"{worded(fund)} annuity adjustment", ADJUSTMENT, rows, "adjustment")
            for (fund,), rows in adjustments
        ),
    ]


def key_note(valuation: Valuation) -> str:
    """What a reader needs in order to get one key figure from the others."""
    sentences = ["The assumed return is the one after each year's decision.", valuation.how_years_are_named]
    if FundedStatus in valuation:
        sentences += [
            "The funded ratio is actuarial assets over the accrued liability.",
            assets_counted(valuation),
        ]
        if (_key_years(valuation)["unfunded_liability"] <= -0.5).any():
            sentences.append("A negative unfunded liability is a surplus.")
    sentences.append(publishers(_key_years(valuation), "valuation_year"))
    return " ".join(filter(None, sentences))


def tiles(years: list[int], lines: list[Line]) -> list[Tile]:
    """The four figures that are asked about first."""
    chosen = [line for name in _TILES for line in lines if name in line.label and line.values[-1] is not None]
    return [
        Tile(
            label,
            form(values[-1]),
            f"{form(values[-2])} in {YEAR(years[-2])}" if len(years) > 1 and values[-2] is not None else "",
        )
        for label, form, values, _ in chosen[:4]
    ]
