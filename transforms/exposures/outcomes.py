"""What each pair of rows, and each row without a pair, says became of the member."""

from functools import cache

import polars as pl

from schemas.inputs.census import EXITS, IN_PAYMENT, STATUSES
from schemas.results.exposures import OUTCOMES
from transforms.census.counts import NOISE
from transforms.exposures.matching import STATUS, Matched

col = pl.col
OUTCOME = pl.Enum(list(OUTCOMES))
_was, _now = col("status"), col("status_after")
_COLUMNS = ("row_before", "row_after", "count", "outcome", "status_after")


def _outcome_of(was: str, now: str | None) -> str:
    """From the member's two statuses. One who is gone, with no status that says why, has None."""
    if was == now:
        return "stayed"
    if now in ("died", "beneficiary"):
        return "death"
    if now == "active":
        return "rehire"
    if was in IN_PAYMENT:
        return "death" if now in (None, "refunded") else "reclassified"
    if now in ("retired", "disabled"):
        return "retirement" if now == "retired" else "disability"
    return "termination" if was == "active" else "refund"


@cache
def _by_statuses() -> pl.DataFrame:
    """Not made on import: that would start polars's threads, and a process forked later would hang."""
    return pl.DataFrame(
        [(was, now, _outcome_of(was, now)) for was in STATUSES for now in (*STATUSES, *EXITS, None)],
        {"status": STATUS, "status_after": STATUS, "outcome": OUTCOME},
        orient="row",
    )


def _named(outcome: str) -> pl.Expr:
    return pl.lit(outcome, OUTCOME)


