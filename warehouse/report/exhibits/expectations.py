"""What forecasters expect the portfolio to earn."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.results.building_blocks import BuildingBlockTotals
from schemas.results.rates import BuildingBlocks, FirmReturns, ReturnChances, ReturnPercentiles, TargetReturns
from warehouse.report.comparisons import apart
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, listing, statement
from warehouse.report.figures import decided
from warehouse.report.forms import ASSUMED, COUNT, RATE, RATIO, SHARE, TEXT, fewest_places, listed
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words


def forecasts(valuation: Valuation) -> Iterator[Exhibit]:
    targets = valuation[TargetReturns].sort("horizon")
    if targets.is_empty():
        return
    rate = decided(valuation)
    compound = targets["geometric_return"].null_count() < targets.height
    figures = targets.select("horizon", "geometric_return" if compound else "arithmetic_return").drop_nulls()
    expected = listed([f"{RATE(value)} over {counted(years, 'year')}" for years, value in figures.rows()])
    sentences = [
        f"The forecasts put the portfolio's {'compound' if compound else 'average'} yearly return at "
        f"{expected}. The valuation assumes {ASSUMED(rate['rate_after'])}."
    ]
    probabilities = valuation[ReturnChances].drop_nulls("chance").sort("horizon")
    minimum = target.minimum_confidence if (target := valuation.policy.target_return) else None
    for name, called in (("rate_after", "that"), ("long_term_return", "the long-term {}")):
        for row in probabilities.filter(rate_name=name).tail(1).iter_rows(named=True):
            form = apart(row["chance"], minimum, SHARE) if minimum else SHARE
            text = f"The probability of earning {called.format(ASSUMED(row['rate']))} or more over "
            text += f"{counted(row['horizon'], 'year')} is {form(row['chance'])}"
            if minimum and row["meets_minimum"] is not None:
                verdict = "meets" if row["meets_minimum"] else "falls short of"
                text += f", which {verdict} the Board's minimum of {fewest_places(minimum)}"
            sentences.append(f"{text}.")
    returns = {
        "Years": ("horizon", COUNT),
        "Average return": ("arithmetic_return", RATE),
        "Volatility": ("volatility", RATE),
        "Compound return": ("geometric_return", RATE),
    }
    yield Exhibit(
        "Expected returns",
        sentences,
        listing("The mean of the firms' forecasts", targets, returns | {"Firms": ("firms", COUNT)}),
        *_building_blocks(valuation[BuildingBlocks], valuation[BuildingBlockTotals]),
        _confidence(valuation[ReturnPercentiles]),
        listing("Each firm's forecast", valuation[FirmReturns], {"Firm": ("firm", TEXT)} | returns, shown=0),
    )


def _building_blocks(blocks: pl.DataFrame, portfolios: pl.DataFrame) -> Iterator[Grid]:
    longest = blocks["horizon"].max()
    columns: Columns = {
        "Asset class": (in_words("asset_class"), TEXT),
        "Weight": ("weight", RATIO),
        "Real return": ("real_return", RATE),
        "Nominal return": ("nominal_return", RATE),
        "Part of the portfolio's": ("weighted_return", RATE),
    }
    for whole in portfolios.rows(named=True):
        horizon = whole["horizon"]
        classes = blocks.filter(horizon=horizon)
        total = {
            "Asset class": "Portfolio",
            "Weight": whole["weight"],
            "Real return": whole["real_return"],
            "Nominal return": whole["nominal_return"],
            "Part of the portfolio's": whole["nominal_return"],
        }
        title = f"Average yearly return by asset class, over {counted(horizon, 'year')}"
        yield listing(title, classes, columns, total=total, shown=20 if horizon == longest else 0)


def _confidence(percentiles: pl.DataFrame) -> Grid:
    levels = sorted(set(percentiles["confidence"]), reverse=True)
    lines = []
    for horizon in sorted(set(percentiles["horizon"])):
        reached = dict(percentiles.filter(horizon=horizon).select("confidence", "nominal_return").rows())
        lines.append(Line(f"Over {counted(horizon, 'year')}", RATE, [reached.get(level) for level in levels]))
    headings = [f"{level * 100:g}% probability" for level in levels]
    return statement("The compound return that is reached or passed with each probability", headings, lines)
