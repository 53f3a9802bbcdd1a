"""The rule on the assumed return: its tests, its cost, and its history."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.results.contributions import ContributionRates
from schemas.results.liabilities import Liabilities
from schemas.results.rates import (
    DecemberChecks,
    FollowingRates,
    RateBacktest,
    RateCosts,
    RateDecisions,
    RateTests,
    RuleFigures,
)
from schemas.results.summary import PlanContributions, RateCostChanges
from warehouse.report import charts
from warehouse.report.comparisons import apart, difference, is_nothing, signed
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, Row, listing, statement, transposed
from warehouse.report.exhibits import dividends
from warehouse.report.figures import OTHER_COSTS, decided
from warehouse.report.forms import (
    ASSUMED,
    DAY,
    DOLLARS,
    FLAG,
    MONEY,
    RATE,
    RATE_CHANGE,
    RATIO_CHANGE,
    TEXT,
    YEAR,
    points,
)
from warehouse.report.history import by_year, footnote, marked
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

RULES = {
    "two_test": "two-test rule",
    "three_test": "three-test rule",
    "thresholds": "threshold rule",
    "dedicated_gains": "dedicated gains rule",
    "regular_interest": "regular interest formula",
}
ADC_RATE = "Actuarially determined rate"
COST_LINES: Columns = {
    "Accrued liability": ("accrued_liability", MONEY),
    "Actuarial value of assets": ("actuarial_assets", MONEY),
    "Normal cost, share of pay": ("normal_cost_rate", RATE),
    "Amortization, after any floor": ("amortization_rate", RATE),
    "Other costs": (OTHER_COSTS, RATE),
    ADC_RATE: ("adc_rate", RATE),
}
_COMPARISONS = {">": "above", ">=": "at least", "<": "below"}
_DECIDED = {"none": "No vote", "automatic": "By the rule", "adopted": "By the Board", "lapsed": "Lapsed"}


def name(valuation: Valuation) -> str:
    rule = valuation.policy.return_rule
    return RULES[rule.kind] if rule else "rule"


def advice(valuation: Valuation) -> float:
    """The change that the rule recommends; 0 for none."""
    rate = decided(valuation)
    advised = rate["recommended_rate"]
    return 0.0 if advised is None else difference(advised, rate["rate_before"], ASSUMED)


def recommendation(valuation: Valuation) -> str:
    rate, rule = decided(valuation), valuation.policy.return_rule
    if rule is None:
        return ""
    called, before, advised = name(valuation), rate["rate_before"], rate["recommended_rate"]
    if advised is None:
        return f"The {called} makes no recommendation, for want of a figure that it tests."
    if not (change := advice(valuation)):
        return f"The {called} recommends no change from {ASSUMED(before)}."
    return f"The {called} recommends {'a cut' if change < 0 else 'a rise'} to {ASSUMED(advised)}."


def break_even(valuation: Valuation) -> str:
    rate, rule = decided(valuation), valuation.policy.return_rule
    if rule is None or rate["break_even_return"] is None:
        return ""
    needed = (ASSUMED if rule.measure == "market" else RATE)(rate["break_even_return"])
    if rule.measure == "market":
        return f"The break-even market return is {needed}, which is {points(rule.margin)} above the assumed."
    return (
        f"The break-even market return is {needed}: that is what puts the smoothed return "
        f"{points(rule.margin)} above the assumed."
    )


def _cost_at(valuation: Valuation, rate: float) -> dict[str, Any] | None:
    """A row of `rate_costs`, with the year's gain if there is one, and what it changes."""
    rows = valuation[RateCosts].filter((pl.col("assumed_return") - rate).abs() < 1e-9)
    rows = rows.join(valuation[RateCostChanges], on="proposal").sort("with_gain")
    return rows.row(-1, named=True) if rows.height else None


