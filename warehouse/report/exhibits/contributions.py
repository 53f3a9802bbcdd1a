"""What employers pay, how that differs among them, and why it changed."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.results.contributions import (
    AccountContributions,
    ContributionRates,
    EmployerRates,
    RevenueAllocations,
)
from schemas.results.summary import PlanContributions, PlanRateChanges
from warehouse.derived.plan import RATE_PARTS, staying_at_floor
from warehouse.report import charts, reasons, words
from warehouse.report.comparisons import difference, moved, shown
from warehouse.report.exhibit import Columns, Exhibit, Line, listing, statement
from warehouse.report.figures import FEW, FLOOR, OTHER_COSTS, paid_in
from warehouse.report.forms import COUNT, DOLLARS, MONEY, RATE, RATE_CHANGE, RATIO, TEXT, YEAR, points
from warehouse.report.history import by_year, footnote, last_year_words, marked, publishers, year_before
from warehouse.report.valuation import Valuation

_PARTS: Columns = {
    "Normal cost": ("normal_cost_rate", RATE),
    "Amortization": ("amortization_rate", RATE),
    "Other costs": (OTHER_COSTS, RATE),
    "Floor at zero": (FLOOR, RATE),
    "ADC": ("adc_rate", RATE),
    "Rate billed": ("contribution_rate", RATE),
    "Amount": ("contribution_amount", MONEY),
}
_PURPOSES = {
    "solvency": "Keep granted COLAs solvent",
    "fill": "Fund its liability",
    "share": "Share of the rest",
    "unallocated": "Not needed by any account",
}
_SURCHARGE = {"floor": "the surcharge may not fall", "cap": "the surcharge is capped"}
_MOVERS = 5


def _required_parts(rows: pl.DataFrame) -> pl.DataFrame:
    """A contribution in dollars is shown without rates, which nobody pays."""
    return rows.with_columns(
        pl.when(pl.col("contribution_rate").is_not_null()).then(name) for name in RATE_PARTS
    )


def additions(valuation: Valuation) -> str:
    """What employers' own contributions have beyond their rate groups'."""
    added = valuation[EmployerRates].filter((pl.col("addition_rate") != 0) | (pl.col("addition_amount") != 0))
    if added.is_empty():
        return ""
    amount = valuation.row(PlanContributions)["agreed_additions"]
    size = "" if amount is None else f" of {MONEY(amount)}"
    return (
        f"Agreed additions{size}, from {counted(added['employer_id'].n_unique(), 'employer')}, come on top."
    )


def _set_by(valuation: Valuation, groups: pl.DataFrame) -> pl.DataFrame:
    """`set_by` in words. It is the base account's, so any other departure from the ADC is added."""
    rule, short = pl.col("set_by"), pl.col("adc_amount") - pl.col("contribution_amount") >= 0.5
    accounts = valuation[AccountContributions].group_by("rate_group")
    more = accounts.agg(
        surcharge=rule.filter(rule.is_in(["floor", "cap"])).first(),
        netted=((pl.col("revenue") > 0) & (rule == "adc") & short).any(),
    )
    parts = [
        words.in_words("set_by", words.SET_BY),
        words.in_words("surcharge", _SURCHARGE),
        pl.when("netted").then(pl.lit("less dedicated revenue")),
    ]
    text = pl.concat_str(parts, separator="; ", ignore_nulls=True)
    joined = groups.join(more, on="rate_group", how="left", maintain_order="left")
    return joined.with_columns(set_by=pl.when((text != words.SET_BY["adc"]).any()).then(text))


