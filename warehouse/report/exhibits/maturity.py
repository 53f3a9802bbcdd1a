"""How soon the benefits fall due, and how much their value moves with the discount rate."""

from collections.abc import Iterator

import polars as pl

from schemas.inputs.census import IN_PAYMENT
from schemas.results.liabilities import Durations, Liabilities, PlanDuration
from schemas.results.maturity import PlanPaymentShares, StatusDurations
from schemas.results.participants import FEWEST
from schemas.small_cells import is_few
from warehouse.derived.participants import SIZE, bands
from warehouse.report import charts
from warehouse.report.exhibit import Columns, Exhibit, Grid, listing
from warehouse.report.forms import MONEY, RATIO, SHARE, TENTHS, TEXT, YEAR, listed
from warehouse.report.valuation import Valuation

_HORIZONS = (5, 10, 15, 20)
_DRAWN_TO = 0.99
_KINDS = {
    "annuitant": "Retirees and beneficiaries",
    "deferred": "Deferred members",
    "active": "Active members",
}
_DURATIONS: Columns = {
    "Value of all future benefits": ("present_value_of_benefits", MONEY),
    "Its duration": ("benefit_duration", TENTHS),
    "Duration of the accrued liability": ("liability_duration", TENTHS),
}


def falling_due(valuation: Valuation) -> Iterator[Exhibit]:
    due, whole = valuation[PlanPaymentShares].drop_nulls("share"), valuation.row(PlanDuration)
    if due.is_empty() or whole["benefit_duration"] is None:
        return
    within = due.filter(pl.col("years_ahead").is_in(_HORIZONS))
    shares = listed(
        [f"{SHARE(share)} within {years} years" for years, share in within["years_ahead", "share"].rows()]
    )
    total = due.row(-1, named=True)
    kinds = _by_kind(valuation)
    whose = "the members in the census" if _has_totals(valuation) else "today's members"
    sentences = [
        f"The future benefits of {whose} are worth {MONEY(total['present_value'])}.",
        f"Of that value, the plan expects to pay {shares}." * bool(shares),
        f"Their duration is {TENTHS(whole['benefit_duration'])} years.",
        *(
            f"That of retirees' and beneficiaries' benefits is {TENTHS(years)} years, so a discount rate one "
            f"point lower would add about {SHARE(years / 100)} to their value."
            for years in kinds.filter(kind="annuitant")["benefit_duration"].drop_nulls()
            if kinds.height > 1
        ),
    ]
    columns: Columns = {
        "Paid within": (pl.format("{} years", "years_ahead"), TEXT),
        "Payments": ("benefits", MONEY),
        "Present value": ("present_value", MONEY),
        "Share of the whole value": ("share", RATIO),
    }
    last = {heading: total.get(str(source), "All years") for heading, (source, _) in columns.items()}
    by_year = due.with_columns(year=pl.col("years_ahead") + valuation.coming_year - 1)
    everyone = {"Members": "All members"} | {
        heading: whole[str(name)] for heading, (name, _) in _DURATIONS.items()
    }
    yield Exhibit(
        "When benefits fall due",
        sentences,
        *charts.columns(
            "Share of the value of all future benefits that is paid by the end of each year",
            by_year.filter(pl.col("share").shift(fill_value=0.0) < _DRAWN_TO),
            SHARE,
            "Share paid",
            "share",
        ),
        listing("Benefits of today's members", within, columns, total=last),
        _durations(kinds, everyone),
        listing("To the end of each year", by_year, {"Year": ("year", YEAR), **columns}, shown=0),
        *_by_group(valuation),
        note=" ".join(_notes(valuation, kinds)),
    )


def _has_totals(valuation: Valuation) -> bool:
    return "totals" in valuation[Liabilities]["origin"]


def _by_kind(valuation: Valuation) -> pl.DataFrame:
    """A duration would give away the only retiree's age, and the others' values would leave theirs."""
    names = pl.DataFrame({"kind": list(_KINDS), "name": list(_KINDS.values())})
    kinds = names.join(valuation[StatusDurations], "kind", maintain_order="left")
    kind = pl.col("status").replace(dict.fromkeys(IN_PAYMENT, "annuitant"))
    sizes = dict(bands(valuation).group_by(kind).agg(SIZE).rows())
    kinds = kinds.with_columns(
        is_few=pl.Series([is_few(sizes.get(one, 0)) for one in kinds["kind"]], dtype=pl.Boolean)
    )
    enough = ~pl.col("is_few")
    return kinds.with_columns(
        pl.when(enough).then(pl.col("^.*_duration$")), pl.when(enough.all()).then("present_value_of_benefits")
    )


def _durations(kinds: pl.DataFrame, everyone: dict[str, object]) -> Grid:
    title, columns = "Duration, in years", {"Members": ("name", TEXT), **_DURATIONS}
    if kinds.height > 1 and kinds["benefit_duration"].count():
        return listing(title, kinds, columns, total=everyone)
    return listing(
        title, pl.DataFrame([everyone]), {name: (name, form) for name, (_, form) in columns.items()}
    )


def _by_group(valuation: Valuation) -> Iterator[Grid]:
    if valuation[Durations].height > 1:
        shares = {f"Within {years} years": (f"share_in_{years}_years", RATIO) for years in _HORIZONS}
        groups = valuation.named(valuation[Durations].sort("rate_group"))
        yield listing(
            "Each rate group", groups, {"Rate group": ("name", TEXT), **_DURATIONS, **shares}, shown=0
        )


def _notes(valuation: Valuation, kinds: pl.DataFrame) -> Iterator[str]:
    yield (
        "A duration is the percentage by which a value falls for each point on the discount rate, measured "
        "over 5 basis points each way, with COLAs as assumed."
    )
    if kinds.is_empty():
        yield "The release that recorded this version did not record the retirees' own duration."
    elif kinds["is_few"].any():
        yield f"The duration of fewer than {FEWEST} people is withheld, and so is each kind's value."
    if _has_totals(valuation):
        yield "Rate groups and accounts that are valued from an actuary's totals are left out."
