"""Following rows that stand for several members from one census to the next."""

from collections.abc import Sequence

import polars as pl

from schemas.inputs.census import FROM_GRID, MEMBERS

NOISE = 1e-9
_MEMBER = ["employer_id", "member_id"]
col = pl.col


def not_followed(before: pl.DataFrame, after: pl.DataFrame) -> list[str]:
    """The employers whose rows are cells, which hold other members each year.

    Those are rows made from a grid, and rows with a count where most that keep their id change their birth.
    """
    if not (before["count"].count() or after["count"].count()):
        return []
    gridded = [census.filter(FROM_GRID)["employer_id"] for census in (before, after)]
    births = [
        census.filter(MEMBERS != 1).group_by(_MEMBER).agg(pl.min("birth_date"), MEMBERS.max())
        for census in (before, after)
    ]
    kept = births[0].join(births[1], on=_MEMBER, suffix="_now")
    changed = MEMBERS.filter(col("birth_date") != col("birth_date_now")).sum() > MEMBERS.sum() / 2
    cells = kept.filter(changed.over("employer_id"))["employer_id"]
    return pl.concat([*gridded, cells]).unique().sort().to_list()


def apart(
    before: pl.DataFrame, after: pl.DataFrame, keys: Sequence[str]
) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
    """Both years' rows of single members; and those of groups, whose id has another count in either year."""
    groups = pl.concat(census.filter(MEMBERS != 1).select(keys) for census in (before, after))
    if groups.is_empty():
        return [before, after], [before.clear(), after.clear()]
    single = [census.join(groups, on=keys, how="anti", nulls_equal=True) for census in (before, after)]
    return single, [census.join(groups, on=keys, how="semi", nulls_equal=True) for census in (before, after)]


def flows(before: pl.DataFrame, after: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The `members` of each group who went from `status_before` to `status`. Null is in no census.

    A group's rows of one status are the same members, so the largest count is their number. As many as can
    have kept their status. A fall in one status goes to a rise in another, and the rest are gone or new.
    """
    was, now = (
        census.group_by(*keys, "status").agg(MEMBERS.max().alias(name))
        for census, name in ((before, "was"), (after, "now"))
    )
    both = was.join(now, on=[*keys, "status"], how="full", coalesce=True, nulls_equal=True)
    both = both.with_columns(
        col("was", "now").fill_null(0.0), rise=col("now").fill_null(0) - col("was").fill_null(0)
    )
    stayed = both.select(*keys, "status", status_before="status", members=pl.min_horizontal("was", "now"))
    outside = both.group_by(keys).agg(rise=-pl.sum("rise"))
    changes = pl.concat([both, outside], how="diagonal").sort("status", nulls_last=True)

    def in_line(number: pl.Expr) -> pl.DataFrame:
        """Each status takes the next stretch of a line of the group's members who moved."""
        rows = changes.select(*keys, "status", number=number).filter(col("number") > 0)
        end = col("number").cum_sum().over(keys)
        return rows.with_columns(start=end - col("number"), end=end)

    moved = in_line(col("rise")).join(in_line(-col("rise")), on=keys, suffix="_before", nulls_equal=True)
    overlap = pl.min_horizontal("end", "end_before") - pl.max_horizontal("start", "start_before")
    moved = moved.select(*keys, "status", "status_before", members=overlap)
    return pl.concat([stayed, moved]).filter(col("members") > NOISE)
