"""What each employer pays: its rate group's rate, and what it has agreed to add."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.inputs.employers import Additions, Employers
from schemas.results.contributions import ContributionRates, EmployerRates
from schemas.results.funding import RateGroups
from schemas.results.liabilities import LiabilitiesByStatus
from transforms.contributions.terms import base_payroll, with_payroll_base
from transforms.decimals import share
from transforms.funding.mergers import successor
from transforms.keys import attach, totals
from transforms.row_findings import in_rows
from transforms.step import Step

_EMPLOYER = ("employer_id", "rate_group")


def _employers(step: Step) -> pl.DataFrame:
    """A row for each employer and rate group, with its members' `payroll` and `liability` if it has any."""
    valued = step.results[LiabilitiesByStatus]
    if valued.is_empty() and step.prior:
        # Liabilities that are rolled forward keep the last census's shares.
        valued = step.prior.last_valued().results[LiabilitiesByStatus]
    members = totals(
        with_payroll_base(
            valued.with_columns(rate_group=successor(step)), step.results[RateGroups], step.policy
        ),
        *_EMPLOYER,
        # Releases 0.1 and 0.2 recorded no covered payroll.
        payroll=base_payroll.fill_null(pl.col("payroll")).sum(),
        liability=pl.col("accrued_liability").sum(),
    )
    named = step.inputs[Employers]
    # One that another employer took over has a rate only while members are still reported under its id.
    absorbed = (successor(step) != pl.col("rate_group")) & successor(step).is_in(
        named["employer_id"].implode()
    )
    pairs = pl.concat(
        [named.filter(~absorbed).select("employer_id", rate_group=successor(step)), members.select(_EMPLOYER)]
    ).unique()
    unlisted = step.results[ContributionRates].join(pairs, on="rate_group", how="anti")
    pairs = pl.concat([pairs, unlisted.select(employer_id="rate_group", rate_group="rate_group")])
    names = totals(named, "employer_id", name=pl.col("name").drop_nulls().first())
    return attach(attach(pairs, members, *_EMPLOYER), names, "employer_id").sort(_EMPLOYER)


def _addition_errors(step: Step, rows: pl.DataFrame) -> Iterator[Finding]:
    """`rows` are the additions, each beside the employer's rate groups that it could be for."""
    where = ("source_file", "source_row", "employer_id", "year")
    unmatched = step.inputs[Additions].join(rows, on=where, how="anti", nulls_equal=True)
    yield from in_rows(
        "contributions/addition-for-unknown-employer", unmatched, "employer_id", year=step.year
    )
    several = rows.filter(pl.len().over(*where, "named") > 1).unique(where, maintain_order=True)
    yield from in_rows("contributions/addition-needs-rate-group", several, "employer_id")
    in_dollars = rows.filter(pl.col("rate") > 0, pl.col("contribution_rate").is_null())
    yield from in_rows("contributions/addition-needs-amount", in_dollars, "rate")


def _with_additions(step: Step, employers: pl.DataFrame) -> pl.DataFrame:
    rows = (
        step.inputs[Additions]
        .with_columns(named=successor(step))
        .drop("rate_group")
        .join(employers.select(*_EMPLOYER, "contribution_rate"), on="employer_id", maintain_order="left")
        .filter(pl.col("named").is_null() | (pl.col("named") == pl.col("rate_group")))
    )
    reject(_addition_errors(step, rows))
    sums = totals(
        rows, *_EMPLOYER, addition_rate=pl.col("rate").sum(), addition_amount=pl.col("amount").sum()
    )
    return attach(employers, sums, *_EMPLOYER).with_columns(
        pl.col("addition_rate", "addition_amount").fill_null(0.0)
    )


def employer_rates(step: Step) -> None:
    """A pool's contribution is shared by payroll, or with none by liability. Additions come on top."""

    def part(name: str) -> pl.Expr:
        return share(pl.col(name).fill_null(0.0), pl.col(name).sum().over("rate_group"))

    groups = step.results[ContributionRates]
    rows = _employers(step).join(groups, on="rate_group", maintain_order="left")
    rows = _with_additions(step, rows).with_columns(pooled=pl.len().over("rate_group") > 1)
    employer_share = pl.when("pooled").then(pl.coalesce(part("payroll"), part("liability"))).otherwise(1.0)
    rows = rows.with_columns(
        contribution_payroll=employer_share * pl.col("contribution_payroll"),
        shared=employer_share * pl.col("contribution_amount"),
    )
    added = pl.col("addition_rate") * pl.col("contribution_payroll") + pl.col("addition_amount")
    step.put(
        EmployerRates,
        rows.with_columns(
            contribution_rate=pl.col("contribution_rate") + pl.col("addition_rate"),
            contribution_amount=pl.col("shared") + added,
        ),
    )
    sums = totals(rows.drop_nulls("shared"), "rate_group", shared=pl.col("shared").sum())
    step.verify(
        "Employers' shares add up to their rate group's bill",
        attach(sums, groups, "rate_group"),
        pl.col("shared"),
        pl.col("contribution_amount"),
    )
