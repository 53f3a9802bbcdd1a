"""The reader judges each file by itself, so one that is wholly in thousands shows only beside another."""

import polars as pl

from schemas.formats import short_dollars
from schemas.inputs.assets import OpeningGains
from schemas.inputs.employers import Additions, InternalAccounts
from schemas.inputs.gasb import EmployerContributions, GasbHistory, OpeningDeferrals
from schemas.inputs.layers import Elections, OpeningLayers
from schemas.inputs.reserves import OpeningAdjustments
from schemas.results.assets import Assets
from schemas.results.contributions import EmployerRates
from schemas.results.dividends import AnnuityFunds, Dividends
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import Liabilities
from transforms.magnitudes.comparisons import Comparison, comparisons
from transforms.row_findings import listed
from transforms.stage import Stage
from transforms.step import Step


def _warn(step: Step) -> None:
    """The figures may be true, so they are used."""
    for one in comparisons(step):
        ratio = (pl.col("size") / pl.col("other")).abs()
        doubted = one.rows.filter(pl.col("size") != 0, pl.col("other") != 0, ~ratio.is_between(*one.limits))
        if doubted.height:
            step.warn("data", _words(one, doubted))


def _words(one: Comparison, doubted: pl.DataFrame) -> str:
    first = doubted.row(0, named=True)
    others = doubted.filter(pl.col("subject") != first["subject"])
    also = f" The same goes for {listed(others['subject'], 3)}." if others.height else ""
    files = " or ".join(f"`{name}`" for name in one.suspects)
    return (
        f"In {first['subject']}, {one.what} is {short_dollars(first['size'])}, and {one.beside} is "
        f"{short_dollars(first['other'])}: they may not both be in dollars.{also} Check the unit of {files}. "
        "In its [inputs] section, `dollars` gives that of a whole file, and `units` that of one column."
    )


STAGE = Stage(
    "Sizes of amounts",
    _warn,
    lambda policy: True,
    optional=(
        *(OpeningGains, OpeningLayers, Elections, InternalAccounts, Additions, OpeningAdjustments),
        *(OpeningDeferrals, EmployerContributions, GasbHistory),
        *(Assets, Liabilities, RateGroups, FundedStatus, EmployerRates, AnnuityFunds, Dividends),
    ),
)
