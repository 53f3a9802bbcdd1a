"""The version's latest projection: fans of outcomes, and policies side by side."""

import json
import re
from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.results.contributions import ContributionRates
from schemas.results.projection import (
    CURRENT_POLICY,
    ProjectionNotes,
    ProjectionPercentiles,
    ProjectionRisks,
    Projections,
)
from schemas.table import Tables
from warehouse.report.exhibit import Chart, Exhibit, Line, listing, statement
from warehouse.report.fans import fans
from warehouse.report.forms import FLAG, MONEY, RATE, RATIO, TEXT, YEAR, Form, worded
from warehouse.report.valuation import Valuation

_MEASURES: dict[str, tuple[str, Form]] = {
    "funded_ratio": ("Funded ratio", RATIO),
    "contribution_rate": ("Employer rate", RATE),
    "contribution_amount": ("Employer contributions", MONEY),
    "unfunded_liability": ("Unfunded liability", MONEY),
    "assumed_return": ("Assumed return", RATE),
    "average_adjustment": ("Annuity adjustment", RATIO),
    "risk_measure": ("Dividend risk measure", RATIO),
    "market_value": ("Market value", MONEY),
}
_BAD_END = {"funded_ratio": "p5", "contribution_rate": "p95", "average_adjustment": "p5"}
_BAD = "In bad markets, up to one path in twenty is worse than the figure shown."
# These are decided at a valuation and take effect later.
_SET = ("contribution_rate", "contribution_amount", "assumed_return", "average_adjustment")
# The note by which release 0.1 recorded that it had merged rate groups.
_MERGED = "rate groups are merged into"
_NETTED = (
    "Do not rely on this projection. An earlier release made it, and let one employer's surplus pay "
    "another's contribution, so its contributions can be too low. It should be made again."
)
_PERCENTILES = ("p5", "p25", "p50", "p75", "p95")


def _latest(valuation: Valuation) -> Tables | None:
    for event in reversed(valuation.record.event_manifests(valuation.run.plan_id, valuation.year)):
        if event.run_id == valuation.run.run_id and Projections.spec().name in event.tables("results"):
            return valuation.record.results(event)
    return None


def _names(projection: Tables) -> dict[str, str]:
    """A short name for each policy, since the settings that make one can be long."""
    policies = projection[Projections].sort("position")["policy"]
    others = [policy for policy in policies if policy != CURRENT_POLICY]
    names = {policy: f"Alternative {number}" for number, policy in enumerate(others, 1)}
    return {policy: names.get(policy, "Current policy") for policy in policies}


def _series(projection: Tables) -> Iterator[tuple[str, str, Form, pl.DataFrame]]:
    """Each measure of the whole plan: its name, its label, its form and its rows."""
    rows = projection[ProjectionPercentiles].filter(pl.col("rate_group").is_null())
    for measure, (label, form) in _MEASURES.items():
        found = rows.filter(measure=measure).sort("fund", "projection_year")
        for (fund,), of_fund in found.group_by("fund", maintain_order=True):
            yield measure, f"{worded(fund)} {label.lower()}" if fund else label, form, of_fund


def _when(measure: str, label: str, year: int) -> str:
    return f"{label} {'set ' * (measure in _SET)}in {YEAR(year)}"


def _warnings(projection: Tables) -> list[str]:
    return [_NETTED] if projection[ProjectionNotes]["message"].str.contains(_MERGED).any() else []


def _markets(projection: Tables) -> str:
    about = projection[Projections].row(0, named=True)
    years = counted(about["years"], "year")
    policy = next(iter(json.loads(about["resolved_policies"]).values()))
    if about["returns"] == "lognormal":
        funds = (policy.get("projection") or {}).get("funds")
        but = ", except in the funds that have their own figures" if funds else ""
        return (
            f"The plan is projected for {years} over {counted(about['paths'], 'random market path')}, with a "
            f"compound return of {RATE(about['geometric_return'])} and a volatility of "
            f"{RATIO(about['volatility'])}{but}."
        )
    assumed = "assumed" if policy["assumptions"].get("long_term_return") is None else "long-term"
    earns = f"the {assumed} return" if about["returns"] == "assumed" else "a given list of returns"
    return f"The plan is projected for {years}, with the investments earning {earns}."


def _same_markets(projection: Tables) -> bool:
    """Where a path earns what is assumed, policies that assume different returns earn different ones."""
    if projection[Projections]["returns"][0] == "lognormal":
        return True
    earned = projection[ProjectionPercentiles].filter(pl.col("rate_group").is_null(), measure="market_return")
    spreads = earned.group_by("projection_year").agg(pl.col("p50").max() - pl.col("p50").min())
    return bool((spreads["p50"] < 1e-9).all())


def _compared(projection: Tables) -> str:
    if _same_markets(projection):
        return "Each policy meets the same markets, so the differences come from the policy alone."
    return (
        "Each policy is taken to earn the return that it assumes, and these differ. So some of the "
        "differences come from the returns, and not from the policy."
    )


