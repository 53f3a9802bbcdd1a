"""The annuity adjustments: this year's, their sources, their history beside prices, and their risk."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.inputs.reserves import Reserves
from schemas.policy.dividends import Dividend
from schemas.results.annuitants import AnnuitantStatistics, PayrollTotals
from schemas.results.dividends import (
    DividendAverages,
    DividendHistory,
    DividendOutlook,
    Dividends,
    DividendSensitivity,
    DividendSources,
    ExpectedDividends,
    FundShares,
)
from warehouse.report import charts
from warehouse.report.comparisons import is_nothing, signed
from warehouse.report.exhibit import Chart, Columns, Exhibit, Grid, Line, listing, statement, transposed
from warehouse.report.figures import decided
from warehouse.report.forms import (
    ASSUMED,
    COUNT,
    DAY,
    DOLLARS,
    FACTOR,
    MONEY,
    RATE,
    RATIO,
    TEXT,
    YEAR,
    fewest_places,
    listed,
    worded,
)
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_FUND: Columns = {"Fund": (in_words("fund"), TEXT)}
_AVERAGE = pl.col("adjustment")
_FLOOR_MATTERS = _AVERAGE.is_null() | ((_AVERAGE - pl.col("maximum_adjustment")).abs() > 1e-9)


def funds_with_payroll(valuation: Valuation) -> pl.DataFrame:
    payroll = valuation[PayrollTotals].select(
        "fund", "monthly_before", "monthly_after", "payroll_change", "prorated", saved_by_floor="floor"
    )
    return valuation[Dividends].join(payroll, on="fund", how="left").sort("fund")


def announced(fund: dict[str, Any]) -> list[str]:
    """What happens to the annuities of a row of `funds_with_payroll`."""
    rate, day = fund["adjustment"], DAY(fund["effective_date"])
    size = fewest_places(abs(rate))
    if fund["floor_unknown"]:
        sentences = [
            f"On {day}, the rule calls for an average cut of {size}.",
            "The floor stops some of it, and without a census the cut for each annuity is unknown.",
        ]
    elif not rate:
        sentences = ["Annuities do not change."]
    elif rate > 0:
        sentences = [f"Annuities rise by {size} on {day}."]
        if fund["prorated"]:
            sentences.append("Those that began during the year get a prorated increase.")
    elif fund["shortfall"] or rate != fund["average_adjustment"] or not is_nothing(fund["saved_by_floor"]):
        sentences = [f"Annuities above their floor fall by up to {size} on {day}.", _payroll_falls(fund)]
    else:
        sentences = [f"Annuities fall by {size} on {day}."]
    if fund["shortfall"]:
        where = "goes to" if rate else "is at"
        sentences.append(
            f"Every annuity {where} its floor, and a deficit of {MONEY(fund['shortfall'])} is left."
        )
    return sentences


def _payroll_falls(fund: dict[str, Any]) -> str:
    if fund["payroll_change"] is not None:
        return f"The floor limits the fall in the monthly payroll to {RATIO(-fund['payroll_change'])}."
    # Releases 0.1 and 0.2 stored only the amounts.
    before, after = DOLLARS(fund["monthly_before"]), DOLLARS(fund["monthly_after"])
    return f"After the floor, the monthly payroll falls from {before} to {after}."


def _rule_applied(fund: dict[str, Any], terms: Dividend) -> str:
    """Why the adjustment is not the surplus or deficit that the sentence before it gives."""
    gap = fund["ratio"] - 1
    if fund["shortfall"] or RATIO(gap) == RATIO(fund["average_adjustment"]):
        return ""
    if not fund["average_adjustment"] and round(abs(gap), 12) < terms.threshold:
        kind = "surplus" if gap > 0 else "deficit"
        return f"The {kind} is below the threshold of {fewest_places(terms.threshold)}."
    way = "toward zero, to a multiple of" if terms.rounding == "truncate" else "to the nearest"
    return f"The change is rounded {way} {fewest_places(terms.unit)}."


def adjustment(valuation: Valuation) -> Iterator[Exhibit]:
    if Dividends not in valuation:
        return
    people = valuation[AnnuitantStatistics].filter(sex="all").drop("sex")
    funds = funds_with_payroll(valuation).join(people, on="fund", how="left", maintain_order="left")
    sentences = []
    for fund in funds.iter_rows(named=True):
        sentences += [
            f"The {fund['fund']} fund holds {RATIO(fund['ratio'])} of the reserve for its annuities.",
            *announced(fund),
            _rule_applied(fund, valuation.policy.dividends[fund["fund"]]),
        ]
    stated = dict(valuation[Reserves].drop_nulls("annuitants").select("fund", "annuitants").rows())
    funds = funds.with_columns(annuitants=pl.col("fund").replace_strict(stated, default=pl.col("annuitants")))
    terms = [valuation.policy.dividends[name] for name in funds["fund"]]
    funds = funds.with_columns(
        pl.Series(key, [getattr(one, key) for one in terms]) for key in ("hurdle", "threshold")
    )
    shortfall, average = pl.col("shortfall"), pl.col("average_adjustment")
    stopped = (average != pl.col("adjustment")) & (shortfall.fill_null(0.0) == 0)
    lines: Columns = {
        "Hurdle: the return that the reserve counts on": ("hurdle", RATIO),
        "Threshold: the least change that is made": ("threshold", RATIO),
        "Fund balance": ("fund_balance", MONEY),
        "Reserve: the value of the annuities": ("reserve", MONEY),
        "Balance over reserve": ("ratio", FACTOR),
        "Adjustment": ("adjustment", RATIO),
        "Average change, weighted by reserve": (pl.when(stopped).then(average), RATIO),
        "Deficit left at the floor": (pl.when(shortfall > 0).then(shortfall), MONEY),
        "Value of the adjustment": ("granted", MONEY),
        "Carried over to next year": ("carried_over", MONEY),
        "Monthly payroll before": ("monthly_before", MONEY),
        "Monthly payroll after": ("monthly_after", MONEY),
        "Change in the payroll": ("payroll_change", RATIO),
        "Annuitants": ("annuitants", COUNT),
    }
    names = [worded(name) for name in funds["fund"]]
    note = "The monthly payroll is that of the annuitants in the census." * (PayrollTotals in valuation)
    table = transposed("The annuity funds", funds, names, lines, strong=["Adjustment"], note=note)
    yield Exhibit("This year's adjustment", sentences, table)


def sources(valuation: Valuation) -> Iterator[Exhibit]:
    found = valuation[DividendSources].sort("line", "fund")
    if found.is_empty():
        return
    funds = sorted(set(found["fund"]))
    lines = []
    for (source, kind), rows in found.group_by("source", "kind", maintain_order=True):
        if source == "rounding":
            before = found.filter(pl.col("line") < rows["line"][0], kind="source")
            sums = [before.filter(fund=fund)["rate"].sum() for fund in funds]
            lines.append(Line("Adjustment before the statute's rules", RATE, sums, strong=True))
        rates = dict(rows.select("fund", "rate").rows())
        label = " / ".join(rows["label"].unique(maintain_order=True))
        lines.append(Line(label, RATE, [rates.get(fund) for fund in funds], kind in ("return", "total")))
    yield Exhibit(
        "Sources of the adjustment",
        [
            "The reserve already counts on a hurdle rate of return, so only earnings above it add to "
            "annuities. These lines lead from the year's investment return to the adjustment."
        ],
        statement("From the return to the adjustment", [worded(fund) for fund in funds], lines),
        note="The lines after the last rate of return add up to the subtotal, and so to the adjustment.",
    )


def beside_prices(valuation: Valuation) -> Iterator[Exhibit]:
    history = valuation[DividendHistory].rename({"adjustment_year": "year"}).sort("fund", "year")
    if history["year"].n_unique() < 2:
        return
    averages = valuation[DividendAverages].sort("years")
    periods = sorted(set(averages["years"]))
    sentences, lines, pictures = [], [], list[Chart]()
    for (fund,), years in history.group_by("fund", maintain_order=True):
        compounded = averages.filter(fund=fund)
        labels = {"adjustment": f"{worded(fund)} annuities"}
        if compounded.filter(_FLOOR_MATTERS).height:
            labels["maximum_adjustment"] = f"{worded(fund)} annuities that the floor never stopped"
        for name, label in labels.items():
            by_period = dict(compounded.select("years", name).rows())
            lines.append(Line(label, RATE, [by_period.get(period) for period in periods]))
        for longest in compounded.drop_nulls("adjustment").tail(1).iter_rows(named=True):
            prices = "" if longest["inflation"] is None else f", and prices by {RATE(longest['inflation'])}"
            sentences.append(
                f"Over {longest['years']} years, {fund} annuities have changed by "
                f"{RATE(longest['adjustment'])} a year{prices}."
            )
        if unknown := [str(period) for period in compounded.filter(_AVERAGE.is_null())["years"]]:
            sentences.append(
                f"The {fund} average over {listed(unknown)} years is not known. For some years the record "
                "has only the largest cut, and those at their floor lost less."
            )
        stopped = years["adjustment"].ne_missing(years["average_adjustment"]).any()
        pictures += charts.over_time(
            f"{worded(fund)} fund: each valuation's adjustment, beside that year's inflation",
            years,
            RATIO,
            lines={"Inflation (CPI)": "inflation"},
            bars={"Maximum change" if stopped else "Adjustment": "adjustment"},
        )
    inflation = dict(averages.select("years", "inflation").drop_nulls().rows())
    lines.append(Line("Inflation (CPI)", RATE, [inflation.get(period) for period in periods]))
    columns: Columns = {
        **_FUND,
        "Valuation": ("year", YEAR),
        "Market return": ("market_return", RATE),
        "Effective rate": ("effective_rate", RATE),
        "Adjustment": ("adjustment", RATE),
        "Average, after the floor": ("average_adjustment", RATE),
        "Inflation": ("inflation", RATE),
    }
    yield Exhibit(
        "Adjustments and inflation",
        sentences
        or ["Adjustments follow the investments, not prices, so they can run above or below inflation."],
        *pictures,
        statement("Compound yearly averages", [f"{period} years" for period in periods], lines),
        listing("By year", history, columns, shown=0),
    )


def risk(valuation: Valuation) -> Iterator[Exhibit]:
    policies = valuation.policy.dividends
    floored = pl.col("fund").is_in([name for name, policy in policies.items() if policy.floor])
    funds = valuation[Dividends].filter(floored).drop_nulls("risk_measure").sort("fund")
    if funds.is_empty():
        return
    history = valuation.history(Dividends)
    sentences, blocks = [], list[Chart | Grid]()
    for fund in funds.iter_rows(named=True):
        name = fund["fund"]
        sentences.append(
            f"In the {name} fund they are worth {MONEY(fund['dividend_liability'])}, or "
            f"{RATIO(fund['risk_measure'])} of its balance."
        )
        blocks += charts.over_time(
            f"{worded(name)} fund: past increases as a share of the fund balance",
            history.filter(fund=name),
            RATIO,
            {"Risk measure": "risk_measure"},
            zero=True,
        )
    value = {"Dividend liability": ("dividend_liability", MONEY)}
    by_year: Columns = {**_FUND, "Year": ("year", YEAR), **value, "Risk measure": ("risk_measure", RATIO)}
    blocks.append(listing("By year", history, by_year, shown=0))
    opening = (
        "A cut can take back only past increases, the dividends, so they are the cushion against losses."
    )
    yield Exhibit("Dividend risk", [opening, *sentences], *blocks)


def at_another_return(valuation: Valuation, old: float, new: float) -> list[str]:
    """How the long-run adjustments move with the assumed return."""
    rows = valuation[ExpectedDividends].sort("fund")
    before, after = (rows.filter((pl.col("assumed_return") - rate).abs() < 1e-9) for rate in (old, new))
    moves = before.join(after, "fund", maintain_order="left").group_by(
        "expected_adjustment", "expected_adjustment_right", maintain_order=True
    )
    return [
        f"At {ASSUMED(new)}, {listed(funds)} annuities can expect an adjustment of {RATE(then)} a year in "
        f"the long run, against {RATE(now)} at {ASSUMED(old)}."
        for now, then, funds in moves.agg("fund").rows()
    ]


def allowed_for(valuation: Valuation, follows: bool | None) -> list[str]:
    """Whether a liability at another assumed return counts on the dividends that it would pay."""
    if not valuation.policy.dividends or valuation.policy.assumptions.long_term_return is not None:
        return []
    if follows:
        return ["The liability allows for the change in dividends."]
    return ["The liability is not adjusted for the change in dividends that another return would bring."]


def one_point_lower(valuation: Valuation, change: float | None, liability: str) -> list[str]:
    """The `change` that a lower assumed return makes in the census's `liability`."""
    if change is None:
        return []
    effect = signed(change, "add {} to", "take {} off", "not change")
    rate = decided(valuation)["rate_after"]
    return [
        f"An assumed return one point lower would {effect} {liability}.",
        *at_another_return(valuation, rate, rate - 0.01),
        *allowed_for(valuation, DividendSensitivity in valuation),
    ]


