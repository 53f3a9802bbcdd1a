"""From last year's contribution rate to this year's, by source."""

import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.results.contributions import ContributionRates
from schemas.results.funding import RateGroups
from schemas.results.layers import GainLoss
from schemas.results.liabilities import Liabilities
from transforms.contributions.adc import costs_by_rate_group
from transforms.contributions.terms import base_payroll, with_payroll_base
from transforms.decimals import share
from transforms.funding.mergers import last_merged
from transforms.gain_loss.changes import CHANGES, EFFECTS, employer_cost
from transforms.gain_loss.mergers import merger_effects
from transforms.gain_loss.payments import GROSS, of_source, payments_by_source
from transforms.gain_loss.spread import with_spread, without_spread
from transforms.gain_loss.unfunded import EXPERIENCE, SOURCES
from transforms.keys import attach, totals
from transforms.roll import growth_before
from transforms.step import Step
from transforms.timing import dates_of, with_dates, with_payment_factors

LINES = (
    "opening",
    "normal_cost",
    "payroll",
    "schedule",
    *SOURCES,
    "other_costs",
    "contribution_rule",
    "merger",
    "closing",
)
_PARTS = ("normal_cost_rate", "amortization_rate", "other_rate")
_RATED = pl.all_horizontal(pl.col("contribution_rate", *_PARTS).is_not_null())


def rate_loads(step: Step, on_old_dates: bool = False) -> pl.DataFrame:
    """What turns a dollar of each part of the contribution into a rate on the coming year's payroll.

    Each load has the interest to the day of payment and the growth to the contribution year, over payroll's.
    """
    later = pl.col("delay_factor") / pl.col("payroll_factor")
    groups = costs_by_rate_group(step)
    if on_old_dates and step.prior:
        # The layers' payments have this year's timing, whatever the other dates were.
        was, now = dates_of(step.last_policy), dates_of(step.policy)
        dates = {name: was.get(name, was[None]) | {"timing": now[name]["timing"]} for name in now}
        valued = totals(last_merged(step, Liabilities), "rate_group", normal_cost_at=pl.max("normal_cost_at"))
        groups = with_dates(attach(groups, valued, "rate_group"), step.results[RateGroups], dates)
        groups = with_payment_factors(step.with_rates(groups), pl.col("rate_after"))
    return groups.select(
        *("rate_group", "payroll", "base_payroll", "on_covered_payroll"),
        cost_load=pl.col("cost_factor") * pl.col("lag_factor") * later,
        members_load=pl.col("members_factor") * pl.col("lag_factor") * later,
        payment_load=pl.col("payment_factor") * later,
    )


def _before(payroll: pl.Expr, change: pl.Expr) -> pl.Expr:
    return pl.when(payroll > change).then(payroll - change).otherwise(payroll)


def last_year(step: Step) -> pl.DataFrame:
    """Last year's contribution rates, their parts and their payroll, each named `last_...`."""
    last = last_merged(step, ContributionRates).filter(_RATED)
    last = last.select("rate_group", pl.col("contribution_rate", *_PARTS).name.prefix("last_"))
    pay = with_payroll_base(last_merged(step, Liabilities), last_merged(step, RateGroups), step.last_policy)
    return attach(last, totals(pay, "rate_group", last_payroll=base_payroll.max()), "rate_group")


def _two_years(step: Step, last: pl.DataFrame, earlier: Step) -> pl.DataFrame:
    """The rate groups that have a rate in both years, with all that explains its change."""
    groups = step.results[ContributionRates].filter(_RATED).join(last, on="rate_group", maintain_order="left")

    lines = step.results[GainLoss].with_columns(
        pl.when(pl.col("account") == BASE_ACCOUNT).then(name)
        for name in ("payroll_change", "covered_payroll_change")
    )
    effects = {
        f"{name}_{effect}": of_source(name, column).fill_null(0.0)
        for name in CHANGES
        for effect, column in EFFECTS.items()
    }
    payments = payments_by_source(step)
    old_payments = payments if earlier is step else payments_by_source(earlier)
    # A new date is a change of method, which comes after a change of assumptions.
    assumed_loads = rate_loads(step, on_old_dates=True)
    old_loads = assumed_loads if earlier is step else rate_loads(earlier, on_old_dates=True)
    for part in (
        totals(
            step.results[Liabilities],
            "rate_group",
            cost=employer_cost.sum(),
            members=pl.sum("member_contributions"),
        ),
        rate_loads(step),
        assumed_loads.select("rate_group", pl.col("^.*_load$").name.prefix("assumed_")),
        old_loads.select("rate_group", pl.col("^.*_load$").name.prefix("old_")),
        totals(lines, "rate_group", **effects),
        payments,
        old_payments.select("rate_group", pl.exclude("rate_group").name.prefix("old_")),
        merger_effects(step, old_loads),
    ):
        groups = attach(groups, part, "rate_group")
    return groups


