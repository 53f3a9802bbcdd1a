"""Funded status, what the liability is made of, and why the unfunded part changed."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.inputs.assets import Returns
from schemas.results.estimates import RetireeEstimates
from schemas.results.funding import FundedStatus, SystemReserve
from schemas.results.history import FirstGainLoss
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from schemas.results.summary import (
    GroupFunding,
    PlanBenefitPayments,
    PlanCensus,
    PlanFunding,
    PlanGainLoss,
    PlanReturns,
    PlanStatuses,
)
from warehouse.derived.plan import EXPECTED
from warehouse.report import charts, statuses, words
from warehouse.report.comparisons import is_nothing, moved, owed, shown, signed, subtractable
from warehouse.report.exhibit import Columns, Exhibit, Line, listing, statement, transposed
from warehouse.report.exhibits import dividends, history
from warehouse.report.exhibits.gain_sources import no_sources
from warehouse.report.figures import FEW, assets_counted, decided, is_smoothed, totals
from warehouse.report.forms import ASSUMED, COUNT, MONEY, RATE, RATIO, SHARE, TEXT, YEAR, are, listed
from warehouse.report.history import by_year, footnote, last_year_words, marked, publishers, year_before
from warehouse.report.valuation import Valuation

_STATUS: Columns = {
    "Accrued liability": ("accrued_liability", MONEY),
    "Actuarial assets": ("actuarial_assets", MONEY),
    "Unfunded liability": ("unfunded_liability", MONEY),
    "Funded ratio": ("funded_ratio", RATIO),
    "At market value": ("market_ratio", RATIO),
}
_RESERVE: Columns = {
    "Reserve a year earlier": ("opening_reserve", MONEY),
    "Investment income": ("investment_income", MONEY),
    "Regular interest credited": (-pl.col("interest_credited"), MONEY),
    "Expenses that no account was charged": (-pl.col("expenses"), MONEY),
    "Other changes": (pl.when(pl.col("other_changes") != 0).then("other_changes"), MONEY),
    "Excess interest allocated": (-pl.col("excess_interest"), MONEY),
    "Reserve": ("closing_reserve", MONEY),
    "Reserve as a share of the accounts": ("reserve_ratio", RATIO),
    "Rate of regular interest during the year": ("regular_interest", RATE),
    "Rate of excess interest": ("excess_interest_rate", RATE),
}


def status(valuation: Valuation) -> Iterator[Exhibit]:
    if FundedStatus not in valuation:
        return
    now, before = valuation.row(PlanFunding), year_before(valuation, PlanFunding)
    groups = valuation.named(valuation[GroupFunding])
    money = subtractable(now["accrued_liability"], now["actuarial_assets"])
    sentences = [
        f"The benefits earned so far are valued at {money(now['accrued_liability'])}. Against actuarial "
        f"assets of {money(now['actuarial_assets'])}, that leaves {owed(now['unfunded_liability'])}.",
        assets_counted(valuation),
    ]
    if now["funded_ratio"] is not None:
        change = moved(now["funded_ratio"], before["funded_ratio"], RATIO, last_year_words(valuation))
        sentences.insert(0, f"The plan is {RATIO(now['funded_ratio'])} funded{change}.")
    if groups.height > FEW:
        full = sum(shown(unfunded, MONEY) <= 0 for unfunded in groups["unfunded_liability"])
        low = sum(100 * shown(ratio, RATIO) < 80 for ratio in groups["funded_ratio"].drop_nulls())
        sentences.append(
            f"Of {groups.height:,} rate groups, {are(full)} fully funded and {are(low)} under 80%."
        )
    if RetireeEstimates in valuation:
        sentences.append("The retirees are valued from a census, and the other members are rolled forward.")
    elif (valuation[Liabilities]["origin"] == "rolled_forward").any():
        sentences.append(
            "The liabilities are rolled forward from the last valuation, not valued from a census."
        )
    years = by_year(valuation, PlanFunding)
    ratios = {"On actuarial value": "funded_ratio", "On market value": "market_ratio"}
    if years["market_ratio"].equals(years["funded_ratio"]):
        del ratios["On market value"]
    yield Exhibit(
        "Funded status",
        sentences,
        *charts.over_time(
            "Funded ratio: assets over the accrued liability", years, RATIO, ratios, least_span=0.1
        ),
        listing(
            "By year, latest first",
            years.reverse(),
            {"Year": marked(years), **_STATUS},
            shown=12,
            note=footnote(years),
        ),
        listing(
            f"By rate group, {YEAR(valuation.year)}",
            groups if groups.height > 1 else groups.clear(),
            {"Rate group": ("name", TEXT), **_STATUS},
            total={"Rate group": "Plan"} | {key: now[str(name)] for key, (name, _) in _STATUS.items()},
            shown=FEW if groups.height <= FEW else 0,
        ),
        note="A negative unfunded liability is a surplus."
        * any((rows["unfunded_liability"] < 0).any() for rows in (groups, years)),
    )
    yield from history.valuations(valuation)


def liabilities(valuation: Valuation) -> Iterator[Exhibit]:
    if LiabilitiesByStatus not in valuation:
        return
    whole = valuation.row(PlanCensus)
    amounts = {
        "Records": ("members", COUNT),
        "Value of all future benefits": ("present_value_of_benefits", MONEY),
        "Accrued liability": ("accrued_liability", MONEY),
    }
    if whole["normal_cost"]:
        amounts["Normal cost, with members' part"] = ("normal_cost", MONEY)
    groups = valuation[LiabilitiesByStatus]["rate_group"].unique()
    in_census = pl.col("rate_group").is_in(groups.implode())
    sentences = [
        f"The census has {counted(whole['members'], 'member record')}, valued at "
        f"{ASSUMED(decided(valuation)['rate_after'])}.",
    ]
    if others := valuation[Liabilities].filter(~in_census)["rate_group"].n_unique():
        sentences.append(
            f"This exhibit leaves out {counted(others, 'rate group')} valued from an actuary's totals."
        )
    which = "the census's liability" if others else "the liability"
    if whole["annuitant_share"] is not None:
        sentences.append(
            f"Retirees' and survivors' pensions are {SHARE(whole['annuitant_share'])} of {which}."
        )
    sentences += dividends.one_point_lower(valuation, whole["change_one_point_lower"], which)
    due = valuation[PlanBenefitPayments].with_columns(year=pl.col("years_ahead") + valuation.coming_year - 1)
    by_year = {"Year": ("year", YEAR), "Benefits": ("benefits", MONEY), "Value": ("present_value", MONEY)}
    soon = due.head(60).filter(pl.col("benefits").cum_max(reverse=True) > pl.max("benefits") / 200)
    joined = statuses.why_joined(valuation)
    yield Exhibit(
        "Liabilities by status",
        sentences,
        listing(
            "By status",
            statuses.by_status(valuation, valuation[PlanStatuses]),
            {"Status": ("name", TEXT), **amounts},
            total={"Status": "All"} | {key: whole[name] for key, (name, _) in amounts.items()},
            note=f"A member has a record for each employer, tier and fund. {joined}".strip(),
        ),
        *charts.columns(
            "Benefits expected to be paid to today's members each year",
            soon,
            MONEY,
            "Benefits",
            "benefits",
        ),
        listing("Expected benefit payments", due, by_year, shown=0),
    )


def _since_published(valuation: Valuation) -> list[str]:
    """For the first year: where the change of actuary is."""
    if FirstGainLoss not in valuation:
        return []
    lines, sentences = valuation[FirstGainLoss], []
    change = lines.filter(source="actuary_change")["amount"]
    if change.count():
        size = signed(float(change.sum()), "{} higher than", "{} lower than", "the same as")
        whose = "For the rate groups that can be compared, the" if change.has_nulls() else "The"
        sentences.append(
            f"{whose} accrued liability here is {size} the one published for the same date. That is the "
            "change of actuary: it is paid for with the year's gains and losses, but is not experience."
        )
    if change.has_nulls():
        apart = lines.filter(source="demographic")["amount"].count() == len(change)
        where = f"the line “{words.change('demographic' if apart else 'remainder')}”"
        held = "" if apart else ", with the members' pay, exits and deaths"
        sentences.append(
            f"Any {'other ' * bool(change.count())}difference between this valuation and the last actuary's "
            f"is included in {where}{held}."
        )
    return sentences


def _beside_another_split(valuation: Valuation) -> str:
    """Why the first year's lines may not be those that the last actuary prints for the same year."""
    is_stated = valuation[Returns]["expected_income"].is_not_null()
    if is_stated.any() and is_stated.all() and not valuation.policy.credits_regular_interest:
        earnings = " Investment results are measured from the expected income that was supplied."
    else:
        earnings = (
            " An actuary who dates the year's cash flows otherwise expects other earnings, and so divides "
            "the same total differently between investments and contributions."
        )
    return earnings + (
        " The members' experience is all of the change in the liability that interest, last year's normal "
        "cost and the benefits paid leave unexplained. Estimates made source by source need not add up to it."
    ) * bool(valuation[FirstGainLoss].filter(source="demographic")["amount"].count())


