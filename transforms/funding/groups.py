"""Each rate group's class and fund, and its policy as columns."""

import difflib
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from schemas.errors import Fault
from schemas.fields import MAIN_FUND
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers
from schemas.results.funding import RateGroups
from schemas.results.liabilities import Liabilities
from transforms.faults import at_rows, listed
from transforms.step import Step

_TRAITS = ("class", "fund", "opening_rate")


def group_faults(step: Step) -> Iterator[Fault]:
    employers = step.inputs[Employers]
    for trait in _TRAITS:
        yield from at_rows(
            employers.filter(pl.col(trait).drop_nulls().n_unique().over("rate_group") > 1),
            trait,
            f"the employers of rate group {{rate_group}} differ in {trait}",
            "Give them all the same.",
        )
    declared = list(step.policy.classes)
    for name in sorted(set(employers["class"].drop_nulls()) - set(declared)):
        if guess := difflib.get_close_matches(name.lower(), declared, n=1, cutoff=0.75):
            yield from at_rows(
                employers.filter(pl.col("class") == name),
                "class",
                "plan.toml has no such class",
                f"Did you mean {guess[0]}? If not, add an empty [classes.{{class}}].",
            )
    if step.policy.smooths:
        yield from at_rows(
            employers.filter(~pl.col("fund").is_in(step.inputs[Returns]["fund"].to_list())),
            "fund",
            f"`returns` has no such fund in {step.year}",
            "Name the fund as `returns` does.",
        )


def describe_groups(step: Step) -> None:
    """A group's fund is its employers', else its members', else the plan's only one."""
    funds = step.inputs[Returns]["fund"].unique()
    employers = step.inputs[Employers].group_by("rate_group").agg(pl.col(_TRAITS).drop_nulls().first())
    members = step.inputs[Census].group_by("rate_group").agg(members_fund=pl.col("fund").min())
    groups = (
        step.results[Liabilities]
        .select(pl.col("rate_group").unique().sort())
        .join(employers, on="rate_group", how="left", maintain_order="left")
        .join(members, on="rate_group", how="left", maintain_order="left")
    )
    fallback = pl.lit(funds[0]) if len(funds) == 1 else pl.col("members_fund").fill_null(MAIN_FUND)
    step.put(RateGroups, groups.with_columns(pl.col("fund").fill_null(fallback)))
    if step.policy.classes:
        unlisted = groups.join(employers, on="rate_group", how="anti")["rate_group"]
        if len(unlisted):
            step.notice("classes", f"Not in `employers`, so under the base policy: {listed(unlisted)}.")
        if len(strangers := groups.filter(~pl.col("class").is_in(list(step.policy.classes)))["class"]):
            step.notice(
                "classes", f"No [classes] section, so under the base policy: {listed(strangers)}.", "note"
            )


def by_class(groups: pl.DataFrame, settings: Callable[[str | None], dict[str, Any]]) -> pl.DataFrame:
    """`rate_group`, with a column for each of the settings of its class."""
    names = groups["class"].unique().to_list() or [None]
    columns = pl.DataFrame([settings(name) for name in names], infer_schema_length=None)
    columns = columns.with_columns(pl.Series("class", names, pl.String))
    return groups.select("rate_group", "class").join(columns, on="class", nulls_equal=True).drop("class")