def rates(valuation: Valuation) -> Iterator[Exhibit]:
    if ContributionRates not in valuation:
        return
    now, before = valuation.row(PlanContributions), year_before(valuation, PlanContributions)
    groups = _required_parts(valuation.named(valuation[ContributionRates])).sort("rate_group")
    years = by_year(valuation, PlanContributions).drop_nulls("contribution_year")
    sentences = [f"Employer contributions for {paid_in(now)} come to {MONEY(now['contribution_amount'])}."]
    if (rate := now["contribution_rate"]) is not None:
        which = "The average rate" if now["groups_with_a_rate"] > 1 else "The rate"
        since = moved(rate, before["contribution_rate"], RATE, last_year_words(valuation))
        sentences.append(f"{which} is {RATE(rate)} of pay{since}.")
        if unrated := groups.height - now["groups_with_a_rate"]:
            required = (
                f"{MONEY(now['billed_in_dollars'])} billed in dollars to {counted(unrated, 'rate group')}"
            )
            sentences.append(f"That rate leaves out the {required}.")
        if difference(rate, now["adc_rate"], RATE):
            sentences.append(f"The actuarially determined rate is {RATE(now['adc_rate'])}.")
    sentences.append(additions(valuation))
    mixed = pl.when(((pl.col("groups_with_a_rate") > 0) & (pl.col("billed_in_dollars") > 0)).any()).then(
        "billed_in_dollars"
    )
    lines = {"Rate billed": "contribution_rate", "ADC": "adc_rate", "Normal cost": "normal_cost_rate"}
    if ((years["contribution_rate"] - years["adc_rate"]).abs() < 5e-5).all():
        del lines["ADC"]
    yield Exhibit(
        "Contribution rates",
        sentences,
        *charts.over_time(
            "The employer rate as a share of pay, by the year in which it is paid",
            years.with_columns(year="contribution_year"),
            RATE,
            lines,
            zero=True,
        ),
        listing(
            "By year paid, latest first",
            years.reverse(),
            {"Year": marked(years, "contribution_year"), **_PARTS, "Of which in dollars": (mixed, MONEY)},
            shown=12,
            note=footnote(years, "contribution_year"),
        ),
        listing(
            f"By rate group, for {paid_in(now)}",
            _set_by(valuation, groups) if groups.height > 1 else groups.clear(),
            {"Rate group": ("name", TEXT), **_PARTS, "Set by": ("set_by", TEXT)},
            shown=FEW if groups.height <= FEW else 0,
        ),
        note="The actuarially determined contribution (ADC) is the employers' normal cost, "
        + (
            "which includes gains and losses"
            if valuation.policy.cost_method
            else "for the year's new service"
        )
        + ", plus amortization of the unfunded liability, not below zero, plus any other costs."
        + " For a pay-as-you-go fund it is the appropriation, or what keeps the fund solvent if that is more."
        * bool(valuation.paying_as_they_go),
    )


def _from_published(valuation: Valuation) -> str:
    last = by_year(valuation, PlanContributions).filter(year=valuation.year - 1)
    return (
        f"{publishers(last, 'contribution_year')} "
        "Any difference from that valuation's way of setting the rate is in the layers' schedules. A "
        "difference in valuing the normal cost is in the cost of new service, unless the last actuary's for "
        "this year was given."
    )


def change(valuation: Valuation) -> Iterator[Exhibit]:
    now, before = valuation.row(PlanContributions), year_before(valuation, PlanContributions)
    steps = dict(valuation[PlanRateChanges].select("source", "rate").rows())
    if not steps:
        return
    old, new = steps.pop("opening"), steps.pop("closing")
    floored = len(staying_at_floor(valuation)) == now["groups_with_a_rate"]
    readable = reasons.readable(steps, old, new, floored)
    which = "average rate" if now["groups_with_a_rate"] > 1 else "rate"
    moves = difference(new, old, RATE)
    sentences = [
        f"The {which} goes from {RATE(old)} of pay to {RATE(new)}."
        if moves
        else f"The {which} stays at {RATE(new)} of pay."
    ]
    largest = reasons.chief(steps, moves)
    if floored:
        sentences.append(
            "In both years the layers' credit covers the normal cost, so changes in either do not reach it."
        )
    elif reasons.NETTED in readable:
        sentences.append(f"The change comes chiefly from {words.cause(largest)}." * bool(moves))
        sentences.append("Steps that are larger than the rate itself offset each other, and are shown net.")
    elif moves * float(shown(steps[largest], RATE)) > 0:
        way = "up" if moves > 0 else "down"
        sentences.append(f"The largest step {way} is {points(steps[largest])}, from {words.cause(largest)}.")
    steps = {words.change(source): step for source, step in readable.items()}
    start = (
        f"Rate for {paid_in(before)}"
        if valuation.prior
        else f"Published rate for {YEAR(before['contribution_year'])}"
    )
    end = f"Rate for {paid_in(now)}"
    table = [Line(start, RATE, [old]), *(Line(name, RATE_CHANGE, [step]) for name, step in steps.items())]
    yield Exhibit(
        "Why the rate changed",
        sentences,
        *charts.waterfall(
            f"From last year's {which} to this year's", (start, old), list(steps.items()), end, RATE
        ),
        statement("By source", ["Share of pay"], [*table, Line(end, RATE, [new], True)], on_page=False),
        note="" if valuation.prior else _from_published(valuation),
    )


