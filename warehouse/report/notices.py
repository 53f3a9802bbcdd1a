"""A one-page rate notice for each employer: its rate, the parts, why it changed, and its layers.

Tables are cut up by employer once, since a frame operation for each of thousands would take too long.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from schemas.results.contributions import ContributionRates, EmployerRates
from schemas.results.funding import FundedStatus
from schemas.results.layers import Layers, RateChanges
from warehouse import safe
from warehouse.report import words
from warehouse.report.exhibit import Grid, Line, Row, statement
from warehouse.report.figures import funding
from warehouse.report.files import stem
from warehouse.report.forms import (
    COUNT,
    DOLLARS,
    MONEY,
    RATE,
    RATE_CHANGE,
    RATIO,
    TEXT,
    YEAR,
    Form,
    listed,
    moved,
)
from warehouse.report.page import template
from warehouse.report.valuation import Valuation

Figures = dict[str, Any]

_ROWS_ON_A_PAGE, _FEWEST_LAYERS = 32, 2
_SIDE_BY_SIDE = 2


@dataclass(frozen=True)
class Notice:
    """`pair` is the rate's parts and why it changed, which stand side by side if they are `narrow`."""

    employer_id: str
    name: str
    says: list[str]
    pair: list[Grid]
    narrow: bool
    others: list[Grid]
    lagged: bool


def employers_of(valuation: Valuation) -> pl.DataFrame:
    """A row for each employer and rate group. A run with no `employer_rates` has an employer a group."""
    if EmployerRates in valuation:
        return valuation[EmployerRates]
    own = valuation.named(valuation[ContributionRates]).with_columns(
        employer_id="rate_group", pooled=False, addition_rate=0.0, addition_amount=0.0
    )
    return EmployerRates.conform(own)


def write_notices(valuation: Valuation, folder: Path) -> list[Path]:
    """Write each employer's notice, named for its id, in a folder for the version."""
    folder = folder / f"{stem(valuation.run)}-notices"
    folder.mkdir(parents=True, exist_ok=True)
    names = safe.file_names(employers_of(valuation)["employer_id"].to_list())
    shared = {"valuation": valuation, "marks": valuation.marks, "cautions": valuation.cautions}
    written = []
    for notice in notices(valuation):
        written.append(folder / f"{names[notice.employer_id]}.html")
        written[-1].write_text(template("notice.html").render(notice=notice, **shared), encoding="utf-8")
    return written


def notices(valuation: Valuation) -> Iterator[Notice]:
    keys = ["employer_id", "rate_group"]
    before = employers_of(valuation.prior) if valuation.prior else EmployerRates.no_rows()
    rows = (
        employers_of(valuation)
        .join(before.select(*keys, last_rate="contribution_rate"), on=keys, how="left")
        .join(funding(valuation[FundedStatus], "rate_group"), on="rate_group")
        .sort(keys)
    )
    changes = valuation[RateChanges].drop_nulls("rate").sort("line").select("rate_group", "source", "rate")
    sources = changes["source"].unique(maintain_order=True).to_list()
    effects = {group: dict(lines) for group, lines in changes.rows_by_key("rate_group").items()}
    layers = (
        valuation[Layers]
        .sort("established", "layer_id")
        .select(
            "rate_group",
            "account",
            "established",
            "balance",
            "years_remaining",
            "payment",
            source=words.LAYER_SOURCE,
        )
    )
    layers_of = layers.rows_by_key("rate_group", named=True, include_key=True)
    for employer_id, groups in rows.rows_by_key("employer_id", named=True).items():
        headings = [group["rate_group"] for group in groups] if len(groups) > 1 else [""]
        pair = [_parts(groups, headings), _why(groups, headings, sources, effects)]
        pair = [grid for grid in pair if grid.length]
        status, narrow = _status(groups, headings), len(groups) <= _SIDE_BY_SIDE
        lengths = [grid.length + 3 for grid in pair]
        room = _ROWS_ON_A_PAGE - (max(lengths, default=0) if narrow else sum(lengths)) - status.length
        own = [layer for group in groups for layer in layers_of.get(group["rate_group"], [])]
        others = [grid for grid in (status, _layers(groups, own, max(room, _FEWEST_LAYERS))) if grid.length]
        name = next((group["name"] for group in groups if group["name"]), employer_id)
        lagged = any(group["contribution_year"] > valuation.year + 1 for group in groups)
        yield Notice(employer_id, name, _says(groups), pair, narrow, others, lagged)


def _says(groups: list[Figures]) -> list[str]:
    first, year = groups[0], groups[0]["contribution_year"]
    amounts = [group["contribution_amount"] for group in groups]
    whole = None if None in amounts else DOLLARS(sum(amounts))
    if len(groups) > 1:
        said = [f"You have a contribution for {year} in each of {len(groups)} rate groups."]
        if len(groups) <= _SIDE_BY_SIDE and all(group["contribution_rate"] is not None for group in groups):
            rates = [
                f"{RATE(group['contribution_rate'])} of pay for {group['rate_group']}" for group in groups
            ]
            said = [f"Your contribution rates for {year} are {listed(rates)}."]
        said.append(f"Together they are expected to come to {whole}." if whole else "")
    elif (rate := first["contribution_rate"]) is not None:
        change = moved(rate, first["last_rate"], RATE, f"in {year - 1}")
        said = [f"Your contribution rate for {year} is {RATE(rate)} of pay{change}."]
        payroll = DOLLARS(first["contribution_payroll"])
        said.append(
            f"On an expected payroll of {payroll}, that comes to {whole}." if whole and payroll else ""
        )
    elif whole:
        said = [f"Your contribution for {year} is {whole}.", "It is billed in dollars, not as a rate of pay."]
    else:
        said = [f"The contribution for {year} is billed in dollars to your pool as a whole."]
    if first["contribution_rate"] is not None and all(group["last_rate"] is None for group in groups):
        said.append("No earlier rate is recorded to compare with.")
    if any(group["pooled"] for group in groups):
        said.append("In a pool, employers share one rate, and the funded status and layers are the pool's.")
    return said


