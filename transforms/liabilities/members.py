"""The census as the valuation sees it: ages, forms of payment, and service at several employers."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import product
from typing import assert_never

import numpy as np
import polars as pl

from transforms.decimals import known_sum
from transforms.liabilities.basis import SEXES, Bases, Basis
from transforms.liabilities.cola import months_to_next_cola
from transforms.liabilities.dates import years_since
from transforms.liabilities.deferred import starting_age
from transforms.liabilities.eligibility import NOISE
from transforms.liabilities.grids import LAST_AGE
from transforms.liabilities.statuses import BY_DISABILITY_KIND, RULES, Status

CAREER = ("member_id", "tier", "fund")
"""Active rows that agree on these are one member's service at several employers."""

_ACTIVE = (
    "service",
    "eligibility_service",
    "prior_service",
    "salary",
    "contribution_balance",
    "cash_balance",
)
_OWN_RATES = ("member_rate", "interest_rate")
_DEFERRED = ("service", "eligibility_service", "interest_rate", "deferred_growth")
_PENSION = (
    *("benefit", "original_benefit", "cola_rate", "start_date", "drop_balance", "drop_end_date"),
    *("form", "survivor_share", "survivor_birth_date", "survivor_sex", "certain_years"),
    *("contribution_balance", "supplement", "benefit_without_cola", "pop_up_benefit", "benefit_end_date"),
)
FORM_DETAILS = {
    "life": None,
    "joint_survivor": "survivor_share",
    "certain_life": "certain_years",
    "cash_refund": None,
}
"""The forms that `with_forms` knows, each with the census column and tier key that completes it."""
_MONTH = 365.25 / 12


def _months_since(column: str, opening: date) -> pl.Expr:
    """To the nearest month, at the end of the plan year."""
    days = (opening - date(1970, 1, 2)).days - pl.col(column).cast(pl.Int64)
    return (days / _MONTH).round().cast(pl.Int64)


def columns_of(status: Status, shares: Sequence[str] = ()) -> tuple[str, ...]:
    """The census columns that can bear on the value of a member in this status, beside who they are."""
    match status:
        case "active":
            return (*_ACTIVE, *_OWN_RATES, *shares)
        case "deferred":
            return (*_DEFERRED, *_PENSION)
        case "retired" | "disabled" | "duty_disabled" | "beneficiary":
            return _PENSION
        case _:
            assert_never(status)


def in_parts(census: pl.DataFrame, bases: Bases) -> Iterator[tuple[Basis, Status, pl.DataFrame]]:
    """The members of each tier, sex and status, with `row`, their place in the census, and `age`.

    Those disabled on duty have a status of their own here, `duty_disabled`.
    """
    if census.is_empty():
        return
    age = census.select(age=years_since("birth_date", next(iter(bases.values())).opening)).to_series()
    row = pl.int_range(census.height, dtype=pl.UInt32, eager=True).alias("row")
    if any(basis.valuation.combine_service for basis in bases.values()):
        census = combined(census)
    if any(basis.valuation.round_service for basis in bases.values()):
        service = pl.coalesce("eligibility_service", "service")
        census = census.with_columns(eligibility_service=(service + 0.5 + NOISE).floor())
    shares = [name for name in ("past_share", "future_share") if name in census.columns]
    for tier, sex, status, chosen in _parts(census, bases):
        rows = row.filter(chosen)
        columns = [
            column.filter(chosen) if column.count() else column.new_from_index(0, len(rows))
            for column in (age, *(census[name] for name in columns_of(status, shares)))
        ]
        yield bases[tier, sex], status, pl.DataFrame([rows, *columns])


def _parts(census: pl.DataFrame, bases: Bases) -> list[tuple[str, str, Status, pl.Series]]:
    """Each tier, sex and status that has members, with whether each row is one of them.

    Comparing with the few known names is much quicker than grouping. Actives take longest to value, so they
    come first, and the threads finish together.
    """
    tiers = {tier: census["tier"] == tier for tier in {tier for tier, _ in bases}}
    sexes = {sex: census["sex"] == sex for sex in SEXES}
    statuses = {status: census["status"] == status for status in RULES if status == RULES[status].in_census}
    if census["disability_kind"].count():
        disabled, kinds = statuses["disabled"], census["disability_kind"].fill_null("ordinary")
        statuses |= {status: disabled & (kinds == kind) for kind, status in BY_DISABILITY_KIND.items()}
    parts = [
        (tier, sex, status, chosen)
        for status, (tier, sex) in product(sorted(statuses), sorted(bases))
        if (chosen := tiers[tier] & sexes[sex] & statuses[status]).any()
    ]
    if sum(chosen.sum() for *_, chosen in parts) != census.height:
        raise KeyError("some members have a tier, sex or status with no basis")
    return parts


def shared_careers(census: pl.DataFrame) -> pl.DataFrame:
    """The active rows of members who have several in one tier and fund, with `row`."""
    actives = census.select("member_id", "status").with_row_index("row").filter(pl.col("status") == "active")
    rows = actives.filter(pl.col("member_id").is_duplicated())["row"]
    return census[rows].with_columns(row=rows).filter(pl.len().over(CAREER) > 1)


