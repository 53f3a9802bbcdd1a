"""A one-page rate notice for each employer: its rate, the parts, why it changed, and its layers.

Tables are cut up by employer once, since a frame operation for each of thousands would take too long.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import polars as pl

from schemas.results.contributions import (
    ContributionParts,
    ContributionRates,
    EmployerRateChanges,
    EmployerRates,
)
from schemas.results.cost_method import NormalCostBuildup
from schemas.results.gain_sources import DemographicSplits
from schemas.results.gain_summaries import PublicDemographicGainLoss
from schemas.results.layers import Layers, RateChanges
from schemas.results.summary import GroupFunding
from warehouse import safe
from warehouse.derived.notices import EMPLOYER, employer_rates, last_rates
from warehouse.report import notice_sources, notice_words, reasons, words
from warehouse.report.comparisons import is_nothing
from warehouse.report.exhibit import Grid, Line, Row, statement
from warehouse.report.files import stem
from warehouse.report.forms import COUNT, DOLLARS, MONEY, RATE, RATE_CHANGE, RATIO, TEXT, YEAR, Form
from warehouse.report.page import template
from warehouse.report.presentation import with_year_labels
from warehouse.report.valuation import Valuation

Figures = dict[str, Any]

_ROWS_ON_A_PAGE, _FEWEST_LAYERS = 32, 2
_SIDE_BY_SIDE, _LETTERS_IN_A_ROW = 2, 90


@dataclass(frozen=True)
class Notice:
    """`pair` is the rate's parts and why it changed, which stand side by side if they are `narrow`.

    So do the first of the `others` and the `sources`, if there are any.
    """

    employer_id: str
    name: str
    sentences: list[str]
    pair: list[Grid]
    narrow: bool
    others: list[Grid]
    lagged: bool
    sources: Grid
    remark: str


def employers_of(valuation: Valuation) -> pl.DataFrame:
    """A row for each employer and rate group. One that is not listed has its rate group's name."""
    rows = employer_rates(valuation)
    return rows if EmployerRates in valuation else valuation.named(rows.drop("name"))


def write_notices(valuation: Valuation, folder: Path) -> list[Path]:
    """Write each employer's notice, named for its id, in a folder for the version."""
    folder = folder / f"{stem(valuation.run)}-notices"
    folder.mkdir(parents=True, exist_ok=True)
    names = safe.file_names(employers_of(valuation)["employer_id"].to_list())
    written, page = [], template("notice.html")
    with with_year_labels(valuation):
        for notice in notices(valuation):
            written.append(folder / f"{names[notice.employer_id]}.html")
            written[-1].write_text(page.render(notice=notice, valuation=valuation), encoding="utf-8")
    return written


