"""The layers that stand at the first valuation."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault
from schemas.inputs.layers import OpeningLayers
from transforms.amortization.layers import STANDING
from transforms.amortization.payments import years
from transforms.keys import ACCOUNT
from transforms.row_findings import at_rows, listed
from transforms.step import Step


def opening_layers(step: Step, terms: pl.DataFrame) -> pl.DataFrame:
    """Name the opening layers, and find the one that a closed or rolling residual joins."""
    rows = step.inputs[OpeningLayers].join(terms, on="rate_group")
    rows = rows.sort(*ACCOUNT, "established", "source", "years_remaining", "balance", "pattern", "kind")
    kind = pl.col("kind")
    candidate = ((kind == pl.col("method")) & (kind != "layered")) | (
        (kind == "surplus") & pl.col("fresh_start")
    )
    # A layer with a source and a period of its own, such as a benefit change, is not the policy's layer.
    in_step = (kind != "closed") | (years == pl.col("period"))
    rank = pl.when(candidate).then(2 * in_step.cast(pl.Int8) + pl.col("source").is_null().cast(pl.Int8))
    rows = rows.with_columns(rank=rank).with_columns(
        joins=(
            (pl.col("rank") > 0)
            & (pl.col("rank").rank("ordinal", descending=True).over(*ACCOUNT, "kind") == 1)
        ).fill_null(False)
    )
    if len(reset := rows.filter(pl.col("joins") & ~in_step)["rate_group"]):
        message = (
            f"The closed layer of {listed(reset)} takes the policy's period, not its own years_remaining"
        )
        step.warn("layers", f"{message}. Set closed_from so that they agree, or give the layer a source.")
    unfixed = (pl.col("lag") == 1) & pl.col("payment_due").is_null() & (pl.col("established") < step.year)
    if len(unpaid := rows.filter(unfixed)["rate_group"]):
        step.warn("layers", f"Opening layers of {listed(unpaid)} have no payment_due, so none is counted on.")
    name = pl.format("{}-{}", "established", pl.col("source").fill_null("opening"))
    number = pl.int_range(1, pl.len() + 1).over(*ACCOUNT, "layer_id")
    return (
        rows.with_columns(layer_id=pl.when("joins").then(kind).otherwise(name))
        .with_columns(
            layer_id=pl.when(number > 1).then(pl.format("{}-{}", "layer_id", number)).otherwise("layer_id"),
            source=pl.col("source").fill_null("opening"),
            payment_due=pl.col("payment_due").fill_null(0.0),
            pattern=pl.coalesce("pattern", "policy_pattern"),
            ramp_years=pl.col("ramp_years").fill_null(1),
            ramp_step=pl.coalesce("ramp_step", "ramp_years", 1),
            ramp_down="policy_ramp_down",
        )
        .select(*ACCOUNT, *STANDING)
    )


def opening_faults(step: Step, rows: pl.DataFrame) -> Iterator[Fault]:
    """`rows` are the opening layers, with their `terms` and the `longest` period allowed."""
    due = pl.col("payment_due").fill_null(0.0) != 0
    rules = [
        (
            pl.col("established") > step.year,
            "established",
            "this is after first_year",
            "Correct it, or remove the row.",
        ),
        (years > pl.col("longest"), "years_remaining", "max_years allows {longest}", "Shorten the period."),
        (
            due & (pl.col("lag") == 0),
            "payment_due",
            "the policy has no lag",
            "Leave it blank, or set lag = 1.",
        ),
        ((years == 0) & ~due, "years_remaining", "the layer has no payment left", "Remove the row."),
        (
            pl.col("ramp_step") > pl.col("ramp_years").fill_null(1),
            "ramp_step",
            "this is above the top of the ramp",
            "Give a step from 1 to ramp_years.",
        ),
        (
            (pl.col("pattern") == "level_percent") & (step.policy.assumptions.payroll_growth is None),
            "pattern",
            "these payments grow with payroll",
            "Add payroll_growth to [assumptions].",
        ),
    ]
    for broken, column, cause, remedy in rules:
        yield from at_rows(rows.filter(broken), column, cause, remedy)
