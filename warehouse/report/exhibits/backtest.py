"""A stepped rule's price, and its record had it been followed."""

from collections.abc import Iterator

import polars as pl

from schemas.policy.rates import OWN_RULE
from schemas.results.rates import BacktestTests, ComparedRules, RateBacktest, RatePrices
from schemas.results.summary import BacktestImpacts, PlanContributions
from warehouse.report import published
from warehouse.report.comparisons import difference
from warehouse.report.exhibit import Columns, Exhibit, Grid, listing, transposed
from warehouse.report.exhibits import rule
from warehouse.report.forms import ASSUMED, FLAG, RATE, RATE_CHANGE, YEAR, points
from warehouse.report.valuation import Valuation

_CASES = {"today": "Today", "with_cut": "With a cut", "with_cut_and_gain": "With the cut and a gain"}
_FEWEST_YEARS = 3


def _prices(valuation: Valuation) -> pl.DataFrame:
    order = pl.col("case").replace_strict(list(_CASES), range(len(_CASES)))
    return valuation[RatePrices].drop_nulls("adc_rate").sort(order)


def _price_title(valuation: Valuation) -> str:
    assert valuation.policy.return_rule
    return f"Cost of a {round(valuation.policy.return_rule.step * 1e4, 2):g} basis point change"


def price(valuation: Valuation) -> Iterator[Exhibit]:
    prices = _prices(valuation)
    if prices.height < len(_CASES):
        return
    today, cut, both = prices.rows(named=True)
    given = published.of(valuation, {(f"cost_{case}", None) for case in _CASES})
    beside = [given.get((f"cost_{case}", None)) for case in _CASES]
    lines: Columns = {
        "Assumed return": ("assumed_return", ASSUMED),
        **rule.COST_LINES,
        "Published": (pl.lit(pl.Series(beside, dtype=pl.Float64)), RATE),
    }
    note = (
        "Today's column puts assets where the assumed return would leave them, so it leaves out the year's "
        f"own gain or loss. {published.credit(valuation, given)}"
    )
    yield Exhibit(
        _price_title(valuation),
        [
            f"A cut from {ASSUMED(today['assumed_return'])} to {ASSUMED(cut['assumed_return'])} takes "
            f"employers' cost from {RATE(today['adc_rate'])} of pay to {RATE(cut['adc_rate'])}.",
            f"With a smoothed return that is {points(0.01)} higher as well, it is {RATE(both['adc_rate'])}.",
            _as_valued(valuation, today["adc_rate"]),
        ],
        transposed("The whole plan", prices, list(_CASES.values()), lines, strong=[rule.ADC_RATE], note=note),
    )


def _as_valued(valuation: Valuation, today: float) -> str:
    """Today's column is not the rate on the first page, and a reader must know that."""
    valued = valuation.row(PlanContributions)["adc_rate"]
    if valued is None or not difference(valued, today, RATE):
        return ""
    return f"These are prices, not the required contribution: the valuation's own figure is {RATE(valued)}."


def rules(valuation: Valuation) -> Iterator[Exhibit]:
    stepped, years = valuation.policy.return_rule, valuation.history(RateBacktest)
    if not stepped or not stepped.tests_target or (years.height < _FEWEST_YEARS and not stepped.compare):
        return
    given = published.of(
        valuation,
        {(figure, year) for figure in ("backtest_rate", "backtest_impact") for year in years["year"]},
    )
    for figure in ("rate", "impact"):
        found = [given.get((f"backtest_{figure}", year)) for year in years["year"]]
        years = years.with_columns(pl.Series(f"published_{figure}", found, pl.Float64))
    last = years.row(-1, named=True)
    grids = [_table(valuation, OWN_RULE, f"The {rule.name(valuation)}", years)]
    sentences = [_outcome(f"the {rule.name(valuation)}", years)]
    for name, other in stepped.compare.items():
        followed = valuation.history(ComparedRules).filter(rule=name)
        called = f"the {rule.RULES[other.kind]}"
        if other.horizons:
            called += f" on the {' and '.join(map(str, other.horizons))}-year forecast"
        grids.append(_table(valuation, name, f"For comparison, {called}", followed))
        sentences.append(_outcome(called, followed))
    same = not difference(last["rule_rate"], last["adopted_rate"], ASSUMED)
    sentences.append(f"The rate really in force is {'also ' * same}{ASSUMED(last['adopted_rate'])}.")
    note = "Each rule is tested on the returns as they were recorded."
    if valuation[BacktestImpacts].filter(rule=OWN_RULE).height:
        note += (
            " The impact is the move in the employer rate from that year's smoothed return and change of "
            f"rate, both at the prices of “{_price_title(valuation)}”."
        )
    yield Exhibit(
        "The rule's backtest", sentences, *grids, note=f"{note} {published.credit(valuation, given)}"
    )


def _outcome(called: str, years: pl.DataFrame) -> str:
    first, last = years.row(0, named=True), years.row(-1, named=True)
    start, end = first["rule_rate_before"], last["rule_rate"]
    went = (
        f"taken the rate from {ASSUMED(start)} to" if difference(end, start, ASSUMED) else "left the rate at"
    )
    return f"Followed from {YEAR(first['year'])}, {called} would have {went} {ASSUMED(end)}."


def _table(valuation: Valuation, name: str, title: str, years: pl.DataFrame) -> Grid:
    """The tests for a rise are shown only if one was ever called for."""
    tests = valuation.history(BacktestTests).filter(rule=name)
    if not (years["rule_rate"] > years["rule_rate_before"]).any():
        tests = tests.filter(direction="cut")
    questions = tests["question"].unique(maintain_order=True).to_list()
    for number, question in enumerate(questions, 1):
        answers = tests.filter(question=question).select("year", pl.col("passed").alias(f"test_{number}"))
        years = years.join(answers, on="year", how="left", maintain_order="left")
    impacts = valuation[BacktestImpacts].filter(rule=name).select("impact", year="backtest_year")
    years = years.join(impacts, on="year", how="left", maintain_order="left")
    columns: Columns = {
        "Year": ("year", YEAR),
        "Target": ("target_return", RATE),
        "Actual return": ("actual_return", RATE),
        "Prior assumed return": ("rule_rate_before", ASSUMED),
        **{f"Test {number}": (f"test_{number}", FLAG) for number in range(1, len(questions) + 1)},
        "Current assumed return": ("rule_rate", ASSUMED),
        **({"Published rate": ("published_rate", ASSUMED)} if name == OWN_RULE else {}),
        "Really in force": ("adopted_rate", ASSUMED),
        "Impact": ("impact", RATE_CHANGE),
        **({"Published impact": ("published_impact", RATE_CHANGE)} if name == OWN_RULE else {}),
    }
    key = " ".join(
        f"Test {number}: {question[0].lower()}{question[1:]}." for number, question in enumerate(questions, 1)
    )
    return listing(title, years, columns, note=key)
