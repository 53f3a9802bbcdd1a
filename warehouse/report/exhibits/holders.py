"""Regular interest: how the rate is made, and the accounts that it is credited to."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.results.funding import InternalBalances
from schemas.results.rates import RuleFigures
from warehouse.report.comparisons import difference
from warehouse.report.exhibit import Columns, Exhibit, Line, listing, statement, transposed
from warehouse.report.figures import decided
from warehouse.report.forms import ASSUMED, MONEY, RATE, RATE_CHANGE, RATIO, TEXT, YEAR
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words


def factors(valuation: Valuation) -> Iterator[Exhibit]:
    years = [
        one
        for one in valuation.lineage[-5:]
        if one.policy.return_rule and one.policy.return_rule.kind == "regular_interest" and RuleFigures in one
    ]
    if valuation not in years or decided(valuation)["recommended_rate"] is None:
        return
    rows = pl.DataFrame(
        [
            one.row(RuleFigures)
            | {name: decided(one)[name] for name in ("recommended_rate", "rate_after")}
            | {"long_term": one.policy.assumptions.long_term_return or decided(one)["rate_before"]}
            for one in years
        ],
        infer_schema_length=None,
    )
    adjustments = [
        None if formula is None else difference(rate, formula, RATE)
        for rate, formula in rows.select("rate_after", "recommended_rate").rows()
    ]
    lines: Columns = {
        "1. Retirees' share of the liability": ("retiree_share", RATIO),
        "2. Smoothed annuity rate": ("annuity_rate", RATE),
        "3. Other members' share": (1 - pl.col("retiree_share"), RATIO),
        "4. Long-term return": ("long_term", RATE),
        "5. Expenses, as a share of assets": ("expense_share", RATE),
        "By the formula": ("recommended_rate", RATE),
        "The Board's adjustment": (pl.lit(pl.Series(adjustments, dtype=pl.Float64)), RATE_CHANGE),
        "Regular interest": ("rate_after", ASSUMED),
    }
    title = "The five factors, which set the next year's rate"
    now, headings = decided(valuation), [YEAR(one.year) for one in years]
    yield Exhibit(
        "The rate of regular interest",
        [f"The formula gives {RATE(now['recommended_rate'])}, and the rate is {ASSUMED(now['rate_after'])}."],
        transposed(title, rows, headings, lines, strong=["By the formula", "Regular interest"]),
        note="The formula is 1 × 2 + 3 × 4 − 5, with any rounding and floor that the plan sets. A share that "
        "comes from the census is valued at the prior assumed return. The adjustment is the difference "
        "from the formula, whether the Board voted for a rate or left one as it was.",
    )


def accounts(valuation: Valuation) -> Iterator[Exhibit]:
    held = valuation[InternalBalances]
    if held.is_empty():
        return
    sums = held.group_by("holder", maintain_order=True).agg(pl.col(pl.Float64).sum())
    names = {
        "Balance a year earlier": ("opening_balance", 1),
        "Contributions": ("contributions", 1),
        "Benefits and refunds": ("benefits", -1),
        "Expenses": ("expenses", -1),
        "Transfers at retirement": ("at_retirement", 1),
        "Other transfers": ("transfers", 1),
        "Regular interest": ("interest", 1),
        "Excess interest": ("excess_interest", 1),
        "Balance": ("balance", 1),
    }
    lines = [
        Line(label, MONEY, [*(sums[name] * sign), float(sums[name].sum()) * sign], name == "balance")
        for label, (name, sign) in names.items()
        if (sums[name].abs() >= 0.5).any()
    ]
    moved, groups = sums.filter(holder="retirees")["at_retirement"].item(), held["rate_group"].n_unique()
    each: dict[str, Any] = {"Rate group": ("name", TEXT), "Account": (in_words("holder"), TEXT)}
    each |= {label: (pl.col(name) * sign, MONEY) for label, (name, sign) in names.items()}
    closing = valuation.named(held.pivot("holder", index="rate_group", values="balance"))
    balances: Columns = {"Rate group": ("name", TEXT)} | {
        name.capitalize(): (name, MONEY) for name in sums["holder"]
    }
    yield Exhibit(
        "Members', employers' and retirees' accounts",
        [
            f"Each was credited with regular interest of {ASSUMED(decided(valuation)['rate_before'])}, the "
            f"rate in force during {YEAR(valuation.year)}.",
            f"New pensions moved {MONEY(moved)} to the retirees' accounts.",
        ],
        statement(
            f"The accounts of {groups:,} rate groups", ["Members", "Employers", "Retirees", "All"], lines
        ),
        listing("Balances by rate group", closing, balances, shown=30 if groups <= 30 else 0),
        listing("Each account's year", valuation.named(held), each, shown=0),
    )
