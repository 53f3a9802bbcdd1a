"""The benefits that each member was paid in the year, with interest, as the two censuses imply them.

Only a rate group's total is known, and what it differs by is in `other`.
"""

import polars as pl

from schemas.inputs.census import IN_PAYMENT
from transforms.gain_loss.sources.expected import LastBasis
from transforms.gain_loss.sources.kinds import is_followed, outcome, status
from transforms.liabilities.dates import months_until
from transforms.liabilities.members import in_drop

col = pl.col


def new_pension(basis: LastBasis) -> dict[str, pl.Expr]:
    """Of a row of this year's census: the yearly `pension` in payment, its `months_paid` if known, and
    whether it is paid `out_of_drop`.
    """
    today = basis.today
    is_paid = status.is_in(IN_PAYMENT) & ~in_drop(today.day).fill_null(False)
    return {
        "pension": pl.when(is_paid).then(pl.sum_horizontal("benefit", "supplement")).otherwise(0.0),
        "months_paid": (-months_until("start_date", today.opening)).floor(),
        "out_of_drop": is_paid,
    }


def paid_in_year(basis: LastBasis) -> pl.Expr:
    """For a row of `with_figures`: what was paid under last year's status, and under any new one."""
    drawn = col("if_alive") - col("if_stayed")
    in_payment, gone = status.is_in(IN_PAYMENT), col("row_after").is_null()
    goes_on = in_payment & outcome.is_in(["stayed", "reclassified", "transfer"])
    balance = pl.when(col("takes_refund") > 0).then("if_alive").otherwise("balance")
    old = (
        pl.when(goes_on)
        .then(drawn + col("drop_paid"))
        .when(outcome == "ended")
        .then("if_alive")
        .when(outcome == "death")
        .then("paid_on_death")
        .when(in_payment)  # A rehire, taken to be at mid-year.
        .then(drawn / 2)
        .when(gone & (outcome == "termination"))
        .then("refund")
        .when(gone & (outcome == "refund"))
        .then(balance)
        .otherwise(0.0)
    )
    is_further_row = status.is_null() & outcome.is_in(["transfer", "reclassified"])
    new = pl.when(goes_on | is_further_row).then(0.0).otherwise(col("pension") * _since_start(basis))
    return pl.when(is_followed).then(old + new).when(in_payment).then(drawn).otherwise(0.0)


def _since_start(basis: LastBasis) -> pl.Expr:
    """1 a year from `start_date`, or else from the assumed moment, with interest to the year's end.

    A survivor's row may have the date of the member's own pension.
    """
    today = basis.today
    period, lag = 1 / today.valuation.payments_per_year, today.months_in_arrears / 12
    is_survivor, months = col("status_after") == "beneficiary", col("months_paid")
    moments = {name: 1 - today.moment_of(name) for name in ("retirement", "disability", "death")}
    years = (
        pl.when((months <= 12) | (months.is_not_null() & ~is_survivor))
        .then(months.clip(0, 12) / 12)
        .when(outcome.is_in(list(moments)) & ((status == "active") | (status.is_null() & ~is_survivor)))
        .then(outcome.replace_strict(moments, default=0.5, return_dtype=pl.Float64))
        .when(is_survivor)  # A yearly payment goes to whoever is alive on its day.
        .then(0.5 if period < 1 else lag)
        .when((status == "deferred") & (col("years_to_start") <= 1))
        .then(1 - col("years_to_start"))
        .otherwise(0.5)
    )
    growth = 1 + basis.rate
    if growth == 1:
        return years
    return (pl.lit(growth) ** years - 1) * float(period * growth ** (period - lag) / (growth**period - 1))
