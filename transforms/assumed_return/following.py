"""The rates that follow the assumed return."""

import polars as pl

from schemas.results.rates import FollowingRates
from transforms.decimals import exact
from transforms.step import Step


def follow(step: Step) -> None:
    """At each of its updates a rate becomes the assumed return plus its spread. In between it stays."""
    terms = pl.DataFrame(
        [{"name": name, **dict(follower)} for name, follower in step.policy.following_rates.items()],
        schema={"name": str, "every": int, "cycle_from": int, "spread": float, "opening_rate": float},
    ).with_columns(pl.col("cycle_from").fill_null(step.policy.plan.first_year))
    last = step.last(FollowingRates).select("name", last_rate="rate")
    since_update = (step.year - pl.col("cycle_from")) % pl.col("every")
    rates = step.with_rates(terms.join(last, on="name", how="left", maintain_order="left")).with_columns(
        previous_rate=pl.coalesce(
            "last_rate", "opening_rate", exact(pl.col("rate_before") + pl.col("spread"))
        ),
        indicated_rate=exact(pl.col("rate_after") + pl.col("spread")),
        updated=since_update == 0,
        next_update=step.year - since_update + pl.col("every"),
    )
    step.put(
        FollowingRates,
        rates.with_columns(rate=pl.when("updated").then("indicated_rate").otherwise("previous_rate")),
    )
