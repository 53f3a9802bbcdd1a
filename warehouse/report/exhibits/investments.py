"""Returns, and how they are smoothed."""

from collections.abc import Iterator
from math import prod

import polars as pl

from schemas.results.assets import AssetRecognition, Assets
from schemas.results.funding import SystemReserve
from warehouse.report import charts
from warehouse.report.exhibit import Exhibit, Grid, Line, listing, statement, transposed
from warehouse.report.figures import is_smoothed, of_year, returns_by_year, totals
from warehouse.report.forms import ASSUMED, MONEY, RATE, TEXT, YEAR, worded
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_MEASURES = {"Market": "market_return", "Smoothed": "smoothed_return", "Assumed": "assumed_return"}
_PERIODS = (1, 3, 5, 10, 15, 20, 30)


def trailing(returns: list[float | None], years: int) -> float | None:
    """The compound average of the last years' returns, if every one of them is known."""
    known = [value for value in returns[-years:] if value is not None]
    return prod(1 + value for value in known) ** (1 / years) - 1 if len(known) == years else None


def returns(valuation: Valuation) -> Iterator[Exhibit]:
    years = returns_by_year(valuation)
    now = of_year(years, valuation.year)
    if now["market_return"] is None and now["smoothed_return"] is None:
        return
    series = {name: years[column].to_list() for name, column in _MEASURES.items()}
    periods = [period for period in _PERIODS if period <= years.height]
    earned = "are estimated to earn" if valuation.run.basis == "estimate" else "earned"
    assumed = f"against the {ASSUMED(now['assumed_return'])} that was assumed"
    if now["market_return"] is None:
        says = [f"The smoothed return for {valuation.year} is {RATE(now['smoothed_return'])}, {assumed}."]
    else:
        says = [f"The investments {earned} {RATE(now['market_return'])} in {valuation.year}, {assumed}."]
        if now["smoothed_return"] is not None:
            says.append(f"After smoothing, the return is {RATE(now['smoothed_return'])}.")
    if periods[-1] > 1 and (longest := trailing(series["Market"], periods[-1])) is not None:
        says.append(f"Over {periods[-1]} years the market return has averaged {RATE(longest)} a year.")
    funds = valuation[Assets]
    yield Exhibit(
        "Investment returns",
        says,
        [
            *charts.over_time(
                "Returns by year",
                years["year"].to_list(),
                RATE,
                bars={"Market": series["Market"]},
                lines={name: series[name] for name in ("Smoothed", "Assumed")},
            ),
            statement(
                f"Trailing returns: compound yearly averages to {valuation.dated}",
                [f"{period} year{'s' * (period > 1)}" for period in periods],
                (Line(name, RATE, [trailing(values, n) for n in periods]) for name, values in series.items()),
            ),
            listing(
                "Returns by fund",
                funds if funds.height > 1 else funds.clear(),
                {
                    "Fund": (in_words("fund"), TEXT),
                    "Market value": ("market_value", MONEY),
                    "Actuarial value": ("actuarial_value", MONEY),
                    "Market return": ("market_return", RATE),
                    "Smoothed return": ("smoothed_return", RATE),
                },
                note="The plan's returns weight each fund's by what it had invested.",
            ),
            listing(
                "Returns by year",
                years,
                {"Year": ("year", YEAR)} | {name: (column, RATE) for name, column in _MEASURES.items()},
                shown=0,
            ),
        ],
    )


def _gain(amount: float) -> str:
    return f"{MONEY(abs(amount))} of net {'gains' if amount > 0 else 'losses'}"


