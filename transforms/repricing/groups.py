"""Each rate group's accrued liability at discount rates of its own."""

import numpy as np
import polars as pl
from numpy.polynomial import chebyshev

from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Mergers
from schemas.policy import Policy
from schemas.results.funding import RateGroups
from schemas.results.liabilities import Liabilities, LiabilitySensitivities, RollForwards
from schemas.results.rates import RateDecisions
from schemas.table import Table, Tables
from transforms.decimals import exact, known_sum
from transforms.funding.mergers import successor
from transforms.keys import ACCOUNT, attach, totals
from transforms.liabilities.valuation import bases_for, value_census
from transforms.repricing.sensitivity import rate_factor, with_sensitivities
from transforms.roll import growth_before, rolled_liability
from transforms.step import Step
from transforms.timing import dates_in_force, normal_cost_interest, with_dates

REPRICED_FROM: tuple[type[Table], ...] = (
    *(Census, DecrementRates, Mergers),
    *(Liabilities, LiabilitySensitivities, RollForwards),
)
"""What a stage declares in order to call `liability_at`, with `REPRICED_FROM_EARLIER` as its last year."""
REPRICED_FROM_EARLIER: tuple[type[Table], ...] = (*REPRICED_FROM, RateDecisions, RateGroups)

_MOST_RATES = 6
_FIGURES = {"liability": "accrued_liability", "cost": "normal_cost"}
liability, rate = pl.col("liability"), pl.col("rate")


def funds_by_entry_age(policy: Policy) -> bool:
    return policy.valuation is None or policy.valuation.method == "entry_age_normal"


def liability_at(
    step: Step, wanted: pl.DataFrame, entry_age: bool = False, basis: tuple[Policy, Tables] | None = None
) -> pl.DataFrame:
    """Add `liability` and `normal_cost` to rows of `rate_group` and `rate`, and whether they are `estimated`.

    A census is valued again, on another `basis` if one is given. Totals move by the stated sensitivities,
    and without those have no figure. A final roll-forward is made again at each rate.
    """
    if step.prior and RollForwards in step.results:
        return _rolled(step, step.prior, wanted.with_columns(exact(rate)), entry_age)
    policy, tables = basis or (step.policy, step.inputs)
    if entry_age and policy.valuation and not funds_by_entry_age(policy):
        policy = policy.model_copy(
            update={"valuation": policy.valuation.model_copy(update={"method": "entry_age_normal"})}
        )
    valued = with_sensitivities(step.results[Liabilities], Tables(), policy.sensitivities)
    wanted = wanted.with_columns(exact(rate))
    accounts = wanted.select("rate_group", "rate").drop_nulls().unique().join(valued, on="rate_group")
    from_census, moved = pl.col("origin") == "census", (rate - step.rate_after).abs() > 1e-11

    stored = pl.concat(
        frame.select(*ACCOUNT, rate=exact(at), liability="accrued_liability", cost="normal_cost")
        for frame, at in (
            (valued, pl.lit(step.rate_after)),
            (step.results[LiabilitySensitivities], pl.col("discount_rate")),
        )
    )
    accounts = attach(accounts, stored.unique([*ACCOUNT, "rate"]), *ACCOUNT, "rate")
    on_this_basis = (pl.col("origin") == "totals") | (policy is step.policy)
    accounts = accounts.with_columns(pl.when(on_this_basis).then(pl.col(*_FIGURES)))
    if (pending := accounts.filter(from_census, liability.is_null())).height:
        accounts = accounts.update(_revalued(step, (policy, tables), pending), on=[*ACCOUNT, "rate"])
    for name, figure in _FIGURES.items():
        factor = pl.when(on_this_basis).then(
            rate_factor(pl.col(f"{name}_sensitivity"), step.rate_after, rate)
        )
        accounts = accounts.with_columns(pl.col(name).fill_null(pl.col(figure) * factor))
    sums = accounts.group_by("rate_group", "rate").agg(
        known_sum(liability), normal_cost=known_sum(pl.col("cost")), estimated=(~from_census & moved).any()
    )
    return attach(wanted, sums, "rate_group", "rate")


