"""The figures of each exposure. Every amount is at the year's end, on last year's basis.

rolled     = last year's liability and normal cost, with interest
if_stayed  = S, the liability of one who stayed in their status, with the assumed pay, service and COLA
if_alive   = for one who is not active, S with the payments that were expected until then
actual     = this year's liability
"""

from collections.abc import Iterator

import polars as pl

from schemas.inputs.census import MEMBERS, Census
from schemas.results.exposures import MemberExposures
from schemas.results.liabilities import MemberLiabilities
from transforms.gain_loss.sources.expected import LastBasis, actual_liabilities, corrections, expected_year
from transforms.gain_loss.sources.kinds import (
    count,
    has_stayed,
    outcome,
    status,
    was_active,
    was_paid,
)
from transforms.gain_loss.sources.payments import new_pension
from transforms.gain_loss.sources.stayers import compared
from transforms.keys import rows_at
from transforms.liabilities.by_row import liability_by_row
from transforms.step import Step

col = pl.col
_WITH_SHARES = ("if_stayed", "if_alive", "paid_on_death", "refund", "balance", "on_actual_amount")
_AT_A_TIME = 50_000
_OF_EXPOSURES = (
    *("row_before", "row_after", "member_id", "employer_id", "tier", "status", "status_after", "count"),
    *("rate_group", "rate_group_after", "outcome", "excluded", "lives", "age"),
)


def with_figures(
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
        last_drop=expected["drop_balance"],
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
                drop_paid=(col("last_drop") * count * (has_stayed & was_paid & col("out_of_drop"))).fill_null(
                    0.0
                ),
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
