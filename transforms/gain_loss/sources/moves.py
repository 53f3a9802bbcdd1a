"""Liabilities that move between a member's own rows, or between rate groups."""

import polars as pl

from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES, MemberGainLoss
from transforms.decimals import share
from transforms.gain_loss.sources.kinds import count, has_stayed, is_followed, outcome, status, was_active

col = pl.col


def among_own_rows(rows: pl.DataFrame, combined: bool) -> pl.DataFrame:
    """Where a member's rows were joined or divided, what one lost another has: only the net is `data`.

    Under combined service, an active row that ended has its share of the member's `pay`.
    """
    moved = rows.filter(is_followed, outcome == "transfer")["member_id"]
    if moved.is_empty():
        return rows
    concerned = col("member_id").is_in(moved.implode()) & is_followed & (has_stayed | (outcome == "transfer"))
    # An id need be distinct only within an employer, unless service is combined.
    member = ("member_id",) if combined else ("member_id", "age")
    own = rows.with_row_index().filter(concerned).filter((outcome == "transfer").any().over(member))
    shared, career = (was_active & (col("part") < 1)) * col("part") * count, ("member_id", "tier")
    per_share = share(
        (col("pay") * (shared > 0)).sum().over(career), (shared * has_stayed).sum().over(career)
    )
    pay = (per_share * shared * ~has_stayed).fill_null(0.0)
    difference, size = col("transfers") + col("data") - pay, col("actual").abs()
    weight = share(size, size.sum().over(member)).fill_null(1 / pl.len().over(member))
    net = difference.sum().over(member) * weight
    changes = own.select(col("pay") + pay, transfers=difference - net, data=net)
    return rows.with_columns(rows[new.name].clone().scatter(own["index"], new) for new in changes)


def in_rate_groups(rows: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """A member who moved has a row in each rate group, and takes a liability from the one to the other.

    That is S for one who stayed in their status, so that the new rate group has the new pay. For any other
    it is the actual liability, so that the old rate group has the exit.
    """
    moves = (col("rate_group") != col("rate_group_after")).fill_null(False)
    since = ("pay", "cola", "data")
    later = pl.sum_horizontal(since) * has_stayed
    taken = col("actual") - later
    rows = rows.with_columns(expected_liability=col("rolled") - col("paid"), status_before=status)
    arrivals = rows.filter(moves)
    arrivals = arrivals.with_columns(
        *(
            col(name) * has_stayed if name in since else pl.lit(0.0).alias(name)
            for name in DEMOGRAPHIC_SOURCES
        ),
        rate_group="rate_group_after",
        employer_id=after["employer_id"].gather(arrivals["row_after"]),
        expected_liability=0.0,
        paid=0.0,
        event=pl.lit(None, pl.String),
        moved=taken,
    ).with_columns(transfers="moved")
    rows = rows.with_columns(
        col(since) * ~(moves & has_stayed),
        col("transfers") - taken * moves,
        col("actual") * ~moves,
        rate_group=pl.coalesce("rate_group", "rate_group_after"),
    )
    shown = {
        "actual_liability": col("actual"),
        "loss": col("actual") - col("expected_liability"),
        "changed": pl.when(col("data").abs() >= 0.5 * count).then("changed"),
        "lives": pl.when(status.is_null() & outcome.is_in(["new", "unknown"])).then(count).otherwise("lives"),
    }
    columns = [*MemberGainLoss.spec().columns, "paid", "event", "lives"]
    return pl.concat(some.with_columns(**shown).select(columns) for some in (rows, arrivals))