def outlook(valuation: Valuation) -> Iterator[Exhibit]:
    ahead = valuation[DividendOutlook].sort("fund", "future_year")
    if ahead.is_empty():
        return
    long_term = valuation.policy.assumptions.long_term_return
    earned = f"assumed return of {ASSUMED(decided(valuation)['rate_after'])}"
    if long_term is not None:
        earned = f"long-term return of {ASSUMED(long_term)}"
    sentences = [f"These adjustments follow if the investments earn exactly the {earned}."]
    floors = [name for name, terms in valuation.policy.dividends.items() if terms.floor]
    called_for, change = pl.col("average_adjustment"), pl.col("annuity_change")
    ahead = ahead.with_columns(change.fill_null(called_for))  # Releases 0.1 and 0.2 did not store it.
    if ahead.filter(pl.col("fund").is_in(floors), change < 0).height:
        sentences.append("A cut is shown as an average: annuities above their floor would lose more.")
    for fund in ahead.filter(change != called_for)["fund"].unique(maintain_order=True):
        sentences.append(f"Once the {fund} fund's dividends are used up, the floor stops any further cut.")
    shares = valuation[FundShares].filter(pl.col("deferred_gain").abs() >= 0.5, holder="annuitants")
    for fund, deferred in shares.select("fund", "deferred_gain").rows():
        kind = "gains" if deferred > 0 else "losses"
        sentences.append(
            f"The figures include {MONEY(abs(deferred))} of deferred {kind} still to reach {fund} annuitants."
        )
    years = sorted(set(ahead["future_year"]))
    lines = [
        Line(worded(fund), RATIO, of_fund["annuity_change"].to_list())
        for (fund,), of_fund in ahead.group_by("fund", maintain_order=True)
    ]
    columns: Columns = {
        **_FUND,
        "Valuation": ("future_year", YEAR),
        "Deferred gain recognized": ("recognized_gain", MONEY),
        "Effective rate": ("effective_rate", RATE),
        "Adjustment": ("annuity_change", RATE),
        "Annuities paid": ("total_annuities", MONEY),
    }
    yield Exhibit(
        "Adjustments ahead",
        sentences,
        statement("Expected adjustment, by valuation", list(map(YEAR, years)), lines),
        listing("By year", ahead, columns, shown=0),
    )
