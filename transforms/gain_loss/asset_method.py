"""What a new way of valuing assets did to each account."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from transforms.assets.stage import smooth_funds
from transforms.decimals import share
from transforms.funding.expected import with_columns_of
from transforms.funding.ledger import FUND_YEAR, flow, fund_return, invested, opening
from transforms.funding.mergers import last_merged
from transforms.keys import ACCOUNT, attach, keyed
from transforms.roll import with_interest
from transforms.step import Step

assets = pl.col("actuarial_assets")


def asset_method_change(step: Step, prior: Step) -> pl.DataFrame:
    """`resmoothed`: each account's actuarial assets, less what last year's method would have given it.

    `netted` is whether that method took its expenses out of the investment return.
    """
    accounts = attach(step.results[FundedStatus], step.results[RateGroups], "rate_group")
    regular, was_regular = (year.policy.credits_regular_interest for year in (step, prior))
    if regular != was_regular:
        earlier = _at_regular_interest(step) if was_regular else _at_fund_return(step, prior)
        accounts, added = attach(accounts, earlier, *ACCOUNT), assets - pl.col("earlier")
    elif regular:
        # Smoothing does not reach an account that is credited with regular interest.
        added = pl.lit(0.0)
    else:
        accounts = attach(accounts, _smoothing_part(step, prior), "fund")
        added = assets * pl.col("part")
    return accounts.select(
        *keyed(accounts, *ACCOUNT), resmoothed=added.fill_null(0.0), netted=is_netted(step)
    )


def is_netted(step: Step) -> pl.Expr:
    """Whether a row's `fund` had its expenses taken out of the investment return during the year."""
    policy = step.last_policy
    smoothings = {fund: policy.smoothing(fund) for fund in step.results[RateGroups]["fund"].unique()}
    net = [fund for fund, one in smoothings.items() if one and one.smooth_expenses]
    return pl.col("fund").is_in(net) & (not policy.credits_regular_interest)


def _smoothing_part(step: Step, prior: Step) -> pl.DataFrame:
    """`part`: the share of each fund's actuarial value that a new smoothing method added."""
    values = step.results[Assets]
    funds = [fund for fund in values["fund"].unique() if prior.policy.smoothing(fund)]
    if all(step.policy.smoothing(fund) == prior.policy.smoothing(fund) for fund in funds):
        return values.select(*keyed(values, "fund"), part=0.0 * pl.col("actuarial_value"))
    # Both are smoothed again, so that a dedicated gain is in neither.
    returns = step.inputs[Returns].filter(pl.col("fund").is_in(funds))
    for name, policy in (("old", prior.policy), ("new", step.policy)):
        smoothed, _ = smooth_funds(step, returns, policy)
        values = attach(
            values, smoothed.select(*keyed(smoothed, "fund"), pl.col("actuarial_value").alias(name)), "fund"
        )
    return values.select(
        *keyed(values, "fund"), part=share(pl.col("new") - pl.col("old"), pl.col("actuarial_value"))
    )


def _at_regular_interest(step: Step) -> pl.DataFrame:
    rows = with_columns_of(step.results[AccountBalances], last_merged(step, FundedStatus), last=assets)
    rate = pl.col("rate_before")
    return step.with_rates(rows).select(
        *keyed(rows, *ACCOUNT),
        earlier=pl.col("last") * (1 + rate) + with_interest(flow, rate) + pl.col("timing_adjustment") * rate,
    )


def _at_fund_return(step: Step, prior: Step) -> pl.DataFrame:
    figures = {f"fund_{name}": name for name in FUND_YEAR}
    funds = attach(step.results[Assets], _smoothing_part(step, prior), "fund").select(
        *keyed(step.results[Assets], "fund"),
        **figures,
        smoothing=share(pl.col("actuarial_value") * (1 - pl.col("part")), pl.col("market_value")),
    )
    return attach(step.results[AccountBalances], funds, "fund").select(
        *keyed(funds, *ACCOUNT), earlier=(opening + flow + fund_return * invested) * pl.col("smoothing")
    )
