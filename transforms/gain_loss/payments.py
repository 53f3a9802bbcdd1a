"""Each rate group's amortization payments, split by what gave rise to them."""

import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.layers import Elections
from schemas.results.funding import FundedStatus
from schemas.results.layers import GrowthLimits, Layers
from schemas.results.working import DecidedRate
from transforms.amortization import stage as amortization
from transforms.amortization.amortized import amortized_losses
from transforms.amortization.elections import elected_id, elected_parts
from transforms.amortization.payments import growth, longest_covering_interest, price, rate
from transforms.amortization.terms import terms_of
from transforms.funding.mergers import last_merged
from transforms.gain_loss.unfunded import SOURCES
from transforms.keys import ACCOUNT, attach, stack, totals
from transforms.roll import growth_before
from transforms.step import Step
from transforms.timing import timing_factor

amount = pl.col("amount")
GROSS = "gross_demographic"
"""Beside the sources: `demographic` with each account's gain taken as a loss. It prices a dollar of it."""
_LAYER = (*ACCOUNT, "layer_id")
_UNOPENED = ""
"""The id of the layer that would have taken a residual, where gains and losses cancelled."""


def payments_by_source(step: Step) -> pl.DataFrame:
    """A column for each source: its amount × the payment on a dollar of the layer that took it.

    `carried` is what the layers pay without this year's gains and losses.
    """
    policy = terms_of(step)
    layers = step.with_rates(attach(_layers(step, policy), policy, "rate_group"))
    layers = layers.with_columns(timing_factor=timing_factor(pl.col("timing"), rate))
    a_dollar = price(layers.with_columns(balance=1.0, payment_due=0.0)).select(*_LAYER, unit="payment")
    amounts = attach(_placed(step, layers), a_dollar, *_LAYER).with_columns(added=amount * pl.col("unit"))
    amounts = amounts.with_columns(gross=amount.abs() * pl.col("unit"))
    added = {name: of_source(name, "added") for name in SOURCES} | {GROSS: of_source("demographic", "gross")}
    groups = totals(amounts, "rate_group", **added)

    rest = attach(layers, totals(amounts, *_LAYER, taken=amount.sum()), *_LAYER)
    rest = price(rest.with_columns(pl.col("balance") - pl.col("taken").fill_null(0.0)))
    return attach(groups, totals(rest, "rate_group", carried=pl.sum("payment")), "rate_group")


def on_old_assumptions(step: Step) -> Step:
    """The year with the same layers, set on last year's assumed return and growth of payments."""
    assumed, growth_was = step.policy.assumptions, growth_before(step)
    limits = last_merged(step, GrowthLimits) if step.prior else step.results[GrowthLimits]
    same_growth = (assumed.payroll_growth or 0.0) == growth_was and limits.equals(step.results[GrowthLimits])
    if step.rate_after == step.rate_before().item() and same_growth:
        return step
    assumed = assumed.model_copy(update={"payroll_growth": growth_was})
    trial = step.trial(step.policy.model_copy(update={"assumptions": assumed}))
    trial.results[DecidedRate] = step.decision.with_columns(rate_after="rate_before")
    trial.results[GrowthLimits] = limits
    amortization.STAGE.run(trial)
    return trial


def of_source(source: str, column: str) -> pl.Expr:
    """A rate group's total of one source's rows, or null where none is known."""
    values = pl.col(column).filter(pl.col("source") == source)
    return pl.when(values.is_not_null().any()).then(values.sum())


def _layers(step: Step, policy: pl.DataFrame) -> pl.DataFrame:
    """The layers, and for each account an empty one on the terms of a new layer."""
    unopened = step.with_rates(attach(step.results[FundedStatus].select(ACCOUNT), policy, "rate_group"))
    unopened = unopened.with_columns(pattern="policy_pattern").select(
        *ACCOUNT,
        "pattern",
        layer_id=pl.lit(_UNOPENED),
        balance=0.0,
        payment_due=0.0,
        years_remaining=pl.min_horizontal(
            "period", pl.when("must_cover_interest").then(longest_covering_interest(rate, growth))
        ),
        ramp_years="policy_ramp",
        ramp_step=1,
        ramp_down="policy_ramp_down",
        absorbs=False,
    )
    return stack(step.results[Layers], unopened)


def _placed(step: Step, layers: pl.DataFrame) -> pl.DataFrame:
    """Each gain and loss by the `layer_id` that took it: an elected one, its own, or the residual's."""
    elected = elected_parts(step).join(layers, on=_LAYER, how="semi").select(*_LAYER, "source", amount)
    new = (pl.col("established") == step.year) & (pl.col("kind") == "layered")
    residual = layers.filter(pl.col("absorbs") | (new & ~pl.col("source").is_in(SOURCES)))
    whole = step.inputs[Elections].filter(amount.is_null())
    whole = whole.select("rate_group", account=pl.lit(BASE_ACCOUNT), layer_id=elected_id(step.year))

    rows = amortized_losses(step).filter(pl.col("source").is_in(SOURCES))
    rows = attach(rows, totals(elected, *ACCOUNT, "source", elected=amount.sum()), *ACCOUNT, "source")
    rows = attach(
        rows, layers.filter(new).select(*ACCOUNT, "source", separate="layer_id"), *ACCOUNT, "source"
    )
    rows = attach(rows, whole.join(layers, on=_LAYER, how="semi").rename({"layer_id": "whole"}), *ACCOUNT)
    rows = attach(rows, totals(residual, *ACCOUNT, residual=pl.col("layer_id").first()), *ACCOUNT)
    rest = rows.select(
        *ACCOUNT,
        "source",
        amount - pl.col("elected").fill_null(0.0),
        layer_id=pl.coalesce("separate", "whole", "residual", pl.lit(_UNOPENED)),
    )
    return stack(rest, elected)
