"""Each rate group's accrued liability at discount rates of its own."""

import numpy as np
import polars as pl
from numpy.polynomial import chebyshev

from schemas.inputs.census import Census
from schemas.policy import Policy
from schemas.results.liabilities import Liabilities, LiabilitySensitivities
from transforms.decimals import exact, known_sum
from transforms.keys import ACCOUNT, attach
from transforms.liabilities.basis import bases_of
from transforms.liabilities.valuation import value_census
from transforms.rates.sensitivity import rate_factor
from transforms.step import Step

_MOST_RATES = 6
liability, rate = pl.col("liability"), pl.col("rate")


def liability_at(step: Step, wanted: pl.DataFrame, entry_age: bool = False) -> pl.DataFrame:
    """Add `liability` to rows of `rate_group` and `rate`, and whether it is `estimated`.

    A census is valued again. Totals move by the stated sensitivities, and without those have no figure.
    """
    policy = step.policy
    if entry_age and policy.valuation and policy.valuation.method != "entry_age_normal":
        policy = policy.model_copy(
            update={"valuation": policy.valuation.model_copy(update={"method": "entry_age_normal"})}
        )
    valued = step.results[Liabilities]
    wanted = wanted.with_columns(exact(rate))
    accounts = wanted.select("rate_group", "rate").drop_nulls().unique().join(valued, on="rate_group")
    from_census, moved = pl.col("origin") == "census", (rate - step.rate_after).abs() > 1e-11

    stored = pl.concat(
        frame.select(*ACCOUNT, rate=exact(at), liability="accrued_liability")
        for frame, at in (
            (valued, pl.lit(step.rate_after)),
            (step.results[LiabilitySensitivities], pl.col("discount_rate")),
        )
    )
    accounts = attach(accounts, stored.unique([*ACCOUNT, "rate"]), *ACCOUNT, "rate")
    if policy is not step.policy:
        accounts = accounts.with_columns(pl.when(pl.col("origin") == "totals").then(liability))
    if (pending := accounts.filter(from_census, liability.is_null())).height:
        accounts = accounts.update(_revalued(step, policy, pending), on=[*ACCOUNT, "rate"])
    if (stated := policy.sensitivities) and policy is step.policy:
        factor = rate_factor(stated.accrued_liability, step.rate_after, rate)
        accounts = accounts.with_columns(liability.fill_null(pl.col("accrued_liability") * factor))
    sums = accounts.group_by("rate_group", "rate").agg(
        known_sum(liability), estimated=(~from_census & moved).any()
    )
    return attach(wanted, sums, "rate_group", "rate")


def _revalued(step: Step, policy: Policy, pending: pl.DataFrame) -> pl.DataFrame:
    """Value these accounts' members at each rate; or at a few of many, and interpolate the logarithm."""
    rates = pending["rate"].unique().sort().to_numpy()
    low, width = rates[0], rates[-1] - rates[0]
    many = len(rates) > _MOST_RATES
    nodes = chebyshev.chebpts2(_MOST_RATES)
    census = step.inputs[Census]
    if not (policy.valuation and policy.valuation.combine_service):
        census = census.filter(pl.col("rate_group").is_in(pending["rate_group"].unique().implode()))
    valued_at = (low + width * (nodes + 1) / 2 if many else rates).tolist()
    bases = bases_of(policy, step.inputs, step.year)
    valuation = value_census(census, bases, step.valuation_date, valued_at, detail=False)

    rows, values = pending.select(*ACCOUNT, "rate"), []
    for index in range(len(valued_at)):
        valued = valuation.liabilities(index).select(*ACCOUNT, "accrued_liability")
        values.append(attach(rows, valued, *ACCOUNT)["accrued_liability"].fill_null(0.0).to_numpy())
    grid, asked = np.array(values), rows["rate"].to_numpy()
    if not many:
        return rows.with_columns(liability=grid[np.searchsorted(rates, asked), np.arange(rows.height)])
    positive = (grid > 0).all(axis=0)
    fitted = chebyshev.chebfit(nodes, np.log(grid, out=grid, where=positive), _MOST_RATES - 1)
    between = chebyshev.chebval(2 * (asked - low) / width - 1, fitted, tensor=False)
    return rows.with_columns(liability=np.exp(between, out=between, where=positive))
