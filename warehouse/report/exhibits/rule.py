"""The rule on the assumed return: its tests, its cost, and its history."""

from collections.abc import Iterator

import polars as pl

from schemas.results.rates import (
    DecemberChecks,
    FollowingRates,
    RateBacktest,
    RateCosts,
    RateDecisions,
    RateTests,
    RuleFigures,
)
from warehouse.report import charts
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, Row, listing, statement, transposed
from warehouse.report.figures import OTHER_COSTS, decided
from warehouse.report.forms import (
    ASSUMED,
    DAY,
    FLAG,
    MONEY,
    RATE,
    RATE_CHANGE,
    RATIO_CHANGE,
    TEXT,
    YEAR,
    points,
)
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_RULES = {
    "two_test": "two-test rule",
    "three_test": "three-test rule",
    "thresholds": "threshold rule",
    "dedicated_gains": "dedicated gains rule",
    "regular_interest": "regular interest formula",
}
_COMPARISONS = {">": "above", ">=": "at least", "<": "below"}
_DECIDED = {"none": "No vote", "automatic": "By the rule", "adopted": "By the Board", "lapsed": "Lapsed"}


def name(valuation: Valuation) -> str:
    rule = valuation.policy.return_rule
    return _RULES[rule.kind] if rule else "rule"


def recommendation(valuation: Valuation) -> str:
    rate, rule = decided(valuation), valuation.policy.return_rule
    if rule is None:
        return ""
    called, before, advised = name(valuation), rate["rate_before"], rate["recommended_rate"]
    if advised is None:
        return f"The {called} makes no recommendation, for want of a figure that it tests."
    if advised == before:
        return f"The {called} recommends no change from {ASSUMED(before)}."
    return f"The {called} recommends {'a cut' if advised < before else 'a rise'} to {ASSUMED(advised)}."


def break_even(valuation: Valuation) -> str:
    rate, rule = decided(valuation), valuation.policy.return_rule
    if rule is None or rate["break_even_return"] is None:
        return ""
    needed = RATE(rate["break_even_return"])
    if rule.measure == "market":
        return f"The break-even market return is {needed}, which is {points(rule.margin)} above the assumed."
    return (
        f"The break-even market return is {needed}: that is what puts the smoothed return "
        f"{points(rule.margin)} above the assumed."
    )


def cost_of_change(valuation: Valuation) -> list[str]:
    """What the change that was made, or else the one that is recommended, costs."""
    rate, costs = decided(valuation), valuation[RateCosts].filter("with_gain")
    new = rate["rate_after"] if rate["rate_after"] != rate["rate_before"] else rate["recommended_rate"]
    if new is None or new == rate["rate_before"]:
        return []
    found = [costs.filter((pl.col("assumed_return") - at).abs() < 1e-9) for at in (rate["rate_before"], new)]
    if any(rows.is_empty() for rows in found):
        return ["This valuation has no figures for what the change costs."]
    old, changed = (rows.row(0, named=True) for rows in found)
    liability, dollars = (changed[key] - old[key] for key in ("accrued_liability", "adc_amount"))

    def goes(amount: float) -> str:
        way = "rise" if amount >= 0 else "fall"
        return f"{f'{way}s' if new == rate['rate_after'] else f'would {way}'} by {MONEY(abs(amount))}"

    said = f"At {ASSUMED(new)} the liability {goes(liability)}, and employers' cost {goes(dollars)} a year"
    if changed["adc_rate"] is not None:
        said += f", from {RATE(old['adc_rate'])} of pay to {RATE(changed['adc_rate'])}"
    if abs((changed["contribution_rate"] or 0) - (changed["adc_rate"] or 0)) >= 5e-5:
        return [f"{said}.", "That is the actuarially determined cost, which is not what is billed."]
    return [f"{said}."]


def tests(valuation: Valuation) -> Iterator[Exhibit]:
    if not valuation.policy.return_rule:
        return
    rate, rule = decided(valuation), valuation.policy.return_rule
    known = next(valuation[RuleFigures].iter_rows(named=True), dict.fromkeys(RuleFigures.spec().columns))
    long_term = valuation.policy.assumptions.long_term_return
    figures = [
        Line(f"Assumed return during {valuation.year}", ASSUMED, [rate["rate_before"]]),
        Line(f"Actual return ({rule.measure})", RATE, [rate["actual_return"]]),
        Line("Target return, from the forecasts", RATE, [rate["target_return"]]),
        Line("Break-even market return", RATE, [rate["break_even_return"]]),
        Line("Pensions in payment, as a share of the liability", RATE, [known["retiree_share"]]),
        Line("Long-term return", RATE, [long_term if rule.kind == "regular_interest" else None]),
        Line("Annuity rate", RATE, [known["annuity_rate"]]),
        Line("Expenses, as a share of assets", RATE, [known["expense_share"]]),
        Line("Gain recognized at once to pay for a cut", MONEY, [rate["dedicated_gain"]]),
        Line("Recommended by the rule", ASSUMED, [rate["recommended_rate"]]),
        Line("Used in this valuation", ASSUMED, [rate["rate_after"]], strong=True),
    ]
    checks = {
        "Checked on": ("checked_at", DAY),
        "Move in market value": ("market_change", RATIO_CHANGE),
        "Re-run": ("rerun", FLAG),
        "Why": ("reason", TEXT),
    }
    yield Exhibit(
        "The rule and its tests",
        [recommendation(valuation), break_even(valuation)],
        [
            _answers(valuation[RateTests]),
            statement("The rule's figures", [str(valuation.year)], figures),
            listing(
                "December checks, latest first", valuation.events(DecemberChecks).reverse(), checks, shown=4
            ),
        ],
    )


