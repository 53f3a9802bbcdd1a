"""ASOP 4, GASB 67 and 68, and the periodic studies."""

from collections.abc import Iterator

import polars as pl

from schemas.results.contributions import ContributionRates
from schemas.results.disclosures import (
    Asop4Disclosures,
    Asop4Tests,
    FundingPeriods,
    GasbLiabilities,
    GasbShares,
)
from schemas.results.funding import DecrementExperience, Studies
from warehouse.report.exhibit import Columns, Exhibit, Line, listing, statement
from warehouse.report.figures import FEW, share, totals
from warehouse.report.forms import COUNT, FLAG, MONEY, RATE, RATIO, SHARE, TENTHS, TEXT, YEAR
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_TESTS = {
    "each_layer": "Each layer is paid off in time",
    "total": "The total is paid off in time",
    "asset_smoothing": "Smoothing is reasonable",
    "benefits_when_due": "Assets cover benefits when due",
}


def _among(groups: pl.DataFrame, holds: pl.Series) -> str:
    """The rate groups for which something holds, as the end of a sentence. A few are named."""
    names = groups.filter(holds)["name"].sort().to_list()
    if len(names) == groups.height:
        return f" for all {groups.height:,} rate groups" if groups.height > 1 else ""
    return f" for {len(names):,} of {groups.height:,} rate groups" + f" ({'; '.join(names)})" * (
        len(names) <= 2
    )


def asop4_concerns(valuation: Valuation) -> list[str]:
    groups = valuation.named(valuation[Asop4Disclosures])
    concerns = {
        "The unfunded liability is not expected ever to be paid off": ~groups["paid_off"],
        "The actuarially determined contribution fails a test of reasonableness": ~groups[
            "adc_is_reasonable"
        ],
        "The amount billed is less than a reasonable contribution": ~groups["contribution_is_enough"],
    }
    return [f"{said}{_among(groups, rows)}." for said, rows in concerns.items() if rows.any()]


def _reasons(groups: pl.DataFrame) -> str:
    return " ".join(f"{note.rstrip('.')}." for note in groups["note"].drop_nulls().unique().sort().head(3))


def asop4(valuation: Valuation) -> Iterator[Exhibit]:
    if Asop4Disclosures not in valuation:
        return
    billed = valuation[ContributionRates].select("rate_group", "contribution_amount", "adc_amount")
    periods = valuation[FundingPeriods].select("rate_group", "funding_period")
    groups = valuation.named(valuation[Asop4Disclosures]).join(billed, on="rate_group")
    groups = groups.join(periods, on="rate_group", how="left").sort("rate_group")
    amounts = {
        "Contribution billed": "contribution_amount",
        "Actuarially determined contribution (ADC)": "adc_amount",
        "A reasonable ADC": "reasonable_adc_amount",
        "Contribution that would hold the unfunded liability level": "tread_water_amount",
        "Liability at a low-default-risk rate": "low_default_risk_liability",
    }
    whole, says = totals(groups, *amounts.values()), asop4_concerns(valuation)
    if groups["paid_off"].all():
        year = groups["payoff_year"].max()
        paid = f"The unfunded liability is expected to be paid off by the end of {year!s}."
        says.insert(0, "Nothing is unfunded." if year == valuation.year else paid)
    if groups["adc_is_reasonable"].all():
        says.append("The actuarially determined contribution fails none of the tests of reasonableness.")
    if (growing := groups["negative_amortization"]).any():
        says.append(f"The unfunded liability grows in the contribution year{_among(groups, growing)}.")
    if (low_risk := whole["low_default_risk_liability"]) is not None:
        rate = RATE(groups["low_default_risk_rate"][0])
        says.append(f"At a low-default-risk rate of {rate}, the liability would be {MONEY(low_risk)}.")
    columns: Columns = {
        "Rate group": ("name", TEXT),
        "Paid off by": ("payoff_year", YEAR.or_else("Never")),
        "Years to pay at today's rate": ("funding_period", COUNT.or_else("Over 100")),
        "Grows at first": ("negative_amortization", FLAG),
        "ADC is reasonable": ("adc_is_reasonable", FLAG),
        "A reasonable ADC": ("reasonable_adc_amount", MONEY),
        "Billed": ("contribution_amount", MONEY),
    }
    made = valuation[Asop4Tests]
    counts = made.group_by("test", maintain_order=True).agg(
        met=pl.sum("passed"), failed=(~pl.col("passed")).sum(), unknown=pl.col("passed").null_count()
    )
    test = {"Test": (in_words("test", _TESTS), TEXT)}
    failures = valuation.named(made.filter(~pl.col("passed"))).sort("rate_group", "test")
    yield Exhibit(
        "Funding disclosures (ASOP 4)",
        says,
        [
            statement(
                "The whole plan",
                ["Amount"],
                (Line(label, MONEY, [whole[name]]) for label, name in amounts.items()),
            ),
            listing("By rate group", groups, columns, shown=FEW if groups.height <= FEW else 0),
            listing(
                "Tests of a reasonable ADC, in numbers of rate groups",
                counts,
                test
                | {"Pass": ("met", COUNT), "Fail": ("failed", COUNT), "Cannot be told": ("unknown", COUNT)},
            ),
            listing(
                "Tests that fail",
                failures,
                {"Rate group": ("name", TEXT), **test, "Why": ("reason", TEXT)},
                shown=5,
            ),
        ],
        note="The standard sets no numbers. The limits are the plan's settings, and the opinion is the "
        f"signing actuary's. {_reasons(groups)}",
    )


