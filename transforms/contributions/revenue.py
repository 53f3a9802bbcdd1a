"""Dedicated revenue, such as a lottery's, handed down a waterfall of claims."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy.accounts import Revenue
from schemas.results.contributions import RevenueAllocations
from schemas.results.funding import FundedStatus
from schemas.table import PATH
from transforms.decimals import share
from transforms.funding.expected import expected_benefits, with_columns_of
from transforms.keys import keyed, stack, totals
from transforms.step import Step

received, need = pl.col("received"), pl.col("need")


def waterfall(accounts: pl.DataFrame, revenue: Revenue) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The allocations, and the accounts with them added to `received`. Each need is net of what came before.

    solvency: need = `granted` − market assets, for every account
    fill, in the order listed, then share: need = the unfunded liability
    Claims of one priority that cannot all be met share what is left in proportion to need.
    """

    def total(value: pl.Expr) -> pl.Expr:
        return value.sum().over(PATH) if PATH in accounts.columns else value.sum()

    eligible, group = pl.col("account") == revenue.account, pl.col("rate_group")
    unfunded = pl.col("unfunded_liability")
    claims = [
        ("solvency", eligible, pl.col("granted") - pl.coalesce("market_assets", "actuarial_assets")),
        *(("fill", eligible & (group == name), unfunded) for name in revenue.fill),
        *([("share", eligible & group.is_in(revenue.share), unfunded)] if revenue.share else []),
    ]
    rows, parts = accounts.with_columns(left=revenue.amount), []
    for priority, (purpose, claims_it, lacking) in enumerate(claims, 1):
        rows = rows.with_columns(need=pl.when(claims_it).then((lacking - received).clip(0)).otherwise(0.0))
        rows = rows.with_columns(needs=total(need))
        given = pl.min_horizontal("left", "needs")
        rows = rows.with_columns(
            amount=(given * share(need, pl.col("needs"))).fill_null(0.0), left=pl.col("left") - given
        ).with_columns(received=received + pl.col("amount"))
        parts.append(
            rows.filter(claims_it).select(
                *keyed(rows, "rate_group"), need, "amount", priority=priority, purpose=pl.lit(purpose)
            )
        )
    rest = totals(rows, amount=pl.col("left").first())
    parts.append(rest.with_columns(priority=len(claims) + 1, purpose=pl.lit("unallocated")))
    return stack(*parts).with_columns(account=pl.lit(revenue.account)), rows


def _errors(step: Step, accounts: pl.DataFrame, name: str, revenue: Revenue) -> Iterator[Finding]:
    place, eligible = f"plan.toml, revenue.{name}", accounts.filter(pl.col("account") == revenue.account)
    holders = set(eligible["rate_group"].unique())
    given: dict[str, Any] = {"account": revenue.account, "year": step.year}
    if not holders:
        yield Finding.of("revenue/no-such-account", f"{place}.account", **given)
        return
    for key in ("fill", "share"):
        if others := set(getattr(revenue, key)) - holders:
            yield Finding.of(
                "revenue/rate-group-lacks-account", f"{place}.{key}", groups=others, choices=holders, **given
            )
    if len(unknown := eligible.filter(pl.col("granted").is_null())["rate_group"]):
        yield Finding.of(
            "revenue/need-unknown", "inputs/liabilities", name=name, groups=unknown, year=step.year
        )


def allocate_revenue(step: Step) -> None:
    """What must be kept solvent is the `granted_liability`, or else the coming year's benefits."""
    accounts = with_columns_of(
        step.results[FundedStatus], expected_benefits(step), coming="expected_benefits"
    )
    accounts = with_columns_of(accounts, step.inputs[LiabilityTotals], stated="granted_liability")
    accounts = accounts.with_columns(granted=pl.coalesce("stated", "coming"), received=0.0)
    revenues = sorted(step.policy.revenue.items())
    reject(error for name, revenue in revenues for error in _errors(step, accounts, name, revenue))
    accounts = accounts.filter(pl.col("account").is_in([revenue.account for _, revenue in revenues]))
    parts = []
    for name, revenue in revenues:
        allocations, accounts = waterfall(accounts, revenue)
        parts.append(allocations.with_columns(revenue=pl.lit(name), whole=revenue.amount))
    allocations = stack(*parts)
    step.put(RevenueAllocations, allocations)
    step.verify(
        "Dedicated revenue is all accounted for",
        totals(allocations, "revenue", amount=pl.col("amount").sum(), whole=pl.col("whole").first()),
        pl.col("amount"),
        pl.col("whole"),
    )
