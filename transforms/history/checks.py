"""What can be wrong with the published valuations, beside the plan's other inputs."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.history import ADDITIVE, ROUNDING, ValuationHistory
from schemas.results.funding import RateGroups
from transforms.decimals import above
from transforms.history.published import given_elsewhere, group_totals
from transforms.row_findings import in_rows
from transforms.step import Step

col = pl.col
# Half of the last digit of a rate that is printed as 12.9%.
_RATE_ROUNDING = 0.0005


def input_errors(step: Step) -> Iterator[Finding]:
    rows, first = step.inputs[ValuationHistory], step.policy.plan.first_year
    if step.year != first:
        return
    yield from in_rows("history/year-is-valued", rows.filter(col("year") >= first), "year", first_year=first)
    rate = step.policy.assumptions.assumed_return
    other = rows.filter(col("year") == first - 1, above((col("assumed_return") - rate).abs(), 0))
    yield from in_rows(
        "history/assumed-return-differs", other.head(1), "assumed_return", rate=rate, first_year=first
    )


def row_errors(rows: pl.DataFrame, first: Step) -> Iterator[Finding]:
    """`rows` are as `entered`."""
    groups = first.results[RateGroups]
    unknown = (
        rows.drop_nulls("rate_group").join(groups, "rate_group", "anti").unique("rate_group", keep="first")
    )
    yield from in_rows(
        "history/unknown-rate-group", unknown.sort("source_row"), "rate_group", first_year=first.year
    )
    yield from in_rows(
        "history/year-twice", rows.filter(~pl.struct("year", "rate_group").is_first_distinct()), "year"
    )


def total_errors(rows: pl.DataFrame, first: Step) -> Iterator[Finding]:
    """`rows` are `completed`. A member may be in several rate groups, and a fund may hold a reserve."""
    both = rows.filter(col("rate_group").is_null()).join(group_totals(rows, first), "year", suffix="_total")
    for name in ADDITIVE:
        if name not in ("active_members", "inactive_members", "market_value", "unfunded_liability"):
            # A gain is a difference of larger sums, and has their rounding.
            size = pl.coalesce("accrued_liability", name) if name == "gain" else col(name)
            years = both.with_columns(total=f"{name}_total")
            apart = years.filter((col(name) - col("total")).abs() > ROUNDING * size.abs() + 1)
            yield from in_rows("history/groups-do-not-add-up", apart, name)


def warnings(rows: pl.DataFrame, plan_years: pl.Series, first: Step) -> Iterator[Finding]:
    """`rows` are as `entered`, and `plan_years` are those that have figures for the whole plan."""
    place, given = rows["source_file"][0], set(rows["year"])
    if missing := sorted(set(range(min(given), first.year)) - given):
        yield Finding.of("history/gap-in-years", place, years=missing)
    if partial := sorted(given - set(plan_years)):
        lacking = first.results[RateGroups].join(rows.filter(year=partial[-1]), "rate_group", "anti")
        yield Finding.of(
            "history/no-plan-total", place, years=partial, year=partial[-1], groups=lacking["rate_group"]
        )
    for name, other in given_elsewhere(first).items():
        within = _RATE_ROUNDING if name == "contribution_rate" else ROUNDING * col("figure")
        apart = rows.join(other, ["rate_group", "year"], maintain_order="left")
        apart = apart.filter(above((col(name) - col("figure")).abs(), within))
        apart = apart.with_columns(col("figure").round(6))
        yield from in_rows("history/differs-from-input", apart.head(1), name, others=apart.height - 1)
    # Payroll grows a little before the contribution is paid, and some of it may be billed in dollars.
    implied = rows.with_columns(implied=col("contribution_rate") * col("payroll")).filter(col("implied") > 0)
    apart = implied.filter(~(col("contribution_amount") / col("implied")).is_between(2 / 3, 1.5))
    yield from in_rows(
        "history/contribution-differs", apart.head(1), "contribution_amount", others=apart.height - 1
    )
