"""Which row of this year's census follows each row of last year's.

Ids are hashed and statuses are numbered, since joins on numbers are several times as fast as on text.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.inputs.census import MEMBERS
from transforms.census.counts import NOISE

col = pl.col
STATUS = pl.Enum(["active", "disabled", "retired", "deferred", "beneficiary", "died", "refunded"])
"""Where a member has several new rows, the first of these statuses follows the old row."""
_SAME_ROW = ("employer", "status", "tier", "fund")
_PASSES = (
    _SAME_ROW,
    ("employer", "status", "fund"),
    ("status", "tier", "fund"),
    ("status", "fund"),
    ("status", "tier"),
    ("employer", "tier", "fund"),
    ("fund",),
)
"""What a member's rows must agree on to be paired, from the closest likeness to the loosest."""


@dataclass(frozen=True)
class Matched:
    """`unchanged` are the pairs of those with one row, the same in both years. The rest are the others'."""

    unchanged: pl.DataFrame
    before: pl.DataFrame
    after: pl.DataFrame
    exits: pl.DataFrame
    pairs: pl.DataFrame
    """`row_before`, `row_after` and `count`."""
    gone: pl.DataFrame
    """The rows of `before` that are not wholly paired, with the rest as `count`."""
    arrived: pl.DataFrame
    """The same for `after`."""


def _keys(census: pl.DataFrame) -> pl.DataFrame:
    return census.select(
        row=pl.int_range(pl.len()),
        id=col("member_id").hash(),
        employer=col("employer_id").hash(),
        status=col("status").cast(STATUS),
        tier=col("tier").hash(),
        fund=col("fund").hash(),
        birth="birth_date",
        survivor="survivor_birth_date",
        count=MEMBERS,
    )


def matched(before: pl.DataFrame, after: pl.DataFrame, exits: pl.DataFrame, combined: bool) -> Matched:
    """Pair the two censuses' rows. No member of either is in two pairs."""
    was, now = _keys(before), _keys(after)
    unchanged = _unchanged(was, now)
    was, now = _without(was, unchanged["row_before"]), _without(now, unchanged["row_after"])
    left = exits.select(
        id=col("member_id").hash(),
        employer=col("employer_id").hash(),
        status=col("status").cast(STATUS),
        count=MEMBERS.clip(0),
    )
    was, now, left = _with_members(was, now, left, combined)
    gone, arrived, pairs = was, now, []
    for likeness in _PASSES:
        found, gone, arrived = _paired(gone, arrived, ("member", *likeness))
        pairs.append(found)
    # A pension may be paid from another fund than the one in which it was earned.
    found, gone, arrived = _paired(gone, arrived, ("member",), col("status") != "active")
    survivors, _, _ = _paired(*_bereaved(gone, arrived, was, now), ("employer", "birth"))
    gone, arrived = _less(gone, survivors, "row_before"), _less(arrived, survivors, "row_after")
    return Matched(unchanged, was, now, left, pl.concat([*pairs, found, survivors]), gone, arrived)