def _largest_sources(surprises: dict[str, float]) -> str:
    """The largest each way, since a gain may hide much of a loss."""
    known = {source: amount for source, amount in surprises.items() if source != "remainder"}
    sentences = [
        f"the largest known {kind} is {MONEY(abs(known[source]))}, from {words.cause(source)}"
        for kind, sign in (("loss", 1), ("gain", -1))
        for source in sorted(known, key=lambda name: sign * known[name])[-1:]
        if sign * shown(known[source], MONEY) > 0
    ]
    return f"T{'; '.join(sentences)[1:]}." if sentences else ""


def gain_and_loss(valuation: Valuation) -> Iterator[Exhibit]:
    lines = valuation[PlanGainLoss]
    if lines.is_empty():
        return
    amounts = dict(lines.select("source", "amount").rows())
    opening, closing = amounts.pop("opening", 0.0), amounts.pop("closing", 0.0)
    surprises = {source: amount for source, amount in amounts.items() if source not in EXPECTED}
    loss, money = valuation.row(PlanFunding)["net_loss"], subtractable(opening, closing)
    if min(opening, closing) < 0:
        went = f"The plan began the year with {owed(opening)} and ended it with {owed(closing)}."
    elif is_nothing(closing - opening):
        went = f"The unfunded liability stayed at {MONEY(closing)}."
    else:
        went = f"The unfunded liability went from {money(opening)} to {money(closing)}."
    of_actuary = surprises.pop("actuary_change", 0.0)
    loss = None if loss is None else loss - of_actuary
    result = signed(loss or 0.0, "{} worse than expected", "{} better than expected", "as expected")
    allowed = ["interest", f"the payments that were {'made' if 'paid_beyond_cost' in amounts else 'due'}"]
    allowed += ["the change of actuary"] * (not is_nothing(of_actuary))
    sentences = [went, f"Allowing for {listed(allowed)}, that is {result}."]
    rest = signed(surprises.get("remainder", 0.0), "A loss of {}", "A gain of {}", "")
    untraced = f"{rest} cannot be traced to a source from the inputs." if rest else ""
    if lines["has_unknown_payment"].any():
        sentences = [went]
        untraced = "The inputs do not give what a pay-as-you-go fund was paid, so that is not attributed."
    sentences += [_largest_sources(surprises), untraced, *_since_published(valuation)]
    start, end = (f"Unfunded liability, {YEAR(year)}" for year in (valuation.year - 1, valuation.year))
    is_first = FirstGainLoss in valuation
    start += ", as published" * is_first
    steps = [(words.change(source), amount) for source, amount in amounts.items()]
    table = [Line(start, MONEY, [opening]), *(Line(name, MONEY, [amount]) for name, amount in steps)]
    published = ""
    if is_first:  # The reader will want to set it beside the last actuary's own exhibit.
        foreseen = sum(source in EXPECTED for source in amounts)
        expected = valuation.row(PlanFunding)["unfunded_liability"] - valuation.row(PlanFunding)["net_loss"]
        table.insert(1 + foreseen, Line("Expected unfunded liability", MONEY, [expected], True))
        published = publishers(by_year(valuation, PlanFunding).filter(year=valuation.year - 1))
        published += _beside_another_split(valuation)
    yield Exhibit(
        "Gains and losses",
        sentences,
        *charts.waterfall(
            "From last year's unfunded liability to this year's", (start, opening), steps, end, MONEY
        ),
        statement(
            "By source",
            ["Amount"],
            [*table, Line(end, MONEY, [closing], True)],
            on_page=is_first,
            note=published,
        ),
        note="A loss adds to the unfunded liability and is positive. A gain, or a surplus, is negative."
        + _which_investments(valuation) * (not is_nothing(amounts.get("investment")))
        + no_sources(valuation),
    )


