"""Other systems' assumed returns over the years, beside the plan's own."""

import polars as pl

from schemas.inputs.peers import Peers
from schemas.results.history import FundingHistory
from schemas.results.peers import PeerHistory
from warehouse.derived.run import StoredRun, derives

_QUANTILES = {"lowest": 0.0, "p25": 0.25, "median": 0.5, "p75": 0.75, "highest": 1.0}


@derives(PeerHistory, needs=Peers)
def _history(run: StoredRun) -> pl.DataFrame:
    """Valuations that had no newer peers stored the same year's, so each system counts once."""
    peers = pl.concat(one[Peers] for one in run.lineage).unique(["year", "peer"], keep="last")
    own = run[FundingHistory].drop_nulls("assumed_return")
    own = own.select(year="valuation_year", own_return="assumed_return", own_source="source")
    rate = pl.col("assumed_return")
    return (
        peers.join(own, "year", "left")
        .group_by(peer_year="year")
        .agg(
            pl.first("own_return", "own_source"),
            *(rate.quantile(at, "linear").alias(name) for name, at in _QUANTILES.items()),
            systems=pl.len(),
            mean=rate.sort().mean(),
            share_lower=((rate - pl.col("own_return")).round(9) < 0).mean(),
        )
        .sort("peer_year")
    )
