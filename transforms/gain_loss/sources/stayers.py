"""Those who stayed in their status: what differs from the row that was expected."""

import numpy as np
import polars as pl

from transforms.gain_loss.sources.expected import LastBasis
from transforms.liabilities.by_row import liability_by_row
from transforms.liabilities.members import columns_of

col = pl.col
_WHO = ("status", "tier", "sex", "birth_date", "disability_kind")
_AMOUNTS = ("salary", "benefit", "pop_up_benefit")
"""A difference in these is one of pay or of the COLA."""
_ROUNDING = {"service": 0.011, "eligibility_service": 0.011, "prior_service": 0.011}
_ROUNDING |= dict.fromkeys(("contribution_balance", "cash_balance", "drop_balance"), 1.0)
"""Differences that are too small to list, in years or dollars. They still count under `data`."""
_NOISE = 1e-11
_HAS_SURVIVOR = (
    col("form").eq_missing("joint_survivor")
    | (col("form").is_null() & col("survivor_birth_date").is_not_null())
) & col("survivor_share").ne_missing(0.0)


def compared(
    basis: LastBasis, pairs: pl.DataFrame, expected: pl.DataFrame, after: pl.DataFrame
) -> pl.DataFrame:
    """For each `row_before` and `row_after`: the columns that `changed`, and whether a survivor is gone.

    `on_actual_amount` is one whole member's liability on the expected row with the actual pay or pension. It
    is null where that row needs no valuing, being the expected one (`as_expected`) or else the actual one.
    A pair of nulls has nothing to compare.
    """
    was, now = pairs["row_before"], pairs["row_after"]
    status = expected["status"].gather(was)
    read = {name: columns_of(name) for name in ("active", "deferred", "retired")}
    kind = {"active": status.eq_missing("active"), "deferred": status.eq_missing("deferred")}
    kind["retired"] = ~kind["active"] & ~kind["deferred"]
    nothing = pl.repeat(False, pairs.height, eager=True)
    amount_differs, data_differs, listed = nothing, nothing, []
    for name in dict.fromkeys((*_WHO, *(name for names in read.values() for name in names))):
        if not (expected[name].count() or after[name].count()):
            continue
        old, new = expected[name].gather(was), after[name].gather(now)
        is_read = nothing | (name in _WHO)
        for of_kind in (kind[one] for one, names in read.items() if name in names):
            is_read = is_read | of_kind
        differs = is_read & _differs(old, new, 0.0)
        if name in _AMOUNTS:
            amount_differs = amount_differs | differs
            if name == "pop_up_benefit":
                data_differs = data_differs | (old.is_null() != new.is_null())
        elif differs.any():
            data_differs = data_differs | differs
            shown = differs & _differs(old, new, _ROUNDING[name]) if name in _ROUNDING else differs
            listed.append(pl.when(pl.lit(shown)).then(pl.lit(name)))

    # A member's share of combined service can differ too, so the actual liability will not serve.
    is_shared = (expected["past_share"].gather(was) != 1) | (after["past_share"].gather(now) != 1)
    valued = (amount_differs & (data_differs | is_shared)).arg_true()
    on_actual = np.full(pairs.height, np.nan)
    trial = _on_actual_amounts(expected[was.gather(valued)], after.select(_AMOUNTS)[now.gather(valued)])
    on_actual[valued.to_numpy()] = liability_by_row(trial, basis.now, basis.rate)
    joint = [
        rows.select(_HAS_SURVIVOR).to_series().gather(at) for rows, at in ((expected, was), (after, now))
    ]
    changed = pl.concat_str(listed, separator=" ", ignore_nulls=True) if listed else pl.lit("")
    return pairs.select(
        on_actual_amount=pl.Series(on_actual, nan_to_null=True),
        as_expected=~amount_differs,
        widowed=joint[0] & ~joint[1] & kind["retired"],
        changed=changed.replace("", None),
    )


def _on_actual_amounts(expected: pl.DataFrame, amounts: pl.DataFrame) -> pl.DataFrame:
    """A pop-up that is new, or gone, is a change in data."""
    popped = pl.when(col("pop_up_benefit").is_not_null()).then(
        pl.coalesce(pl.lit(amounts["pop_up_benefit"]), "pop_up_benefit")
    )
    return expected.with_columns(*amounts.drop("pop_up_benefit"), pop_up_benefit=popped)


def _differs(old: pl.Series, new: pl.Series, within: float) -> pl.Series:
    if not old.dtype.is_float():
        return old.ne_missing(new)
    if old.name in ("benefit", "drop_balance"):  # The valuation reads a blank as 0.
        old, new = old.fill_null(0.0), new.fill_null(0.0)
    return ((new - old).abs() > within + _NOISE * old.abs()).fill_null(False) | (
        old.is_null() != new.is_null()
    )
