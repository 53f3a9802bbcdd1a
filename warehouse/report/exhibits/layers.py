"""The amortization layers, and when they are paid off."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.results.contributions import ContributionRates
from schemas.results.disclosures import LayerPayoff
from schemas.results.layers import Layers
from warehouse.report import charts
from warehouse.report.exhibit import Columns, Exhibit, listing
from warehouse.report.figures import of_year, paid_in, rates_by_year, totals
from warehouse.report.forms import COUNT, MONEY, TEXT, YEAR
from warehouse.report.valuation import Valuation
from warehouse.report.words import LAYER_SOURCE, in_words

_LAYER: Columns = {
    "Source": (LAYER_SOURCE, TEXT),
    "Set up": ("established", YEAR),
    "Kind": (in_words("kind"), TEXT),
    "Balance": ("balance", MONEY),
    "Years left": ("years_remaining", COUNT),
    "Payment": ("payment", MONEY),
}


def _other_bills(valuation: Valuation) -> str:
    bills = valuation[ContributionRates]
    if not (others := bills.filter(pl.col("set_by") != "adc").height):
        return ""
    whose = f"For {counted(others, 'rate group')}, the" if bills.height > 1 else "The"
    return f"{whose} contribution rule bills other amounts than these payments."


def schedule(valuation: Valuation) -> Iterator[Exhibit]:
    layers = valuation[Layers]
    if layers.is_empty():
        return
    paid = paid_in(of_year(rates_by_year(valuation), valuation.year))
    whole, groups = totals(layers, "balance", "payment"), layers["rate_group"].n_unique()
    total = {"Source": "Total", "Balance": whole["balance"], "Payment": whole["payment"]}
    every: Columns = {
        "Rate group": ("rate_group", TEXT),
        "Account": ("account", TEXT),
        **_LAYER,
        "Balance when payments begin": ("projected_balance", MONEY),
        "Original balance": ("original_balance", MONEY),
        "Original years": ("original_years", COUNT),
        "Pattern": (in_words("pattern"), TEXT),
    }
    ordered = layers.sort("rate_group", "account", "established", "layer_id")
    if groups == 1:
        shown = listing(f"Each layer, and its payment in {paid}", ordered, _LAYER, total=total)
    else:
        summed = layers.group_by("established", "source", "kind").agg(
            pl.sum("balance", "payment"), pl.max("years_remaining"), groups=pl.n_unique("rate_group")
        )
        shown = listing(
            f"The layers of all rate groups together, and their payments in {paid}",
            summed.filter(pl.max_horizontal(pl.col("balance", "payment").abs()) >= 0.5).sort(
                "established", "source", "kind"
            ),
            {key: _LAYER[key] for key in ("Source", "Set up", "Kind")}
            | {"Rate groups": ("groups", COUNT)}
            | dict(_LAYER),
            total=total,
            note="Where rate groups' periods differ, the longest is shown.",
        )
    held = f"{layers.height:,} layers{f' of {groups:,} rate groups' * (groups > 1)} come"
    payment = f"{'a payment' if whole['payment'] >= 0 else 'a credit'} of {MONEY(abs(whole['payment']))}"
    yield Exhibit(
        "Amortization layers",
        [
            "The unfunded liability is split into layers, each paid off over its own period.",
            f"The {held if layers.height > 1 else 'only layer comes'} to {MONEY(whole['balance'])}, with "
            f"{payment} in {paid}.",
            "A negative layer is a gain, and lowers the payment." if (layers["balance"] < 0).any() else "",
            _other_bills(valuation),
        ],
        [shown, listing("Every layer", ordered, every, shown=0)],
    )


def payoff(valuation: Valuation) -> Iterator[Exhibit]:
    ahead = valuation[LayerPayoff]
    if ahead.is_empty():
        return
    spans = ahead.sort("future_year").group_by("rate_group").agg(pl.last("future_year", "closing_balance"))
    left = pl.col("closing_balance")
    # A group that never finishes is followed only so far. Past that, a total would leave its balance out.
    followed_to = spans.filter(left.abs() >= 0.5)["future_year"].min() or spans["future_year"].max()
    years = ahead.group_by("future_year").agg(pl.sum("balance", "payment", "closing_balance"))
    years = years.filter(pl.col("future_year") <= followed_to).sort("future_year")
    finished = spans.filter(left.abs() < 0.5)["future_year"].max()
    if (spans["closing_balance"] >= 0.5).any():
        says = (
            "Not every layer is paid off, even if every assumption is met, because a rolling period starts "
            f"again each year. At the end of {followed_to!s} the balance is still "
            f"{MONEY(years['closing_balance'][-1])}."
        )
    else:
        says = f"If every assumption is met, the layers are paid off by the end of {finished!s}." * bool(
            finished
        )
        if (spans["closing_balance"] <= -0.5).any():
            says += " A surplus whose period starts again each year is never used up."
    peak = years.sort("balance").row(-1, named=True)
    if years["closing_balance"][-1] > max(years["balance"][-1], 0.5):
        says += " It is growing."
    elif peak["balance"] > 1.01 * abs(years["balance"][0]):
        says += f" The balance first grows, to {MONEY(peak['balance'])} in {peak['future_year']}."
    dates = years["future_year"].to_list()
    columns = {
        "Year": ("future_year", YEAR),
        "Balance at the start": ("balance", MONEY),
        "Payment": ("payment", MONEY),
        "Balance at the end": ("closing_balance", MONEY),
    }
    yield Exhibit(
        "Paying off the layers",
        [says.strip(), _other_bills(valuation), "Each later year's gains and losses will change the path."],
        [
            *charts.over_time(
                "The layers' balance at the start of each year, and that year's payment",
                dates,
                MONEY,
                bars={"Balance": years["balance"].to_list()},
                lines={"Payment": years["payment"].to_list()},
            ),
            listing("By year", years, columns, shown=0 if years.height > 1 else 1),
        ],
    )
