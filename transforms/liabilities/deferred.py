"""When deferred members' pensions start."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import polars as pl

from schemas.sources.census import YOUNGEST_WORKER
from transforms.liabilities.basis import Basis
from transforms.liabilities.dates import years_since
from transforms.liabilities.eligibility import meets, unreduced_age
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.statuses import Status

_LATEST_START = 85  # A later date is a placeholder, such as 2099-12-31.


def starting_age(basis: Basis, status: Status, members: pl.DataFrame) -> Array:
    """The age from which each pension is valued: today's, unless it is deferred."""
    return Starts(basis, members).age if status == "deferred" else members["age"].to_numpy()


class Starts:
    """`age` is that at the valuation date nearest to `start_date`, or else the unreduced age, or today's.

    Where service is blank, the unreduced age assumes the least and a date is judged against the most.
    """

    def __init__(self, basis: Basis, members: pl.DataFrame) -> None:
        tier, today = basis.tier, members["age"].to_numpy()
        service = pl.coalesce("eligibility_service", "service")
        age_then = pl.col("age") - years_since("start_date", basis.opening).fill_null(0)
        assumed, longest, stated, self._is_past, self._is_dated = (
            column.to_numpy()
            for column in members.select(
                assumed=service.fill_null(tier.vesting_years or 0.0),
                longest=service.fill_null(pl.min_horizontal("age", age_then) - YOUNGEST_WORKER),
                stated=age_then,
                is_past=(pl.col("start_date") < basis.opening - timedelta(days=1)).fill_null(False),
                is_dated=(pl.col("start_date").is_not_null() & (pl.col("benefit") > 0)).fill_null(False),
            )
        )
        self._unreduced = np.minimum(unreduced_age(tier, assumed), LAST_AGE)
        self._is_early = stated < self._unreduced
        self._may_reduce = meets(tier.early, stated, longest)
        self._is_too_soon = (stated < unreduced_age(tier, longest)) & ~self._may_reduce
        self._is_unusable = np.where(
            self._is_past, self._is_too_soon, stated > np.maximum(today, _LATEST_START)
        )
        self._is_used = self._is_dated & ~self._is_unusable
        self.age: Array = np.maximum(today, np.where(self._is_used, stated, self._unreduced))

    def warnings(self) -> Iterator[tuple[Array, str, str]]:
        """Whether each row has the finding; the finding; and the remedy."""
        yield (
            self._is_dated & self._is_unusable,
            "A deferred member's start_date is not used, as it is past and the member could not retire then, "
            f"or it is after age {_LATEST_START}",
            "The pension is valued from the normal retirement age. Correct the date, or leave it blank.",
        )
        yield (
            self._is_used & self._is_past,
            "A deferred member's start_date is past, so the pension starts at once, with no back payments",
            "Correct the date, or make the member retired.",
        )
        yield (
            self._is_used & self._is_too_soon,
            "A deferred pension is valued from its start_date, which is before the member may retire",
            "Check the date and the member's service.",
        )
        yield (
            self._is_used & self._is_early & self._may_reduce,
            "A deferred pension starts before the normal retirement age, and no early reduction is applied",
            "Check that benefit is the amount payable from start_date.",
        )
