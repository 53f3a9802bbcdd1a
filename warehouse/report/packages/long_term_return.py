"""The note on the long-term expected return, which is the same for every employer."""

from collections.abc import Iterator
from functools import lru_cache

import polars as pl

from schemas.formats import counted
from schemas.results.building_blocks import BuildingBlockTotals
from schemas.results.rates import BuildingBlocks, ReturnChances, ReturnPercentiles
from warehouse.report.comparisons import apart
from warehouse.report.exhibit import Columns, Exhibit, Grid, listing
from warehouse.report.figures import decided
from warehouse.report.forms import ASSUMED, RATE, RATIO, SHARE, TEXT, fewest_places
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_NO_CLASSES = (
    "The table of asset classes is missing: this valuation was not given each class's target allocation and "
    "expected return. GASB 68 requires that table, so ask the system for it."
)
_NO_REAL_RETURNS = (
    "The real returns are missing, because this valuation has no inflation assumption. GASB 68 requires "
    "them, so ask the system for them."
)


def expected_return(valuation: Valuation) -> float:
    """What the fund is expected to earn, which may not be what an employer's account is credited."""
    stated = valuation.policy.assumptions.long_term_return
    return float(decided(valuation)["rate_after"] if stated is None else stated)


@lru_cache(maxsize=1)
def long_term_return(valuation: Valuation) -> Exhibit:
    portfolio = valuation[BuildingBlockTotals].tail(1)
    rate = ASSUMED(expected_return(valuation))
    sentences = [f"The long-term expected return on the plan's investments is {rate}."]
    return Exhibit(
        "Long-term expected return",
        [" ".join([*sentences, *_method(valuation, portfolio), *_probability(valuation)])],
        *_asset_classes(valuation, portfolio),
        *_confidence(valuation),
    )


def _method(valuation: Valuation, portfolio: pl.DataFrame) -> Iterator[str]:
    if portfolio.is_empty():
        yield _NO_CLASSES
        return
    nominal, real = portfolio.select("nominal_return", "real_return").row(0)
    yield (
        "The forecast behind it uses building blocks: each asset class's expected return is weighted by its "
        f"target allocation, which gives {RATE(nominal)} for the portfolio."
    )
    inflation = RATE(valuation.policy.assumptions.inflation)
    yield _NO_REAL_RETURNS if real is None else f"After inflation of {inflation}, that is {RATE(real)}."


def _asset_classes(valuation: Valuation, portfolio: pl.DataFrame) -> Iterator[Grid]:
    columns: Columns = {
        "Asset class": (in_words("asset_class"), TEXT),
        "Target allocation": ("weight", RATIO),
        "Nominal return": ("nominal_return", RATE),
        "Real return": ("real_return", RATE),
    }
    for whole in portfolio.rows(named=True):
        yield listing(
            f"Expected yearly return by asset class, over {counted(whole['horizon'], 'year')}",
            valuation[BuildingBlocks].filter(horizon=whole["horizon"]),
            columns,
            total={heading: whole.get(str(name), "Portfolio") for heading, (name, _) in columns.items()},
            note="These are arithmetic means. The compound return over many years is lower.",
        )


def _probability(valuation: Valuation) -> Iterator[str]:
    name = "rate_after" if valuation.policy.assumptions.long_term_return is None else "long_term_return"
    minimum = target.minimum_confidence if (target := valuation.policy.target_return) else None
    known = valuation[ReturnChances].filter(rate_name=name).drop_nulls("chance")
    for row in known.sort("horizon").tail(1).rows(named=True):
        form = apart(row["chance"], minimum, SHARE) if minimum else SHARE
        yield (
            f"The probability of a compound return of {ASSUMED(row['rate'])} or more over "
            f"{counted(row['horizon'], 'year')} is {form(row['chance'])}."
        )
        if minimum:
            yield f"The Board's minimum level of confidence is {fewest_places(minimum)}."


def _confidence(valuation: Valuation) -> Iterator[Grid]:
    levels = valuation[ReturnPercentiles].filter(pl.col("horizon") == pl.max("horizon"))
    if levels.is_empty():
        return
    levels = levels.sort("confidence", descending=True)
    names = [
        fewest_places(level) + " (the Board's minimum)" * is_minimum
        for level, is_minimum in levels.select("confidence", "is_minimum").rows()
    ]
    columns: Columns = {
        "Confidence": (pl.lit(pl.Series(names)), TEXT),
        "Nominal return": ("nominal_return", RATE),
        "Real return": ("real_return", RATE),
    }
    origin = "a simulation" if levels["origin"][0] == "simulated" else "the forecasts, taken as lognormal"
    yield listing(
        f"Compound yearly return over {counted(levels['horizon'][0], 'year')}, by level of confidence",
        levels,
        columns,
        note=f"Each return is reached or passed with that probability. The figures come from {origin}.",
    )
