"""Rate groups that became part of another."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault
from schemas.inputs.census import Census
from schemas.inputs.employers import Accounts, Employers, Mergers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.funding import RateGroups
from schemas.results.layers import Layers
from schemas.table import Result
from transforms.decimals import known_sum
from transforms.keys import attach, keyed
from transforms.row_findings import at_rows
from transforms.step import Step

_LAYER_TERMS = ("years_remaining", "pattern", "ramp_years", "ramp_step", "ramp_down")


def successor(step: Step) -> pl.Expr:
    """`rate_group` as it is today, after every merger so far."""
    return pl.col("rate_group").replace(Mergers.successors(step.inputs[Mergers]))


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


def merger_faults(step: Step) -> Iterator[Fault]:
    mergers = step.inputs[Mergers]
    yield from at_rows(
        mergers.filter(successor(step).is_in(mergers["rate_group"].implode())),
        "merged_into",
        "these mergers go round in a circle",
        "Remove the one that did not happen.",
    )
    yield from at_rows(
        step.inputs[LiabilityTotals].join(mergers.select("rate_group", "merged_into"), on="rate_group"),
        "rate_group",
        "it has merged into {merged_into}",
        "Add its liabilities to that row, and remove this one.",
    )
    yield from _unknown_successor_faults(step)


def _unknown_successor_faults(step: Step) -> Iterator[Fault]:
    """Members follow a merger, so a misspelt successor would become a rate group of its own."""
    mergers = step.inputs[Mergers].filter(pl.col("year") == step.year)
    if mergers.is_empty() or step.prior is None:
        return
    if not (known := reported_groups(step.prior) | set(step.last(RateGroups)["rate_group"])):
        return
    known.update(step.inputs[Census]["employer_id"].unique(), mergers["rate_group"])
    for model in (Employers, LiabilityTotals, Accounts):
        known.update(step.inputs[model]["rate_group"])
    yield from at_rows(
        mergers.filter(~pl.col("merged_into").is_in(known)),
        "merged_into",
        f"there was no such rate group in {step.year - 1}, and no other input names it",
        "Correct it. If the merger forms a new rate group, add that to `employers`.",
    )


def stranger_faults(step: Step) -> Iterator[Fault]:
    """This year's mergers, against the rate groups that were valued."""
    mergers = step.inputs[Mergers].filter(pl.col("year") == step.year)
    now = step.results[RateGroups].select(successor="rate_group", new_fund="fund")
    rows = attach(mergers.with_columns(successor=successor(step)), now, "successor")
    yield from at_rows(
        rows.filter(pl.col("new_fund").is_null()),
        "merged_into",
        f"it has no liabilities in {step.year}",
        "Name a rate group that goes on.",
    )
    if step.prior is None:
        return
    rows = attach(rows, step.last(RateGroups).select("rate_group", "fund"), "rate_group")
    yield from at_rows(
        rows.filter(pl.col("fund").is_null()),
        "rate_group",
        f"there was no such rate group in {step.year - 1}",
        "Correct it. One that comes from outside the plan needs no merger.",
    )
    yield from at_rows(
        rows.filter(pl.col("fund") != pl.col("new_fund")),
        "merged_into",
        "it is in fund {new_fund}, and {rate_group} was in fund {fund}",
        "Only the rate groups of one fund can merge.",
    )