def rate_changes(step: Step, last: pl.DataFrame, earlier: Step) -> pl.DataFrame:
    """A column for each of the `LINES`, from the rates of `last_year`. `earlier` is `on_old_assumptions`."""
    groups = _two_years(step, last, earlier)
    return with_spread(step, _on_entry_age_cost(step, without_spread(step, groups)), groups)


def _on_entry_age_cost(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """The lines of a rate that is the entry age normal cost and the layers' payments.

    schedule = carried payments / last payroll grown as was assumed − last year's amortization rate
    payroll = carried payments / the payroll before any change − the same / last payroll grown
    a gain or loss = the payments that it added / the payroll before any change
    All those are on last year's assumptions. Each change then moves the normal cost, the payments and the
    payroll, in turn.
    """
    was = 1 + growth_before(step)
    old = {name: pl.col(f"old_{name}") * pl.col("old_payment_load") for name in ("carried", GROSS, *SOURCES)}
    assumed, new = (
        {name: pl.col(name) * pl.col(load) for name in ("carried", *SOURCES)}
        for load in ("assumed_payment_load", "payment_load")
    )
    unchanged = ("carried", *EXPERIENCE, "remainder")
    payments = [
        pl.sum_horizontal(basis[name] for name in (*unchanged, *CHANGES[:made]))
        for made, basis in enumerate((old, old, assumed, new))
    ]

    # Undo the changes from the last, down to the cost and the payrolls before any.
    cost, pay, payroll = pl.col("cost"), pl.col("payroll"), pl.col("base_payroll")
    members = share(pl.col("members"), pay).fill_null(0.0)
    # The members' rate and the expenses, which have the normal cost's date and are taken not to change.
    rest = (pl.col("normal_cost_rate") + members * pl.col("members_load")) / pl.col("cost_load")
    rest -= share(cost, pay).fill_null(0.0)
    cost_rate, moves = pl.col("normal_cost_rate"), {}
    for made, name in reversed(list(enumerate(CHANGES))):
        after = cost_rate + payments[made + 1] / payroll
        base_change = (
            pl.when("on_covered_payroll").then(f"{name}_covered_payroll").otherwise(f"{name}_payroll")
        )
        cost = cost - pl.col(f"{name}_cost")
        pay, payroll = _before(pay, pl.col(f"{name}_payroll")), _before(payroll, base_change)
        then = "assumed_" if name == "method_change" else "old_"
        cost_rate = (share(cost, pay).fill_null(0.0) + rest) * pl.col(f"{then}cost_load")
        cost_rate -= members * pl.col(f"{then}members_load")
        moves[name] = after - cost_rate - payments[made] / payroll
    lines = {name: old[name] / payroll for name in (*EXPERIENCE, GROSS, "remainder")}
    for name, move in moves.items():
        # What a change of unknown size did to the other figures cannot stand as its whole effect.
        is_known = pl.col(name).is_not_null()
        lines[name] = pl.when(is_known).then(move)
        lines["remainder"] += pl.when(is_known).then(0.0).otherwise(move)
    carried = old["carried"]

    def change(name: str) -> pl.Expr:
        return pl.col(name) - pl.col(f"last_{name}")

    expected = share(carried, pl.col("last_payroll") * was)
    merger_cost, merger_payments = pl.col("merger_cost"), pl.col("merger_payments")
    # Lazily, so that the terms that the lines share are worked out once.
    return (
        groups.lazy()
        .select(
            "rate_group",
            **lines,
            opening="last_contribution_rate",
            normal_cost=cost_rate - pl.col("last_normal_cost_rate") - merger_cost.fill_null(0.0),
            payroll=carried / payroll - expected,
            schedule=expected - pl.col("last_amortization_rate") - merger_payments.fill_null(0.0),
            other_costs=change("other_rate"),
            contribution_rule=change("contribution_rate") - pl.sum_horizontal(map(change, _PARTS)),
            merger=merger_cost + merger_payments,
            closing="contribution_rate",
        )
        .collect(engine="in-memory")
    )
