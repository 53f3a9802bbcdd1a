"""The demographic gain or loss by source, for the year and the years before it."""

from collections.abc import Iterator, Mapping

import polars as pl

from schemas.results.gain_sources import NO_SPLIT_REASONS, SOURCE_NAMES, DemographicSplits
from schemas.results.gain_summaries import (
    COMBINED,
    NOT_SPLIT,
    PlanDemographicGainLoss,
    PublicDemographicGainLoss,
)
from schemas.results.layers import GainLoss
from schemas.results.liabilities import Liabilities
from schemas.results.participants import FEWEST
from warehouse.report import charts, words
from warehouse.report.comparisons import is_nothing, signed
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, listing, statement
from warehouse.report.forms import (
    DOLLARS,
    MONEY,
    MONEY_CHANGE,
    RATE,
    RATE_CHANGE,
    TEXT,
    YEAR,
    Form,
    listed,
    points,
    with_sign,
)
from warehouse.report.valuation import Valuation

col = pl.col
AMOUNT, EFFECT = "Loss (+) or gain (−)", "Effect on the rate"
SIGNED_DOLLARS = with_sign(DOLLARS)
SIGNS = "A loss raises the liability and is positive. A gain lowers it and is negative."
GROUP_LINES = SOURCE_NAMES | {COMBINED: "All other sources"}
_PLAN_LINES = SOURCE_NAMES | {COMBINED: "Combined sources", NOT_SPLIT: "Rate groups not split by source"}
_MEANINGS = {
    "pay": ("Pay rose more than assumed", "Pay rose less than assumed"),
    "retirement": ("Retirements cost more than assumed", "Retirements cost less than assumed"),
    "termination": ("Terminations released less than assumed", "Terminations released more than assumed"),
    "disability": ("Disabilities cost more than assumed", "Disabilities cost less than assumed"),
    "active_mortality": ("Deaths released less than assumed", "Deaths released more than assumed"),
    "pensioner_mortality": (
        "Deaths ended fewer pension dollars than assumed",
        "Deaths ended more pension dollars than assumed",
    ),
    "cola": ("Pensions rose more than assumed", "Pensions rose less than assumed"),
    "new_entrants": ("No liability was held for them a year ago", ""),
    "transfers": ("Members moved between rate groups",) * 2,
    "data": ("Service, birth dates or other data changed",) * 2,
    "other": ("Such as the amount and timing of payments",) * 2,
}
"""For a loss, and for a gain."""
_APART = {
    NOT_SPLIT: "A {1} of {0} is in rate groups that are not split by source.",
    "other": "A {1} of {0} has no source of its own, and is shown as Other.",
}
"""What a reader is told first, if it is larger than every source."""
_ASSUMED = (
    "pay",
    "retirement",
    "termination",
    "disability",
    "active_mortality",
    "pensioner_mortality",
    "cola",
)
_YEARS, _A_PATTERN = 5, 3


def named(source: str) -> str:
    """A source, within a sentence."""
    name = _PLAN_LINES[source]
    return name if name[:2].isupper() else name[0].lower() + name[1:]


def why_not_split(valuation: Valuation, group: str | None = None) -> str:
    """For the plan's rate groups that have no sources, or for one. Empty if there are none."""
    if DemographicSplits not in valuation:
        valued = (valuation[Liabilities]["origin"] == "census").any() and GainLoss in valuation
        return "This version was recorded by a release that did not split it by source." * valued
    rows = valuation[DemographicSplits].drop_nulls("no_split_reason")
    reasons = (rows.filter(rate_group=group) if group else rows)["no_split_reason"].unique().sort()
    return " ".join(NO_SPLIT_REASONS[reason] for reason in reasons)


def no_sources(valuation: Valuation) -> str:
    """What the exhibit of all gains and losses states, where this one is left out."""
    if valuation[PlanDemographicGainLoss].is_empty() and (reason := why_not_split(valuation)):
        return f" The line for members' pay, exits and deaths has no sources. {reason}"
    return ""


