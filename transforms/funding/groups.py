"""Each rate group's class and fund, and its policy as columns."""

import difflib
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from schemas.errors import Fault, refuse
from schemas.fields import MAIN_FUND
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers
from schemas.results.funding import RateGroups
from schemas.results.liabilities import Liabilities
from transforms.funding.mergers import stranger_faults, successor
from transforms.row_findings import at_rows, listed
from transforms.step import Step

_TRAITS = ("class", "fund", "opening_rate", "opening_surcharge")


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
        if step.policy.amortization:
            yield from _split_group_faults(step)


def _split_group_faults(step: Step) -> Iterator[Fault]:
    """A rate group has one fund's assets, so it would be billed in full for its members in another."""
    funds = step.inputs[Returns]["fund"].unique().to_list()
    if len(funds) == 1:
        return
    pairs = step.inputs[Census].select("rate_group", "fund").unique().filter(pl.col("fund").is_in(funds))
    if (split := pairs.filter(pl.col("rate_group").is_duplicated()).sort("rate_group", "fund")).height:
        yield Fault(
            f"inputs/census/{step.year}",
            f"the members of {listed(split['rate_group'])} are in funds {listed(split['fund'])}, but a rate "
            "group has the assets of only one fund",
            "Give each fund a rate group of its own, in `employers` and on the members' rows.",
            column="fund",
        )


def described(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """Rows with a `rate_group`, and its traits. Its fund is its employers', else its members'."""
    funds = step.inputs[Returns]["fund"].unique()
    employers = step.inputs[Employers].group_by("rate_group").agg(pl.col(_TRAITS).drop_nulls().first())
    groups = groups.join(employers, on="rate_group", how="left", maintain_order="left")
    if len(funds) == 1:
        return groups.with_columns(pl.col("fund").fill_null(funds[0]))
    # Liabilities that are rolled forward have no census of their own.
    census = (step.prior.last_valued() if step.prior and Census not in step.inputs else step).inputs[Census]
    members = census.group_by("rate_group").agg(members=pl.col("fund").min())
    return (
        groups.join(members, on="rate_group", how="left", maintain_order="left")
        .with_columns(fund=pl.coalesce("fund", "members", pl.lit(MAIN_FUND)))
        .drop("members")
    )


def describe_groups(step: Step) -> None:
    groups = described(step, step.results[Liabilities].select(pl.col("rate_group").unique().sort()))
    step.put(RateGroups, groups)
    refuse(stranger_faults(step))
    refuse(
        Fault("inputs/mergers", f"{name} has merged, but has liabilities in {step.year}", "Move its members.")
        for name in groups.filter(successor(step) != pl.col("rate_group"))["rate_group"]
    )
    if step.policy.classes:
        unlisted = groups.join(step.inputs[Employers], on="rate_group", how="anti")["rate_group"]
        if len(unlisted):
            step.warn("classes", f"Not in `employers`, so under the base policy: {listed(unlisted)}.")
        if len(strangers := groups.filter(~pl.col("class").is_in(list(step.policy.classes)))["class"]):
            step.note("classes", f"No [classes] section, so under the base policy: {listed(strangers)}.")


def by_class(groups: pl.DataFrame, settings: Callable[[str | None], dict[str, Any]]) -> pl.DataFrame:
    """`rate_group`, with a column for each of the settings of its class."""
    names = groups["class"].unique().to_list() or [None]
    columns = pl.DataFrame([settings(name) for name in names], infer_schema_length=None)
    columns = columns.with_columns(pl.Series("class", names, pl.String))
    return groups.select("rate_group", "class").join(columns, on="class", nulls_equal=True).drop("class")
