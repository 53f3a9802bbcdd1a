"""Each annuitant's new monthly amount, in whole cents."""

import polars as pl

from schemas.inputs.census import MEMBERS
from schemas.results.annuitants import AnnuityPayroll, AnnuityReserves, PayrollTotals
from schemas.results.dividends import Dividends
from transforms.decimals import nearest, share
from transforms.dividends.adjustment import adjustment, benefit, factor, member_adjustments
from transforms.dividends.terms import effective_date, headcount, terms
from transforms.step import Step

before, after = pl.col("cents_before"), pl.col("cents_after")
_SCALE = 10**12


def monthly_cents(yearly: pl.Expr) -> pl.Expr:
    """A twelfth of a year's dollars, to the nearest cent."""
    return (nearest((yearly * 100).round(4) / 12, 1.0)).cast(pl.Int64)


def adjusted_cents(cents: pl.Expr, rate: pl.Expr) -> pl.Expr:
    """cents × (1 + rate) in whole numbers, with half a cent going up."""
    scaled = ((1 + rate) * _SCALE).round().cast(pl.Int128)
    return ((cents.cast(pl.Int128) * scaled + _SCALE // 2) // _SCALE).cast(pl.Int64)


def adjusted_members(step: Step) -> pl.DataFrame:
    """The valued annuities with their adjustment. `change` is null where the floor's effect is unknown."""
    funds = step.results[Dividends].join(terms(step.policy, step.year), on="fund")
    unknown = pl.col("fund").is_in(funds.filter("floor_unknown")["fund"].to_list())
    members = member_adjustments(step.results[AnnuityReserves], funds)
    return members.with_columns(pl.when(~unknown).then("change"))


def monthly_amounts(members: pl.DataFrame) -> pl.DataFrame:
    """Add `cents_before`, `cents_after` and `at_floor` to the rows of `member_adjustments`."""
    lowest = pl.col("lowest")
    return (
        members.with_columns(
            cents_before=monthly_cents(benefit),
            lowest=pl.when("floor").then(monthly_cents(pl.col("floor_benefit").clip(upper_bound=benefit))),
        )
        .with_columns(cents_after=pl.max_horizontal(adjusted_cents(before, pl.col("member_rate")), lowest))
        .with_columns(at_floor=(after == lowest).fill_null(False))
    )


def payroll_totals(members: pl.DataFrame) -> pl.DataFrame:
    """From the payroll before to the payroll after. What the rates do not explain is rounding."""
    rate, stopped = pl.col("member_rate"), pl.col("at_floor") & (adjustment < 0)
    paid, changed = before * MEMBERS, after - before
    unexplained = (after - before * (1 + rate)) * MEMBERS
    return members.group_by("fund", maintain_order=True).agg(
        annuities=headcount(),
        prorated=headcount(MEMBERS.filter(rate != adjustment)),
        at_floor=headcount(MEMBERS.filter("at_floor")),
        monthly_before=paid.sum() / 100,
        full_adjustment=paid.sum() * adjustment.first() / 100,
        proration=(paid * (rate - adjustment)).sum() / 100,
        floor=unexplained.filter(stopped).sum() / 100,
        rounding=unexplained.filter(~stopped).sum() / 100,
        monthly_after=(after * MEMBERS).sum() / 100,
        payroll_change=share((changed * MEMBERS).sum(), paid.sum()),
        value_of_change=(factor * changed).sum() * 12 / 100,
        unrounded_value=(factor * pl.col("change")).sum(),
        cent_each=(factor * (1 + rate.abs())).sum() * 12 / 100,
    )


def publish_payroll(step: Step) -> None:
    members = monthly_amounts(adjusted_members(step).drop_nulls("change"))
    if members.is_empty():
        return
    step.put(
        AnnuityPayroll,
        members.with_columns(effective_date=effective_date(step.year), adjustment="member_rate"),
    )
    sums = payroll_totals(members)
    step.put(PayrollTotals, sums)
    # Rounding moves each monthly change by less than a cent; anything more is an error.
    beyond_rounding = (pl.col("value_of_change") - pl.col("unrounded_value")).abs() - pl.col("cent_each")
    step.verify("The payroll is worth what was granted", sums, beyond_rounding.clip(0), pl.lit(0.0))