def by_source(valuation: Valuation) -> Iterator[Exhibit]:
    if (lines := valuation[PlanDemographicGainLoss]).is_empty():
        return
    title, opening = "Demographic gains and losses by source", _whole(lines)
    combined = lines.filter(col("amount").is_null())["source"].to_list()
    if "other" in combined:
        yield Exhibit(title, [opening, "Too few members are behind each source for it to be shown."])
        return
    years = valuation.history(PlanDemographicGainLoss).filter(col("year") > valuation.year - _YEARS)
    lines = lines.filter(col("amount").abs() >= 0.5)
    amounts = dict(lines.select("source", "amount").rows())
    meanings = {source: _MEANINGS.get(source, ("", ""))[amount < 0] for source, amount in amounts.items()}
    meanings[COMBINED] = listed([named(source) for source in combined]).capitalize().replace("colas", "COLAs")
    columns: Columns = {
        "Source": (words.in_words("source", _PLAN_LINES), TEXT),
        "What happened": (col("source").replace_strict(meanings), TEXT),
        AMOUNT: ("amount", MONEY_CHANGE),
        EFFECT: ("rate", RATE_CHANGE),
    }
    whole = {"Source": "Total", AMOUNT: lines["amount"].sum(), EFFECT: lines["rate"].sum()}
    unsplit = f"Some rate groups are not split by source. {why_not_split(valuation)}" * (NOT_SPLIT in amounts)
    private = f" A source with fewer than {FEWEST} members is combined with others, to protect those members."
    yield Exhibit(
        title,
        [opening, _largest(amounts), *_patterns(years, valuation.year)],
        *charts.ranked(
            "Gains are to the left, and losses to the right",
            [(_PLAN_LINES[source], amount) for source, amount in amounts.items() if source != NOT_SPLIT],
            MONEY,
        ),
        listing(f"In {valuation.past_year}", lines, columns, total=whole, note=unsplit),
        *_by_year(years),
        _by_group(valuation),
        note=f"{SIGNS} Each is measured against last year's assumptions."
        + " The effect on the rate is a share of pay." * bool(lines["rate"].count())
        + private * years["amount"].has_nulls(),
    )


def _whole(lines: pl.DataFrame) -> str:
    result = signed(float(lines["amount"].sum()), "a loss of {}", "a gain of {}", "no gain or loss")
    rate, effect = float(lines["rate"].sum()), ""
    if not is_nothing(rate, RATE):
        effect = f", and {'raised' if rate > 0 else 'lowered'} the contribution rate by {points(rate)}"
    return f"Members' pay, exits and deaths gave {result}{effect}."


def _largest(amounts: Mapping[str, float]) -> str:
    ranked = sorted(
        (amount, source) for source, amount in amounts.items() if source in _MEANINGS and source != "other"
    )
    ends = [("loss", *one) for one in ranked[-1:] if one[0] > 0] + [
        ("gain", *one) for one in ranked[:1] if one[0] < 0
    ]
    apart = [
        sentence.format(MONEY(abs(amount)), "loss" if amount > 0 else "gain")
        for source, sentence in _APART.items()
        if abs(amount := amounts.get(source, 0.0)) > max((abs(one) for one, _ in ranked), default=0.0)
    ]
    among = "Of the rest, the" if apart else "The"
    largest = [
        f"{among if at == 0 else 'The'} largest {kind}, {MONEY(abs(amount))}, came from {named(source)}"
        + (f": {meaning.lower()}." if (meaning := _MEANINGS[source][amount < 0]) else ".")
        for at, (kind, amount, source) in enumerate(ends)
    ]
    return " ".join([*apart, *largest])


def _patterns(years: pl.DataFrame, last: int) -> Iterator[str]:
    """An assumption that misses on the same side every year is one to study."""
    count = years["year"].n_unique()
    if count < _A_PATTERN or years["year"].min() != last - count + 1:
        return
    for kind, sign in (("a loss", 1), ("a gain", -1)):
        always = years.filter(col("source").is_in(_ASSUMED), sign * col("amount") >= 0.5)
        if sources := always.filter(pl.len().over("source") == count, year=last)["source"].to_list():
            yield f"Each of the last {count} years had {kind} from {listed([named(one) for one in sources])}."


def _by_year(years: pl.DataFrame) -> Iterator[Grid]:
    """The latest year comes first."""
    when = sorted(set(years["year"]), reverse=True)
    if len(when) < 2:
        return
    is_used = (col("amount").abs() >= 0.5).fill_null(True).any().over("source")
    sources = years.filter(is_used).sort("line")["source"].unique(maintain_order=True)
    rows = years.rows_by_key(["year", "source"], named=True, unique=True)

    def table(title: str, name: str, form: Form, on_page: bool) -> Grid:
        def cell(year: int, source: str) -> float | str | None:
            row = rows.get((year, source))
            return None if row is None else "Combined" if row["amount"] is None else row[name]

        sums = dict(years.drop_nulls(name).group_by("year").agg(pl.sum(name)).rows())
        lines = [Line(_PLAN_LINES[source], form, [cell(year, source) for year in when]) for source in sources]
        lines.append(Line("Total", form, [sums.get(year) for year in when], True))
        return statement(title, list(map(YEAR, when)), lines * bool(sums), on_page=on_page)

    yield table(f"{AMOUNT}, by year", "amount", MONEY_CHANGE, True)
    yield table(f"{EFFECT}, by year", "rate", RATE_CHANGE, False)


def _by_group(valuation: Valuation) -> Grid:
    rows = valuation.named(valuation[PublicDemographicGainLoss])
    columns: Columns = {
        "Rate group": ("name", TEXT),
        "Source": (words.in_words("source", GROUP_LINES), TEXT),
        AMOUNT: ("amount", MONEY_CHANGE),
        EFFECT: ("rate", RATE_CHANGE),
    }
    return listing(
        "By rate group", rows if valuation[DemographicSplits].height > 1 else rows.clear(), columns, shown=0
    )
