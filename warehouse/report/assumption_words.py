"""The assumptions of an experience study, and its verdicts, as a trustee would say them."""

import polars as pl

from schemas.results.experience_proposals import ASSUMPTIONS, CURRENT, TOGETHER
from warehouse.report.forms import YEAR, listed, worded
from warehouse.report.words import in_words

_NAMES = {
    "retiree_mortality": "Retiree mortality",
    "disabled_mortality": "Disabled mortality",
    "survivor_mortality": "Survivor mortality",
    "active_mortality": "Death in service",
    "pay": "Pay increases",
    "cola": "COLAs",
    CURRENT: "Current assumptions",
    TOGETHER: "All proposals",
}
ASSUMPTION = in_words("assumption", _NAMES)
VERDICT = in_words("status", {"change": "Change", "keep": "Keep", "not_studied": "Not studied"})


def named(assumption: str) -> str:
    return _NAMES.get(assumption) or worded(assumption)


def in_a_sentence(assumptions: pl.Series) -> str:
    return listed([name if (name := named(one))[:2].isupper() else name.lower() for one in assumptions])


def in_order(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows by their `assumption`, in the order of the pricing. Those of none come first."""
    places = {name: place for place, name in enumerate(ASSUMPTIONS)}
    return rows.sort(pl.col("assumption").replace_strict(places, default=-1), maintain_order=True)


def span(first: int, last: int) -> str:
    return YEAR(first) if first == last else f"{YEAR(first)} to {YEAR(last)}"
