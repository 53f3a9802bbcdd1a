"""Which of this year's pensions come from last year's actives and deferred members."""

from collections.abc import Collection
from datetime import date

import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS
from transforms.census.counts import NOISE

_MEMBER = ["employer_id", "member_id"]
_PENSION = [*_MEMBER, "tier", "fund"]
_ALIKE = ["employer_id", "status", "birth_date", "sex"]
col = pl.col
is_paid, is_survivor = col("status").is_in(IN_PAYMENT), col("status") == "beneficiary"


def traced(before: pl.DataFrame, retirees: pl.DataFrame, opening: date) -> pl.DataFrame:
    """The retirees' rows, with `began`, the members in each whose pension is new, and where they came from.

    `from_group` is the rate group in which the member was active or deferred: with the same id at the same
    employer, or else with the same id and birth date at any. A survivor comes from such a member if listed
    under that member's id, with another birth date. `is_stranger` marks a row whose id last year's census
    lacks. It comes from its own rate group if it is a member's own pension that did not start before
    `opening`, or if the rate group had no retiree who could have left a survivor. With no start date, one
    who is just like a retiree who is gone is that retiree, under a new id.
    """
    paid, working = before.filter(is_paid), before.filter(~is_paid).sort("status", "rate_group")
    had = paid.group_by(*_PENSION, "birth_date").agg(had=MEMBERS.sum())
    # A birth date that was corrected makes no new pension.
    same = paid.group_by(*_PENSION, "status").agg(same=MEMBERS.sum())
    by_id = working.group_by(_MEMBER, maintain_order=True).agg(
        groups="rate_group", born=pl.first("birth_date")
    )
    by_birth = working.unique(["member_id", "birth_date"], keep="first")
    gone = paid.join(retirees, on=_MEMBER, how="anti").select(*_ALIKE, renamed=True).unique()
    rows = retirees
    for other, on in (
        (had, [*_PENSION, "birth_date"]),
        (same, [*_PENSION, "status"]),
        (by_id, _MEMBER),
        (gone, _ALIKE),
        (by_birth.select("member_id", "birth_date", elsewhere="rate_group"), ["member_id", "birth_date"]),
        (paid.select(*_MEMBER, was_paid=True).unique(), _MEMBER),
        (paid.select("member_id", "birth_date", moved=True).unique(), ["member_id", "birth_date"]),
    ):
        rows = rows.join(other, on=on, how="left", maintain_order="left")
    group = col("rate_group")
    here = pl.when(col("groups").list.contains(group)).then(group).otherwise(col("groups").list.first())
    known = pl.coalesce(here, pl.when(col("was_paid").is_null(), col("moved").is_null()).then("elsewhere"))
    is_stranger = known.is_null() & col("was_paid").is_null() & col("moved").is_null()
    is_recent = (col("start_date") >= opening).fill_null(col("renamed").is_null())
    had_retirees = group.is_in(paid["rate_group"].unique().implode())
    return rows.select(
        *retirees.columns,
        began=(MEMBERS - pl.coalesce("same", "had", 0.0)).clip(0),
        is_stranger=is_stranger,
        from_group=pl.when(is_stranger)
        .then(pl.when(is_recent & ~(is_survivor & had_retirees)).then(group))
        .when(is_survivor)
        .then(pl.when(col("born") != col("birth_date")).then(here))
        .otherwise(known),
    )


def newly_retired(rows: pl.DataFrame, unsplit: Collection[str]) -> pl.DataFrame:
    """Those of the `traced` rows that are new, each in the rate group that it came from.

    An `unsplit` rate group had an actuary's totals last year, which hold all of its retirees.
    """
    whole = col("rate_group").is_in(list(unsplit)) & col("is_stranger")
    return rows.with_columns(
        rate_group=pl.when(whole).then("rate_group").otherwise("from_group"), count="began"
    ).filter(col("rate_group").is_not_null(), col("count") > NOISE)


def emptied(before: pl.DataFrame, new: pl.DataFrame) -> pl.Series:
    """The rate groups whose every active and deferred member is among the `newly_retired`."""
    member = ["rate_group", "member_id"]
    was = before.filter(~is_paid).group_by(member).agg(was=MEMBERS.max())
    rows = was.join(new.group_by(member).agg(MEMBERS.max()), on=member, how="left")
    left = rows.group_by("rate_group").agg(left=(col("was") - col("count").fill_null(0.0)).clip(0).sum())
    return left.filter(col("left") <= NOISE)["rate_group"]
