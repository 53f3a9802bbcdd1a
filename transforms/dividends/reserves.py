"""The annuities of the funds that pay dividends, valued at the hurdle rate."""

from datetime import date, timedelta

import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS, Census
from schemas.results.annuitants import AnnuityReserves
from transforms.dividends.adjustment import benefit, factor, headroom
from transforms.dividends.terms import reserve
from transforms.keys import attach
from transforms.liabilities.annuities import annuity_factors
from transforms.step import Step

ANNUITY = ("member_id", "employer_id", "tier", "status", "fund")
floor_amount = pl.coalesce("floor_benefit", "original_benefit")

CLOSE = 0.1
"""A census that values within this share of a given reserve is taken to be that reserve's members."""


def is_annuitant(step: Step) -> pl.Expr:
    """Whether a census row is in payment in a fund that pays dividends."""
    return pl.col("status").is_in(IN_PAYMENT) & pl.col("fund").is_in(list(step.policy.dividends))


def annuitants(step: Step) -> pl.DataFrame:
    return step.inputs[Census].filter(is_annuitant(step))


def full_months(start: pl.Expr, valuation_date: date) -> pl.Expr:
    """The full months from a start to the end of the valuation date, up to 12. No date counts as 12."""
    end = valuation_date + timedelta(days=1)
    months = 12 * (end.year - start.dt.year()) + end.month - start.dt.month().cast(pl.Int32)
    return (months - (start.dt.day() > end.day).cast(pl.Int32)).clip(0, 12).fill_null(12)


def value_annuities(step: Step) -> None:
    """reserve = Σ count × benefit × the value of 1 a year at the hurdle rate, with no COLA."""
    funds = annuitants(step).partition_by("fund", as_dict=True)
    for (name,), members in sorted(funds.items()):
        valued = annuity_factors(step, members, step.policy.dividends[name].hurdle)
        if (old := _on_last_basis(step, members, name)) is not None:
            valued = attach(valued, old.select(*ANNUITY, last_basis_factor="annuity_factor"), *ANNUITY)
        step.add(
            AnnuityReserves,
            valued.with_columns(
                floor_benefit=floor_amount,
                retirement_year=pl.col("start_date").dt.year(),
                months=full_months(pl.col("start_date"), step.valuation_date),
            ),
        )


def _on_last_basis(step: Step, members: pl.DataFrame, fund: str) -> pl.DataFrame | None:
    """The members on last year's tables and hurdle. A new tier has no last year."""
    prior = step.prior
    if prior is None or prior.policy.valuation is None or fund not in prior.policy.dividends:
        return None
    old, hurdle = prior.policy, prior.policy.dividends[fund].hurdle
    known = members.filter(pl.col("tier").is_in(list(old.tiers)))
    return annuity_factors(step, known, hurdle, basis=(old, prior.inputs)) if known.height else None


def with_census_totals(funds: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Fill what `reserves` leaves blank from the valued annuities, where they are the whole fund's.

    dividend liability = Σ annuity factor × (benefit − floor)
    """
    known = pl.col("floor_benefit").is_not_null().all()
    gain = (pl.col("last_basis_factor") * MEMBERS - factor) * benefit
    sums = members.group_by("fund").agg(
        census_reserve=(factor * benefit).sum(),
        census_annuities=(benefit * MEMBERS).sum(),
        census_gain=pl.when(gain.count() > 0).then(gain.sum()),
        above_floor=pl.when(known).then((factor * headroom).sum()),
        net_dividends=pl.when(known).then((factor * (benefit - pl.col("floor_benefit"))).sum()),
    )
    whole = pl.col("whole_census")
    dividends = pl.when("floor").then("above_floor").otherwise("net_dividends")
    return (
        attach(funds, sums, "fund")
        .with_columns(reserve=reserve.fill_null(pl.col("census_reserve")))
        .with_columns(whole_census=((pl.col("census_reserve") / reserve - 1).abs() <= CLOSE).fill_null(False))
        .with_columns(
            dividend_liability_before=pl.coalesce("dividend_liability", pl.when(whole).then(dividends)),
            annuities=pl.coalesce("annuities", pl.when(whole).then("census_annuities")),
            assumption_gain=pl.coalesce("assumption_gain", pl.when(whole).then("census_gain")),
        )
    )
