"""From an employer's liability and assets to its rate."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import polars as pl

from pensionflow._cli.explain.account import Account
from pensionflow._cli.explain.sources import of_group
from schemas.errors import Refusal
from schemas.fields import BASE_ACCOUNT
from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.layers import RateChanges
from warehouse.report import reasons, words
from warehouse.report.exhibit import Exhibit, Grid, listing
from warehouse.report.forms import DOLLARS, FINE_RATE, RATE, TEXT
from warehouse.report.notices import employers_of
from warehouse.report.valuation import Valuation
from warehouse.report.working import Working


def explain_employer(valuation: Valuation, employer_id: str) -> list[Exhibit]:
    """An exhibit for each of the employer's rate groups. A pool can be asked for by its own id."""
    exhibits, note = [], "Figures are rounded as shown, and were computed unrounded."
    for row in _rows(valuation, employer_id).sort("rate_group").iter_rows(named=True):
        group = f", rate group {row['rate_group']}" * (row["rate_group"] != employer_id)
        title = f"{row['name'] or employer_id}{group}"
        exhibits.append(Exhibit(title, _opening(row), *_grids(valuation, row), note=note))
    return exhibits


def _rows(valuation: Valuation, employer_id: str) -> pl.DataFrame:
    if ContributionRates not in valuation:
        raise Refusal.of("command/no-rates-to-explain", "--employer", version=valuation.run.label)
    employers = employers_of(valuation)
    if (rows := employers.filter(employer_id=employer_id)).height:
        return rows
    if (pool := valuation[ContributionRates].filter(rate_group=employer_id)).height:
        return pool.with_columns(name=None, pooled=False, addition_rate=0.0, addition_amount=0.0)
    raise unknown_employer(valuation, employers, employer_id)


def unknown_employer(valuation: Valuation, employers: pl.DataFrame, employer_id: str) -> Refusal:
    known = {name: id for id, name in employers.select("employer_id", "name").drop_nulls().rows()}
    known |= {id: id for id in employers["employer_id"]}
    near = list(dict.fromkeys(known[name] for name in get_close_matches(employer_id, known)))
    asked: dict[str, Any] = {"value": employer_id, "version": valuation.run.label, "nearest": near}
    return Refusal.of("command/unknown-employer", "--employer", **asked)


def _opening(employer_row: dict[str, Any]) -> list[str]:
    year, rate, amount = (employer_row[f"contribution_{name}"] for name in ("year", "rate", "amount"))
    if rate is not None:
        text = f"The rate for {year} is {RATE(rate)} of pay."
    else:
        text = f"The contribution for {year} is billed in dollars"
        text += "." if amount is None else f": {DOLLARS(amount)}."
    return [text, "The employer shares a pool's rate, so the working is the pool's." * employer_row["pooled"]]


def _grids(valuation: Valuation, employer_row: dict[str, Any]) -> Iterator[Grid]:
    group = employer_row["rate_group"]
    names = valuation[FundedStatus].filter(rate_group=group)["account"]
    ordered = sorted(names, key=lambda name: (name != BASE_ACCOUNT, name))
    accounts = [Account(valuation, group, name, ordered) for name in ordered]
    for account in accounts:
        yield from account.grids()
    yield _of_employer(valuation, employer_row, accounts)
    yield _changes(valuation, employer_row)
    yield from of_group(valuation, group)


def _changes(valuation: Valuation, employer: dict[str, Any]) -> Grid:
    """Every stored line, with those that a notice shows net."""
    has_effect = (pl.col("rate").abs() >= 5e-7) | pl.col("source").is_in(reasons.ENDS)
    lines = valuation[RateChanges].filter(has_effect, rate_group=employer["rate_group"]).sort("line")
    ends = {"opening": "The rate group's last rate", "closing": "The rate group's new rate"}
    source = words.in_words("source", words.CHANGES | ends)
    columns = {"Source": (source, TEXT), "Share of pay": (pl.col("rate"), FINE_RATE)}
    note = "The rate is at its floor. "
    note += "The line for floors undoes the part of the others that does not reach it."
    return listing("What moved the rate", lines, columns, note=note * reasons.is_floored(employer))


def _of_employer(valuation: Valuation, employer_row: dict[str, Any], accounts: list[Account]) -> Grid:
    """Has no lines where the employer's contribution is simply its one account's."""
    group = valuation[ContributionRates].filter(rate_group=employer_row["rate_group"]).row(0, named=True)
    working, added = Working(), employer_row["addition_rate"] or employer_row["addition_amount"]
    for kind, name, form in (
        ("rate", "contribution_rate", FINE_RATE),
        ("contribution", "contribution_amount", DOLLARS),
    ):
        working.term(f"rate group's {kind}", group[name], form)
        if len(accounts) > 1:
            terms = [f"base {kind}", *(f"further {kind} {number}" for number in range(1, len(accounts)))]
            if len(accounts) == 2:
                terms[1] = "surcharge" if kind == "rate" else "other account's contribution"
            for term, account in zip(terms, accounts, strict=True):
                working.term(term, account.required[name] or 0.0, form)
            working.line(
                f"rate group's {kind}", group[name], " + ".join(f"{{{term}}}" for term in terms), form
            )
    if employer_row["pooled"] or added:
        working.term("agreed rate", employer_row["addition_rate"], FINE_RATE)
        working.term("agreed dollars", employer_row["addition_amount"])
        how = "{rate group's rate} + {agreed rate}"
        working.line("employer's rate", employer_row["contribution_rate"], how, FINE_RATE, strong=True)
        working.line(
            "employer's payroll", employer_row["contribution_payroll"], "Expected in the contribution year"
        )
        how = "Its share of the rate group's, by payroll or else by liability, with any agreed dollars"
        if employer_row["contribution_rate"] is not None:
            how = "{employer's rate} × {employer's payroll} + {agreed dollars}"
        working.line("employer's contribution", employer_row["contribution_amount"], how, strong=True)
    return working.grid("The employer's contribution")
