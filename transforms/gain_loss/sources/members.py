"""Each member's gain or loss by source, from the figures of `with_figures`.

paid = the year's benefits, with interest
loss = actual + paid − rolled
"""

import polars as pl

from schemas.inputs.census import Census
from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES
from transforms.decimals import share
from transforms.gain_loss.sources.expected import LastBasis
from transforms.gain_loss.sources.figures import with_figures
from transforms.gain_loss.sources.kinds import (
    has_stayed,
    is_followed,
    outcome,
    was_active,
    was_deferred,
    was_paid,
)
from transforms.gain_loss.sources.moves import among_own_rows, in_rate_groups
from transforms.gain_loss.sources.payments import paid_in_year
from transforms.step import Step

col = pl.col

OF_DECREMENTS = {
    "retirement": "retirement",
    "termination": "termination",
    "disability": "disability",
    "death": "active_mortality",
}
_OF_OUTCOMES = OF_DECREMENTS | {
    "stayed": "data",
    "refund": "termination",
    "rehire": "new_entrants",
    "new": "new_entrants",
    "reclassified": "data",
    "ended": "other",
    "transfer": "transfers",
    "unknown": "data",
}
"""The source of what an outcome cost beyond staying. A death is `active_mortality` only in service."""
_IN_OR_OUT = ("employer_left", "employer_joined")
"""The whole gain or loss of an excluded row is in `data`, but for these reasons it is in `transfers`."""
_SPENT = (
    *("^probability_.*$", "^cost_(retirement|termination|disability)$", "^last_.*$", "^if_.*$"),
    *("refund", "balance", "on_actual_amount", "years_to_start", "takes_refund", "pension", "months_paid"),
    *("corrected", "drop_paid", "out_of_drop"),
)
"""The figures that are not needed once a row has its sources."""


def member_losses(step: Step, prior: Step, cost_interest: pl.DataFrame) -> pl.DataFrame:
    """`MemberGainLoss`, with `paid`; `event`, the source of what happened to one who did not stay; and
    `lives`, which counts each person once.

    `cost_interest` has each rate group's interest on the normal cost.
    """
    basis = LastBasis.of(step, prior)
    slices = with_figures(step, prior, basis, cost_interest)
    rows = pl.concat(_by_source(some.with_columns(paid=paid_in_year(basis))).drop(_SPENT) for some in slices)
    # Column by column, so that there is never a second copy of them all.
    rows = pl.DataFrame([rows.drop_in_place(name).rechunk() for name in rows.columns])
    rows = among_own_rows(_with_survivors(rows), basis.valuation.combine_service)
    return in_rate_groups(rows, step.inputs[Census])


def _by_source(rows: pl.DataFrame) -> pl.DataFrame:
    """A column for each source. Each step below is the difference between two figures, so they add up.

    An active member: rolled → S, by −probability × (the exit's cost − S) for each decrement
    Any other: rolled → if_alive, which is the gain that was expected from deaths
    One who stayed: S → the liability on actual pay or pension → actual
    One who left: S, or if_alive → actual + paid
    """
    stayed, alive, rolled, paid = col("if_stayed"), col("if_alive"), col("rolled"), col("paid")
    actual = col("actual")
    exits = {
        source: col(f"probability_{name}") * (stayed - col(f"cost_{name}"))
        for name, source in OF_DECREMENTS.items()
    }
    on_actual = pl.when("as_expected").then(stayed).otherwise(pl.coalesce("on_actual_amount", actual))
    widowed, raised = col("widowed").fill_null(False), col("expected_pension") != 0
    event = (
        pl.when((outcome == "death") & ~col("in_service"))
        .then(pl.lit("pensioner_mortality"))
        .otherwise(outcome.replace_strict(_OF_OUTCOMES))
    )
    # A deferred member who was due a refund or a pension, and is still waiting, has put off that exit.
    waits = was_deferred & has_stayed
    refund_due = col("takes_refund") > 0
    pension_due = ~refund_due & (col("years_to_start") == 0) & raised
    steps: list[tuple[pl.Expr, str, pl.Expr]] = [
        *((was_active, source, amount) for source, amount in exits.items()),
        (was_active, "other", stayed - rolled - pl.sum_horizontal(exits.values())),
        (~was_active, "other", col("corrected")),
        (~was_active, "pensioner_mortality", alive - rolled - col("corrected")),
        (waits & refund_due, "termination", stayed - alive),
        (waits & pension_due, "retirement", stayed - alive),
        (waits & ~refund_due & ~pension_due, "other", stayed - alive),
        (has_stayed & was_active, "pay", on_actual - stayed),
        (has_stayed & was_paid & ~widowed, "cola", on_actual - stayed),
        (has_stayed & was_deferred, "data", on_actual - stayed),
        (has_stayed & ~widowed, "data", actual + col("drop_paid") - on_actual),
        (has_stayed & widowed, "pensioner_mortality", actual + col("drop_paid") - stayed),
    ]
    left = actual + paid - pl.when(was_active).then(stayed).otherwise(alive)
    steps += [(col("event") == source, source, left) for source in DEMOGRAPHIC_SOURCES]
    in_or_out = col("excluded").is_in(_IN_OR_OUT)
    whole = {"transfers": col("loss") * in_or_out, "data": col("loss") * ~in_or_out}
    sources = {
        source: pl.when(is_followed)
        .then(pl.sum_horizontal(pl.when(who).then(amount) for who, to, amount in steps if to == source))
        .otherwise(whole.get(source, 0.0))
        for source in DEMOGRAPHIC_SOURCES
    }
    event = pl.when(is_followed & ~has_stayed).then(event)
    rows = rows.with_columns(event=event, loss=actual + paid - rolled)
    return rows.lazy().with_columns(**sources).collect(engine="in-memory")


def _with_survivors(rows: pl.DataFrame) -> pl.DataFrame:
    """A new survivor under an id of their own comes of some death in the rate group.

    The two kinds of death share the cost by what those without a survivor on record were expected to leave.
    """
    is_survivor = is_followed & (outcome == "new") & col("status_after").eq_missing("beneficiary")
    if not rows.select(is_survivor.any()).item():
        return rows
    left = (col("cost_death") - col("paid_on_death")).clip(0)
    deaths = rows.filter(is_followed, outcome == "death", col("row_after").is_null())
    groups = deaths.group_by("rate_group").agg(in_service=share((left * was_active).sum(), left.sum()))
    in_service = col("rate_group_after").replace_strict(*groups, default=None, return_dtype=pl.Float64)
    cost, in_service = col("new_entrants") * is_survivor, in_service.fill_null(0.0)
    return rows.with_columns(
        col("new_entrants") - cost,
        col("active_mortality") + cost * in_service,
        col("pensioner_mortality") + cost * (1 - in_service),
        event=pl.when(~is_survivor).then("event"),
    )
