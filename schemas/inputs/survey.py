"""The capital-market survey, and the portfolio that it is applied to."""

import polars as pl

from schemas import fields
from schemas.inputs.uses import ROWS, Valuation, read_only_if
from schemas.table import Input, RowRule, column


class Cmam(Input, table="cmam"):
    """Each firm's expected returns: for the whole portfolio, or for each asset class."""

    year: int = fields.year()
    firm: str = column("Who made the forecast.", key=True)
    horizon: int = column("The years that the forecast covers.", "years", key=True, ge=1, le=100)
    geometric_return: float = column("The whole portfolio's compound return.", "rate", optional=True, gt=-1)
    asset_class: str = column("A class named in `allocation`.", key=True, optional=True)
    arithmetic_return: float = column("The class's mean yearly return.", "rate", optional=True, gt=-1)
    volatility: float = column(
        "The standard deviation of the yearly return. Without it there is only an arithmetic mean.",
        "rate",
        optional=True,
        ge=0,
    )
    inflation: float = column("The inflation that the firm's returns include.", "rate", optional=True)

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        whole, by_class = pl.col("geometric_return").is_not_null(), pl.col("asset_class").is_not_null()
        forecast = ("year", "firm", "horizon")
        return [
            RowRule(~whole & ~by_class, "geometric_return", "rows/no-return"),
            RowRule(whole & by_class.any().over(forecast), "geometric_return", "rows/whole-and-by-class"),
            RowRule(
                by_class != pl.col("arithmetic_return").is_not_null(),
                "arithmetic_return",
                "rows/class-without-return",
            ),
            RowRule(
                pl.col("inflation").drop_nulls().n_unique().over(forecast) > 1,
                "inflation",
                "rows/several-inflations",
            ),
        ]


class _InForce(Input):
    """An input that stands from its `year`, or from the start where that is blank, until the next one."""

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        since = pl.col("year").fill_null(0)
        latest = since.max().over("firm") if "firm" in frame.columns else since.max()
        return frame.filter(since <= year).filter(since == latest)


class Allocation(_InForce, table="allocation"):
    """The portfolio's target weights. They stand from their year until the next set."""

    year: int = fields.year(optional=True)
    asset_class: str = column("The class, named as in `cmam`.", key=True)
    weight: float = column("Its share of the portfolio; negative for leverage.", "rate")


class Correlations(_InForce, table="correlations"):
    """Correlations between asset classes: in the file, `asset_class` and then a column for each class.

    They stand from their year until the next set. A firm's own set is used before one with no firm.
    """

    year: int = fields.year(optional=True)
    firm: str = column("The firm whose matrix this is; blank for all.", key=True, optional=True)
    asset_class: str = column("The class of this row.", key=True)
    other_class: str = column("The class that heads a column of the file.", key=True)
    correlation: float = column("The value in that column.", "ratio", ge=-1, le=1)


class SimulatedReturns(Input, table="simulated_returns"):
    """A consultant's own table of confidence levels. At its horizon it replaces the lognormal one."""

    year: int = fields.year()
    horizon: int = column("The years that the simulation covers.", "years", key=True, ge=1, le=100)
    confidence: float = column(
        "The probability of earning at least the return.", "rate", key=True, gt=0, lt=1
    )
    nominal_return: float = column("The compound return over the horizon.", "rate", gt=-1)

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        reached = pl.col("nominal_return")
        return [
            RowRule(
                reached >= reached.shift().over("year", "horizon", order_by="confidence"),
                "nominal_return",
                "rows/confidence-out-of-order",
            )
        ]


class AnnuityRates(Input, table="annuity_rates"):
    """For the `regular_interest` rule: the rate that insurers' annuities earn, such as the PBGC's."""

    year: int = fields.year()
    annuity_rate: float = column("The year's annuity rate.", "rate", gt=-1)
    retiree_share: float = column(
        "The share of the liability for pensions in payment. Blank takes it from the census.",
        "rate",
        optional=True,
        ge=0,
        le=1,
    )
    expense_share: float = column(
        "Administrative expenses as a share of assets. Blank takes them from `returns`.",
        "rate",
        optional=True,
        ge=0,
    )

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        """Earlier years too, for the average."""
        return frame.filter(pl.col("year") <= year)


def _by_class(year: Valuation, figure: str) -> bool:
    """A survey that could not be read says nothing against the other inputs."""
    return Cmam not in year.inputs or year.inputs[Cmam].drop_nulls(["asset_class", figure]).height > 0


def _is_held(year: Valuation) -> pl.Expr:
    held = year.inputs[Allocation].filter(pl.col("weight") != 0)["asset_class"].to_list()
    return pl.col("asset_class").is_in(held).fill_null(True) | (not held)


read_only_if(Cmam, _is_held, "for an asset class that `allocation` does not hold", ROWS)
read_only_if(
    Allocation,
    lambda year: _by_class(year, "arithmetic_return"),
    "unless `cmam` has returns by asset class",
    ROWS,
    level="note",
)
read_only_if(
    Correlations,
    lambda year: _by_class(year, "volatility"),
    "unless `cmam` has volatilities by asset class",
    ROWS,
    level="note",
)
read_only_if(
    AnnuityRates,
    lambda year: pl.col("year") == year.year,
    "in a year that is not valued",
    "retiree_share",
    "expense_share",
)