def notices(valuation: Valuation) -> Iterator[Notice]:
    required = valuation[ContributionRates].select(
        "rate_group", "set_by", "amortization_payment", "adc_amount"
    )
    spread = valuation[NormalCostBuildup].group_by("rate_group").agg(pl.sum("spread_balance"))
    rows = (
        employers_of(valuation)
        .join(valuation[GroupFunding], on="rate_group")
        .join(required, on="rate_group")
        .join(valuation[ContributionParts], on="rate_group")
        .with_columns(pays_as_it_goes=pl.col("rate_group").is_in(valuation.paying_as_they_go))
        .join(spread, on="rate_group", how="left")
        .join(valuation[DemographicSplits].select("rate_group", "no_split_reason"), "rate_group", "left")
        .with_columns(spreads=pl.col("spread_balance").is_not_null())
        .sort("employer_id", "rate_group")
    )
    earlier = last_rates(valuation).rows_by_key(EMPLOYER, named=True, unique=True)
    changes = valuation[RateChanges].drop_nulls("rate").sort("line")
    sources = [*changes["source"].unique(maintain_order=True), reasons.NETTED, "regrouping", "addition"]
    effects = valuation[EmployerRateChanges].drop("line").rows_by_key(EMPLOYER)
    layers = valuation[Layers].filter(
        ~pl.col("rate_group").is_in(valuation.paying_as_they_go),
        pl.max_horizontal(pl.col("balance", "payment").abs()) >= 0.5,
    )
    layers = layers.sort("established", "layer_id").with_columns(source=words.LAYER_SOURCE)
    layers_of = layers.rows_by_key("rate_group", named=True, include_key=True)
    sources_of = valuation[PublicDemographicGainLoss].rows_by_key("rate_group", named=True)
    for employer_id, groups in rows.rows_by_key("employer_id", named=True).items():
        for group in groups:
            key = (employer_id, group["rate_group"])
            group["last"], group["sources"] = earlier.get(key), sources_of.get(group["rate_group"], [])
            group["steps"], group["chief"] = _steps(group, dict(effects.get(key, [])))
        headings = [group["rate_group"] for group in groups] if len(groups) > 1 else [""]
        pair = [_parts(groups, headings), _why(groups, headings, sources)]
        pair = [grid for grid in pair if grid.length]
        status, narrow = _status(groups, headings), len(groups) <= _SIDE_BY_SIDE
        lengths = [grid.length + 3 for grid in pair]
        sentences = notice_words.opening(groups, estimate=valuation.run.basis == "estimate")
        sentences.insert(1, notice_words.dates(groups, valuation.policy.plan))
        room = _ROWS_ON_A_PAGE - (max(lengths, default=0) if narrow else sum(lengths)) - status.length
        room -= max(len(" ".join(sentences)) // _LETTERS_IN_A_ROW - 3, 0)
        spare = room - _FEWEST_LAYERS + (status.length - 1 if narrow else -3)
        causes = notice_sources.by_source(
            groups, min(max(spare, notice_sources.FEWEST_ROWS * narrow), notice_sources.MOST_ROWS)
        )
        remark = notice_sources.remark(groups, causes)
        if causes.length:
            room -= max(causes.length + 1 - status.length, 1) if narrow else causes.length + 3
        room -= bool(remark)
        held = [layer for group in groups for layer in layers_of.get(group["rate_group"], [])]
        others = [grid for grid in (status, _layers(groups, held, max(room, _FEWEST_LAYERS))) if grid.length]
        name = next((group["name"] for group in groups if group["name"]), employer_id)
        lagged = any(layer["projected_balance"] != layer["balance"] for layer in held)
        yield Notice(employer_id, name, sentences, pair, narrow, others, lagged, causes, remark)


def _steps(group: Figures, steps: dict[str, float]) -> tuple[dict[str, float], str | None]:
    """From the employer's last rate to its new one, and the chief source if the steps are netted."""
    if not steps:
        return {}, None
    old, new = map(steps.pop, reasons.ENDS)
    readable = reasons.readable(steps, old, new, all(map(reasons.is_floored, (group, group["last"]))))
    net = readable.get(reasons.NETTED, 0.0)
    return readable, None if is_nothing(net, RATE) else reasons.chief(steps, net)


def _parts(groups: list[Figures], headings: list[str]) -> Grid:
    def rated(name: str) -> list[float | None]:
        return [None if group["contribution_rate"] is None else group[name] for group in groups]

    def if_any(values: list[float | None]) -> list[float | None]:
        return values if any(value and abs(value) > 1e-9 for value in values) else [None] * len(values)

    floored = any(if_any(rated("floor_rate")))
    # A contribution in dollars has parts only where it is the ADC, and all of it is this employer's.
    layers = [
        group["amortization_payment"]
        if group["contribution_rate"] is None
        and group["set_by"] == "adc"
        and not (group["pooled"] or group["pays_as_it_goes"] or is_nothing(group["adc_amount"]))
        and is_nothing(group["contribution_amount"] - group["addition_amount"] - group["adc_amount"])
        else None
        for group in groups
    ]
    rest = [
        None if paid is None else group["adc_beyond_layers"]
        for group, paid in zip(groups, layers, strict=True)
    ]
    money, spreads = _money(groups), any(group["spreads"] for group in groups)
    lines = [
        Line("Normal cost" + ": the year's new service" * (not spreads), RATE, rated("normal_cost_rate")),
        Line(
            "Amortization" + (", after the floor at zero" if floored else " of the layers"),
            RATE,
            rated("floored_amortization_rate"),
        ),
        Line("Other costs", RATE, if_any(rated("other_rate"))),
        Line(words.change("contribution_rule"), RATE, if_any(rated("rate_beyond_adc"))),
        Line("Agreed addition", RATE, if_any(rated("addition_rate"))),
        Line("Your rate", RATE, rated("contribution_rate"), strong=True),
        Line("Surcharge within that rate", RATE, if_any(rated("surcharge_rate"))),
        Line("Normal cost and any other costs", money, if_any(rest)),
        Line("Payments on the layers", money, layers),
        Line("Agreed addition in dollars", money, if_any([group["addition_amount"] for group in groups])),
        Line("Expected contribution", money, [group["contribution_amount"] for group in groups]),
    ]
    return statement("What you pay", headings, lines)


def _why(groups: list[Figures], headings: list[str], sources: list[str]) -> Grid:
    changes = [
        Line(words.change(source), RATE_CHANGE, [group["steps"].get(source) for group in groups])
        for source in sources
    ]
    changes = [line for line in changes if not all(is_nothing(value, RATE) for value in line.values)]
    if not changes:
        return statement("Why it changed", headings, [])
    old = [group["last"]["contribution_rate"] if group["steps"] else None for group in groups]
    new = [group["contribution_rate"] if group["steps"] else None for group in groups]
    lines = [Line("Last year's rate", RATE, old), *changes, Line("Your new rate", RATE, new, strong=True)]
    same = all(RATE(one) == RATE(other) for one, other in zip(old, new, strict=True))
    return statement("Why it did not change" if same else "Why it changed", headings, lines)


def _money(groups: list[Figures]) -> Form:
    """Many columns of large sums fit only in millions."""
    return DOLLARS if len(groups) <= _SIDE_BY_SIDE else MONEY


def _status(groups: list[Figures], headings: list[str]) -> Grid:
    money = _money(groups)
    lines = (
        ("Accrued liability" + ": benefits earned so far" * (money is DOLLARS), money, "accrued_liability"),
        ("Actuarial value of assets", money, "actuarial_assets"),
        ("Unfunded liability", money, "unfunded_liability"),
        ("Of that, paid through the normal cost", money, "spread_balance"),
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

    figures = itemgetter("established", "balance", "years_remaining", "payment")
    rows = [Row([label(layers[at]), *figures(layers[at])], forms) for at in sorted(by_size[:fitting])]
    if rest := [layers[index] for index in by_size[fitting:]]:
        rows.append(summed(f"{len(rest)} smaller layers", rest))
    if len(layers) > 1:
        rows.append(summed("Total", layers, strong=True))
    headings = ["Source", "Set up", "Balance", "Years left", f"Payment in {notice_words.years(groups)}"]
    return Grid.of("Layers: the parts of the unfunded liability", headings, rows)
