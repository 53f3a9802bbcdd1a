"""Returns, and how they are smoothed."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.inputs.assets import OpeningAssets
from schemas.results.assets import AssetRecognition, Assets
from schemas.results.history import HistoryReturns, PublishedValuations
from schemas.results.summary import TrailingReturns
from warehouse.report import charts
from warehouse.report.comparisons import is_nothing, shown, signed, subtractable
from warehouse.report.exhibit import Exhibit, Grid, Line, listing, statement, transposed
from warehouse.report.figures import assets_counted, is_smoothed, of_year, returns_by_year, totals
from warehouse.report.forms import ASSUMED, MONEY, RATE, TEXT, YEAR, listed, worded
from warehouse.report.history import footnote, marked, publishers
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_RETURNS = {
    "Market": ("market_return", RATE),
    "Smoothed": ("smoothed_return", RATE),
    "Assumed": ("assumed_return", ASSUMED),
}
_VALUES = {"Market value": ("market_value", MONEY), "Actuarial value": ("actuarial_value", MONEY)}


def returns(valuation: Valuation) -> Iterator[Exhibit]:
    years = returns_by_year(valuation)
    now = of_year(years, valuation.year)
    if now["market_return"] is None and now["smoothed_return"] is None:
        return
    trailing = valuation[HistoryReturns if PublishedValuations in valuation else TrailingReturns]
    # As in the years that are shown, a smoothed return that only repeats the market's is left out.
    shown_for = [years["smoothed_return"].tail(period).count() == period for period in trailing["years"]]
    trailing = trailing.with_columns(pl.when(pl.Series(shown_for)).then("smoothed_return"))
    trailing = trailing.filter(
        pl.coalesce("market_return", "smoothed_return").is_not_null() | (pl.col("years") == 1)
    )
    averaged = years.filter(pl.col("year") > valuation.year - trailing["years"][-1])
    assumed = f"against the {ASSUMED(now['assumed_return'])} that was assumed"
    if now["market_return"] is None:
        sentences = [
            f"The smoothed return for {valuation.past_year} is {RATE(now['smoothed_return'])}, {assumed}."
        ]
    else:
        will, did = ("lose", "lost") if shown(now["market_return"], RATE) < 0 else ("earn", "earned")
        earned = f"are estimated to {will}" if valuation.market_is_estimated else did
        size = RATE(abs(now["market_return"]))
        sentences = [f"The investments {earned} {size} in {valuation.past_year}, {assumed}."]
        if now["smoothed_return"] is not None:
            sentences.append(f"After smoothing, the return is {RATE(now['smoothed_return'])}.")
    period, longest = trailing.select("years", "market_return").row(-1)
    if period > 1 and longest is not None:
        sentences.append(f"Over {period} years the market return has averaged {RATE(longest)} a year.")
    funds, lines = valuation[Assets], {"Smoothed": "smoothed_return", "Assumed": "assumed_return"}
    yield Exhibit(
        "Investment returns",
        sentences,
        *charts.over_time("Returns by year", years, RATE, lines, bars={"Market": "market_return"}),
        transposed(
            f"Trailing returns: compound yearly averages to {valuation.dated}",
            trailing,
            [counted(period, "year") for period in trailing["years"]],
            _RETURNS,
            note=publishers(averaged),
        ),
        listing(
            "Returns by fund",
            funds if funds.height > 1 else funds.clear(),
            {
                "Fund": (in_words("fund"), TEXT),
                **_VALUES,
                "Market return": ("market_return", RATE),
                "Smoothed return": ("smoothed_return", RATE),
            },
            note="The plan's returns weight each fund's by what it had invested.",
        ),
        listing("Returns by year", years, {"Year": marked(years), **_RETURNS}, shown=0, note=footnote(years)),
    )


def smoothing(valuation: Valuation) -> Iterator[Exhibit]:
    if Assets not in valuation:
        return
    funds, years = valuation[Assets], returns_by_year(valuation)
    now = totals(funds, "market_value", "actuarial_value", "deferred_gain", "corridor_adjustment")
    money = subtractable(now["market_value"], now["actuarial_value"])
    worth = "are estimated at" if valuation.market_is_estimated else "are worth"
    sentences = [f"The assets {worth} {money(now['market_value'])} at market."]
    if not is_nothing(now["actuarial_value"] - now["market_value"]):
        sentences.append(f"Their smoothed, or actuarial, value is {money(now['actuarial_value'])}.")
    later = "Still to be recognized are {{}} of net {}, which will {} the actuarial value in the years ahead."
    gains, losses = later.format("gains", "raise"), later.format("losses", "lower")
    sentences.append(signed(now["deferred_gain"], gains, losses, "No net gain or loss is deferred."))
    if not is_nothing(now["corridor_adjustment"]):
        way = "raised" if now["corridor_adjustment"] > 0 else "lowered"
        sentences.append(
            f"The corridor {way} the actuarial value by {MONEY(abs(now['corridor_adjustment']))}."
        )
    if restarted := funds.filter("restarted")["fund"].to_list():
        whose = f" of {listed(restarted)}" * (funds.height > 1)
        sentences.append(
            f"The deferred total{whose} changed sign this year, so the schedule starts again from that total."
        )
    sentences += [*_as_stated(valuation), assets_counted(valuation)]
    values = {"Actuarial value": "actuarial_value", "Market value": "market_value"}
    smoothed = is_smoothed(valuation)
    if not smoothed and not years.drop_nulls("source")["actuarial_value"].count():
        del values["Actuarial value"]
    yield Exhibit(
        "Assets and smoothing" if smoothed else "Assets",
        sentences,
        *charts.over_time("The value of the assets", years, MONEY, values),
        *_triangle(valuation),
        _year_of_assets(valuation),
        *_larger_funds(valuation),
        listing("Assets by year", years, {"Year": marked(years), **_VALUES}, shown=0, note=footnote(years)),
    )


def _as_stated(valuation: Valuation) -> Iterator[str]:
    if years := sorted(set(valuation[OpeningAssets]["year"])):
        yield f"The smoothing opens from the actuarial value reported for {listed(list(map(YEAR, years)))}."


def _larger_funds(valuation: Valuation) -> Iterator[Grid]:
    for fund in valuation[Assets].drop_nulls("larger_market_value").partition_by("fund"):
        terms = valuation.policy.smoothing(fund["fund"].item())
        assert terms
        yield transposed(
            f"The plan's share of {terms.share_of}",
            fund,
            ["Amount"],
            {
                "The whole fund's investment gain or loss": ("larger_gain", MONEY),
                "The whole fund's market value": ("larger_market_value", MONEY),
                "The whole fund's actuarial value": ("larger_actuarial_value", MONEY),
                "The plan's market value": ("market_value", MONEY),
                "The plan's actuarial value, in the same proportion": ("actuarial_value", MONEY),
            },
            strong=("The plan's actuarial value, in the same proportion",),
        )


def _year_of_assets(valuation: Valuation) -> Grid:
    funds = valuation[Assets]
    whole = funds.select(pl.col(pl.Float64).sum(), fund=pl.lit("All funds" if funds.height > 1 else "Amount"))
    columns = pl.concat([funds, whole], how="diagonal") if 1 < funds.height <= 4 else whole
    other, deferred, netted = pl.col("other_changes"), pl.col("deferred_gain"), pl.col("smoothed_expenses")
    is_net = bool(funds["smoothed_expenses"].sum())
    paid = "Benefits and expenses" if (funds["expenses"] > funds["smoothed_expenses"]).any() else "Benefits"
    corridor, smoothed = pl.col("corridor_adjustment"), pl.lit(is_smoothed(valuation))
    return transposed(
        f"The assets in {YEAR(valuation.year)}",
        columns,
        [worded(name) for name in columns["fund"]],
        {
            "Market value a year earlier": ("market_value_start", MONEY),
            "Contributions": ("contributions", MONEY),
            paid if is_net else "Benefits and expenses": (
                netted - pl.col("benefits") - pl.col("expenses"),
                MONEY,
            ),
            "Other changes": (pl.when(other.abs().sum() > 0.5).then(other), MONEY),
            "Investment income that was expected": ("expected_income", MONEY),
            "Investment gain or loss" + ", after expenses" * is_net: ("gain", MONEY),
            "Market value": ("market_value", MONEY),
            "Deferred losses added, gains taken off": (pl.when(smoothed).then(-deferred), MONEY),
            "Corridor": (pl.when(corridor.abs().sum() > 0.5).then(corridor), MONEY),
            "Actuarial value": (pl.when(smoothed).then("actuarial_value"), MONEY),
        },
        strong=("Market value", "Actuarial value"),
    )


def _triangle(valuation: Valuation) -> Iterator[Grid]:
    """A fund at market value defers nothing, so its gains have no place here."""
    parts = valuation[AssetRecognition].filter((pl.col("recognized_in") > valuation.year).any().over("fund"))
    if parts.is_empty():
        return
    funds = sorted(set(parts["fund"]))
    whose = f", in the {listed(funds)} fund{'s' * (len(funds) > 1)}" * (len(funds) < valuation[Assets].height)
    # Longer smoothing than a page is wide has its later years in one column.
    last = valuation.year + 6
    later = (parts["recognized_in"] > last).any()
    parts = parts.with_columns(pl.col("recognized_in").clip(upper_bound=last))
    amounts = {
        (arose, when): amount
        for arose, when, amount in parts.group_by("gain_year", "recognized_in").agg(pl.sum("amount")).rows()
    }
    years = sorted({when for _, when in amounts})
    # A restart puts all that was deferred under its own year.
    restarts = set(valuation.history(Assets).filter("restarted", pl.col("fund").is_in(funds))["year"])
    lines = [
        Line(
            f"Gain or loss of {YEAR(arose)}" + ", with earlier ones" * (arose in restarts),
            MONEY,
            [amounts.get((arose, when)) for when in years],
        )
        for arose in sorted({arose for arose, _ in amounts})
    ]
    sums = [sum(amount for (_, year), amount in amounts.items() if year == when) for when in years]
    yield statement(
        f"When each year's gain or loss is recognized{whose}",
        [f"{YEAR(when)} on" if later and when == last else YEAR(when) for when in years],
        [*lines, Line("Recognized in the year", MONEY, sums, strong=True)],
        note="A gain is income above what was expected. A loss is negative."
        + " Where the schedule started again, what was still deferred from earlier years is netted in."
        * any(arose in restarts for arose, _ in amounts),
    )
