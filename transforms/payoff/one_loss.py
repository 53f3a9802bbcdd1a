"""What is left of one loss in each later year, under the policy and under any that is proposed."""

import numpy as np
import polars as pl

from schemas.policy import Policy
from schemas.results.layers import LOSS, Layers, LossRunOff
from schemas.results.working import DecidedRate
from transforms.amortization.layers import carry, value_layers
from transforms.amortization.payments import longest_covering_interest, rate
from transforms.amortization.terms import as_proposed, proposes, terms
from transforms.payoff.unfunded import run_off
from transforms.stage import Stage
from transforms.step import Step
from transforms.timing import timing_factor

YEARS = 100


def _applies(policy: Policy) -> bool:
    return policy.amortization is not None and (policy.amortization.method == "rolling" or proposes(policy))


def _compute(step: Step) -> None:
    policies = {"current": step.policy} | (
        {"proposed": as_proposed(step.policy)} if proposes(step.policy) else {}
    )
    step.put(LossRunOff, pl.concat(_run_off(step, name, policy) for name, policy in policies.items()))


def _run_off(step: Step, name: str, policy: Policy) -> pl.DataFrame:
    """For a rate group of no class, which has no other layer."""
    assert policy.amortization
    group = terms(
        pl.DataFrame({"rate_group": name, "class": pl.Series([None], dtype=pl.String)}), policy, step.year
    )
    group = step.with_rates(group).with_columns(
        account=pl.lit("base"), unfunded_liability=LOSS, accrued_liability=LOSS, actuarial_assets=0.0
    )
    layer = Layers.conform(value_layers(group, carry(Layers.no_rows()), pl.DataFrame(), step.year))
    is_limited = pl.col("must_cover_interest") & (pl.col("policy_pattern") == "level_percent")
    group = group.with_columns(
        column=0,
        min_years=policy.amortization.payments_in(policy.amortization.min_years),
        timing_factor=timing_factor(pl.col("timing"), rate),
        longest=pl.when(is_limited).then(longest_covering_interest(rate, pl.col("payroll_growth"))),
    )
    ahead = np.arange(YEARS + 1)
    left = run_off(group, layer, step.rate_after)[0].balance[ahead, 0]
    inflation = policy.assumptions.inflation
    return pl.DataFrame({"years_after": ahead, "balance": left}).with_columns(
        policy=pl.lit(name),
        method=pl.lit(policy.amortization.method),
        years=layer["years_remaining"].item(),
        real_balance=pl.col("balance") / (1 + pl.lit(inflation, pl.Float64)) ** pl.col("years_after"),
    )


STAGE = Stage("Run-off of a loss", _compute, _applies, reads=(DecidedRate,), writes=(LossRunOff,))
