"""Which lines of gain and loss by source are combined, so that none shows a few members' events.

A line for one disability or death is that member's liability, less a little that was expected.
"""

import polars as pl

from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES
from schemas.results.gain_summaries import COMBINED, NOT_SPLIT, PublicDemographicGainLoss
from schemas.results.participants import FEWEST

col = pl.col
_ORDER = (*(name for name in DEMOGRAPHIC_SOURCES if name != "other"), COMBINED, "other", NOT_SPLIT)
LINE = col("source").replace_strict({name: line for line, name in enumerate(_ORDER, 1)})
_GIVEN_UP_FIRST = (
    *("data", "transfers", "disability", "active_mortality", "termination", "new_entrants"),
    *("retirement", "pensioner_mortality", "cola", "pay", "other"),
)
"""The order in which lines join the small ones to hide them: a reader misses the first least."""
_SPARE = col("source").replace_strict({name: at for at, name in enumerate(_GIVEN_UP_FIRST)})
_IS_OTHER = col("source") == "other"
_EVENTS = pl.when(_IS_OTHER).then(0.0).otherwise(col("members").fill_null(0.0))


def _is_few(members: pl.Expr, fewest: int) -> pl.Expr:
    return members.is_between(1e-6, fewest - 1e-6)


def _one_more(among: str | pl.Expr, first: pl.Expr, fewest: int) -> pl.Expr:
    """`hidden`, and one more line wherever the total less the lines shown would leave a few members."""
    exposed = _is_few((col("events") * col("hidden")).sum().over(among), fewest)
    rank = pl.when(~col("hidden"), col("events") > 0).then(first).rank("ordinal").over(among)
    return col("hidden") | (exposed & (rank == 1)).fill_null(False)


def hidden_in_plan(lines: pl.DataFrame, fewest: int) -> list[str]:
    """The sources that the whole plan combines. It is all of them if none has enough members."""
    plan = lines.group_by("source").agg(events=_EVENTS.sum()).with_columns(plan=0)
    plan = plan.with_columns(hidden=_is_few(col("events"), fewest))
    plan = plan.with_columns(hidden=_one_more("plan", _SPARE, fewest))
    if plan.filter(~col("hidden"), col("events") > 0).is_empty():
        return list(DEMOGRAPHIC_SOURCES)
    return plan.filter("hidden")["source"].to_list()


def by_group(lines: pl.DataFrame, fewest: int = FEWEST) -> pl.DataFrame:
    """Rows of `demographic_gain_loss`, as rows of `public_demographic_gain_loss`.

    A line with no events is combined too, or its absence would show that there was one. Neither a rate
    group's total nor the plan's line for a source, less the lines that are shown, leaves a few members.
    """
    hidden = (col("events") < fewest - 1e-6) | col("source").is_in(hidden_in_plan(lines, fewest))
    rows = lines.sort("rate_group", "line").with_columns(events=_EVENTS).with_columns(hidden=hidden)
    count = None
    while count != (count := rows["hidden"].sum()):
        rows = rows.with_columns(hidden=_one_more("rate_group", _SPARE, fewest))
        rows = rows.with_columns(hidden=_one_more("source", col("events"), fewest))
    source = pl.when("hidden").then(pl.lit(COMBINED)).otherwise("source")
    sums = rows.group_by("rate_group", source=source).agg(
        pl.sum("amount"), pl.when(~col("rate").has_nulls()).then(pl.sum("rate"))
    )
    return PublicDemographicGainLoss.conform(sums.with_columns(line=LINE).sort("rate_group", "line"))
