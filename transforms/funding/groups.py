"""Each rate group's class and fund, and its policy as columns."""

import difflib
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from schemas.errors import reject
from schemas.fields import MAIN_FUND
from schemas.findings import Finding
from schemas.inputs.admission import RetireeCensus
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers
from schemas.results.funding import RateGroups
from schemas.results.liabilities import Liabilities
from transforms.early_census import on_retirees
from transforms.funding.mergers import merger_errors, stranger_errors, successor
from transforms.row_findings import in_rows
from transforms.step import Step

_TRAITS = ("class", "fund", "opening_rate", "opening_surcharge")


def group_errors(step: Step) -> Iterator[Finding]:
    employers = step.inputs[Employers]
    for trait in _TRAITS:
        differing = employers.filter(pl.col(trait).drop_nulls().n_unique().over("rate_group") > 1)
        yield from in_rows("rate-groups/employers-differ", differing, trait, trait=trait)
    declared = list(step.policy.classes)
    for name in sorted(set(employers["class"].drop_nulls()) - set(declared)):
        if guess := difflib.get_close_matches(name.lower(), declared, n=1, cutoff=0.75):
            misspelled = employers.filter(pl.col("class") == name)
            yield from in_rows("rate-groups/class-misspelled", misspelled, "class", guess=guess[0])
    if step.policy.smooths:
        unknown = employers.filter(~pl.col("fund").is_in(step.inputs[Returns]["fund"].to_list()))
        yield from in_rows("assets/unknown-fund", unknown, "fund", year=step.year)
        if step.policy.amortization:
            yield from _split_group_errors(step)
    yield from merger_errors(step)


def _split_group_errors(step: Step) -> Iterator[Finding]:
    """A rate group has one fund's assets, so it would be charged in full for its members in another."""
    funds = step.inputs[Returns]["fund"].unique().to_list()
    if len(funds) == 1:
        return
    census = on_retirees(step).inputs[Census]
    pairs = census.select("rate_group", "fund").unique().filter(pl.col("fund").is_in(funds))
    if (split := pairs.filter(pl.col("rate_group").is_duplicated()).sort("rate_group", "fund")).height:
        place, groups = f"inputs/census/{step.year}", split["rate_group"]
        yield Finding.of(
            "rate-groups/several-funds", place, column="fund", groups=groups, funds=split["fund"]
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
    census = pl.concat(rows.select("rate_group", "fund") for rows in (census, step.inputs[RetireeCensus]))
    members = census.group_by("rate_group").agg(members=pl.col("fund").min())
    return (
        groups.join(members, on="rate_group", how="left", maintain_order="left")
        .with_columns(fund=pl.coalesce("fund", "members", pl.lit(MAIN_FUND)))
        .drop("members")
    )


def describe_groups(step: Step) -> None:
    if Liabilities not in step.results:
        return
    groups = described(step, step.results[Liabilities].select(pl.col("rate_group").unique().sort()))
    step.put(RateGroups, groups)
    reject(stranger_errors(step))
    reject(
        Finding.of("mergers/still-has-members", "inputs/mergers", group=name, year=step.year)
        for name in groups.filter(successor(step) != pl.col("rate_group"))["rate_group"]
    )
    if step.policy.classes:
        step.report_groups(
            "rate-groups/not-listed", groups.join(step.inputs[Employers], "rate_group", "anti")
        )
        if len(others := groups.filter(~pl.col("class").is_in(list(step.policy.classes)))["class"]):
            step.report("rate-groups/class-has-no-section", classes=others)


def by_class(groups: pl.DataFrame, settings: Callable[[str | None], dict[str, Any]]) -> pl.DataFrame:
    """`rate_group`, with a column for each of the settings of its class."""
    names = groups["class"].unique().to_list() or [None]
    columns = pl.DataFrame([settings(name) for name in names], infer_schema_length=None)
    columns = columns.with_columns(pl.Series("class", names, pl.String))
    return groups.select("rate_group", "class").join(columns, on="class", nulls_equal=True).drop("class")
