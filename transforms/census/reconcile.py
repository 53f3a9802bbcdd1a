"""Members from last year's census to this one."""

import polars as pl

from schemas.inputs.census import EXITS, MEMBERS, NONVESTED, STATUSES, whole_members
from schemas.policy.intake import CensusPolicy
from transforms.census import counts
from transforms.decimals import above

_MEMBER = ["employer_id", "member_id"]
_TRAITS = ("status", "birth_date", "sex", "service", "salary", "benefit")


def _traits(census: pl.DataFrame) -> pl.DataFrame:
    refund_only = (pl.col("status") == "deferred") & (pl.col("benefit") == 0)
    refund_only &= pl.col("contribution_balance").is_not_null()
    status = pl.when(refund_only).then(pl.lit(NONVESTED)).otherwise("status").alias("status")
    return (
        census.with_columns(status)
        .select(*_MEMBER, *_TRAITS, "count")
        .with_columns(
            pl.col("status").cast(pl.Enum((*STATUSES, NONVESTED, *EXITS))), pl.col("sex").cast(pl.Categorical)
        )
    )


def _merged(rows: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """One row for each key: the first status in `STATUSES`, with pay and pensions summed."""
    rows = rows.drop("count")
    several = rows.select(pl.struct(keys).hash().is_duplicated()).to_series()
    if not several.any():
        return rows
    merged = (
        rows.filter(several)
        .sort(_TRAITS)
        .group_by(keys)
        .agg(
            pl.col(name for name in ("status", "birth_date", "sex") if name not in keys).first(),
            pl.col("service").max(),
            pl.col("salary", "benefit").sum(),
        )
    )
    return pl.concat([rows.filter(~several), merged])


def _pairs(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """A row for each single member, and for each part of a group that went the same way."""
    (before, after), groups = counts.apart(_traits(before), _traits(after), _MEMBER)
    last_years = {name: f"{name}_before" for name in _TRAITS}
    earlier = _merged(before, _MEMBER).rename(last_years)
    pairs = _merged(after, _MEMBER).join(earlier, on=_MEMBER, how="full", coalesce=True)
    pairs = pairs.with_columns(members=1.0, is_group=False)
    if not any(rows.height for rows in groups):
        return pairs
    was, now = (_merged(rows, [*_MEMBER, "status"]) for rows in groups)
    parts = (
        counts.flows(groups[0], groups[1], _MEMBER)
        .join(now, on=[*_MEMBER, "status"], how="left")
        .join(was.rename(last_years), on=[*_MEMBER, "status_before"], how="left")
    )
    return pl.concat([pairs, parts.with_columns(is_group=True)], how="diagonal")


def matched(before: pl.DataFrame, after: pl.DataFrame, exits: pl.DataFrame | None = None) -> pl.DataFrame:
    """Each member of either year, with last year's traits as `status_before` and so on.

    Ids need be distinct only within an employer. One who leaves an employer and arrives at another, with the
    same id and birth date, has `transferred`. `exits` say how some of those who are gone left. A pair is for
    as many people as its `members`.
    """
    pairs = _pairs(before, after)
    left, arrived = pl.col("status").is_null(), pl.col("status_before").is_null()
    stayed = pairs.filter(~left & ~arrived).with_columns(transferred=False)
    person = ("member_id", pl.coalesce("birth_date", "birth_date_before"))
    moved, members = pairs.filter(left | arrived), pl.col("members")
    if exits is not None and exits.height:
        # One who left in an earlier year is often still listed, and is no movement of this one.
        how = exits.select(*_MEMBER, how=pl.col("status").cast(pairs["status"].dtype), exits=MEMBERS.clip(0))
        moved = moved.join(how, on=_MEMBER, how="left")
        gone = (members * left).sum().over(_MEMBER)
        moved = _divided(moved, left & pl.col("how").is_not_null(), pl.col("exits") / gone, "exited")
        moved = moved.with_columns(status=pl.when("exited").then("how").otherwise("status"))
    leaving, arriving = ((members * side).sum().over(person) for side in (left, arrived))
    transferred = (left.any() & arrived.any()).over(person) & (left | arrived)
    share = pl.when(left).then(arriving / leaving).otherwise(leaving / arriving)
    return pl.concat([stayed, _divided(moved, transferred, share, "transferred").select(stayed.columns)])


def _divided(pairs: pl.DataFrame, holds: pl.Expr, share: pl.Expr, flag: str) -> pl.DataFrame:
    """The pairs with a `flag` for where something `holds`. Of a group, it holds for only a `share`."""
    part = pl.when(~holds).then(0.0).when("is_group").then(share.clip(upper_bound=1.0)).otherwise(1.0)
    pairs, members = pairs.with_columns(part=part), pl.col("members")
    parts = (
        pairs.with_columns(members * own, pl.lit(value).alias(flag))
        for value, own in ((True, pl.col("part")), (False, 1 - pl.col("part")))
    )
    return pl.concat(parts).filter(members > counts.NOISE).drop("part")


def movements(pairs: pl.DataFrame) -> pl.DataFrame:
    """Counts by status last year and this. They add up to each year's members."""
    sums = pairs.group_by("status_before", "status", "transferred").agg(headcount=pl.sum("members"))

    def named(status: str, absent: str) -> pl.Expr:
        otherwise = pl.when("transferred").then(pl.lit("transferred")).otherwise(pl.lit(absent))
        return pl.col(status).cast(pl.String).fill_null(otherwise)

    return sums.sort("status_before", "status", "transferred", nulls_last=True).select(
        members=whole_members(pl.col("headcount")),
        status_before=named("status_before", "new"),
        status_after=named("status", "gone"),
        headcount="headcount",
    )


def findings(pairs: pl.DataFrame, policy: CensusPolicy) -> pl.DataFrame:
    """The members whose record does not follow from last year's, with the value in each year."""
    status, was = pl.col("status"), pl.col("status_before")
    working = (status == "active") & (was == "active")
    # A survivor who is listed under the member's id is another person.
    same_person = (status != "beneficiary") | (was == "beneficiary")
    earned = pl.col("service") - pl.col("service_before")

    def jumped(name: str) -> pl.Expr:
        now, then = pl.col(name), pl.col(f"{name}_before")
        return (now != then) & above((now / then - 1).abs(), policy.pay_jump)

    rules = {
        "vanished": ("status", status.is_null() & ~pl.col("transferred")),
        "birth_date": ("birth_date", same_person & (pl.col("birth_date") != pl.col("birth_date_before"))),
        "sex": ("sex", same_person & (pl.col("sex") != pl.col("sex_before"))),
        "pay": ("salary", working & jumped("salary")),
        "service": ("service", working & (above(earned, policy.service_jump) | above(-earned, 0))),
        "benefit": ("benefit", (status == was) & (status != "active") & jumped("benefit")),
        "new_pension": (
            "status",
            was.is_null() & ~pl.col("transferred") & status.is_in(["retired", "disabled"]),
        ),
    }

    def shown(name: str) -> pl.Expr:
        value = pl.col(name).round(2) if pairs.schema[name].is_float() else pl.col(name)
        return value.cast(pl.String).str.strip_suffix(".0")

    found = pl.concat(
        pairs.filter(broken).select(
            *_MEMBER,
            "members",
            finding=pl.lit(finding),
            last_year=shown(f"{trait}_before"),
            this_year=shown(trait),
        )
        for finding, (trait, broken) in rules.items()
    )
    keys = [*_MEMBER, "finding"]
    each = found.sort(*keys, "last_year", "this_year").group_by(keys, maintain_order=True)
    return each.agg(pl.first("last_year", "this_year"), count=pl.sum("members"))
