"""The record's tables cut up by employer, once: a frame operation for each would take too long."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from schemas.inputs.employers import Mergers
from schemas.inputs.gasb import GasbHistory
from schemas.results.disclosures import GasbLiabilities
from schemas.results.funding import RateGroups
from schemas.results.gasb import GasbDeferrals, GasbEmployers, GasbExpense, GasbRunOff, MoneyWeightedReturns
from schemas.results.liabilities import LiabilitiesByStatus
from warehouse.report.gasb_lines import Figures
from warehouse.report.valuation import Valuation

YEARS = 10


@dataclass(frozen=True)
class Share:
    """One employer in one rate group. `bases` and `run_off` are its own, and the whole group's."""

    own: Figures
    group: Figures
    is_whole: bool
    bases: list[Figures]
    run_off: list[Figures]
    members: dict[str, int]
    own_years: dict[int, Figures]
    group_years: dict[int, Figures]
    merged: bool
    """Whether the rate group took in another this year."""


def shares(valuation: Valuation, employers: list[str]) -> Iterator[tuple[str, list[Share]]]:
    own = valuation[GasbEmployers].with_columns(whole=pl.len().over("rate_group") == 1)
    own = own.filter(pl.col("employer_id").is_in(employers))
    theirs, keys = pl.col("rate_group").is_in(own["rate_group"].implode()), ["rate_group", "employer_id"]

    def by(frame: pl.DataFrame, key: str | list[str]) -> dict[object, list[Figures]]:
        return dict(frame.filter(theirs).rows_by_key(key, named=True, include_key=True))

    measured = valuation[GasbLiabilities].rename(
        {"note": "liability_note", "note_codes": "liability_note_codes", "service_life": "next_life"}
    )
    groups = by(valuation[GasbExpense].join(measured, "rate_group", suffix="_again"), "rate_group")
    bases = by(valuation[GasbDeferrals], keys)
    run_off = by(valuation[GasbRunOff].group_by(*keys, "future_year").agg(pl.sum("recognized")), keys)
    members = by(valuation[LiabilitiesByStatus].group_by(*keys, "status").agg(pl.sum("members")), keys)
    recent = pl.col("year") > valuation.year - YEARS
    own_years = by(valuation.history(GasbEmployers).filter(recent), keys)
    group_years = by(_group_years(valuation).filter(recent), "rate_group")
    merged = set(valuation[Mergers].filter(year=valuation.year)["merged_into"])

    def share(row: Figures) -> Share:
        name = row["rate_group"]
        of_group, of_employer = (name, None), (name, row["employer_id"])
        return Share(
            row,
            groups[name][0],
            row["whole"],
            [*bases.get(of_group, []), *bases.get(of_employer, [])],
            [*run_off.get(of_group, []), *run_off.get(of_employer, [])],
            {one["status"]: one["members"] for one in members.get(of_employer, [])},
            {one["year"]: one for one in own_years[of_employer]},
            {one["year"]: one for one in group_years[name]},
            name in merged,
        )

    for employer, rows in own.rows_by_key("employer_id", named=True, include_key=True).items():
        yield employer, list(map(share, rows))


def _group_years(valuation: Valuation) -> pl.DataFrame:
    """The recorded years. `gasb_history` gives earlier ones, and what the first recorded one lacks."""
    keys = ["rate_group", "year"]
    funds = valuation.history(RateGroups).select(*keys, "fund")
    returns = funds.join(valuation.history(MoneyWeightedReturns).drop("note"), ["fund", "year"]).drop("fund")
    recorded = valuation.history(GasbExpense).join(returns, keys, "left")
    published = valuation[GasbHistory].select(*GasbHistory.spec().columns)
    forecast = pl.col("payroll_is_expected").fill_null(True)
    rows = recorded.join(published, keys, "full", suffix="_published", coalesce=True)
    reported = pl.col("covered_payroll_published")
    rows = rows.with_columns(
        covered_payroll=pl.coalesce(pl.when(forecast).then(reported), "covered_payroll"),
        payroll_is_expected=pl.col("payroll_is_expected") & reported.is_null(),
    ).with_columns(pl.coalesce(name, f"{name}_published") for name in published.columns if name not in keys)
    net = pl.col("total_pension_liability") - pl.col("fiduciary_net_position")
    return rows.with_columns(net_pension_liability=net).sort("year")
