"""When in the year each part of the contribution falls, and the interest from one date to another.

The expressions here work on a frame that has the columns of `with_dates`.
"""

from typing import Any

import polars as pl

from schemas.policy import Policy
from transforms.keys import attach
from transforms.step import Step

paid_at = pl.col("paid_at")

_DATES: dict[str, Any] = {
    "timing": pl.String,
    "paid_at": pl.Float64,
    "simple_interest": pl.Boolean,
    "stated_cost_at": pl.String,
    "stated_members_at": pl.String,
}


Dates = dict[str | None, dict[str, Any]]
"""By class, and first for the rate groups that have none."""


def dates_of(policy: Policy) -> Dates:
    """The dates of the contributions that a valuation sets under this policy."""
    return {name: _of_class(policy, policy, name) for name in (None, *policy.classes)}


def dates_in_force(step: Step) -> Dates:
    """The dates of the year just ended. Its day of payment is that of the valuation which set its rate."""
    policy = step.last_policy
    waits = {
        name: policy.years_to_contribution(name) if policy.amortization else 0
        for name in (None, *policy.classes)
    }
    return {name: _of_class(policy, step.policy_before(1 + wait), name) for name, wait in waits.items()}


def has_payment_date(dates: Dates) -> bool:
    return any(of_class["paid_at"] is not None for of_class in dates.values())


def _of_class(policy: Policy, set_under: Policy, name: str | None) -> dict[str, Any]:
    contributions, when_set = policy.contributions_for(name), set_under.contributions_for(name)
    return {
        "timing": policy.amortization_for(name).timing if policy.amortization else "middle",
        "paid_at": when_set.paid_at,
        "simple_interest": when_set.interest == "simple",
        "stated_cost_at": contributions.normal_cost_at,
        "stated_members_at": contributions.member_contributions_at,
    }


def with_dates(rows: pl.DataFrame, groups: pl.DataFrame, by_class: Dates) -> pl.DataFrame:
    """Add the dates of each row's rate group. One that `groups` gives no `class` has the base policy's."""
    rows = rows.drop(list(_DATES), strict=False)
    names, dates = list(by_class), pl.DataFrame(list(by_class.values()), schema=_DATES)
    if dates.n_unique() == 1:
        return attach(rows, dates.head(1))
    number = pl.col("class").replace_strict(names[1:], range(1, len(names)), default=0)
    classes = attach(rows.select("rate_group"), groups.select("rate_group", "class"), "rate_group")
    return rows.hstack(dates[classes.select(number).to_series()])


def timing_factor(timing: pl.Expr, interest: pl.Expr) -> pl.Expr:
    """t: the value at the start of a year of 1 paid during it."""
    return (
        pl.when((timing == "start") | (interest == 0))
        .then(1.0)
        .when(timing == "middle")
        .then(1 / (1 + interest).sqrt())
        .when(timing == "end")
        .then(1 / (1 + interest))
        .otherwise(interest / (1 + interest) / interest.log1p())
    )


def interest_to_payment(rate: pl.Expr) -> pl.Expr:
    """F: what 1 at the start of the year is worth on the day on which the employer pays.

    F = (1 + i)^paid_at, or 1 + i × paid_at with simple interest, or 1/t where no day is stated
    """
    return (
        pl.when(paid_at.is_null())
        .then(1 / timing_factor(pl.col("timing"), rate))
        .when("simple_interest")
        .then(1 + rate * paid_at)
        .otherwise((1 + rate) ** paid_at)
    )


def head_start(rate: pl.Expr) -> pl.Expr:
    """The share of a year's return that an employer's contribution earns beyond a mid-year flow's half.

    It is about ½ − paid_at. Exactly, 1 + i × (½ + head start) = (1 + i) / F, so that the fund expects of a
    contribution just the interest that the employer was not charged. It is 0 where no day is stated.
    """
    earned = (
        pl.when(rate == 0).then(1 - paid_at).otherwise(((1 + rate) / interest_to_payment(rate) - 1) / rate)
    )
    return pl.when(paid_at.is_null()).then(0.0).otherwise(earned - 0.5)


def contribution_interest(rate: pl.Expr) -> pl.Expr:
    """What the fund expects 1 of an employer's contribution to be worth at the year's end."""
    return 1 + rate * (0.5 + head_start(rate))


def normal_cost_interest(rate: pl.Expr) -> pl.Expr:
    """What 1 of normal cost has added to the accrued liability by the year's end.

    A census's normal cost has its own date, `normal_cost_at`. That of an actuary's totals is at the date that
    the policy states, or else on the day of payment. Where no day of payment is stated, any but a cost at
    the year's start earns what the fund's mid-year flows do.
    """
    date = pl.coalesce("normal_cost_at", "stated_cost_at")
    return (
        pl.when(date == "start")
        .then(1 + rate)
        .when(paid_at.is_null())
        .then(1 + rate / 2)
        .when(date == "middle")
        .then((1 + rate).sqrt())
        .otherwise((1 + rate) / interest_to_payment(rate))
    )


def with_payment_factors(accounts: pl.DataFrame, rate: pl.Expr) -> pl.DataFrame:
    """Add F as `interest_factor`, and what moves each part from its own date to the day of payment.

    `cost_factor` = n × F, `members_factor` = m × F and `payment_factor` = t × F. A part with no date of its
    own is already on that day, and its factor is exactly 1.
    """
    cost_date = pl.coalesce("stated_cost_at", "normal_cost_at")
    dates = {
        "cost_factor": cost_date,
        "members_factor": pl.coalesce("stated_members_at", cost_date),
        "payment_factor": pl.col("timing"),
    }

    def moved(date: pl.Expr) -> pl.Expr:
        there = date.is_null() | (paid_at.is_null() & (date == pl.col("timing")))
        return pl.when(there).then(1.0).otherwise(timing_factor(date, rate) * pl.col("interest_factor"))

    return accounts.with_columns(interest_factor=interest_to_payment(rate)).with_columns(
        **{name: moved(date) for name, date in dates.items()}
    )
