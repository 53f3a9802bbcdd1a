"""The amortization layers, and when they are paid off."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.results.contributions import ContributionRates
from schemas.results.disclosures import LayerPayoff
from schemas.results.funding import RateGroups
from schemas.results.layers import GrowthLimits, Layers
from schemas.results.summary import PlanLayerPayoff, PlanLayers
from warehouse.derived.layers import amortized
from warehouse.report import charts
from warehouse.report.comparisons import is_nothing, owed, signed
from warehouse.report.exhibit import Columns, Exhibit, Grid, listing
from warehouse.report.figures import FEW, FLOOR, totals
from warehouse.report.forms import COUNT, MONEY, RATE, TEXT, YEAR, listed
from warehouse.report.valuation import Valuation
from warehouse.report.words import LAYER_SOURCE, in_words

_KIND: Columns = {
    "Source": (LAYER_SOURCE, TEXT),
    "Set up": ("established", YEAR),
    "Kind": (in_words("kind"), TEXT),
}
_LAYER: Columns = {
    **_KIND,
    "Original amount": ("original_balance", MONEY),
    "Original years": ("original_years", COUNT),
    "Balance": ("balance", MONEY),
    "Years left": ("years_remaining", COUNT),
    "Payment": ("payment", MONEY),
}
_PLACE = pl.int_range(1, pl.len() + 1)
_SOME_YEARS = (_PLACE <= 5) | (_PLACE % 5 == 0) | (pl.len() == _PLACE)


def _paying_as_they_go(valuation: Valuation) -> pl.DataFrame:
    required = valuation[ContributionRates].filter(pl.col("rate_group").is_in(valuation.paying_as_they_go))
    return valuation.named(required).sort("rate_group")


def _left_out(valuation: Valuation) -> str:
    funds = _paying_as_they_go(valuation)
    if funds.is_empty():
        return ""
    who = listed(funds["name"].to_list()) if funds.height <= 2 else counted(funds.height, "rate group")
    return (
        f"This exhibit leaves out {who}, where benefits are paid as they fall due and no schedule of "
        f"payments applies, with {owed(float(funds['unfunded_liability'].sum()))}."
    )


def _appropriations(valuation: Valuation) -> Grid:
    columns: Columns = {
        "Rate group": ("name", TEXT),
        "Unfunded liability": ("unfunded_liability", MONEY),
        "Year": ("contribution_year", YEAR),
        "Contribution": ("contribution_amount", MONEY),
    }
    return listing("Pay-as-you-go funds", _paying_as_they_go(valuation), columns, shown=FEW)


def _other_rules(valuation: Valuation) -> str:
    required = amortized(valuation, ContributionRates)
    by_rule = (pl.col("contribution_amount") - pl.col("adc_amount")).abs() >= 0.5
    no_payroll = (pl.col("adc_amount") < 0.5) & (pl.col("amortization_payment") < 0)
    floored = pl.coalesce(FLOOR > 1e-9, no_payroll & pl.col("adc_rate").is_null())
    if not (others := required.filter(by_rule | floored).height):
        return ""
    whose = f"For {counted(others, 'rate group')}, the" if required.height > 1 else "The"
    return (
        f"{whose} bill does not follow these payments, because of the contribution rule or the floor at zero."
    )


def _limited_growth(valuation: Valuation) -> str:
    assumed, limits = valuation.policy.assumptions.payroll_growth or 0.0, valuation[GrowthLimits]
    if (held := limits.filter(pl.col("payment_growth") < assumed)).is_empty():
        return ""
    if valuation[ContributionRates].height > 1:
        return (
            f"For {counted(held.height, 'rate group')}, level percent payments grow by less than the assumed "
            f"{RATE(assumed)} a year, as payroll has."
        )
    one = held.row(0, named=True)
    return (
        f"Level percent payments grow by {RATE(one['payment_growth'])} a year and not the assumed "
        f"{RATE(assumed)}, as they are limited to payroll's {one['average_years']}-year average growth."
    )


def _of_originals(layers: pl.DataFrame) -> str:
    notes = [
        "An original amount or period is blank where the inputs do not give it for a layer that is older "
        "than the first valuation."
        * (layers["original_balance"].has_nulls() or layers["original_years"].has_nulls()),
        "Where later gains and losses join a layer, they are not in its original amount."
        * layers["absorbs"].any(),
    ]
    return " ".join(filter(None, notes))


def _when_paid(valuation: Valuation) -> tuple[str, str]:
    """The years of the payments as `payoff` has them, and a sentence if a delay has employers pay later."""
    groups = amortized(valuation, ContributionRates).join(valuation[RateGroups], "rate_group")
    pairs = groups.select("contribution_year", "class").unique().rows()
    billed = {year for year, _ in pairs}
    due = {year - valuation.policy.contributions_for(name).delay for year, name in pairs}
    first, later = (listed([YEAR(year) for year in sorted(years)]) for years in (due, billed))
    return first, f"With the delay, that enters the contribution for {later}." * (due != billed)


def schedule(valuation: Valuation) -> Iterator[Exhibit]:
    layers = amortized(valuation, Layers)
    if layers.is_empty():
        if (funds := _appropriations(valuation)).length:
            text = "Benefits are paid as they fall due, so no schedule of payments applies."
            yield Exhibit("Pay-as-you-go funding", [text], funds)
        return
    paid, delayed = _when_paid(valuation)
    whole, groups = totals(layers, "balance", "payment"), layers["rate_group"].n_unique()
    every: Columns = {
        "Rate group": ("rate_group", TEXT),
        "Account": ("account", TEXT),
        **_LAYER,
        "Balance when payments begin": ("projected_balance", MONEY),
        "Pattern": (in_words("pattern"), TEXT),
    }
    ordered = layers.sort("rate_group", "account", "established", "layer_id")
    columns = dict(_LAYER if groups == 1 else {**_KIND, "Rate groups": ("groups", COUNT), **_LAYER})
    if (layers["kind"] == "layered").all():
        del columns["Kind"]
    total = {"Source": "Total", "Balance": whole["balance"], "Payment": whole["payment"]}
    if groups == 1:
        shown = listing(f"Each layer, and its payment in {paid}", ordered, columns, total=total)
    else:
        summed = valuation[PlanLayers].filter(proposed=False)
        shown = listing(
            f"The layers of all rate groups together, and their payments in {paid}",
            summed.filter(pl.max_horizontal(pl.col("balance", "payment").abs()) >= 0.5),
            columns,
            total=total,
            note="Where rate groups' periods differ, the longest is shown.",
        )
    held = f"layers{f' of {groups:,} rate groups' * (groups > 1)} come"
    if layers.height == 1:
        held = "only layer comes"
    frozen = valuation.policy.cost_method == "frozen_entry_age"
    balance = signed(whole["balance"], "{}", "a surplus of {}")
    payment = signed(whole["payment"], "a payment of {}", "a credit of {}", "no payment")
    yield Exhibit(
        "Amortization layers",
        [
            f"The {'frozen ' * frozen}unfunded liability is split into layers, each with its own period.",
            "Only rate groups with no payroll have them." * (valuation.policy.cost_method == "aggregate"),
            f"The {held} to {balance}, with {payment} in {paid}.",
            delayed,
            _left_out(valuation),
            "A negative layer is a gain, and lowers the payment." * (layers["balance"] <= -0.5).any(),
            _other_rules(valuation),
            _limited_growth(valuation),
        ],
        shown,
        listing("Every layer", ordered, every, shown=0),
        _appropriations(valuation),
        note=_of_originals(layers),
    )


def _outcome(ahead: pl.DataFrame, years: pl.DataFrame) -> list[str]:
    """When nothing more is owed, which is earlier than the last layer ends if that one is a gain."""
    ends, last = ahead.sort("future_year").group_by("rate_group").last(), years.row(-1, named=True)
    left = pl.col("closing_balance")
    if (ends["closing_balance"] >= 0.5).any():
        balance = signed(last["closing_balance"], "is still {}", "is, with others' gains, a surplus of {}")
        growing = last["closing_balance"] > 0 and last["closing_balance"] - last["balance"] >= 0.5
        return [
            "Not every layer is paid off, even if every assumption is met, because a rolling period starts "
            "again each year.",
            f"At the end of {YEAR(last['future_year'])} the balance {balance}{', and growing' * growing}.",
        ]
    owing = ahead.filter(pl.col("balance") >= 0.5)["future_year"].max()
    sentences = [
        f"If every assumption is met, the layers are paid off by the end of {YEAR(owing)}."
        if owing
        else "On balance, the layers leave nothing to pay off."
    ]
    credits = ahead.join(ends.filter(left.abs() < 0.5), on="rate_group", how="semi").filter(
        pl.col("balance") <= -0.5, pl.col("future_year") > (owing or 0)
    )
    if credits.height:
        sentences.append(f"Credits for gains run on to {YEAR(credits['future_year'].max())}.")
    if (ends["closing_balance"] <= -0.5).any():
        sentences.append("A surplus whose period starts again each year is never used up.")
    return sentences


def payoff(valuation: Valuation) -> Iterator[Exhibit]:
    ahead = amortized(valuation, LayerPayoff)
    if ahead.is_empty():
        return
    years = valuation[PlanLayerPayoff]
    sentences = _outcome(ahead, years)
    first, peak = years["balance"][0], years.sort("balance").row(-1, named=True)
    ends = max(1.01 * abs(first), years["closing_balance"][-1])
    if peak["balance"] > ends and not is_nothing(peak["balance"]):
        sentences.append(
            f"The balance peaks at {MONEY(peak['balance'])}, at the start of {YEAR(peak['future_year'])}."
        )
    later = "Each later year's gains and losses will change the path."
    columns = {
        "Year": ("future_year", YEAR),
        "Balance at the start": ("balance", MONEY),
        "Payment": ("payment", MONEY),
        "Balance at the end": ("closing_balance", MONEY),
    }
    yield Exhibit(
        "Paying off the layers",
        [*sentences, _left_out(valuation), _other_rules(valuation), later],
        *charts.over_time(
            "The layers' balance at the start of each year, and that year's payment",
            years.rename({"future_year": "year"}),
            MONEY,
            lines={"Payment": "payment"},
            bars={"Balance": "balance"},
        ),
        listing("In the first five years, every fifth and the last", years.filter(_SOME_YEARS), columns),
        listing("By year", years, columns, shown=0),
    )
