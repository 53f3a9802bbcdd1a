"""The projected earnings that an actuary states, in place of the computed ones."""

import polars as pl

from schemas.errors import Fault, refuse
from schemas.formats import dollars
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Accounts
from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances, RateGroups
from transforms.assets.market import newest
from transforms.decimals import known_sum, share
from transforms.funding.mergers import successor
from transforms.keys import ACCOUNT, attach, totals
from transforms.row_findings import at_rows, listed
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
    rows = attach(rows, step.results[RateGroups].select("rate_group", "fund"), "rate_group")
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
    cause = "its rate groups' figures in `accounts` differ from this by {rest:,.0f}"
    unequal = funds.join(apart.select("fund", "rest").unique(), "fund")
    refuse(at_rows(unequal, _NAME, cause, "Correct one, or leave it blank."))
    _warn(step, rows, funds, accounts)
    return rows.with_columns(pl.coalesce(stated, earnings).alias(_NAME)).select(groups.columns)


def _of_accounts(step: Step) -> pl.DataFrame:
    """Each rate group's `own` figure. One account's cannot stand for a rate group that has others."""
    moved = pl.any_horizontal(
        col("opening_balance", "contributions", "benefits", "transfers").fill_null(0.0) != 0
    )
    given = (
        step.inputs[Accounts].with_columns(rate_group=successor(step)).filter(earnings.is_not_null() | moved)
    )
    without_rows = step.results[AccountBalances].filter(moved).join(given, ACCOUNT, "anti")
    blank = pl.concat(rows.select("rate_group") for rows in (given.filter(earnings.is_null()), without_rows))
    if (partly := given.drop_nulls(_NAME).join(blank, "rate_group", "semi")).height:
        cause = f"in {step.year} it is given for only some accounts of {listed(partly['rate_group'])}"
        remedy = "Give it for each account that has a balance or flows, or for none."
        refuse([Fault(partly["source_file"][0], cause, remedy, column=_NAME)])
    return totals(given.drop_nulls(_NAME), "rate_group", own=earnings.sum())


def _warn(step: Step, rows: pl.DataFrame, funds: pl.DataFrame, accounts: pl.DataFrame) -> None:
    measured = rows.filter(~col("starting"), (col("net_pension_liability") + earnings).is_not_null())
    shared = measured.filter((col("rest") + stated).is_not_null())
    no_expense = "there is no expense to compute, as in a first year"
    for name, unused, cause in (
        ("accounts", accounts.join(measured, "rate_group", "anti")["rate_group"], no_expense),
        ("returns", funds.join(measured, "fund", "anti")["fund"], no_expense),
        (
            "returns",
            funds.join(measured, "fund", "semi").join(shared, "fund", "anti")["fund"],
            "it cannot be shared, since the rate groups do not hold the whole fund at its own return, or one "
            "lacks an opening balance. Give each rate group's in `accounts`",
        ),
    ):
        if len(unused):
            step.warn(
                "gasb", f"In `{name}`, the {step.year} {_NAME} of {listed(unused)} is not used: {cause}."
            )
    flows = col("contributions") + col("benefits") + col("expenses") + col("transfers").abs()
    limit = _PLAUSIBLE * earnings.abs() + col("last_return").abs() * flows / 2 + 1
    if (odd := measured.filter((stated - earnings).abs() > limit)).height:
        name, given, computed = odd.select("rate_group", stated, earnings).row(0)
        step.warn(
            "gasb",
            f"The stated {_NAME} of {listed(odd['rate_group'])} is used, but is far from what last year's "
            f"long-term return gives: {dollars(given)} against {dollars(computed)} for {name}. Check it.",
        )
