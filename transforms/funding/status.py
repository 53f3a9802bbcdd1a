"""Each account's assets beside its liability."""

import polars as pl

from schemas.errors import Refusal
from schemas.fields import BASE_ACCOUNT
from schemas.findings import Finding
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from schemas.results.liabilities import Liabilities
from schemas.table import PATH
from transforms.decimals import share
from transforms.funding.checks import has_assets
from transforms.funding.ledger import FLOWS, in_fund
from transforms.keys import ACCOUNT, attach, keyed, stack, totals
from transforms.step import Step

market, actuarial = pl.col("market_assets"), pl.col("actuarial_assets")
_SMOOTHING = share(pl.col("actuarial_value"), pl.col("market_value"))

# An actuary's assets for each rate group may be rounded, or leave out a small reserve.
_STATED_WITHIN = 0.001


def with_funding(accounts: pl.DataFrame) -> pl.DataFrame:
    """unfunded liability = accrued liability − actuarial assets; funded ratio = assets / liability."""
    liability = pl.col("accrued_liability")
    return accounts.with_columns(
        unfunded_liability=liability - actuarial, funded_ratio=share(actuarial, liability)
    )


def funded_status(step: Step) -> None:
    """An account's assets are its rolled balance, or those that `liabilities` gives, or the whole fund."""
    if Liabilities not in step.results:
        return
    liabilities, balances = step.results[Liabilities], step.results[AccountBalances]
    accounts = liabilities.select(*keyed(liabilities, *ACCOUNT), "accrued_liability")
    accounts = step.with_funds(accounts)
    rolled = pl.col("fund").is_in(balances["fund"].unique().implode())
    parts = []
    if (part := accounts.filter(rolled)).height:
        parts.append(_from_balances(part, balances))
    if (part := accounts.filter(~rolled)).height:
        parts.append(_from_funds(step, part))
    accounts = parts[0] if len(parts) == 1 else stack(*parts).sort(keyed(parts[0], *ACCOUNT))
    if accounts["actuarial_assets"].has_nulls():
        if not step.policy.amortization:
            return
        raise Refusal(_lacking(step, accounts.filter(actuarial.is_null())))
    step.put(FundedStatus, with_funding(accounts))
    if PATH not in accounts.columns:
        _warn_of_unowned_funds(step)


def _warn_of_unowned_funds(step: Step) -> None:
    funds = step.results[Assets].filter(pl.col("market_value") > 0)
    if (unowned := funds.join(step.results[RateGroups], on="fund", how="anti")).height:
        step.report(
            "accounts/fund-has-no-rate-group", funds=unowned["fund"], assets=unowned["market_value"].sum()
        )


def _from_balances(accounts: pl.DataFrame, balances: pl.DataFrame) -> pl.DataFrame:
    assets = balances.select(
        *keyed(balances, *ACCOUNT),
        *(market, actuarial, "contributions", "expenses", "other_changes", "timing_adjustment"),
        benefits=pl.col("benefits") - pl.col("transfers"),
        assets_from=pl.when("estimated").then(pl.lit("estimate")).otherwise(pl.lit("accounts")),
    )
    return attach(accounts, assets, *ACCOUNT)


def _from_funds(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """A fund's only rate group owns it: the base account has what `liabilities` gives to no other."""
    assets, given = step.results[Assets], step.inputs[LiabilityTotals].filter(has_assets)
    funds = assets.select(
        *keyed(assets, "fund"), "market_value", "actuarial_value", "timing_adjustment", *FLOWS
    )
    rows = attach(accounts, funds, "fund")
    if given.is_empty() and not rows.select(*ACCOUNT, "fund").unique()["fund"].is_duplicated().any():
        return rows.with_columns(
            market_assets="market_value", actuarial_assets="actuarial_value", assets_from=pl.lit("fund")
        )
    rows = attach(rows, given.select(*ACCOUNT, market, actuarial), *ACCOUNT).with_columns(
        stated=has_assets, actuarial_assets=pl.coalesce(actuarial, market * _SMOOTHING)
    )
    fund, stated, base = keyed(rows, "fund"), pl.col("stated"), pl.col("account") == BASE_ACCOUNT
    alone = pl.len().over(fund) == 1
    owned = (pl.col("rate_group").n_unique() == 1).over(fund) & pl.col("market_value").is_not_null()
    rows = rows.with_columns(owner=owned & ~stated & (base | alone))
    rows = rows.with_columns(empty=pl.col("owner").any().over(fund) & ~stated & ~pl.col("owner"))
    step.report_groups("accounts/base-account-has-all", rows.filter("empty"))
    _compare_with_funds(step, rows.filter(stated.all().over(fund)))

    def rest(whole: str, part: pl.Expr, otherwise: pl.Expr) -> pl.Expr:
        left = pl.col(whole) - in_fund(rows, part)
        return pl.when("owner").then(left).when("empty").then(0.0).otherwise(otherwise)

    return rows.with_columns(
        *(pl.when(alone & pl.col("owner")).then(name) for name in (*FLOWS, "timing_adjustment")),
        market_assets=rest("market_value", pl.coalesce(market, actuarial / _SMOOTHING), market),
        actuarial_assets=rest("actuarial_value", actuarial, actuarial),
        assets_from=pl.when(stated).then(pl.lit("liabilities")).otherwise(pl.lit("fund")),
    )


def _compare_with_funds(step: Step, accounts: pl.DataFrame) -> None:
    funds = totals(accounts, "fund", stated=actuarial.sum(), whole=pl.col("actuarial_value").first())
    apart = (pl.col("stated") - pl.col("whole")).abs() > _STATED_WITHIN * pl.col("whole")
    for fund, stated, whole in funds.filter(apart).select("fund", "stated", "whole").rows():
        step.report("accounts/stated-assets-differ", fund=fund, stated=stated, actuarial_value=whole)


def _lacking(step: Step, accounts: pl.DataFrame) -> Finding:
    year, groups = step.year, accounts["rate_group"]
    if not step.policy.smooths:
        return Finding.of("accounts/no-assets", "inputs/liabilities", year=year, groups=groups)
    if len(funds := accounts.filter(pl.col("market_value").is_null())["fund"]):
        return Finding.of("accounts/unknown-fund", "inputs/employers", year=year, groups=groups, funds=funds)
    return Finding.of("accounts/shared-fund-not-divided", "inputs/accounts", year=year, groups=groups)