def gasb(valuation: Valuation) -> Iterator[Exhibit]:
    if GasbLiabilities not in valuation:
        return
    groups = valuation.named(valuation[GasbLiabilities]).sort("rate_group")
    net = {
        "Net pension liability": ("net_pension_liability", MONEY),
        "At a rate one point lower": ("net_liability_minus_1", MONEY),
        "At a rate one point higher": ("net_liability_plus_1", MONEY),
    }
    amounts = {
        "Total pension liability": ("total_pension_liability", MONEY),
        "Fiduciary net position": ("fiduciary_net_position", MONEY),
        **net,
    }
    whole = totals(groups, *(name for name, _ in amounts.values()))
    if (liability := whole["net_pension_liability"]) is None:
        unknown = groups["net_pension_liability"].is_null()
        says = [f"The net pension liability cannot be computed{_among(groups, unknown)}."]
    else:
        kind = "liability" if liability >= 0 else "asset"
        says = [f"For financial statements, the net pension {kind} is {MONEY(abs(liability))}."]
    if (depleted := groups["depleted"]).any():
        says.append(
            f"Assets are projected to run out{_among(groups, depleted)}, first in "
            f"{groups['depletion_year'].min()!s}. Later benefits are discounted at the municipal bond rate "
            f"of {RATE(groups['municipal_rate'][0])}."
        )
    elif not groups["depleted"].null_count():
        says.append("Assets are expected to cover every benefit of today's members.")
    columns: Columns = {
        "Rate group": ("name", TEXT),
        "Discount rate": ("single_discount_rate", RATE),
        "Assets run out": ("depletion_year", YEAR),
        **amounts,
    }
    shares = {
        "Employer": ("employer_id", TEXT),
        "Rate group": ("rate_group", TEXT),
        "Share": ("proportion", RATE),
    }
    lines = [
        Line(label, MONEY, [whole[name]], label == "Net pension liability")
        for label, (name, _) in amounts.items()
    ]
    if liability is not None and whole["total_pension_liability"]:
        ratio = whole["fiduciary_net_position"] / whole["total_pension_liability"]
        lines.append(Line("Net position over total liability", RATIO, [ratio]))
    yield Exhibit(
        "Accounting (GASB 67 and 68)",
        says,
        [
            statement("The whole plan", ["Amount"], lines, on_page=groups.height > FEW),
            listing(
                "By rate group",
                groups,
                columns,
                total={"Rate group": "Plan"} | {label: whole[name] for label, (name, _) in amounts.items()},
                shown=FEW if groups.height <= FEW else 0,
            ),
            listing("Employers' proportionate shares", valuation[GasbShares], shares | net, shown=0),
        ],
        note="A negative net pension liability is an asset. " + _reasons(groups),
    )


def study_due(study: dict[str, object]) -> str:
    name = str(study["study"]).replace("_", " ").removesuffix(" study")
    return f"The {name} study {'was' if study['status'] == 'overdue' else 'is'} due by {study['due_year']}."


def studies(valuation: Valuation) -> Iterator[Exhibit]:
    due, experience = valuation[Studies], valuation[DecrementExperience]
    if due.is_empty() and experience.is_empty():
        return
    exits = experience.group_by("decrement").agg(
        pl.sum("actual", "expected", "study_actual", "study_expected")
    )
    says = [study_due(study) for study in due.iter_rows(named=True)]
    if experience.height:
        says.append("Above 100%, more members left in a given way than the assumptions expected.")
    calendar: Columns = {
        "Study": (in_words("study"), TEXT),
        "Last done": ("last_year", YEAR),
        "Due by": ("due_year", YEAR),
        "Status": (in_words("status"), TEXT),
    }
    counts: Columns = {
        "Way of leaving": (in_words("decrement"), TEXT),
        "Actual": ("actual", COUNT),
        "Expected": ("expected", TENTHS),
        "Actual over expected": (share("actual", "expected"), SHARE),
        "The same over the study period": (share("study_actual", "study_expected"), SHARE),
    }
    yield Exhibit(
        "Studies and experience",
        says,
        [
            listing("Periodic studies", due, calendar),
            listing(f"Members who left in {valuation.year}", exits.sort("decrement"), counts),
        ],
    )
