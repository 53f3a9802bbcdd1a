"""The census as the valuation sees it: ages, forms of payment, and service at several employers."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.inputs.census import STATUSES
from transforms.liabilities.basis import SEXES, Bases, Basis
from transforms.liabilities.grids import LAST_AGE

CAREER = ("member_id", "tier", "fund")
"""Active rows that agree on these are one member's service at several employers."""

_ACTIVE = ("service", "salary", "contribution_balance")
_PENSION = ("service", "benefit", "original_benefit", "contribution_balance")
_FORM = ("form", "survivor_share", "survivor_birth_date", "survivor_sex", "certain_years", "start_date")


def years_since(column: str, day: date) -> pl.Expr:
    """Years of 365.25 days, to the nearest whole one: from a birth, the age at the nearest birthday."""
    days = (day - date(1970, 1, 1)).days - pl.col(column).cast(pl.Int64)
    return (days / 365.25 + 0.5).floor().cast(pl.Int64)


def in_parts(census: pl.DataFrame, bases: Bases, day: date) -> Iterator[tuple[Basis, str, pl.DataFrame]]:
    """The members of each tier, sex and status, with `row`, their place in the census, and `age`."""
    tiers = list(dict.fromkeys(tier for tier, _ in bases))
    kinds = {"tier": tiers, "sex": SEXES, "status": STATUSES}
    code = pl.lit(0, pl.UInt32)
    for name, values in kinds.items():
        code = code * len(values) + pl.col(name).cast(pl.Enum(values)).to_physical()
    keyed = census.select(
        code=code, row=pl.int_range(pl.len(), dtype=pl.UInt32), age=years_since("birth_date", day)
    )
    if any(basis.valuation.combine_service for basis in bases.values()):
        census = combined(census)
    shares = [name for name in ("past_share", "future_share") if name in census.columns]
    for (found,), part in sorted(keyed.partition_by("code", as_dict=True, include_key=False).items()):
        rest, status = divmod(found, len(STATUSES))
        basis = bases[tiers[rest // len(SEXES)], SEXES[rest % len(SEXES)]]
        columns = (*_ACTIVE, *shares) if STATUSES[status] == "active" else (*_PENSION, *_FORM)
        members = part.hstack([census[name].gather(part["row"]) for name in columns])
        yield basis, STATUSES[status], members


def shared_careers(census: pl.DataFrame) -> pl.DataFrame:
    """The active rows of members who have several in one tier and fund, with `row`."""
    actives = census.select("member_id", "status").with_row_index("row").filter(pl.col("status") == "active")
    rows = actives.filter(pl.col("member_id").is_duplicated())["row"]
    return census[rows].with_columns(row=rows).filter(pl.len().over(CAREER) > 1)


def combined(census: pl.DataFrame) -> pl.DataFrame:
    """Each active row with the member's whole service, pay and balance, and its employer's shares.

    past_share = its service / the whole; future_share = its salary / the whole.
    """
    several = shared_careers(census)
    if several.is_empty():
        return census

    def whole(name: str) -> pl.Expr:
        return (
            pl.when(pl.col(name).count().over(CAREER) > 0).then(pl.col(name).sum().over(CAREER)).alias(name)
        )

    by_pay = (pl.col("salary") / whole("salary")).fill_nan(1 / pl.len().over(CAREER))
    by_service = (pl.col("service") / whole("service")).fill_nan(by_pay)
    changes = several.select(*map(whole, _ACTIVE), past_share=by_service, future_share=by_pay)
    census = census.with_columns(past_share=pl.lit(1.0), future_share=pl.lit(1.0))
    return census.with_columns(census[new.name].clone().scatter(several["row"], new) for new in changes)


def form_of(basis: Basis, status: str) -> pl.Expr:
    """The row's form; else the tier's, except for a beneficiary, whose pension is for life."""
    return pl.col("form").fill_null("life" if status == "beneficiary" else basis.tier.form.kind)


def with_forms(basis: Basis, status: str, members: pl.DataFrame, day: date) -> pl.DataFrame:
    """Adds `spouse_sex` and `spouse_age`; `survivor_share` and `certain_years` become what is left to pay.

    A row that names no joint form and no survivor has a spouse with the chance `married_share`.
    """
    tier, form = basis.tier, form_of(basis, status)
    joint = form == "joint_survivor"
    named = pl.any_horizontal(pl.col("form", "survivor_birth_date").is_not_null())
    share = pl.col("survivor_share").fill_null(tier.form.survivor_share or 0.0)
    age = years_since("survivor_birth_date", day).fill_null(pl.col("age") + basis.spouse_older_by)
    gone = 0 if status == "deferred" else years_since("start_date", day).fill_null(0).clip(lower_bound=0)
    left = pl.col("certain_years").fill_null(tier.form.certain_years or 0) - gone
    return members.with_columns(
        pl.col("benefit").fill_null(0.0),
        survivor_share=joint * share * pl.when(named).then(1.0).otherwise(tier.spouses.married_share),
        spouse_sex=(joint & (pl.col("survivor_sex").fill_null(basis.spouse_sex) == SEXES[1])).cast(pl.Int64),
        spouse_age=joint * age.clip(0, LAST_AGE),
        certain_years=(form == "certain_life") * left.clip(lower_bound=0),
    )