def _answers(made: pl.DataFrame) -> Grid:
    rows = []
    for test in made.sort("line").iter_rows(named=True):
        form = RATE if test["unit"] == "rate" else MONEY
        cells = [f"For a {'cut' if test['direction'] == 'cut' else 'rise'}", test["question"], test["figure"]]
        cells += [_COMPARISONS[test["comparison"]], test["threshold"], test["passed"]]
        rows.append(Row(cells, [TEXT, TEXT, form, TEXT, form, FLAG]))
    headings = ["Test", "Question", "Figure", "Must be", "Limit", "Met"]
    return Grid("The tests", headings, lambda: rows, len(rows), len(rows))


def cost(valuation: Valuation) -> Iterator[Exhibit]:
    costs = valuation[RateCosts]
    if costs["proposal"].n_unique() < 2:
        return
    rate = decided(valuation)
    costs = costs.sort("with_gain", (pl.col("assumed_return") - rate["rate_before"]).abs())
    gain = costs["actuarial_assets"][-1] - costs["actuarial_assets"][0]
    if not round(gain):
        costs = costs.filter("with_gain")
    elif costs.height > 4:
        costs = costs.filter(pl.col("with_gain") | (pl.col("proposal") == "before"))
    says = cost_of_change(valuation)
    if rate["free_cut_return"] is not None:
        says.append(
            f"At a market return of {RATE(rate['free_cut_return'])} or more, the year's asset gain pays for "
            "the cut. Below that, the two together leave employers paying more."
        )
    result = "gain" if gain > 0 else "loss"
    headings = [
        ASSUMED(at) + f", {'with' if with_gain else 'without'} the {result}" * bool(round(gain))
        for at, with_gain in costs.select("assumed_return", "with_gain").rows()
    ]
    basis = "revaluing every member" if costs["origin"][0] == "census" else "the plan's stated sensitivities"
    note = f"Liabilities at another rate come from {basis}."
    if round(gain):
        note += (
            f" Without the year's asset {result}, assets are put where the assumed return would leave them."
        )
    yield Exhibit(
        "The cost of a change",
        says,
        [
            transposed(
                "The whole plan at each assumed return",
                costs,
                headings,
                {
                    "Accrued liability": ("accrued_liability", MONEY),
                    "Actuarial value of assets": ("actuarial_assets", MONEY),
                    "Normal cost, share of pay": ("normal_cost_rate", RATE),
                    "Amortization, after any floor": ("amortization_rate", RATE),
                    "Other costs": (OTHER_COSTS, RATE),
                    "Actuarially determined rate": ("adc_rate", RATE),
                    "Change from the first column": ("adc_rate_change", RATE_CHANGE),
                    "Actuarially determined contribution": ("adc_amount", MONEY),
                },
                strong=("Actuarially determined rate",),
                note=note,
            )
        ],
    )


def history(valuation: Valuation) -> Iterator[Exhibit]:
    backtest = valuation.history(RateBacktest).select("year", "rule_rate")
    years = valuation.history(RateDecisions).join(backtest, on="year", how="left").sort("year")
    first, now = years.row(0, named=True), years.row(-1, named=True)
    if years.height < 2 or (backtest.is_empty() and (years["rate_after"] == first["rate_before"]).all()):
        return
    says = [f"The assumed return was {ASSUMED(first['rate_before'])} during {first['year']}, and is"]
    says[0] += (
        f" {'still' if now['rate_after'] == first['rate_before'] else 'now'} {ASSUMED(now['rate_after'])}."
    )
    if now["rule_rate"] is not None and now["rule_rate"] != now["rate_after"]:
        says.append(f"Had the rule been followed in every year, it would be {ASSUMED(now['rule_rate'])}.")
    lines = {"Assumed": "rate_after", "Under the rule": "rule_rate", "Target": "target_return"}
    if (years["rule_rate"] == years["rate_after"]).all():
        del lines["Under the rule"]
    columns: Columns = {
        "Year": ("year", YEAR),
        "Actual return": ("actual_return", RATE),
        "Target": ("target_return", RATE),
        "Rate before": ("rate_before", ASSUMED),
        "Recommended": ("recommended_rate", ASSUMED),
        "Rate after": ("rate_after", ASSUMED),
        "Under the rule": ("rule_rate", ASSUMED),
        "Decision": (in_words("decision", _DECIDED), TEXT),
    }
    yield Exhibit(
        "The assumed return by year",
        says,
        [
            *charts.over_time(
                "The assumed return after each year's decision",
                years["year"].to_list(),
                RATE,
                lines={name: years[column].to_list() for name, column in lines.items()},
            ),
            listing("Decisions, latest first", years.reverse(), columns, shown=12),
        ],
    )


def following(valuation: Valuation) -> Iterator[Exhibit]:
    rates = valuation[FollowingRates]
    if rates.is_empty():
        return
    changing = (rates["rate"] != rates["previous_rate"]).sum()
    columns: Columns = {
        "Rate": (in_words("name"), TEXT),
        str(valuation.year): ("previous_rate", RATE),
        str(valuation.year + 1): ("rate", RATE),
        "If updated now": ("indicated_rate", RATE),
        "Next update": ("next_update", YEAR),
    }
    yield Exhibit(
        "Other interest rates",
        [
            "These rates follow the assumed return, each on its own cycle.",
            f"{changing or 'None'} of them will change for {valuation.year + 1}.",
        ],
        [listing("Rates that follow the assumed return", rates, columns)],
    )
