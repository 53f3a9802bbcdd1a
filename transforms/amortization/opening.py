"""The layers that exist at the first valuation."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.layers import OpeningLayers
from transforms.amortization.layers import LAYER_COLUMNS
from transforms.amortization.payments import years
from transforms.keys import ACCOUNT
from transforms.row_findings import in_rows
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
    step.report_groups("amortization/opening-period-replaced", rows.filter(pl.col("joins") & ~in_step))
    unfixed = (pl.col("lag") == 1) & pl.col("payment_due").is_null() & (pl.col("established") < step.year)
    step.report_groups("amortization/no-payment-due", rows.filter(unfixed))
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
        .select(*ACCOUNT, *LAYER_COLUMNS)
    )


def opening_errors(step: Step, rows: pl.DataFrame) -> Iterator[Finding]:
    """`rows` are the opening layers, with their `terms` and the `longest` period allowed."""
    due = pl.col("payment_due").fill_null(0.0) != 0
    above_ramp = pl.col("ramp_step") > pl.col("ramp_years").fill_null(1)
    cannot_grow = (pl.col("pattern") == "level_percent") & (step.policy.assumptions.payroll_growth is None)
    for code, broken, column in (
        ("amortization/established-too-late", pl.col("established") > step.year, "established"),
        ("amortization/period-too-long", years > pl.col("longest"), "years_remaining"),
        ("amortization/payment-due-without-lag", due & (pl.col("lag") == 0), "payment_due"),
        ("amortization/no-payment-left", (years == 0) & ~due, "years_remaining"),
        ("amortization/ramp-step-too-high", above_ramp, "ramp_step"),
        ("amortization/no-payroll-growth", cannot_grow, "pattern"),
    ):
        yield from in_rows(code, rows.filter(broken), column)