def cost_of_change(valuation: Valuation) -> list[str]:
    """What the change that was made, or else the one that is recommended, costs."""
    rate = decided(valuation)
    made = difference(rate["rate_after"], rate["rate_before"], ASSUMED)
    if not made and not advice(valuation):
        return []
    new = rate["rate_after" if made else "recommended_rate"]
    old, changed = _cost_at(valuation, rate["rate_before"]), _cost_at(valuation, new)
    annuities = dividends.at_another_return(valuation, rate["rate_before"], new)
    if old is None or changed is None:
        return [
            f"This valuation has no figures for what the change costs{' employers' * bool(annuities)}.",
            *annuities,
        ]

    def goes(name: str, period: str = "") -> str:
        amount = changed[name]
        if made:
            return signed(amount, f"rises by {{}}{period}", f"falls by {{}}{period}", "does not change")
        return "would " + signed(amount, f"rise by {{}}{period}", f"fall by {{}}{period}", "not change")

    text = f"At {ASSUMED(new)} the liability {goes('liability_change')}, and employers' cost "
    text += goes("adc_change", " a year")
    if changed["adc_rate"] is not None and difference(changed["adc_rate"], old["adc_rate"], RATE):
        # Once the change is made, the old figure is in no other table, and could pass for last year's.
        without, within = (" without the change", " with it") if made else ("", "")
        text += f", from {RATE(old['adc_rate'])} of pay{without} to {RATE(changed['adc_rate'])}{within}"
    required = valuation.row(PlanContributions)
    unbilled = not is_nothing((required["contribution_amount"] or 0.0) - (required["adc_amount"] or 0.0))
    if None not in (changed["contribution_rate"], changed["adc_rate"]):
        unbilled |= bool(difference(changed["contribution_rate"], changed["adc_rate"], RATE))
    return [
        f"{text}.",
        *["That is the actuarially determined cost, which is not what is billed."] * unbilled,
        *annuities,
        *dividends.allowed_for(valuation, changed["dividends_follow"]),
    ]


def _free_cut(valuation: Valuation) -> list[str]:
    """The return that pays for the recommended cut, or else the adopted one, and how the year has left it."""
    rate = decided(valuation)
    if rate["free_cut_return"] is None:
        return []
    cut = rate["recommended_rate" if advice(valuation) < 0 else "rate_after"]
    needed = RATE(rate["free_cut_return"])
    sentences = [f"The asset gain pays for a cut to {ASSUMED(cut)} at a market return of {needed} or more."]
    if both := _cost_at(valuation, cut):
        effect = signed(
            both["adc_change_with_gain"], "add {} a year to", "take {} a year off", "do not change"
        )
        which = "estimated" if valuation.market_is_estimated else "actual"
        sentences.append(f"That cut and the year's {which} return together {effect} employers' cost.")
    return sentences


def tests(valuation: Valuation) -> Iterator[Exhibit]:
    if not valuation.policy.return_rule:
        return
    rate, rule = decided(valuation), valuation.policy.return_rule
    known = valuation.row(RuleFigures)
    long_term = valuation.policy.assumptions.long_term_return
    figures = [
        Line(f"Assumed return during {YEAR(valuation.year)}", ASSUMED, [rate["rate_before"]]),
        Line(f"Actual return ({rule.measure})", RATE, [rate["actual_return"]]),
        Line("Target return, from the forecasts", RATE, [rate["target_return"]]),
        Line("Break-even market return", RATE, [rate["break_even_return"]]),
        Line("Annuitants' pensions, as a share of the liability", RATE, [known["retiree_share"]]),
        Line("Long-term return", RATE, [long_term if rule.kind == "regular_interest" else None]),
        Line("Annuity rate", RATE, [known["annuity_rate"]]),
        Line("Expenses, as a share of assets", RATE, [known["expense_share"]]),
        Line("Gain recognized at once to pay for a cut", MONEY, [rate["dedicated_gain"]]),
        Line("Recommended by the rule", ASSUMED, [rate["recommended_rate"]]),
        Line("Used in this valuation", ASSUMED, [rate["rate_after"]], strong=True),
    ]
    checks = {
        "Checked on": ("checked_at", DAY),
        "Figures as of": ("as_of", DAY),
        "Move in market value": ("market_change", RATIO_CHANGE),
        "Why": ("reason", TEXT),
    }
    yield Exhibit(
        "The rule and its tests",
        [recommendation(valuation), break_even(valuation)],
        _answers(valuation[RateTests]),
        statement("The rule's figures", [YEAR(valuation.year)], figures),
        listing("December checks, latest first", valuation.events(DecemberChecks).reverse(), checks, shown=4),
    )


def _answers(made: pl.DataFrame) -> Grid:
    rows = []
    for test in made.sort("line").iter_rows(named=True):
        form = apart(test["figure"], test["threshold"], RATE) if test["unit"] == "rate" else DOLLARS
        cells = [f"For a {'cut' if test['direction'] == 'cut' else 'rise'}", test["question"], test["figure"]]
        cells += [_COMPARISONS[test["comparison"]], test["threshold"], test["passed"]]
        rows.append(Row(cells, [TEXT, TEXT, form, TEXT, form, FLAG]))
    headings = ["Test", "Question", "Figure", "Must be", "Limit", "Met"]
    return Grid.of("The tests", headings, rows)