def _rolled(step: Step, prior: Step, wanted: pl.DataFrame, entry_age: bool) -> pl.DataFrame:
    """Last year's figures at each rate, rolled a year at that rate.

    To move the rolled figure by a sensitivity instead would show its error as experience.
    """
    parties = totals(prior.results[Liabilities], "rate_group", normal_cost_at=pl.max("normal_cost_at"))
    parties = with_dates(parties, prior.results[RateGroups], dates_in_force(step))
    asked = wanted.select(rate, today="rate_group").drop_nulls().unique()
    earlier = liability_at(
        prior, asked.join(parties.with_columns(today=successor(step)), on="today"), entry_age
    )
    cost = pl.col("normal_cost")
    sums = earlier.group_by(rate, rate_group="today").agg(
        known_sum(liability),
        known_sum(cost),
        pl.col("estimated").any(),
        with_interest=known_sum(cost * normal_cost_interest(rate)),
    )
    year = totals(
        step.results[RollForwards], "rate_group", paid=pl.sum("benefits"), incentive=pl.sum("incentive")
    )
    rolled = rolled_liability(liability, pl.col("with_interest"), pl.col("paid"), rate) + pl.col("incentive")
    found = attach(sums, year, "rate_group").select(
        "rate_group", rate, "estimated", cost * (1 + growth_before(step)), liability=rolled.clip(0)
    )
    if not entry_age or funds_by_entry_age(step.policy):
        stored = totals(
            step.results[Liabilities],
            "rate_group",
            liability=pl.sum("accrued_liability"),
            normal_cost=cost.sum(),
        )
        stored = stored.with_columns(rate=exact(pl.lit(step.rate_after)), estimated=False)
        found = found.update(stored, on=["rate_group", "rate"])
    return attach(wanted, found, "rate_group", "rate")


def _revalued(step: Step, basis: tuple[Policy, Tables], pending: pl.DataFrame) -> pl.DataFrame:
    """Value these accounts' members at each rate; or at a few of many, and interpolate the logarithm."""
    rates = pending["rate"].unique().sort().to_numpy()
    low, width = rates[0], rates[-1] - rates[0]
    many = len(rates) > _MOST_RATES
    nodes = chebyshev.chebpts2(_MOST_RATES)
    census, conventions = step.inputs[Census], basis[0].valuation
    wanted = pl.col("rate_group").is_in(pending["rate_group"].unique().implode())
    if not census.select(wanted.all()).item():
        if conventions and conventions.combine_service:  # A member's other employers' rows count too.
            wanted = pl.col("member_id").is_in(pl.col("member_id").filter(wanted).implode())
        census = census.filter(wanted)
    valued_at = (low + width * (nodes + 1) / 2 if many else rates).tolist()
    valuation = value_census(
        census, bases_for(step, census, basis), step.valuation_date, valued_at, detail=False
    )

    rows = pending.select(*ACCOUNT, "rate")
    valued = [attach(rows, valuation.liabilities(index), *ACCOUNT) for index in range(len(valued_at))]
    asked = rows["rate"].to_numpy()

    def at_each_rate(figure: str) -> np.ndarray:
        grid = np.array([one[figure].fill_null(0.0).to_numpy() for one in valued])
        if not many:
            return np.asarray(grid[np.searchsorted(rates, asked), np.arange(rows.height)])
        positive = (grid > 0).all(axis=0)
        fitted = chebyshev.chebfit(nodes, np.log(grid, out=grid, where=positive), _MOST_RATES - 1)
        between = chebyshev.chebval(2 * (asked - low) / width - 1, fitted, tensor=False)
        return np.asarray(np.exp(between, out=between, where=positive))

    return rows.with_columns(**{name: at_each_rate(figure) for name, figure in _FIGURES.items()})