def spread(valuation: Valuation) -> Iterator[Exhibit]:
    last = valuation.last(ContributionRates).select("rate_group", last_rate="contribution_rate")
    groups = valuation.named(valuation[ContributionRates].drop_nulls("contribution_rate"))
    groups = groups.join(last, on="rate_group", how="left")
    pairs = groups.select("contribution_rate", "last_rate").rows()
    changes = [None if old is None else difference(new, old, RATE) for new, old in pairs]
    groups = groups.with_columns(change=pl.Series(changes, dtype=pl.Float64))
    if groups.height < 2:
        return
    now, required = valuation.row(PlanContributions), groups["contribution_rate"].sort()
    title = f"Employer rates for {paid_in(now)}"
    if difference(required[-1], required[0], RATE):
        sentences = [
            f"The {groups.height:,} rates run from {RATE(required[0])} of pay to {RATE(required[-1])}."
        ]
    else:
        sentences = [f"Each of the {groups.height:,} rates is {RATE(required[0])} of pay."]
    if groups.height > FEW:
        low, high = RATE(now["p25_rate"]), RATE(now["p75_rate"])
        sentences.append(f"The middle half are between {low} and {high}." if low != high else "")
        average = ("Average, by payroll", now["contribution_rate"])
        picture = charts.histogram(title, required.to_list(), RATE, "Rate groups", average)
    else:
        ranking = groups.sort("contribution_rate", "rate_group", descending=[True, False])
        picture = charts.ranked(title, ranking.select("name", "contribution_rate").rows(), RATE)
    rises = groups.filter(pl.col("change") > 0).sort(-pl.col("change"), "rate_group")
    falls = groups.filter(pl.col("change") < 0).sort("change", "rate_group")
    if rises.height or falls.height:
        rose, fell = (COUNT(moves.height) if moves.height else "none" for moves in (rises, falls))
        sentences.append(f"Since last year, {rose} rose and {fell} fell.")
    movers: Columns = {
        "Rate group": ("name", TEXT),
        "Payroll": ("contribution_payroll", DOLLARS),
        "Funded ratio": ("funded_ratio", RATIO),
        "Last year": ("last_rate", RATE),
        "New rate": ("contribution_rate", RATE),
        "Change": ("change", RATE_CHANGE),
    }
    every = _required_parts(valuation[EmployerRates]).sort("employer_id", "rate_group")
    employers: Columns = {
        "Employer": ("name", TEXT),
        "Id": ("employer_id", TEXT),
        "Rate group": ("rate_group", TEXT),
        "Agreed addition": ("addition_rate", RATE),
        **_PARTS,
    }
    yield Exhibit(
        "Employers' rates",
        sentences,
        *picture,
        listing("The largest rises", rises.head(_MOVERS), movers),
        listing("The largest falls", falls.head(_MOVERS), movers),
        listing("Every employer", every, employers, shown=0),
    )


def revenue(valuation: Valuation) -> Iterator[Exhibit]:
    allocations = valuation[RevenueAllocations]
    if allocations.is_empty():
        return
    whole = allocations["amount"].sum()
    columns: Columns = {
        "Revenue": (words.in_words("revenue"), TEXT),
        "Purpose": (words.in_words("purpose", _PURPOSES), TEXT),
        "Rate group": ("name", TEXT),
        "Claim": ("need", MONEY),
        "Allocated": ("amount", MONEY),
    }
    ordered = valuation.named(allocations.filter(pl.col("amount") != 0)).sort("revenue", "priority")
    yield Exhibit(
        "Dedicated revenue",
        [f"Dedicated revenue of {MONEY(whole)} is expected next year. It goes to these claims in order."],
        listing("Where it goes", ordered, columns, total={"Revenue": "Total", "Allocated": whole}),
    )