def cost(valuation: Valuation) -> Iterator[Exhibit]:
    costs = valuation[RateCosts]
    if costs["proposal"].n_unique() < 2:
        return
    rate = decided(valuation)
    costs = costs.sort("with_gain", (pl.col("assumed_return") - rate["rate_before"]).abs())
    gain = costs["actuarial_assets"][-1] - costs["actuarial_assets"][0]
    if not round(gain):
        costs = costs.unique("proposal", keep="last", maintain_order=True)
    elif costs.height > 4:
        costs = costs.filter(pl.col("with_gain") | (pl.col("proposal") == "before"))
    sentences = cost_of_change(valuation) + _free_cut(valuation)
    rates = costs["adc_rate"]
    changes = [None if now is None or rates[0] is None else difference(now, rates[0], RATE) for now in rates]
    costs = costs.with_columns(adc_rate_change=pl.Series(changes, dtype=pl.Float64))
    result = "gain" if gain > 0 else "loss"
    headings = [
        ASSUMED(at) + f", {'with' if with_gain else 'without'} the {result}" * bool(round(gain))
        for at, with_gain in costs.select("assumed_return", "with_gain").rows()
    ]
    bases = ["revaluing every member"] * bool((valuation[Liabilities]["origin"] == "census").any())
    bases += ["the plan's stated sensitivities"] * (costs["origin"][0] != "census")
    note = f"Liabilities at another rate come from {' of the census, and from '.join(bases)}."
    if valuation[ContributionRates].drop_nulls("adc_rate")["contribution_rate"].has_nulls():
        note += (
            " Unlike the average employer rate, these rates take in rate groups that are billed in dollars."
        )
    if round(gain):
        note += (
            f" Without the year's asset {result}, assets are put where the assumed return would leave them."
        )
    lines: Columns = {
        **COST_LINES,
        "Change from the first column": ("adc_rate_change", RATE_CHANGE),
        "Actuarially determined contribution": ("adc_amount", MONEY),
    }
    title = "The whole plan at each assumed return"
    table = transposed(title, costs, headings, lines, strong=[ADC_RATE], note=note)
    yield Exhibit("The cost of a change", sentences, table)


def history(valuation: Valuation) -> Iterator[Exhibit]:
    backtest = valuation.history(RateBacktest).select("year", "rule_rate")
    years = by_year(valuation, RateDecisions).join(backtest, on="year", how="left").sort("year")
    first, now = years.row(0, named=True), years.row(-1, named=True)
    if first["rate_before"] is None:  # The earliest published valuation gives only the next year's rate.
        first = {"year": first["year"] + 1, "rate_before": first["rate_after"]}
    if years.height < 2 or (backtest.is_empty() and (years["rate_after"] == first["rate_before"]).all()):
        return
    if difference(now["rate_after"], first["rate_before"], ASSUMED):
        since = "now"
    else:
        varied = any(difference(rate, first["rate_before"], ASSUMED) for rate in years["rate_after"])
        since = "back at" if varied else "still"
    then = f"{ASSUMED(first['rate_before'])} during {YEAR(first['year'])}"
    sentences = [f"The assumed return was {then}, and is {since} {ASSUMED(now['rate_after'])}."]
    if now["rule_rate"] is not None and difference(now["rule_rate"], now["rate_after"], ASSUMED):
        sentences.append(
            f"Had the rule been followed in every year, it would be {ASSUMED(now['rule_rate'])}."
        )
    lines = {"Assumed": "rate_after", "Under the rule": "rule_rate", "Target": "target_return"}
    if (years["rule_rate"] == years["rate_after"]).all():
        del lines["Under the rule"]
    columns: Columns = {
        "Year": marked(years),
        "Actual return": ("actual_return", RATE),
        "Target": ("target_return", RATE),
        "Prior assumed return": ("rate_before", ASSUMED),
        "Recommended": ("recommended_rate", ASSUMED),
        "Current assumed return": ("rate_after", ASSUMED),
        "Under the rule": ("rule_rate", ASSUMED),
        "Decision": (in_words("decision", _DECIDED), TEXT),
    }
    yield Exhibit(
        "The assumed return by year",
        sentences,
        *charts.over_time("The assumed return after each year's decision", years, ASSUMED, lines),
        listing("Decisions, latest first", years.reverse(), columns, shown=12, note=footnote(years)),
    )


def following(valuation: Valuation) -> Iterator[Exhibit]:
    rates = valuation[FollowingRates]
    if rates.is_empty():
        return
    changing = sum(
        bool(difference(new, old, ASSUMED)) for new, old in rates.select("rate", "previous_rate").rows()
    )
    columns: Columns = {
        "Rate": (in_words("name"), TEXT),
        YEAR(valuation.year): ("previous_rate", ASSUMED),
        YEAR(valuation.coming_year): ("rate", ASSUMED),
        "If updated now": ("indicated_rate", ASSUMED),
        "Next updating valuation": ("next_update", YEAR),
    }
    yield Exhibit(
        "Other interest rates",
        [
            "These rates follow the assumed return, each on its own cycle.",
            f"{changing or 'None'} of them will change for {YEAR(valuation.coming_year)}.",
        ],
        listing("Rates that follow the assumed return", rates, columns),
    )
