"""The projected earnings that an actuary states, in place of the computed ones."""

import polars as pl

from schemas.errors import Refusal, reject
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Accounts
from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances
from transforms.assets.market import newest
from transforms.decimals import known_sum, share
from transforms.funding.mergers import input_merged, successor
from transforms.keys import ACCOUNT, attach, totals
from transforms.row_findings import in_rows
from transforms.step import Step

col = pl.col
_NAME = "projected_earnings"
earnings, own, of_fund, stated = col(_NAME), col("own"), col("of_fund"), col("stated")
# Beyond what the timing of flows explains, a larger gap than this share suggests another figure or unit.
_PLAUSIBLE = 0.1


def with_stated_earnings(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """Replace the computed `projected_earnings` with a rate group's own figure in `accounts`.

    The other rate groups of a fund share the rest of its figure in `returns`, in proportion to their computed
    ones. That needs them to hold the whole fund, and to earn its return.
    """
    funds = newest(step.inputs[Returns]).drop_nulls(_NAME)
    accounts = step.inputs[Accounts].drop_nulls(_NAME).with_columns(rate_group=successor(step))
    if funds.is_empty() and accounts.is_empty():
        return groups
    rows = attach(groups, _of_accounts(step), "rate_group")
    rows = step.with_funds(rows)
    rows = attach(rows, step.results[Assets].select("fund", "market_value"), "fund")
    rows = attach(rows, funds.select("fund", of_fund=earnings), "fund")

    held = (known_sum(col("fiduciary_net_position")).over("fund") - col("market_value")).abs() < 1
    whole = pl.when(held & (not step.policy.credits_regular_interest)).then(of_fund)
    sharing, weight = own.is_null().sum().over("fund"), pl.when(own.is_null()).then(earnings).otherwise(0.0)
    part = pl.when(sharing == 1).then(1.0).otherwise(share(weight, known_sum(weight).over("fund")))
    rows = rows.with_columns(rest=whole - own.sum().over("fund"), sharing=sharing, part=part)
    rows = rows.with_columns(stated=pl.coalesce(own, col("rest") * col("part")))

    # Each rate group's figure may be rounded to the dollar.
    apart = rows.filter(col("sharing") == 0, col("rest").abs() > pl.len().over("fund"))
    unequal = funds.join(apart.select("fund", "rest").unique(), "fund")
    reject(in_rows("gasb/projected-earnings-do-not-add-up", unequal, _NAME))
    _warn(step, rows, funds, accounts)
    return rows.with_columns(pl.coalesce(stated, earnings).alias(_NAME)).select(groups.columns)


def _of_accounts(step: Step) -> pl.DataFrame:
    """Each rate group's `own` figure. One account's cannot stand for a rate group that has others."""
    moved = pl.any_horizontal(
        col("opening_balance", "contributions", "benefits", "transfers").fill_null(0.0) != 0
    )
    given = input_merged(step, Accounts).filter(earnings.is_not_null() | moved)
    without_rows = step.results[AccountBalances].filter(moved).join(given, ACCOUNT, "anti")
    blank = pl.concat(rows.select("rate_group") for rows in (given.filter(earnings.is_null()), without_rows))
    if (partly := given.drop_nulls(_NAME).join(blank, "rate_group", "semi")).height:
        code, place = "gasb/projected-earnings-incomplete", partly["source_file"][0]
        raise Refusal.of(code, place, column=_NAME, year=step.year, groups=partly["rate_group"])
    return totals(given.drop_nulls(_NAME), "rate_group", own=earnings.sum())


def _warn(step: Step, rows: pl.DataFrame, funds: pl.DataFrame, accounts: pl.DataFrame) -> None:
    measured = rows.filter(~col("starting"), (col("net_pension_liability") + earnings).is_not_null())
    shared = measured.filter((col("rest") + stated).is_not_null())
    for name, rows, key in (("accounts", accounts, "rate_group"), ("returns", funds, "fund")):
        if len(unused := rows.join(measured, key, "anti")[key]):
            step.report("gasb/projected-earnings-unused", input=name, year=step.year, names=unused)
    if len(unshared := funds.join(measured, "fund", "semi").join(shared, "fund", "anti")["fund"]):
        step.report("gasb/projected-earnings-cannot-be-shared", year=step.year, funds=unshared)
    flows = col("contributions") + col("benefits") + col("expenses") + col("transfers").abs()
    limit = _PLAUSIBLE * earnings.abs() + col("last_return").abs() * flows / 2 + 1
    if (odd := measured.filter((stated - earnings).abs() > limit)).height:
        name, given, computed = odd.select("rate_group", stated, earnings).row(0)
        step.report_groups(
            "gasb/projected-earnings-implausible", odd, stated=given, computed=computed, example=name
        )
