"""Warnings about the contributions that a valuation sets."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.results.assets import Assets
from schemas.results.funding import RateGroups
from schemas.results.layers import GrowthLimits, Layers
from transforms.assets.market import newest
from transforms.contributions.expenses import assumed_expenses, warn_of_expenses
from transforms.contributions.rates import is_base, last_rate, rule
from transforms.keys import ACCOUNT
from transforms.step import Step


def give_warnings(step: Step, accounts: pl.DataFrame) -> None:
    _warn_of_rules(step, accounts)
    _warn_of_schedules(step, accounts)
    _warn_of_no_payroll(step, accounts)
    _warn_of_dates(step, accounts)
    warn_of_expenses(step, assumed_expenses(step, step.policy))


def _warn_of_dates(step: Step, accounts: pl.DataFrame) -> None:
    step.report_groups(
        "contributions/normal-cost-date-differs",
        accounts.filter(pl.col("stated_cost_at") != pl.col("normal_cost_at")),
    )
    paying = accounts.filter(pl.col("member_contributions") > 0).select("rate_group")
    funds = step.results[RateGroups].join(paying, on="rate_group")["fund"]
    unsplit = newest(step.inputs[Returns]).filter(
        pl.col("member_contributions").is_null(), pl.col("fund").is_in(funds.implode())
    )
    dated = step.results[Assets].filter(pl.col("timing_adjustment") != 0)
    if len(names := unsplit.join(dated, on="fund")["fund"]):
        step.report("contributions/member-contributions-not-given", funds=names)


def _warn_of_rules(step: Step, accounts: pl.DataFrame) -> None:
    unset = accounts.filter(last_rate.is_null(), pl.col("adc_rate").is_not_null())
    step.report_groups("contributions/corridor-has-no-earlier-rate", unset.filter(rule == "funded_corridor"))
    step.report_groups(
        "contributions/no-earlier-surcharge",
        unset.filter(~pl.col("may_fall") | pl.col("max_rise").is_not_null()),
    )
    shortfall = pl.col("adc_amount") - pl.col("contribution_amount") - pl.col("revenue")
    for set_by, code in (
        ("fixed", "contributions/fixed-rate-below-adc"),
        ("appropriation", "contributions/appropriation-below-adc"),
        ("cap", "contributions/capped-surcharge-below-adc"),
    ):
        short = accounts.filter(shortfall >= 0.5, set_by=set_by)
        step.report_groups(code, short, shortfall=short.select(shortfall.sum()).item())
    raised = accounts.with_columns(needed=pl.col("adc_amount").sum().over("rate_group")).filter(
        pl.col("set_by") == "solvency", pl.col("planned").is_not_null()
    )
    for group, needed, planned in raised.select("rate_group", "needed", "planned").rows():
        step.report("contributions/raised-for-solvency", group=group, planned=planned, needed=needed)


def _warn_of_schedules(step: Step, accounts: pl.DataFrame) -> None:
    groups = step.results[RateGroups]
    for name in groups["class"].unique(maintain_order=True):
        terms = step.policy.contributions_for(name)
        if not (terms.in_dollars and (paid := terms.appropriation)):
            continue
        billed = accounts.filter(is_base).join(
            groups.filter(pl.col("class").eq_missing(name)), "rate_group", "semi"
        )
        year, schedule = step.coming_year + step.policy.years_to_contribution(name), paid.schedule or {}
        if paid.for_year(year) and billed.height > 1:
            total = billed["contribution_amount"].sum()
            if year in schedule:
                step.report_groups("appropriation/schedule-charged-to-each", billed, total=total)
            else:
                step.report_groups("appropriation/amount-charged-to-each", billed, total=total)
        if schedule and step.prior is None and max(schedule) < step.coming_year:
            step.report_groups("appropriation/schedule-has-ended", billed, last=max(schedule))


def _warn_of_no_payroll(step: Step, accounts: pl.DataFrame) -> None:
    unpaid = accounts.filter(pl.col("base_payroll") == 0)
    growing = step.results[Layers].filter(
        pl.col("pattern") == "level_percent", pl.col("years_remaining") > 1, pl.col("payment") >= 0.5
    )
    deferring = unpaid.filter(rule != "pay_as_you_go", pl.col("payroll_growth") > 0).join(
        growing, ACCOUNT, "semi"
    )
    # A limit on growth holds these payments level.
    deferring = deferring.join(step.results[GrowthLimits], "rate_group", "anti")
    step.report_groups("contributions/level-percent-without-payroll", deferring)
    step.report_groups("contributions/no-payroll", unpaid.filter(is_base, ~pl.col("in_dollars")))