def _which_investments(valuation: Valuation) -> str:
    """Why the investment line is not the year's gain or loss at market."""
    if SystemReserve in valuation:
        return " Investment results are only what employers were credited: the reserve has the rest."
    smoothed = " Investment results are those of the actuarial value, so they include earlier years' markets."
    return smoothed * is_smoothed(valuation)


def reserve(valuation: Valuation) -> Iterator[Exhibit]:
    funds = valuation[SystemReserve]
    if funds.is_empty():
        return
    now = totals(funds, "investment_income", "interest_credited", "excess_interest", "closing_reserve")
    years = valuation.history(PlanReturns).select("year", closing_reserve="system_reserve").drop_nulls()
    names = funds["fund"].to_list() if funds.height > 1 else ["Amount"]
    earned = signed(now["investment_income"], "earned {}", "lost {}")
    excess = "Nothing" if is_nothing(now["excess_interest"]) else f"A further {MONEY(now['excess_interest'])}"
    yield Exhibit(
        "The system's reserve",
        [
            f"The investments {earned}, and employers' accounts were credited with "
            f"{MONEY(now['interest_credited'])} of regular interest.",
            f"{excess} was allocated to them as excess interest.",
            f"The reserve ends the year {signed(now['closing_reserve'], 'at {}', 'in deficit by {}')}.",
        ],
        *charts.columns("The reserve at the end of each year", years, MONEY, "Reserve", "closing_reserve"),
        transposed(f"The reserve in {YEAR(valuation.year)}", funds, names, _RESERVE, strong=["Reserve"]),
        listing("By year", years, {"Year": ("year", YEAR), "Reserve": ("closing_reserve", MONEY)}, shown=0),
    )