def _with_outcomes(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.join(_by_statuses(), on=["status", "status_after"], nulls_equal=True, maintain_order="left")


def outcomes(found: Matched) -> pl.DataFrame:
    """`row_before`, `row_after`, `count`, `outcome` and `status_after`, for all but the unchanged."""
    before = found.before.select(
        "person", "is_group", "status", "fund", "birth", "survivor", row_before="row"
    )
    after = found.after.select(row_after="row", status_after="status", birth_after="birth")
    pairs = found.pairs.join(before, on="row_before", maintain_order="left")
    pairs = _with_outcomes(pairs.join(after, on="row_after", maintain_order="left"))
    working = found.after.filter(_was == "active").group_by("person", "fund").agg(working=pl.max("count"))
    pairs = pairs.join(working, on=["person", "fund"], how="left", maintain_order="left")
    goes_on = (_was == "active") & (_now != "active") & ~col("is_group") & (col("working") > 0)
    outcome = pl.when(_died(found)).then(_named("death")).when(goes_on).then(_named("transfer"))
    pairs = pairs.with_columns(outcome=outcome.otherwise("outcome"))
    gone = _of_the_gone(found, pairs, working)
    return pl.concat(rows.select(_COLUMNS) for rows in (pairs, gone, _of_the_arrived(found, pairs)))


def _died(found: Matched) -> pl.Expr:
    """Whether a member died whose id has a row still: a survivor's pension, or a refund due to the estate."""
    listed = col("person").is_in(found.exits.filter(_was == "died")["person"].implode()) & ~col("is_group")
    another = (col("birth_after") != col("birth")) & (listed | (col("birth_after") == col("survivor")))
    return (another & _now.is_in(IN_PAYMENT)) | (listed & (_was == "active") & (_now == "deferred"))


def _numbers(rows: pl.DataFrame, prefix: str, statuses: tuple[str, ...], key: str = "person") -> pl.DataFrame:
    """How many have each status. A person's rows of one status are the same people; a row's pairs are not."""
    each = {f"{prefix}_{name}": col("count") * (_was == name) for name in statuses}
    numbers = rows.select(key, **each).group_by(key)
    return numbers.max() if key == "person" else numbers.sum()


def _of_the_gone(found: Matched, pairs: pl.DataFrame, working: pl.DataFrame) -> pl.DataFrame:
    """A row without a pair goes the way of its member's other rows, or else as the extract's exits say."""
    paired = pairs.select("count", row="row_before", status="status_after")
    rows = found.gone.join(working, on=["person", "fund"], how="left", maintain_order="left")
    for numbers in (
        _numbers(found.before, "was", STATUSES),
        _numbers(found.after, "now", STATUSES),
        _numbers(found.exits, "now", EXITS),
        _numbers(paired, "paired", STATUSES, "row"),
    ):
        rows = rows.join(numbers, on=numbers.columns[0], how="left", maintain_order="left")
    rows = rows.with_columns(col("^(was|now|paired)_.*$", "working").fill_null(0.0))

    def room(status: str) -> pl.Expr:
        """How many more of the row's members can have this status now."""
        now = col(f"now_{status}")
        if status in EXITS:
            return now - col("paired_beneficiary") * (status == "died") * (_was != "beneficiary")
        # An annuitant or a deferred member who has any row of their own is alive, however old that row is.
        alive = ~col("is_group") & _was.is_in(["retired", "disabled", "deferred"]) & (status != "beneficiary")
        number = pl.when((_was == status) | alive).then(now).otherwise(now - col(f"was_{status}"))
        if status == "active":  # One who moves to another fund has left this one.
            number = pl.when(_was == "active").then("working").otherwise(number)
        return number - col(f"paired_{status}")

    ways = [(_was, pl.coalesce(pl.when(_was == name).then(room(name)) for name in STATUSES))]
    for name in ("died", "active", "disabled", "retired", "deferred", "beneficiary", "refunded"):
        others = pl.when(_was != name).then(room(name)).otherwise(0.0)
        ways.append((pl.lit(name, STATUS), others))
    parts = []
    for status, most in (*ways, (pl.lit(None, STATUS), col("count"))):
        rows = rows.with_columns(part=most.clip(0.0, col("count")))
        parts.append(rows.select("status", status_after=status, row_before="row", count="part"))
        rows = rows.with_columns(col("count") - col("part")).filter(col("count") > NOISE)
    gone = _with_outcomes(pl.concat(parts).filter(col("count") > NOISE)).with_columns(
        col("outcome").replace("stayed", "transfer"), status_after=pl.when(_now.is_in(EXITS)).then(_now)
    )
    merged = gone.group_by("row_before", "outcome", "status_after", maintain_order=True).agg(pl.sum("count"))
    return merged.with_columns(row_after=pl.lit(None, pl.Int64))


def _of_the_arrived(found: Matched, pairs: pl.DataFrame) -> pl.DataFrame:
    """A further row of a known member has the outcome of the first, such as a retirement's second pension."""
    first = pairs.sort(col("outcome") == "stayed", "row_before").group_by("person", "status_after")
    known = found.before.select("person", is_known=True).unique()
    rows = (
        found.arrived.rename({"row": "row_after", "status": "status_after"})
        .join(
            first.agg(pl.first("outcome")), on=["person", "status_after"], how="left", maintain_order="left"
        )
        .join(known, on="person", how="left", maintain_order="left")
    )
    more_people = col("is_group") & col("row_after").is_in(pairs["row_after"].implode())
    left = pairs.filter(col("outcome").is_in(["retirement", "disability", "termination", "death"]))
    rows = rows.join(
        left.group_by("person").agg(left_by=pl.first("outcome")), "person", "left", maintain_order="left"
    )
    outcome = (
        pl.when(col("is_known").is_null() | more_people)
        .then(_named("new"))
        .when(col("outcome").is_not_null())
        .then(col("outcome").replace("stayed", "transfer"))
        .when(col("is_group") | _now.is_in(["active", "beneficiary"]))
        .then(_named("new"))
        .otherwise(pl.coalesce("left_by", _named("transfer")))
    )
    return rows.with_columns(outcome=outcome, row_before=pl.lit(None, pl.Int64))