def _unchanged(was: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """Most members have one row in each year, and one sort of both years' ids puts the two side by side."""
    ids = np.concatenate([was["id"].to_numpy(), now["id"].to_numpy()])
    # With each position in the low bits of its hash, a plain sort does what the far slower argsort would.
    bits = len(ids).bit_length()
    packed = np.sort(ids >> bits << bits | np.arange(len(ids), dtype=np.uint64))
    ids, order = packed >> bits, (packed & (2**bits - 1)).astype(np.int64)
    as_next = np.concatenate([[False], ids[1:] == ids[:-1], [False]])
    twice = np.flatnonzero(as_next[1:-1] & ~as_next[:-2] & ~as_next[2:])
    first, second = order[twice], order[twice + 1] - was.height
    in_both = (first < was.height) & (second >= 0)
    partner = np.full(was.height, -1)
    partner[first[in_both]] = second[in_both]
    same = pl.repeat(True, was.height, eager=True)
    partners = pl.Series(partner.clip(0), dtype=pl.get_index_type())
    for trait in ("id", *_SAME_ROW, "birth", "count") if now.height else ():
        same &= was[trait] == now[trait].gather(partners)
    rows = (same & pl.Series(partner >= 0)).arg_true().cast(pl.Int64)
    return pl.DataFrame(
        {"row_before": rows, "row_after": partner[rows.to_numpy()], "count": was["count"][rows]}
    )


def _bereaved(
    gone: pl.DataFrame, arrived: pl.DataFrame, was: pl.DataFrame, now: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Retirees who are in no row now, under their survivors' birth dates; and beneficiaries with new ids."""
    dead = gone.filter(col("status").is_in(["retired", "disabled"]), col("survivor").is_not_null())
    dead = dead.join(now, on="member", how="anti").with_columns(birth="survivor")
    return dead, arrived.filter(col("status") == "beneficiary").join(was, on="member", how="anti")


def _without(rows: pl.DataFrame, positions: pl.Series) -> pl.DataFrame:
    return rows.filter(pl.repeat(True, rows.height, eager=True).scatter(positions, False))


def _with_members(
    was: pl.DataFrame, now: pl.DataFrame, exits: pl.DataFrame, combined: bool
) -> list[pl.DataFrame]:
    """Adds `member`, which tells people apart; `is_group`; and `person`, whose rows are the same people.

    An id need be distinct only within an employer. At two employers it is one member's if the birth dates
    agree, or if service is `combined`. A group's rows at two employers are different people unless it is.
    """
    record = ["id", "employer"]
    rows = pl.concat([was, now]).sort(col("status") == "beneficiary", maintain_order=True)
    records = rows.group_by(record).agg(pl.first("birth"), is_group=(col("count") != 1).any())
    records = records.with_columns(member=col("id") if combined else pl.struct("id", "birth").hash())
    records = records.with_columns(col("is_group").any().over("member"))
    apart = col("is_group") & (not combined)
    records = records.with_columns(
        person=pl.when(apart).then(pl.struct("member", "employer").hash()).otherwise("member")
    ).drop("birth")
    return [frame.join(records, on=record, maintain_order="left") for frame in (was, now, exits)]


def _paired(
    gone: pl.DataFrame, arrived: pl.DataFrame, keys: Sequence[str], among: pl.Expr | bool = True
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The pairs that agree on `keys`, and what is left of each side.

    Each side's members stand in a line, and two rows are paired for as many as their stretches overlap.
    """
    # Most who are left have no row on the other side, and the first key alone shows that.
    lead, eligible = keys[0], arrived.filter(among)
    eligible = eligible.filter(col(lead).is_in(gone[lead].implode()))
    sides = [
        rows.select("row", "status", "count", key=pl.struct(keys).hash())
        for rows in (gone.filter(col(lead).is_in(eligible[lead].implode())), eligible)
    ]
    lines = [
        one.filter(col("key").is_in(other["key"].implode())).sort("status", "row")
        for one, other in (sides, sides[::-1])
    ]
    if lines[0].is_empty():
        return gone.clear().select(row_before="row", row_after="row", count="count"), gone, arrived
    was, now = (line.with_columns(end=col("count").cum_sum().over("key")) for line in lines)
    start = pl.max_horizontal(col("end") - col("count"), col("end_after") - col("count_after"))
    pairs = (
        was.join(now, on="key", suffix="_after", maintain_order="left_right")
        .select(row_before="row", row_after="row_after", count=pl.min_horizontal("end", "end_after") - start)
        .filter(col("count") > NOISE)
    )
    return pairs, _less(gone, pairs, "row_before"), _less(arrived, pairs, "row_after")


def _less(rows: pl.DataFrame, pairs: pl.DataFrame, position: str) -> pl.DataFrame:
    taken = pairs.group_by(row=position).agg(taken=pl.sum("count"))
    rows = rows.join(taken, on="row", how="left", maintain_order="left")
    return (
        rows.with_columns(col("count") - col("taken").fill_null(0)).filter(col("count") > NOISE).drop("taken")
    )
