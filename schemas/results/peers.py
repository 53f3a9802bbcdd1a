"""Other systems' assumed returns over the years."""

from schemas.table import Result, column


class PeerHistory(Result, table="peer_history"):
    """The spread of the input `peers` in each year up to the valuation's. Percentiles are interpolated."""

    peer_year: int = column("The peers' fiscal year.", "year", key=True)
    systems: int = column("The number of other systems.", "count")
    lowest: float = column("Their lowest assumed return.", "rate")
    p25: float = column("The 25th percentile.", "rate")
    median: float = column("The median.", "rate")
    p75: float = column("The 75th percentile.", "rate")
    highest: float = column("The highest.", "rate")
    mean: float = column("The simple mean.", "rate")
    own_return: float = column("This plan's, as recorded or in `valuation_history`.", "rate", optional=True)
    share_lower: float = column("The share of the systems that assumed less than it.", "ratio", optional=True)
    own_source: str = column("Who published this plan's, for a year before the first.", optional=True)
