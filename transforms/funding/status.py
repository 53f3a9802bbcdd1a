"""Each account's assets beside its liability."""

import polars as pl

from schemas.errors import Fault, refuse
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import Liabilities
from transforms.decimals import share
from transforms.faults import listed
from transforms.keys import attach, keyed
from transforms.step import Step

_FLOWS = ("contributions", "benefits", "expenses")


def with_funding(accounts: pl.DataFrame) -> pl.DataFrame:
    """unfunded liability = accrued liability − actuarial assets; funded ratio = assets / liability."""
    liability, assets = pl.col("accrued_liability"), pl.col("actuarial_assets")
    return accounts.with_columns(unfunded_liability=liability - assets, funded_ratio=share(assets, liability))


def funded_status(step: Step) -> None:
    """An account's assets are those that `liabilities` gives; the only account in a fund owns all of it."""
    liabilities, assets = step.results[Liabilities], step.results[Assets]
    accounts = attach(liabilities, step.results[RateGroups].select("rate_group", "fund"), "rate_group")
    given = step.inputs[LiabilityTotals].select("rate_group", "account", "actuarial_assets", "market_assets")
    accounts = attach(attach(accounts, given, "rate_group", "account"), assets, "fund")
    alone = pl.len().over(keyed(accounts, "fund")) == 1
    owner = alone & pl.col("actuarial_assets").is_null() & pl.col("market_assets").is_null()
    smoothing = share(pl.col("actuarial_value"), pl.col("market_value"))
    accounts = accounts.with_columns(
        *(pl.when(owner).then(name) for name in _FLOWS),
        market_assets=pl.when(owner).then("market_value").otherwise("market_assets"),
        actuarial_assets=pl.when(owner)
        .then("actuarial_value")
        .otherwise(pl.coalesce("actuarial_assets", pl.col("market_assets") * smoothing)),
    )
    if len(lacking := accounts.filter(pl.col("actuarial_assets").is_null())["rate_group"]):
        if not step.policy.amortization:
            return
        remedy = "Give actuarial_assets in `liabilities`, or add [assets] and `returns`."
        refuse(
            [Fault("inputs/liabilities", f"in {step.year} there are no assets for {listed(lacking)}", remedy)]
        )
    step.put(FundedStatus, with_funding(accounts))
