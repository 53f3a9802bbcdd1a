"""What an annuity fund's inputs can get wrong, and what its users must be told."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.errors import Fault
from schemas.formats import counted, dollars, percent, short_dollars
from schemas.inputs.assets import Returns
from schemas.inputs.census import IN_PAYMENT, Census
from schemas.inputs.reserves import OpeningAdjustments, Reserves
from transforms.dividends.investments import invested_in
from transforms.dividends.reserves import annuitants, floor_amount
from transforms.dividends.terms import fund_balance
from transforms.row_findings import at_rows, listed
from transforms.step import Step

_AGREES = 0.01


def input_faults(step: Step) -> Iterator[Fault]:
    given, names = step.inputs[Reserves], list(step.policy.dividends)
    for name in sorted(set(names) - set(given["fund"])):
        cause = f"fund {name} has no row for {step.year}"
        yield Fault(given["source_file"][0], cause, f"Add one: plan.toml has [dividends.{name}].")
    given = given.filter(pl.col("fund").is_in(names))
    yield from at_rows(
        given.filter(pl.col("reserve").is_null()).join(annuitants(step), on="fund", how="anti"),
        "reserve",
        f"it is blank, and no {step.year} census has annuitants in fund {{fund}}",
        "Give the reserve, or add [valuation] and a census with `fund` on each annuitant's row.",
    )
    rolled = given.filter(fund_balance.is_null())
    continuing = pl.col("fund").is_in(list(step.prior.policy.dividends) if step.prior else [])
    yield from at_rows(
        rolled.filter(~continuing, pl.any_horizontal(pl.col("opening_balance", "benefits").is_null())),
        "fund_balance",
        "it is blank, and fund {fund} has no earlier year to roll forward",
        "Give it, or give opening_balance, transfers and benefits.",
    )
    yield from at_rows(
        rolled.filter(pl.all_horizontal(pl.col("effective_rate", "earnings").is_null())).join(
            invested_in(step, step.inputs[Returns]), on="fund", how="anti"
        ),
        "fund_balance",
        f"it is blank, and fund {{fund}} has no return for {step.year} to roll it forward with",
        "Give it or effective_rate, or add the fund to `returns`.",
    )
    history = step.inputs[OpeningAdjustments]
    yield from at_rows(
        history.filter(pl.col("year") >= step.year),
        "year",
        f"the history ends before first_year, {step.year}",
        "Remove the row: that year is computed.",
    )
    yield from at_rows(
        history.filter(~pl.col("fund").is_in(names)),
        "fund",
        "plan.toml has no [dividends.{fund}]",
        "Correct the name, or remove the row.",
    )


def balance_faults(funds: pl.DataFrame) -> Iterator[Fault]:
    yield from at_rows(
        funds.filter(fund_balance.is_null() | (fund_balance < 0)),
        "fund",
        "its balance does not roll forward to a positive amount",
        "Check its flows and its return, or give fund_balance.",
    )
    yield from at_rows(
        funds.filter(pl.col("reserve") <= 0),
        "fund",
        "its annuities in the census are worth nothing",
        "Correct their benefits, or give the reserve.",
    )


def missing_floors(step: Step, fund: str) -> list[Fault]:
    return at_rows(
        annuitants(step).filter(pl.col("fund") == fund, floor_amount.is_null()),
        "floor_benefit",
        f"fund {fund} must cut annuities in {step.year}, and this one has no floor",
        "Give floor_benefit: usually the annuity when it began, or 0 if it has none.",
    )


def warn_of_inputs(step: Step, members: pl.DataFrame) -> None:
    """Inputs that are left out, or that leave something out."""
    names = list(step.policy.dividends)
    if len(unused := step.inputs[Reserves].filter(~pl.col("fund").is_in(names))["fund"]):
        step.warn("dividends", f"`reserves` has {listed(unused)}, but plan.toml has no [dividends] for it.")
    known = names + step.inputs[Returns]["fund"].to_list()
    others = step.inputs[Census].filter(pl.col("status").is_in(IN_PAYMENT), ~pl.col("fund").is_in(known))
    if others.height:
        step.warn(
            "dividends",
            f"No adjustment for {counted(others.height, 'annuitant')} in fund {listed(others['fund'])}, "
            "which has no [dividends] section.",
        )
    rising = [name for name, tier in step.policy.tiers.items() if tier.cola]
    valued = members.join(step.inputs[Reserves].filter(pl.col("reserve").is_null()), on="fund", how="semi")
    if len(tiers := valued.filter(pl.col("tier").is_in(rising))["tier"]):
        step.note(
            "dividends",
            f"The reserve leaves out the cola of tier {listed(tiers)}, taking it for expected dividends. "
            "If it is guaranteed, give the reserve in `reserves`.",
        )
    floored = pl.col("fund").is_in([name for name in names if step.policy.dividends[name].floor])
    for rows, problem in (
        (pl.col("floor_benefit").is_null(), "with no floor_benefit, so the dividends in payment are unknown"),
        (pl.col("benefit") < pl.col("floor_benefit"), "already below the floor, who take no cut"),
    ):
        for fund, count in members.filter(floored, rows).group_by("fund").len().sort("fund").rows():
            step.warn("dividends", f"Fund {fund} has {counted(count, 'annuitant')} {problem}.")


def warn_of_results(step: Step, funds: pl.DataFrame, members: pl.DataFrame) -> None:
    undated = dict(members.filter(pl.col("retirement_year").is_null()).group_by("fund").len().rows())
    for row in funds.rows(named=True):
        for level, message in (
            *_balance_messages(row),
            *_adjustment_messages(row, undated.get(row["fund"], 0)),
        ):
            step.say("dividends", f"Fund {row['fund']}: {message}", level)


def _balance_messages(row: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if row["origin"] == "reserve":
        yield (
            "warning",
            "the balance is rolled forward with the flows that its reserve implies, so deaths bring no gain "
            "or loss. Give fund_balance, or transfers and benefits, in `reserves`.",
        )
    if row["last_fund_balance"] is not None and abs(row["opening_balance"] - row["last_fund_balance"]) >= 1:
        yield (
            "warning",
            f"opening_balance is {dollars(row['opening_balance'])}, but last year closed at "
            f"{dollars(row['last_fund_balance'])}. The one given is used.",
        )
    if row["benefits"] is not None and row["net_flow"] is not None:
        gap = row["net_flow"] - row["transfers"] + row["benefits"]
        if abs(gap) >= 1:
            yield (
                "warning",
                f"its flows and earnings miss fund_balance by {dollars(gap)}. The balance is used.",
            )
    valued = row["census_reserve"]
    if valued is not None and abs(valued / row["reserve"] - 1) > _AGREES:
        partial = " The payroll and the figures by member cover only that census."
        yield (
            "warning",
            f"the census values at {short_dollars(valued)}, {percent(valued / row['reserve'], 1)} of the "
            f"reserve that is given and used.{'' if row['whole_census'] else partial}",
        )
    paid, given = row["census_annuities"], row["annuities"]
    if row["whole_census"] and abs(paid - given) > _AGREES * given:
        yield (
            "warning",
            f"the census pays {short_dollars(paid)} a year, but `reserves` gives annuities of "
            f"{short_dollars(given)}. The monthly payroll uses the first, and the comparative statement and "
            "the outlook use the second. Correct one, or leave `annuities` blank.",
        )


def _adjustment_messages(row: dict[str, Any], undated: int) -> Iterator[tuple[str, str]]:
    if row["floor_unknown"]:
        yield (
            "warning",
            f"the floor applies to this cut, but there is no census of the whole fund to compute it from. "
            f"{percent(row['adjustment'], 1)} is only the average: those above their floor must lose more. "
            "Add the annuitants' census, with floor_benefit.",
        )
    if row["shortfall"]:
        yield (
            "warning",
            "dividends have run out. Every annuity goes to its floor, and a shortfall of "
            f"{dollars(row['shortfall'])} remains.",
        )
    if undated and row["prorate"] and row["adjustment"] > 0:
        yield "warning", f"the whole rise goes to {counted(undated, 'annuitant')} with no start_date."


def projection_faults(step: Step, funds: pl.DataFrame) -> Iterator[Fault]:
    """A projected fund needs a valuation to start from, and returns. Its limits become messages."""
    for column, cause, remedy in (
        ("last_reserve", "no valuation has a reserve for it", "Run a year in which it pays dividends first."),
        ("effective_rate", "there are no assets to earn its return", "Add the fund to `returns`."),
    ):
        if funds[column].has_nulls():
            names = listed(funds.filter(pl.col(column).is_null())["fund"])
            yield Fault("plan.toml, dividends", f"fund {names} cannot be projected: {cause}", remedy)
    if any(fund_policy.floor for fund_policy in step.policy.dividends.values()):
        message = "The floor is applied to totals: a cut is the average, and takes at most all dividends."
        step.note("dividends", message)
        if funds.select((pl.col("floor") & pl.col("last_dividend_liability").is_null()).any()).item():
            step.warn("dividends", "With no dividend_liability to start from, no floor limits the cuts.")
