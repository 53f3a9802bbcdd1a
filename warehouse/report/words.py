"""Stored names as a trustee or an employer would say them."""

import polars as pl

from warehouse.report.forms import worded

_LAYER_SOURCES = {
    "eri": "Early retirement incentive",
    "experience": "Gains and losses",
    "changes": "Changes and contributions",
}
_GAINS_AND_LOSSES = {
    "investment": "Investment results",
    "contributions": "Contributions short or over",
    "demographic": "Members' pay, exits and deaths",
    "benefit_change": "Changes in benefits",
    "assumption_change": "Changes in assumptions",
    "method_change": "Changes in methods",
    "actuary_change": "Change of actuary",
    "remainder": "Not attributed to a source",
}
CHANGES = _GAINS_AND_LOSSES | {
    "interest": "Interest",
    "amortization": "Amortization payments",
    "paid_beyond_cost": "Contributions, less normal cost",
    "spread_cost": "Paid through the normal cost",
    "delay": "Delay in applying new rates",
    "normal_cost": "Cost of members' new service",
    "payroll": "Payroll growth, against the assumed",
    "schedule": "The layers' schedules",
    "merger": "Merger of rate groups",
    "other_costs": "Other costs",
    "contribution_rule": "Floors, corridors and limits",
    # Lines that are the report's own.
    "addition": "Your agreed additions",
    "regrouping": "Move from another rate group",
    "mix": "Changing mix of employers",
    "netted": "Changes that offset each other, net",
    "pay_as_you_go": "Pay-as-you-go contributions, less normal cost",
}
_CAUSES = {
    "remainder": "changes that the inputs cannot trace",
    "actuary_change": "the change of actuary",
    "merger": "a merger of rate groups",
    "regrouping": "your move from another rate group",
    "mix": "the changing mix of employers",
}
COST_METHODS = {"aggregate": "aggregate", "frozen_entry_age": "frozen entry age"}
SET_BY = {
    "adc": "The ADC",
    "rounded": "The ADC, rounded",
    "held": "Held at last year's",
    "stepped": "Stepped down",
    "normal_cost": "The normal cost",
    "fixed": "A fixed rate",
    "appropriation": "Appropriation",
    "solvency": "Solvency",
    "floor": "May not fall",
    "cap": "Limit on a rise",
}


def change(source: str) -> str:
    """A source of gain and loss, or of a change in the rate. One with no label keeps its own name."""
    return CHANGES.get(source) or worded(source)


def cause(source: str) -> str:
    """The same, to follow "from" in a sentence."""
    return _CAUSES.get(source) or change(source).lower()


def in_words(name: str, known: dict[str, str] | None = None) -> pl.Expr:
    """A column of stored names, as words."""
    words = pl.col(name).str.replace_all("_", " ")
    plain = words.str.head(1).str.to_uppercase() + words.str.slice(1)
    return pl.col(name).replace_strict(known, default=plain) if known else plain


# A fresh start follows the whole rate group's surplus, so one of its accounts may still owe.
LAYER_SOURCE = (
    pl.when(pl.col("source") == "surplus", pl.col("balance") > 0)
    .then(pl.lit("Fresh start"))
    .otherwise(in_words("source", _GAINS_AND_LOSSES | _LAYER_SOURCES))
)
