"""Other systems' assumptions, for comparison."""

import polars as pl

from schemas.inputs.uses import only_shown
from schemas.table import Input, column


class Peers(Input, table="peers"):
    """Other systems' assumed returns, which the report compares with the plan's. `import-ppd` fills it.

    A valuation is compared with the latest year in the file that is not after its own, and earlier years make
    the history. No result depends on it.
    """

    year: int = column("The peer's fiscal year.", "year", key=True, ge=1900, le=2200)
    peer: str = column("The other system's name.", key=True, aliases=("plan_name", "system"))
    state: str = column("Its state.", optional=True)
    assumed_return: float = column("The return that it assumed.", "rate", gt=0)

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        known = frame.filter(pl.col("year") <= year)
        if year == first_year:  # Later valuations have the earlier years from those before them.
            return known
        return known.filter(pl.col("year") == pl.col("year").max())


only_shown(Peers, "peer", "state", "assumed_return")
