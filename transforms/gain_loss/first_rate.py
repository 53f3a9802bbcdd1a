"""From the last published contribution rate to the first year's."""

import polars as pl

from schemas.results.contributions import ContributionRates
from schemas.results.funding import RateGroups
from schemas.results.layers import GainLoss
from schemas.results.liabilities import Liabilities
from transforms.decimals import above, share
from transforms.gain_loss import rate_changes
from transforms.gain_loss.changes import CHANGES
from transforms.gain_loss.first_year import published_now
from transforms.gain_loss.payments import on_old_assumptions
from transforms.gain_loss.unfunded import SOURCES, as_lines, with_effects
from transforms.keys import ACCOUNT, attach
from transforms.step import Step
from transforms.timing import dates_in_force, normal_cost_interest, with_dates

col = pl.col
_SOURCES_END = rate_changes.LINES.index("remainder")
LINES = (*rate_changes.LINES[:_SOURCES_END], "actuary_change", *rate_changes.LINES[_SOURCES_END:])
NEEDED = ("contribution_rate", "payroll", "member_contributions")
"""What the last valuation must give, besides what the gain and loss needs."""


def first_rate_changes(
    step: Step, last: pl.DataFrame, lines: pl.DataFrame, changes: pl.DataFrame
) -> pl.DataFrame:
    """A column for each of the `LINES`, for the rate groups of `last`, which have one account each.

    `lines` are those of `first_lines`, and `changes` those of `first_changes`. A change of actuary joins the
    layer that takes the remainder, and also has the difference from any normal cost published for this date.
    """
    earlier = on_old_assumptions(step)
    last = _last_parts(step, earlier, last)
    accounts = changes.drop(CHANGES).join(
        lines.select("rate_group", *SOURCES, "actuary_change"), "rate_group"
    )

    def with_remainder(remainder: pl.Expr) -> pl.DataFrame:
        rows = accounts.with_columns(remainder=remainder)
        losses = GainLoss.conform(with_effects(as_lines(rows, ACCOUNT, SOURCES, "amount"), rows))
        now = step.trial()
        then = now if earlier is step else earlier.trial()
        now.results[GainLoss] = then.results[GainLoss] = losses
        return rate_changes.rate_changes(now, last.drop("cost_difference"), then)

    groups = with_remainder(pl.sum_horizontal("remainder", "actuary_change"))
    without = with_remainder(col("remainder")) if accounts["actuary_change"].count() else groups
    for part in (
        without.select("rate_group", rest="remainder"),
        last.select("rate_group", "cost_difference"),
        accounts.select("rate_group", measured=col("actuary_change").is_not_null()),
    ):
        groups = attach(groups, part, "rate_group")
    cost = pl.when("measured").then(col("cost_difference")).fill_null(0.0)
    return groups.with_columns(
        col("normal_cost") - cost,
        actuary_change=pl.when("measured").then(col("remainder") - col("rest") + cost),
        remainder="rest",
    )


def _last_parts(step: Step, earlier: Step, last: pl.DataFrame) -> pl.DataFrame:
    """The published rate in its parts, as `rate_changes.last_year` has them.

    normal cost rate = the published normal cost, expenses and member contributions, loaded as ours are
    amortization rate = the rest of the published ADC, with today's other costs
    Expenses that were not given are today's share of pay, and pay is lost to exits as it is today.
    """
    now = step.results[Liabilities].select(
        "rate_group",
        "normal_cost_at",
        cost="normal_cost",
        members="member_contributions",
        covered="covered_payroll",
    )
    rows = last.select("rate_group", pl.exclude("rate_group").name.prefix("last_"))
    for part in (
        now,
        step.results[ContributionRates].select("rate_group", "normal_cost_rate", "other_rate"),
        rate_changes.rate_loads(step),
        rate_changes.rate_loads(earlier).select("rate_group", col("^.*_load$").name.prefix("old_")),
        published_now(step, "normal_cost").rename({"published": "their_cost"}),
        published_now(step, "member_contributions").rename({"published": "their_members"}),
    ):
        rows = attach(rows, part, "rate_group")
    rows = with_dates(step.with_rates(rows), step.results[RateGroups], dates_in_force(step))
    interest = normal_cost_interest(col("rate_before"))
    # The published cost may have another date in the year than the one that the loads start from.
    rows = rows.with_columns(normal_cost_at=pl.coalesce("stated_cost_at", "normal_cost_at"))
    rows = rows.with_columns(
        own=interest, normal_cost_at=pl.coalesce("last_normal_cost_at", "normal_cost_at")
    )
    redated = interest / col("own")

    pay, size = col("payroll"), share(col("last_payroll"), col("covered"))
    expenses = (col("normal_cost_rate") + share(col("members"), pay) * col("members_load")) / col("cost_load")
    expenses -= share(col("cost"), pay)
    last_pay, last_base = pay * size, col("base_payroll") * size
    cost = share(col("last_normal_cost") * redated, last_pay)
    cost += pl.coalesce(share(col("last_assumed_expenses") * redated, last_base), expenses)
    cost_rate = cost * col("old_cost_load")
    cost_rate -= share(col("last_member_contributions") * redated, last_pay) * col("old_members_load")
    of_members = ((col("members") - col("their_members")) * col("members_load")).fill_null(0.0)
    difference = (col("cost") - col("their_cost")) * col("cost_load") - of_members
    # An ADC at its floor of zero does not show how large the layers' credit was.
    adc = pl.coalesce("last_adc_rate", "last_contribution_rate")
    adc = pl.when(above(adc, col("other_rate"))).then(adc)
    return rows.select(
        "rate_group",
        "last_contribution_rate",
        last_normal_cost_rate=cost_rate,
        last_amortization_rate=adc - cost_rate - col("other_rate"),
        last_other_rate="other_rate",
        last_payroll=last_base,
        cost_difference=share(difference, pay),
    ).drop_nulls("last_amortization_rate")
