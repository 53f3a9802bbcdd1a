"""Each member's gain or loss, by source. Every amount is at the year's end, on last year's basis.

rolled     = last year's liability and normal cost, with interest
if_stayed  = S, the liability of one who stayed in their status, with the assumed pay, service and COLA
if_alive   = for one who is not active, S with the payments that were expected until then
actual     = this year's liability
paid       = the year's benefits, with interest
loss       = actual + paid − rolled
"""

from collections.abc import Iterator

import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS, Census
from schemas.results.exposures import MemberExposures
from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES, MemberGainLoss
from schemas.results.liabilities import MemberLiabilities
from transforms.decimals import share
from transforms.gain_loss.sources.expected import LastBasis, actual_liabilities, corrections, expected_year
from transforms.gain_loss.sources.payments import is_followed, new_pension, paid_in_year
from transforms.gain_loss.sources.stayers import compared
from transforms.keys import rows_at
from transforms.liabilities.by_row import liability_by_row
from transforms.step import Step

col = pl.col
status, outcome, count = col("status"), col("outcome"), col("count")
was_active, was_deferred = status.eq_missing("active"), status.eq_missing("deferred")
has_stayed = is_followed & outcome.is_in(["stayed", "reclassified"]) & status.is_not_null()
has_stayed &= col("row_after").is_not_null()

OF_DECREMENTS = {
    "retirement": "retirement",
    "termination": "termination",
    "disability": "disability",
    "death": "active_mortality",
}
OF_OUTCOMES = OF_DECREMENTS | {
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
IN_OR_OUT = ("employer_left", "employer_joined")
"""The whole gain or loss of an excluded row is in `data`, but for these reasons it is in `transfers`."""
_WITH_SHARES = ("if_stayed", "if_alive", "paid_on_death", "refund", "balance", "on_actual_amount")
_SPENT = (
    *("^probability_.*$", "^cost_(retirement|termination|disability)$", "^last_.*$", "^if_.*$"),
    *("refund", "balance", "on_actual_amount", "years_to_start", "takes_refund", "pension", "months_paid"),
    "corrected",
)
"""The figures that are not needed once a row has its sources."""
_AT_A_TIME = 100_000
_OF_EXPOSURES = (
    *("row_before", "row_after", "member_id", "employer_id", "tier", "status", "status_after", "count"),
    *("rate_group", "rate_group_after", "outcome", "excluded", "lives", "age"),
)


def member_losses(step: Step, prior: Step, cost_interest: pl.DataFrame) -> pl.DataFrame:
    """`MemberGainLoss`, with `paid`; `event`, the source of what happened to one who did not stay; and
    `lives`, which counts each person once.

    `cost_interest` has each rate group's interest on the normal cost.
    """
    basis = LastBasis.of(step, prior)
    slices = followed(step, prior, basis, cost_interest)
    rows = pl.concat(_by_source(some.with_columns(paid=paid_in_year(basis))).drop(_SPENT) for some in slices)
    # Column by column, so that there is never a second copy of them all.
    rows = pl.DataFrame([rows.drop_in_place(name).rechunk() for name in rows.columns])
    rows = _among_own_rows(_with_survivors(rows), basis.valuation.combine_service)
    return _in_rate_groups(rows, step.inputs[Census])


def followed(
    step: Step, prior: Step, basis: LastBasis, cost_interest: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """The exposures, some at a time, with the figures of their two rows. Values are for all their members."""
    rows = step.results[MemberExposures].select(_OF_EXPOSURES)
    before, after = basis.whole(prior.inputs[Census]), basis.whole(step.inputs[Census])
    deaths = rows.filter(outcome == "death")
    expected, figures = expected_year(basis, before, deaths["row_before"].drop_nulls())
    valued, members = prior.results[MemberLiabilities], before.select(MEMBERS).to_series()
    stored = valued["accrued_liability"] / members
    figures = figures.with_columns(
        if_stayed=liability_by_row(expected, basis.now, basis.rate),
        last_liability=stored,
        last_correction=corrections(basis, before, stored),
        last_cost=valued["normal_cost"] / members,
        balance=expected["contribution_balance"].fill_null(0.0),
        part=expected["past_share"],
    ).hstack(_shown(expected, "expected"))
    actual = after.select(**new_pension(basis), actual=actual_liabilities(step, prior, basis, after))
    actual = actual.hstack(_shown(after, "actual"))
    rows = rows.hstack(
        compared(
            basis, rows.select(pl.when(has_stayed).then(col("row_before", "row_after"))), expected, after
        )
    )
    del before, after, expected  # A large plan needs the memory.

    interest = col("rate_group").replace_strict(*cost_interest, default=1.0, return_dtype=pl.Float64)
    rolled = col("last_liability") * (1 + basis.rate) + col("last_cost") * interest
    died_in_service = col("member_id").is_in(deaths.filter(was_active)["member_id"].implode())
    for some in rows.iter_slices(_AT_A_TIME):
        yield (
            some.hstack(rows_at(figures, some["row_before"]))
            .hstack(rows_at(actual, some["row_after"]))
            .with_columns(
                col(*_WITH_SHARES, "^cost_.*$") * col("part") * count,
                col("actual", "pension").fill_null(0.0) * count,
                rolled=rolled * count,
                corrected=(col("last_correction") * (1 + basis.rate) * count).fill_null(0.0),
                in_service=was_active | (status.is_null() & died_in_service),
            )
            .with_columns(col(*_WITH_SHARES[:-1], "rolled", "^(cost|probability)_.*$").fill_null(0.0))
        )


def _shown(census: pl.DataFrame, when: str) -> pl.DataFrame:
    active = status == "active"
    return census.select(
        pl.when(active).then("salary").alias(f"{when}_pay"),
        pl.when(~active).then("benefit").alias(f"{when}_pension"),
        pl.when(active).then("service").alias(f"{when}_service"),
    )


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
        .otherwise(outcome.replace_strict(OF_OUTCOMES))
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
        (has_stayed & status.is_in(IN_PAYMENT) & ~widowed, "cola", on_actual - stayed),
        (has_stayed & was_deferred, "data", on_actual - stayed),
        (has_stayed & ~widowed, "data", actual - on_actual),
        (has_stayed & widowed, "pensioner_mortality", actual - stayed),
    ]
    left = actual + paid - pl.when(was_active).then(stayed).otherwise(alive)
    steps += [(col("event") == source, source, left) for source in DEMOGRAPHIC_SOURCES]
    in_or_out = col("excluded").is_in(IN_OR_OUT)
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


def _among_own_rows(rows: pl.DataFrame, combined: bool) -> pl.DataFrame:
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


def _in_rate_groups(rows: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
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