def _parts(groups: list[Figures], headings: list[str]) -> Grid:
    def rated(name: str) -> list[float | None]:
        return [None if group["contribution_rate"] is None else group[name] for group in groups]

    def if_any(values: list[float | None]) -> list[float | None]:
        return values if any(value and abs(value) > 1e-9 for value in values) else [None] * len(values)

    parts = ("normal_cost_rate", "amortization_rate", "other_rate", "addition_rate")
    by_rule = [
        None if rate is None else rate - sum(group[name] or 0.0 for name in parts)
        for group, rate in zip(groups, rated("contribution_rate"), strict=True)
    ]
    lines = [
        Line("Normal cost: the year's new service", RATE, rated("normal_cost_rate")),
        Line("Amortization of the layers", RATE, rated("amortization_rate")),
        Line("Other costs", RATE, if_any(rated("other_rate"))),
        Line(words.change("contribution_rule"), RATE, if_any(by_rule)),
        Line("Agreed addition", RATE, if_any(rated("addition_rate"))),
        Line("Your rate", RATE, rated("contribution_rate"), strong=True),
        Line("Surcharge within that rate", RATE, if_any(rated("surcharge_rate"))),
        Line(
            "Agreed addition in dollars",
            _money(groups),
            if_any([group["addition_amount"] for group in groups]),
        ),
        Line("Expected contribution", _money(groups), [group["contribution_amount"] for group in groups]),
    ]
    return statement("What you pay", headings, lines)


def _why(groups: list[Figures], headings: list[str], sources: list[str], effects: dict[str, Figures]) -> Grid:
    known = [
        effects.get(group["rate_group"], {})
        if None not in (group["last_rate"], group["contribution_rate"])
        else {}
        for group in groups
    ]
    steps = [source for source in sources if source not in ("opening", "closing")]

    def where_known(name: str) -> list[float | None]:
        return [group[name] if own else None for group, own in zip(groups, known, strict=True)]

    # The rate group's lines say nothing of the employer's own additions, or of a move between groups.
    own_part = [
        group["contribution_rate"] - group["last_rate"] - sum(own.get(step, 0.0) for step in steps)
        if own
        else None
        for group, own in zip(groups, known, strict=True)
    ]
    changes = [Line(words.change(step), RATE_CHANGE, [own.get(step) for own in known]) for step in steps]
    changes.append(Line("Your agreed additions", RATE_CHANGE, own_part))
    lines = [
        Line("Last year's rate", RATE, where_known("last_rate")),
        *(line for line in changes if any(value and abs(value) >= 5e-5 for value in line.values)),
        Line("Your new rate", RATE, where_known("contribution_rate"), strong=True),
    ]
    return statement("Why it changed", headings, lines)


def _money(groups: list[Figures]) -> Form:
    """Many columns of large sums fit only in millions."""
    return DOLLARS if len(groups) <= _SIDE_BY_SIDE else MONEY


def _status(groups: list[Figures], headings: list[str]) -> Grid:
    money = _money(groups)
    lines = (
        (
            "Accrued liability" + ": benefits earned so far" * (len(groups) <= _SIDE_BY_SIDE),
            money,
            "accrued_liability",
        ),
        ("Actuarial value of assets", money, "actuarial_assets"),
        ("Unfunded liability", money, "unfunded_liability"),
        ("Funded ratio", RATIO, "funded_ratio"),
    )
    rows = (Line(label, form, [group[name] for group in groups]) for label, form, name in lines)
    return statement("Funded status", headings, rows)


def _layers(groups: list[Figures], layers: list[Figures], room: int) -> Grid:
    """The layers that fit on the page are those with the largest payments. The rest are summed."""
    forms = [TEXT, YEAR, DOLLARS, COUNT, DOLLARS]
    by_size = sorted(range(len(layers)), key=lambda index: -abs(layers[index]["payment"]))
    fitting = len(layers) if len(layers) <= room else room - 1

    def label(layer: Figures) -> str:
        owner = [layer["rate_group"]] * (len(groups) > 1) + [layer["account"]] * (layer["account"] != "base")
        return f"{layer['source']} ({', '.join(owner)})" if owner else str(layer["source"])

    def summed(title: str, some: list[Figures], strong: bool = False) -> Row:
        balance, payment = (sum(layer[name] for layer in some) for name in ("balance", "payment"))
        return Row([title, None, balance, None, payment], forms, strong)

    rows = [
        Row(
            [
                label(layer),
                layer["established"],
                layer["balance"],
                layer["years_remaining"],
                layer["payment"],
            ],
            forms,
        )
        for layer in (layers[index] for index in sorted(by_size[:fitting]))
    ]
    if rest := [layers[index] for index in by_size[fitting:]]:
        rows.append(summed(f"{len(rest)} smaller layers", rest))
    if len(layers) > 1:
        rows.append(summed("Total", layers, strong=True))
    headings = ["Source", "Set up", "Balance", "Years left", f"Payment in {groups[0]['contribution_year']}"]
    title = "Layers: the parts of the unfunded liability"
    return Grid(title, headings, lambda: rows, len(rows), len(rows))