def smoothing(valuation: Valuation) -> Iterator[Exhibit]:
    if Assets not in valuation:
        return
    funds, years = valuation[Assets], returns_by_year(valuation)
    now = totals(funds, "market_value", "actuarial_value", "deferred_gain", "corridor_adjustment")
    says = [f"The assets are worth {MONEY(now['market_value'])} at market."]
    if round(now["deferred_gain"]):
        effect = "raise" if now["deferred_gain"] > 0 else "lower"
        says += [
            f"The valuation uses a smoothed, or actuarial, value of {MONEY(now['actuarial_value'])}.",
            f"Still to be recognized are {_gain(now['deferred_gain'])}, which will {effect} that value in "
            "the years ahead.",
        ]
    else:
        says.append("No gain or loss is deferred.")
    if SystemReserve in valuation:
        reserve = MONEY(valuation[SystemReserve]["closing_reserve"].sum())
        says.append(f"Funded status counts only employers' accounts, and leaves out a reserve of {reserve}.")
    if round(now["corridor_adjustment"]):
        moved = "raised" if now["corridor_adjustment"] > 0 else "lowered"
        says.append(f"The corridor {moved} the actuarial value by {MONEY(abs(now['corridor_adjustment']))}.")
    if funds["restarted"].any():
        says.append(
            "The deferred total changed sign this year, so the schedule starts again from that total."
        )
    values = {"Actuarial value": years["actuarial_value"], "Market value": years["market_value"]}
    if not (smoothed := is_smoothed(valuation)):
        del values["Actuarial value"]
    yield Exhibit(
        "Assets and smoothing" if smoothed else "Assets",
        says,
        [
            *charts.over_time(
                "The value of the assets",
                years["year"].to_list(),
                MONEY,
                lines={name: column.to_list() for name, column in values.items()},
            ),
            *_triangle(valuation),
            _year_of_assets(valuation),
            listing(
                "Assets by year",
                years,
                {
                    "Year": ("year", YEAR),
                    "Market value": ("market_value", MONEY),
                    "Actuarial value": ("actuarial_value", MONEY),
                },
                shown=0,
            ),
        ],
    )


def _year_of_assets(valuation: Valuation) -> Grid:
    funds = valuation[Assets]
    whole = funds.select(pl.col(pl.Float64).sum(), fund=pl.lit("All funds" if funds.height > 1 else "Amount"))
    shown = pl.concat([funds, whole], how="diagonal") if 1 < funds.height <= 4 else whole
    corridor, smoothed = pl.col("corridor_adjustment"), pl.lit(is_smoothed(valuation))
    return transposed(
        f"The assets in {valuation.year}",
        shown,
        [worded(name) for name in shown["fund"]],
        {
            "Market value a year earlier": ("market_value_start", MONEY),
            "Contributions": ("contributions", MONEY),
            "Benefits and expenses": (-pl.col("benefits") - pl.col("expenses"), MONEY),
            "Investment income that was expected": ("expected_income", MONEY),
            "Investment gain or loss": ("gain", MONEY),
            "Market value": ("market_value", MONEY),
            "Deferred losses added, gains taken off": (
                pl.when(smoothed).then(-pl.col("deferred_gain")),
                MONEY,
            ),
            "Corridor": (pl.when(corridor.abs().sum() > 0.5).then(corridor), MONEY),
            "Actuarial value": (pl.when(smoothed).then("actuarial_value"), MONEY),
        },
        strong=("Market value", "Actuarial value"),
    )


def _triangle(valuation: Valuation) -> Iterator[Grid]:
    parts = valuation[AssetRecognition]
    if not (parts["recognized_in"] > valuation.year).any():
        return
    # Longer smoothing than a page is wide has its later years in one column.
    last = valuation.year + 6
    later = (parts["recognized_in"] > last).any()
    parts = parts.with_columns(pl.col("recognized_in").clip(upper_bound=last))
    amounts = {
        (arose, when): amount
        for arose, when, amount in parts.group_by("gain_year", "recognized_in").agg(pl.sum("amount")).rows()
    }
    years = sorted({when for _, when in amounts})
    lines = [
        Line(f"Gain or loss of {arose}", MONEY, [amounts.get((arose, when)) for when in years])
        for arose in sorted({arose for arose, _ in amounts})
    ]
    sums = [sum(amount for (_, year), amount in amounts.items() if year == when) for when in years]
    yield statement(
        "When each year's gain or loss is recognized",
        [f"{when} on" if later and when == last else str(when) for when in years],
        [*lines, Line("Recognized in the year", MONEY, sums, strong=True)],
        note="A gain is income above what was expected. A loss is negative.",
    )
