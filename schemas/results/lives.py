"""Test lives, beside the last actuary's figures."""

from schemas.inputs.lives import FIGURES
from schemas.table import Result, column


class LifeComparisons(Result, table="test_life_results", member_level=True):
    """Each figure of `test_lives`, with ours beside it. Both are for one member, whatever a row's `count`."""

    member_id: str = column("The life's id.", key=True)
    benefit: str = column(
        "The kinds of benefit that the figure is for. Null is all.", key=True, optional=True
    )
    figure: str = column("Which figure it is.", key=True, isin=FIGURES)
    data: str = column(
        "Whether the life is valued from the `census`, or on its `own` data.", isin=("census", "own")
    )
    given: float = column("The last actuary's figure.", "dollars")
    computed: float = column("Ours.", "dollars")
    difference: float = column(
        "computed / given − 1. Null where the given figure is 0.", "ratio", optional=True
    )
    tolerance: float = column("`replication.tolerance`, as a share of the given figure.", "rate")
    within_tolerance: bool = column("Whether the two are within that, or within half a dollar.", "flag")
