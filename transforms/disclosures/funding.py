"""A valuation's funding, projected once for all the disclosures that draw on it."""

from functools import cached_property

import numpy as np
import polars as pl

from schemas.inputs.normal_costs import FutureNormalCosts
from schemas.results.layers import Layers
from schemas.results.liabilities import BenefitPayments, Liabilities
from transforms.disclosures.depletion import CashFlows, Projection, cash_flows, project_assets
from transforms.disclosures.groups import Grid, rate_groups
from transforms.disclosures.payoff import at_fixed_rate, run_off
from transforms.keys import attach
from transforms.step import Step


class Funding:
    """`by_layers` is the payoff that the ADC brings, and `fixed` the one that today's bill would."""

    def __init__(self, step: Step) -> None:
        self.step, self.rate, self.groups = step, step.rate_after, rate_groups(step)
        self.by_layers, self.layers = run_off(self.groups, step.results[Layers], self.rate)
        self.fixed = at_fixed_rate(self.groups, step.inputs[FutureNormalCosts], self.rate, step.year)

    def flag(self, name: str) -> Grid:
        return self.groups[name].to_numpy()

    @cached_property
    def flows(self) -> CashFlows:
        return cash_flows(self.groups, self.step.results[BenefitPayments], self.rate)

    @cached_property
    def obstacle(self) -> pl.Series:
        """Why each rate group's assets cannot be projected; null where they can."""
        origin = pl.col("origin").filter(pl.col("origin") != "census").first()
        origins = self.step.results[Liabilities].group_by("rate_group").agg(origin)
        reason = (
            pl.when(pl.col("market_assets").is_null())
            .then(pl.lit("its market value of assets is not given"))
            .when(pl.col("origin") == "totals")
            .then(pl.lit("it is valued from totals, which have no benefit payments to project"))
            .when(pl.col("origin").is_not_null())
            .then(pl.lit("its liabilities are rolled forward until the census is in"))
        )
        return attach(self.groups, origins, "rate_group").select(obstacle=reason).to_series()

    def assets(
        self, at_fixed: Grid, earned: float, share_paid: float = 1.0, expense_rate: float = 0.0
    ) -> Projection:
        chosen = np.broadcast_to(at_fixed, self.groups.height)
        return project_assets(
            self.groups,
            self.flows,
            self.by_layers,
            self.fixed,
            chosen,
            self.rate,
            earned,
            share_paid,
            expense_rate,
        )