def outcomes(valuation: Valuation) -> Iterator[Exhibit]:
    if (projection := _latest(valuation)) is None:
        return
    names, series = _names(projection), list(_series(projection))
    measures = {measure for measure, *_ in series}
    cost = "contribution_rate" if "contribution_rate" in measures else "contribution_amount"
    drawn = measures & {"funded_ratio", cost, "average_adjustment"} or {"market_value"}
    compared = len(names) > 1
    sentences, pictures = [*_warnings(projection), _markets(projection)], list[Chart]()
    for measure, label, form, rows in series:
        if measure not in drawn:
            continue
        pictures += fans(label, {name: rows.filter(policy=policy) for policy, name in names.items()}, form)
        for end in rows.filter(policy=next(iter(names))).tail(1).iter_rows(named=True):
            low, middle, high = (form(end[name]) for name in ("p5", "p50", "p95"))
            what = label[0].lower() + label[1:]
            whose = "Under the current policy, the" if compared else "The"
            text = f"{whose} {_when(measure, what, end['projection_year'])} is {middle}"
            spread = f" on the median path, and nine paths in ten are from {low} to {high}"
            sentences.append(f"{text}{spread * (low != high)}.")
    if cost == "contribution_rate" and valuation[ContributionRates].height > 1:
        sentences.append(
            "That rate is all employers' contributions over all their payroll, not any one employer's."
        )
    if cost == "contribution_rate" and valuation[ContributionRates]["contribution_rate"].has_nulls():
        sentences.append("Unlike the average rate above, it takes in what is billed in dollars.")
    tables = [
        listing(
            label,
            rows.with_columns(pl.col("policy").replace(names)).sort("policy", "projection_year"),
            {"Policy": ("policy", TEXT), "Year": ("projection_year", YEAR), "Mean": ("mean", form)}
            | {f"{name[1:]}th percentile": (name, form) for name in _PERCENTILES},
            shown=0,
        )
        for _, label, form, rows in series
    ]
    notes = projection[ProjectionNotes].sort("line")["message"]
    title = "The range of outcomes" if projection[Projections]["paths"][0] > 1 else "The path ahead"
    yield Exhibit(title, sentences + _key(names), *pictures, *tables, note=" ".join(notes))


def _key(names: dict[str, str]) -> list[str]:
    return [f"{name}: {_in_words(policy)}." for policy, name in names.items() if policy != CURRENT_POLICY]


def _in_words(policy: str) -> str:
    """`from_year=2027,assets.years=3` is "from 2027, assets years set to 3"."""
    sentences = []
    for setting in re.split(r"\s*[,;]\s*(?=[\w.-]+\s*=)", policy):
        key, _, value = (part.strip() for part in setting.partition("="))
        if (key, value) == ("projection.assumed_return", "fixed"):
            sentences.append("the assumed return stays as it is")
            continue
        parts = key.removeprefix("projection.").replace("_", " ").split(".")
        if parts[0] in ("classes", "funds") and len(parts) > 2:
            parts = [*parts[2:], "for", parts[1]]
        if key == "from_year":
            sentences.append(f"from {YEAR(int(value))}")
        else:
            sentences.append(f"{' '.join(parts)} set to {value}" if value else key)
    return ", ".join(sentences)


def side_by_side(valuation: Valuation) -> Iterator[Exhibit]:
    if (projection := _latest(valuation)) is None:
        return
    names, lines = _names(projection), []
    random = projection[Projections]["paths"][0] > 1

    def line(label: str, form: Form, rows: pl.DataFrame, name: str) -> Line:
        values = dict(rows.select("policy", name).rows())
        return Line(label, form, [values.get(policy) for policy in names])

    for measure, label, form, rows in _series(projection):
        last = rows["projection_year"][-1]
        for year in sorted({min(valuation.year + 10, last), last}):
            at = rows.filter(projection_year=year)
            if measure in ("funded_ratio", "contribution_rate", "average_adjustment") or (
                year == last and measure != "market_value"
            ):
                lines.append(line(_when(measure, label, year) + ", median" * random, form, at, "p50"))
        bad = _BAD_END.get(measure)
        if bad and random:
            lines.append(line(f"{_when(measure, label, last)}, if markets are bad", form, at, bad))
    risks = projection[ProjectionRisks].filter(pl.col("rate_group").is_null())
    if not random:
        risks = risks.with_columns(pl.col("chance") > 0)
    asked = "The probability that it happens" if random else "Whether it happens"
    probabilities = [
        line(worded(description) + f", {fund} fund" * bool(fund), RATIO if random else FLAG, rows, "chance")
        for (description, fund), rows in risks.group_by("description", "fund", maintain_order=True)
    ]
    compared = len(names) > 1
    sentence = _compared(projection) if compared else "These figures follow from the current policy."
    yield Exhibit(
        "Policies side by side" if compared else "Projected figures and risks",
        [*_warnings(projection), sentence, *_key(names)],
        statement("Where the plan stands", list(names.values()), lines, note=_BAD * random),
        statement(f"{asked} in any projected year", list(names.values()), probabilities),
    )
