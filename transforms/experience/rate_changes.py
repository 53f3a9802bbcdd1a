"""From last year's contribution rate to this year's, by source."""

import polars as pl

from schemas.results.contributions import ContributionRates
from schemas.results.funding import RateGroups
from schemas.results.layers import GainLoss, Layers
from transforms.amortization.payments import price, timing_factor
from transforms.amortization.terms import terms
from transforms.experience.gain_loss import SOURCES
from transforms.funding.mergers import last_merged
from transforms.keys import ACCOUNT, attach, totals
from transforms.step import Step

LINES = (
    "opening",
    "normal_cost",
    "payroll",
    "schedule",
    *SOURCES,
    "other_costs",
    "contribution_rule",
    "closing",
)
_PARTS = ("normal_cost_rate", "amortization_rate", "other_rate")


def payments_by_source(step: Step) -> pl.DataFrame:
    """Split each rate group's payments into what each source added, and `carried`: what is left.

    A source adds its amount × the payment on a dollar of the layer that took it. `carried` is priced at the
    rate before, so repricing the old layers counts as part of the change of assumptions.
    """
    own_terms = terms(step.results[RateGroups], step.policy, step.year)
    layers = attach(
        step.results[Layers], own_terms.select("rate_group", "timing", "lag", "payroll_growth"), "rate_group"
    )
    layers = step.with_rates(layers)

    def priced(frame: pl.DataFrame, rate: str) -> pl.DataFrame:
        factor = timing_factor(pl.col("timing"), pl.col(rate))
        return price(frame.with_columns(rate_after=rate, timing_factor=factor))

    a_dollar = priced(layers.with_columns(balance=1.0, payment_due=0.0), "rate_after")
    amounts = attach(
        _placed(step), a_dollar.select(*ACCOUNT, "layer_id", unit="payment"), *ACCOUNT, "layer_id"
    )
    amounts = amounts.with_columns(added=pl.col("amount") * pl.col("unit").fill_null(0.0))
    taken = totals(amounts, *ACCOUNT, "layer_id", taken=pl.col("amount").sum())
    without = attach(layers, taken, *ACCOUNT, "layer_id").with_columns(
        pl.col("balance") - pl.col("taken").fill_null(0.0)
    )
    groups = totals(amounts, "rate_group", **{name: _of(name, "added") for name in SOURCES})
    costs = {f"{name}_cost": _of(name, "normal_cost_change").fill_null(0.0) for name in SOURCES}
    groups = attach(groups, totals(amounts, "rate_group", **costs), "rate_group")
    for name, rate in (("carried", "rate_before"), ("repriced", "rate_after")):
        paid = totals(priced(without, rate), "rate_group", **{name: pl.col("payment").sum()})
        groups = attach(groups, paid, "rate_group").with_columns(pl.col(name).fill_null(0.0))
    repricing = pl.col("repriced") - pl.col("carried")
    unknown = pl.col("assumption_change").is_null()
    return groups.with_columns(
        assumption_change=pl.col("assumption_change") + repricing,
        remainder=pl.col("remainder") + pl.when(unknown).then(repricing).otherwise(0.0),
    )


def _of(source: str, column: str) -> pl.Expr:
    values = pl.col(column).filter(pl.col("source") == source)
    return pl.when(values.is_not_null().any()).then(values.sum())


def _placed(step: Step) -> pl.DataFrame:
    """Each gain and loss with the `layer_id` that took it: its own, or else the one for the residual."""
    layers = step.results[Layers]
    new = (pl.col("established") == step.year) & (pl.col("kind") == "layered")
    own = layers.filter(new).select(*ACCOUNT, "source", own="layer_id")
    residual = layers.filter(pl.col("absorbs") | (new & ~pl.col("source").is_in(SOURCES)))
    amounts = step.results[GainLoss].filter(pl.col("source").is_in(SOURCES))
    amounts = attach(amounts, totals(residual, *ACCOUNT, rest=pl.col("layer_id").first()), *ACCOUNT)
    return attach(amounts, own, *ACCOUNT, "source").with_columns(layer_id=pl.coalesce("own", "rest"))


def rate_changes(step: Step) -> pl.DataFrame:
    """A column for each of the `LINES`, for the rate groups that have a rate in both years.

    payroll = carried payments / this payroll − the same / last payroll grown as assumed
    schedule = carried payments / last payroll grown as assumed − last year's amortization rate
    """
    rated = pl.all_horizontal(pl.col("contribution_rate", *_PARTS).is_not_null())
    last = last_merged(step, ContributionRates).filter(rated)
    last = last.select(
        "rate_group", pl.col("contribution_rate", "contribution_payroll", *_PARTS).name.prefix("last_")
    )
    groups = step.results[ContributionRates].filter(rated).join(last, on="rate_group", maintain_order="left")
    groups = attach(groups, payments_by_source(step), "rate_group")
    lags = terms(step.results[RateGroups], step.policy, step.year).select("rate_group", "lag")

    growth = 1 + (step.policy.assumptions.payroll_growth or 0.0)
    payroll, expected = pl.col("contribution_payroll"), pl.col("last_contribution_payroll") * growth
    costs = {name: pl.col(f"{name}_cost") * growth ** pl.col("lag") / payroll for name in SOURCES}

    def change(name: str) -> pl.Expr:
        return pl.col(name) - pl.col(f"last_{name}")

    return attach(groups, lags, "rate_group").select(
        "rate_group",
        *(pl.col(name) / payroll + costs[name] for name in SOURCES),
        opening="last_contribution_rate",
        normal_cost=change("normal_cost_rate") - pl.sum_horizontal(costs.values()),
        payroll=pl.col("carried") / payroll - pl.col("carried") / expected,
        schedule=pl.col("carried") / expected - pl.col("last_amortization_rate"),
        other_costs=change("other_rate"),
        contribution_rule=change("contribution_rate") - pl.sum_horizontal(map(change, _PARTS)),
        closing="contribution_rate",
    )
