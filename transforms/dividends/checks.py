"""The errors and warnings about an annuity fund's inputs and results."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.census import IN_PAYMENT, Census
from schemas.inputs.reserves import OpeningAdjustments, Reserves
from transforms.dividends.investments import invested_in
from transforms.dividends.reserves import annuitants, floor_amount
from transforms.dividends.terms import fund_balance, headcount
from transforms.row_findings import in_rows
from transforms.step import Step

_AGREES = 0.01
_AT_LEAST_ONE = headcount().clip(1)


def input_errors(step: Step) -> Iterator[Finding]:
    given, names = step.inputs[Reserves], list(step.policy.dividends)
    for name in sorted(set(names) - set(given["fund"])):
        yield Finding.of("dividends/fund-has-no-row", given["source_file"][0], fund=name, year=step.year)
    given = given.filter(pl.col("fund").is_in(names))
    unvalued = given.filter(pl.col("reserve").is_null()).join(annuitants(step), on="fund", how="anti")
    yield from in_rows("dividends/no-reserve", unvalued, "reserve", year=step.year)
    rolled = given.filter(fund_balance.is_null())
    continuing = pl.col("fund").is_in(list(step.prior.policy.dividends) if step.prior else [])
    unopened = rolled.filter(~continuing, pl.any_horizontal(pl.col("opening_balance", "benefits").is_null()))
    yield from in_rows("dividends/no-opening-balance", unopened, "fund_balance")
    no_return = rolled.filter(pl.all_horizontal(pl.col("effective_rate", "earnings").is_null())).join(
        invested_in(step, step.inputs[Returns]), on="fund", how="anti"
    )
    yield from in_rows("dividends/no-return", no_return, "fund_balance", year=step.year)
    history = step.inputs[OpeningAdjustments]
    late = history.filter(pl.col("year") >= step.year)
    yield from in_rows("dividends/history-too-late", late, "year", first_year=step.year)
    yield from in_rows(
        "dividends/history-of-unknown-fund", history.filter(~pl.col("fund").is_in(names)), "fund"
    )


def balance_errors(funds: pl.DataFrame) -> Iterator[Finding]:
    overdrawn = funds.filter(fund_balance.is_null() | (fund_balance < 0))
    yield from in_rows("dividends/negative-balance", overdrawn, "fund")
    yield from in_rows("dividends/zero-reserve", funds.filter(pl.col("reserve") <= 0), "fund")


def missing_floors(step: Step, fund: str) -> list[Finding]:
    rows = annuitants(step).filter(floor_amount.is_null(), fund=fund)
    return in_rows("dividends/cut-needs-floor", rows, "floor_benefit", year=step.year)


def warn_of_inputs(step: Step, members: pl.DataFrame) -> None:
    """Inputs that are left out, or that leave something out."""
    names = list(step.policy.dividends)
    if len(unused := step.inputs[Reserves].filter(~pl.col("fund").is_in(names))["fund"]):
        step.report("dividends/reserve-unused", funds=unused)
    known = names + step.inputs[Returns]["fund"].to_list()
    others = step.inputs[Census].filter(pl.col("status").is_in(IN_PAYMENT), ~pl.col("fund").is_in(known))
    if others.height:
        count = others.select(_AT_LEAST_ONE).item()
        step.report("dividends/annuitants-not-adjusted", count=count, funds=others["fund"])
    rising = [name for name, tier in step.policy.tiers.items() if tier.cola]
    valued = members.join(step.inputs[Reserves].filter(pl.col("reserve").is_null()), on="fund", how="semi")
    if len(tiers := valued.filter(pl.col("tier").is_in(rising))["tier"]):
        step.report("dividends/reserve-excludes-cola", tiers=tiers)
    floored = pl.col("fund").is_in([name for name in names if step.policy.dividends[name].floor])
    for code, rows in (
        ("dividends/floor-not-given", pl.col("floor_benefit").is_null()),
        ("dividends/already-below-floor", pl.col("benefit") < pl.col("floor_benefit")),
    ):
        for fund, count in (
            members.filter(floored, rows).group_by("fund").agg(_AT_LEAST_ONE).sort("fund").rows()
        ):
            step.report(code, fund=fund, count=count)


def warn_of_results(step: Step, funds: pl.DataFrame, members: pl.DataFrame) -> None:
    undated = dict(
        members.filter(pl.col("retirement_year").is_null()).group_by("fund").agg(_AT_LEAST_ONE).rows()
    )
    for row in funds.rows(named=True):
        fund = row["fund"]
        _warn_of_balance(step, row)
        if row["floor_unknown"]:
            step.report("dividends/floor-needs-census", fund=fund, adjustment=row["adjustment"])
        if row["shortfall"]:
            step.report("dividends/exhausted", fund=fund, shortfall=row["shortfall"])
        if fund in undated and row["prorate"] and row["adjustment"] > 0:
            step.report("dividends/not-prorated", fund=fund, count=undated[fund])


def _warn_of_balance(step: Step, row: dict[str, Any]) -> None:
    fund, opening, last = row["fund"], row["opening_balance"], row["last_fund_balance"]
    if row["origin"] == "reserve":
        step.report("dividends/flows-implied", fund=fund)
    if last is not None and abs(opening - last) >= 1:
        step.report("dividends/opening-balance-differs", fund=fund, opening=opening, last_end=last)
    if row["benefits"] is not None and row["net_flow"] is not None:
        gap = row["net_flow"] - row["transfers"] + row["benefits"]
        if abs(gap) >= 1:
            step.report("dividends/closing-balance-differs", fund=fund, gap=gap)
    valued, whole = row["census_reserve"], row["whole_census"]
    if valued is not None and abs((ratio := valued / row["reserve"]) - 1) > _AGREES:
        step.report("dividends/census-reserve-differs", fund=fund, valued=valued, ratio=ratio, whole=whole)
    paid, given = row["census_annuities"], row["annuities"]
    if whole and abs(paid - given) > _AGREES * given:
        step.report("dividends/census-annuities-differ", fund=fund, paid=paid, given=given)


def projection_errors(step: Step, funds: pl.DataFrame) -> Iterator[Finding]:
    """A projected fund needs a valuation to start from, and returns. Its limits become messages."""
    for code, column in (
        ("dividends/projection-needs-reserve", "last_reserve"),
        ("dividends/projection-needs-assets", "effective_rate"),
    ):
        if funds[column].has_nulls():
            yield Finding.of(
                code, "plan.toml, dividends", funds=funds.filter(pl.col(column).is_null())["fund"]
            )
    if any(fund_policy.floor for fund_policy in step.policy.dividends.values()):
        step.report("dividends/floor-applied-to-totals")
        if funds.select((pl.col("floor") & pl.col("last_dividend_liability").is_null()).any()).item():
            step.report("dividends/projection-has-no-floor")