def combined(census: pl.DataFrame) -> pl.DataFrame:
    """Each active row with the member's whole service, pay and balance, and its employer's shares.

    past_share = its service / the whole; future_share = its salary / the whole. The rows' own rates are
    averaged by salary.
    """
    several = shared_careers(census).with_columns(pl.col("eligibility_service").fill_null(pl.col("service")))
    if several.is_empty():
        return census

    def whole(name: str) -> pl.Expr:
        return (
            pl.when(pl.col(name).count().over(CAREER) > 0).then(pl.col(name).sum().over(CAREER)).alias(name)
        )

    by_pay = (pl.col("salary") / whole("salary")).fill_nan(1 / pl.len().over(CAREER))
    by_service = (pl.col("service") / whole("service")).fill_nan(by_pay)
    weighted = {name: pl.when(by_pay > 0).then(pl.col(name) * by_pay).otherwise(0.0) for name in _OWN_RATES}
    averaged = several.with_columns(**weighted).select(
        known_sum(pl.col(name)).over(CAREER).alias(name) for name in _OWN_RATES
    )
    changes = several.select(*map(whole, _ACTIVE), *averaged, past_share=by_service, future_share=by_pay)
    census = census.with_columns(past_share=pl.lit(1.0), future_share=pl.lit(1.0))
    return census.with_columns(census[new.name].clone().scatter(several["row"], new) for new in changes)


def form_of(basis: Basis, status: Status) -> pl.Expr:
    """The row's form; else the tier's, except for a beneficiary, whose pension is for life."""
    return pl.col("form").fill_null("life" if status == "beneficiary" else basis.tier.form_of(status).kind)


def in_drop(day: date) -> pl.Expr:
    return (pl.col("drop_balance") > 0) | (pl.col("drop_end_date") > day)


def with_forms(basis: Basis, status: Status, members: pl.DataFrame, day: date) -> pl.DataFrame:
    """Adds `spouse_sex` and `spouse_age`; `survivor_share` and `certain_years` become what is left to pay.

    A row that names no joint form and no survivor has a spouse with the probability `married_share`.
    It also adds `drop_months`, left in a DROP; `next_cola`, the months to it; and `months_paid`, where those
    prorate it.
    """
    tier, form, opening = basis.tier, form_of(basis, status), basis.opening
    usual = tier.form_of(status)
    next_cola = months_paid = pl.lit(0)
    if status != "deferred" and tier.cola:
        next_cola = months_to_next_cola(opening, tier.cola)
        if tier.cola.prorate_first:
            months_paid = _months_since("start_date", opening).fill_null(12).clip(upper_bound=12)
    members = members.with_columns(
        next_cola=next_cola,
        months_paid=months_paid.cast(pl.Int64),
        drop_months=pl.when(in_drop(day)).then((-_months_since("drop_end_date", opening)).clip(0)),
    )
    if usual.kind == "life" and members["form"].null_count() == members.height:
        return members.with_columns(
            pl.col("benefit").fill_null(0.0),
            survivor_share=0.0,
            spouse_sex=0,
            spouse_age=0,
            certain_years=0,
            names_a_form=False,
        )
    joint = form == "joint_survivor"
    named = pl.any_horizontal(pl.col("form", "survivor_birth_date", "pop_up_benefit").is_not_null())
    start, size = starting_age(basis, status, members), members.height
    assumed = pl.Series(np.broadcast_to(basis.by_age(tier.spouses.married_share, start), size))
    names_a_form = named | pl.any_horizontal(pl.col("survivor_share", "certain_years").is_not_null())
    married = pl.when(named).then(1.0).otherwise(assumed)
    if status == "deferred" and tier.options:
        others = pl.Series(np.broadcast_to(basis.married_without_options(start), size))
        married = pl.when(names_a_form).then(married).otherwise(others)
    married = joint * married
    share = pl.col("survivor_share").fill_null(usual.survivor_share or 0.0)
    older = pl.Series(np.broadcast_to(basis.spouse_older_by(start), size))
    age = years_since("survivor_birth_date", opening).fill_null(pl.col("age") + older)
    if usual.survivor_full_years:  # A row with a share of its own is not in the tier's form.
        members = members.with_columns(first_share=married * (1 - share) * pl.col("survivor_share").is_null())
    gone = 0 if status == "deferred" else years_since("start_date", opening).fill_null(0).clip(lower_bound=0)
    left = pl.col("certain_years").fill_null(usual.certain_years or 0) - gone
    return members.with_columns(
        pl.col("benefit").fill_null(0.0),
        survivor_share=married * share,
        spouse_sex=(joint & (pl.col("survivor_sex").fill_null(basis.spouse_sex) == SEXES[1])).cast(pl.Int64),
        spouse_age=joint * age.clip(0, LAST_AGE),
        names_a_form=names_a_form,
        certain_years=(form == "certain_life") * left.clip(lower_bound=0),
    )
