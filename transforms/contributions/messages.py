"""Warnings about the contributions that a valuation sets."""

import polars as pl

from schemas.formats import counted, short_dollars
from schemas.inputs.assets import Returns
from schemas.results.assets import Assets
from schemas.results.funding import RateGroups
from schemas.results.layers import Layers
from transforms.assets.market import newest
from transforms.contributions.expenses import assumed_expenses, warn_of_expenses
from transforms.contributions.rates import is_base, last_rate, rule
from transforms.keys import ACCOUNT
from transforms.row_findings import listed
from transforms.step import Step


def give_warnings(step: Step, accounts: pl.DataFrame) -> None:
    _warn_of_rules(step, accounts)
    _warn_of_no_payroll(step, accounts)
    _warn_of_dates(step, accounts)
    warn_of_expenses(step, assumed_expenses(step, step.policy))


def _warn_of_dates(step: Step, accounts: pl.DataFrame) -> None:
    if len(groups := accounts.filter(pl.col("stated_cost_at") != pl.col("normal_cost_at"))["rate_group"]):
        step.warn(
            "contributions",
            f"contributions.normal_cost_at is not the date of the normal cost that the census gives for "
            f"{listed(groups)}, so half a year's interest on it becomes a gain or loss every year. Remove "
            "the key, unless you mean to match another actuary's figure.",
        )
    paying = accounts.filter(pl.col("member_contributions") > 0).select("rate_group")
    funds = step.results[RateGroups].join(paying, on="rate_group")["fund"]
    unsplit = newest(step.inputs[Returns]).filter(
        pl.col("member_contributions").is_null(), pl.col("fund").is_in(funds.implode())
    )
    dated = step.results[Assets].filter(pl.col("timing_adjustment") != 0)
    if len(names := unsplit.join(dated, on="fund")["fund"]):
        step.warn(
            "returns",
            f"All the contributions of fund {listed(names)} are taken on the day that paid_at gives, though "
            "members pay some through the year. Give member_contributions in `returns`.",
        )


def _warn_of_rules(step: Step, accounts: pl.DataFrame) -> None:
    unset = accounts.filter(last_rate.is_null(), pl.col("adc_rate").is_not_null())
    if len(groups := unset.filter(rule == "funded_corridor")["rate_group"]):
        step.report("contributions/corridor-has-no-earlier-rate", groups=groups)
    if len(groups := unset.filter(~pl.col("may_fall") | pl.col("max_rise").is_not_null())["rate_group"]):
        message = f"There is no earlier surcharge for {listed(groups)}, so its limits cannot be applied"
        step.warn("contributions", f"{message}. Give opening_surcharge in `employers`, or 0.")
    shortfall = pl.col("adc_amount") - pl.col("contribution_amount") - pl.col("revenue")
    causes = {"fixed": "The fixed rate", "appropriation": "The appropriation", "cap": "The capped surcharge"}
    for set_by, cause in causes.items():
        short = accounts.filter(pl.col("set_by") == set_by, shortfall >= 0.5)
        if short.height:
            gap = short_dollars(short.select(shortfall.sum()).item())
            step.warn(
                "contributions", f"{cause} leaves {listed(short['rate_group'])} {gap} short of the ADC."
            )
    raised = accounts.with_columns(needed=pl.col("adc_amount").sum().over("rate_group")).filter(
        pl.col("set_by") == "solvency", pl.col("planned").is_not_null()
    )
    for group, needed, planned in raised.select("rate_group", "needed", "planned").rows():
        step.warn(
            "contributions",
            f"{group} would run out of assets on an appropriation of {short_dollars(planned)}, so its ADC is "
            f"{short_dollars(needed)}.",
        )


def _warn_of_no_payroll(step: Step, accounts: pl.DataFrame) -> None:
    unpaid = accounts.filter(pl.col("base_payroll") == 0)
    growing = step.results[Layers].filter(
        pl.col("pattern") == "level_percent", pl.col("years_remaining") > 1, pl.col("payment") >= 0.5
    )
    deferring = unpaid.filter(rule != "pay_as_you_go", pl.col("payroll_growth") > 0).join(
        growing, ACCOUNT, "semi"
    )
    if deferring.height:
        step.warn(
            "contributions",
            f"The amortization payments of {listed(deferring['rate_group'])} are set to grow with payroll, "
            "but there is no payroll, so they put off the cost. Give such rate groups a class with "
            'pattern = "level_dollar".',
        )
    idle = unpaid.filter(is_base, ~pl.col("in_dollars"))
    if idle.height:
        message = f"Billed in dollars, with no payroll left: {counted(idle.height, 'rate group')}"
        step.note("contributions", f"{message} ({listed(idle['rate_group'])}).")
