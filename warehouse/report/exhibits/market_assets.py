"""The reconciliation of the market value of assets."""

from collections.abc import Iterator

import polars as pl

from schemas.results.balance_sheet import AssetChanges
from warehouse.report.comparisons import signed
from warehouse.report.exhibit import Columns, Exhibit, listing, transposed
from warehouse.report.forms import MONEY, RATIO, YEAR
from warehouse.report.valuation import Valuation

col = pl.col
_YEARS = 3
_ENDS = ("Market value at the start", "Market value at the end")


def _if_any(name: str) -> pl.Expr:
    return pl.when((col(name).abs() >= 0.5).any()).then(name)


_IS_SPLIT = col("member_contributions").is_not_null()
_LINES: Columns = {
    _ENDS[0]: ("market_value_start", MONEY),
    "Contributions": (pl.when(~_IS_SPLIT).then("contributions"), MONEY),
    "Employers' contributions": ("employer_contributions", MONEY),
    "Members' contributions": ("member_contributions", MONEY),
    "Others' contributions": (pl.when(_IS_SPLIT).then("nonemployer_contributions"), MONEY),
    "Investment income, net of fees": ("investment_income", MONEY),
    "Benefits and refunds": (-col("benefits"), MONEY),
    "Administrative expenses": (-_if_any("expenses"), MONEY),
    "Other changes": (_if_any("other_changes"), MONEY),
    _ENDS[1]: ("market_value", MONEY),
    "Net cash flow": ("net_cash_flow", MONEY),
    "As a share of market value": ("cash_flow_share", RATIO),
}


def reconciliation(valuation: Valuation) -> Iterator[Exhibit]:
    now = valuation.row(AssetChanges)
    if not (now["contributions"] or now["benefits"]):
        return
    years = valuation.history(AssetChanges).reverse()
    recent = years.head(_YEARS)
    flow = signed(now["net_cash_flow"], "exceeded {{}} by {}", "fell short of {{}} by {}", "equaled {}")
    yield Exhibit(
        "Changes in market value",
        [
            f"Contributions {flow.format('benefits and expenses')}.",
            signed(now["investment_income"], "The investments earned {}.", "The investments lost {}."),
            "The year's figures are estimates." * valuation.market_is_estimated,
        ],
        transposed("All funds, by year", recent, list(map(YEAR, recent["year"])), _LINES, strong=_ENDS),
        listing(
            "Every year",
            years if years.height > _YEARS else years.clear(),
            {"Year": ("year", YEAR), **_LINES},
            shown=0,
        ),
        note="Net cash flow is contributions less benefits and expenses.",
    )
