"""Rate groups that became part of another."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.census import Census
from schemas.inputs.employers import Accounts, Employers, Mergers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.funding import RateGroups
from schemas.results.layers import Layers
from schemas.table import Input, Result
from transforms.decimals import known_sum
from transforms.keys import attach, keyed
from transforms.row_findings import in_rows
from transforms.step import Step

_LAYER_TERMS = ("years_remaining", "pattern", "ramp_years", "ramp_step", "ramp_down")


def successor(step: Step) -> pl.Expr:
    """`rate_group` as it is today, after every merger so far."""
    return pl.col("rate_group").replace(Mergers.successors(step.inputs[Mergers]))


def input_merged(step: Step, model: type[Input]) -> pl.DataFrame:
    """An input's rows, each under the rate group that it belongs to today."""
    return step.inputs[model].with_columns(rate_group=successor(step))


def last_merged(step: Step, model: type[Result]) -> pl.DataFrame:
    """`step.last(model)`, as if this year's mergers had been made a year ago."""
    return as_merged(step, model, step.last(model))


def as_merged(step: Step, model: type[Result], last: pl.DataFrame) -> pl.DataFrame:
    """An earlier year's result, in today's rate groups.

    Dollars are added up. Any other figure, such as a rate, is that of the rate group that goes on. A layer
    joins one of the same name and terms, and otherwise keeps its own schedule.
    """
    ended = step.inputs[Mergers]["rate_group"]
    if ended.is_empty() or not last["rate_group"].is_in(ended.implode()).any():
        return last
    spec = model.spec()
    keys = keyed(last, *spec.keys)
    rows = last.with_columns(former="rate_group", rate_group=successor(step)).sort(
        pl.col("former") != pl.col("rate_group"), "former", maintain_order=True
    )
    if model is Layers:
        differs = pl.any_horizontal(pl.col(name) != pl.col(name).first().over(keys) for name in _LAYER_TERMS)
        renamed = pl.format("{}-from-{}", "layer_id", "former")
        rows = rows.with_columns(layer_id=pl.when(differs).then(renamed).otherwise("layer_id"))
    figures = [
        known_sum(pl.col(name)) if spec.columns[name].unit == "dollars" else pl.col(name).first()
        for name in last.columns
        if name not in keys
    ]
    return rows.group_by(keys, maintain_order=True).agg(figures).select(last.columns)


def reported_groups(step: Step) -> set[str]:
    """The rate groups with members or a row of `liabilities`. An estimate may have none."""
    return {*step.inputs[Census]["rate_group"].unique(), *step.inputs[LiabilityTotals]["rate_group"]}


def merger_errors(step: Step) -> Iterator[Finding]:
    mergers = step.inputs[Mergers]
    circular = mergers.filter(successor(step).is_in(mergers["rate_group"].implode()))
    yield from in_rows("mergers/circular", circular, "merged_into")
    merged = step.inputs[LiabilityTotals].join(mergers.select("rate_group", "merged_into"), on="rate_group")
    yield from in_rows("mergers/still-has-totals", merged, "rate_group")
    yield from _unknown_successor_errors(step)


def _unknown_successor_errors(step: Step) -> Iterator[Finding]:
    """Members follow a merger, so a misspelt successor would become a rate group of its own."""
    mergers = step.inputs[Mergers].filter(pl.col("year") == step.year)
    if mergers.is_empty() or step.prior is None:
        return
    if not (known := reported_groups(step.prior) | set(step.last(RateGroups)["rate_group"])):
        return
    known.update(step.inputs[Census]["employer_id"].unique(), mergers["rate_group"])
    for model in (Employers, LiabilityTotals, Accounts):
        known.update(step.inputs[model]["rate_group"])
    unknown = mergers.filter(~pl.col("merged_into").is_in(known))
    yield from in_rows("mergers/unknown-successor", unknown, "merged_into", last_year=step.year - 1)


def stranger_errors(step: Step) -> Iterator[Finding]:
    """This year's mergers, against the rate groups that were valued."""
    mergers = step.inputs[Mergers].filter(pl.col("year") == step.year)
    now = step.results[RateGroups].select(successor="rate_group", new_fund="fund")
    rows = attach(mergers.with_columns(successor=successor(step)), now, "successor")
    ended = rows.filter(pl.col("new_fund").is_null())
    yield from in_rows("mergers/successor-has-no-liabilities", ended, "merged_into", year=step.year)
    if step.prior is None:
        return
    rows = attach(rows, step.last(RateGroups).select("rate_group", "fund"), "rate_group")
    unknown = rows.filter(pl.col("fund").is_null())
    yield from in_rows("mergers/unknown-rate-group", unknown, "rate_group", last_year=step.year - 1)
    yield from in_rows(
        "mergers/across-funds", rows.filter(pl.col("fund") != pl.col("new_fund")), "merged_into"
    )
