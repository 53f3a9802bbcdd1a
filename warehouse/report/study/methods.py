"""How the study was made, and where its figures came from."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.policy.experience_rates import RateSettings
from schemas.results.experience_rates import ExperienceConclusions
from schemas.results.experience_study import ExperienceInputs
from schemas.results.participants import FEWEST
from warehouse.report.exhibit import Columns, Exhibit, Line, listing, statement
from warehouse.report.forms import COUNT, DAY, TEXT, THOUSANDTHS, fewest_places
from warehouse.report.study.recorded import RecordedStudy

_OF_METHOD = ("confidence", "other_exits", "retirements_before_eligibility", "credibility")
_OTHER_EXITS = {
    "half": "half a year",
    "as_valued": "a whole year if the valuation applies that decrement later, and none if earlier",
}
_NEWLY_ELIGIBLE = {
    "next_year": "counts as retiring a year later, when the valuation first allows it",
    "left_out": "is left out",
}
_SMALL_CELLS = (
    f"No figure of exits, pay or pensions rests on fewer than {FEWEST} people. Neighboring bands are joined "
    "until each is large enough. A small tier's figures are withheld, with another's where a total would "
    "give them away. They still count in the total of the tiers that share their table."
)
_IRS = (
    "Under 26 CFR 1.430(h)(3)-2, fewer than 100 deaths have none, and a multiplier is graded to 1 from age "
    "95 to age 110."
)
_COST = (
    "The base valuation is made again on its own census and assets, adding one assumption's proposals at a "
    "time. It shows what that valuation would have been, and is not a forecast of the next one."
)


def _of_decrements(study: RecordedStudy) -> Iterator[tuple[str, str]]:
    settings = RateSettings.model_validate(
        {key: value for key, value in study.settings.items() if key in _OF_METHOD}
    )
    rule, used = settings.credibility, set(study[ExperienceConclusions]["method"])
    yield (
        "Exposure",
        "Each member of a census is exposed for the next year, at that census's age, service and pay or "
        "pension. A member who left by the decrement under study counts a whole year, and one who left by "
        f"another counts {_OTHER_EXITS[settings.other_exits]}. Only the eligible are exposed to retirement, "
        "and to disability only those with the service for its pension. One who became eligible and retired "
        f"within the year {_NEWLY_ELIGIBLE[settings.retirements_before_eligibility]}.",
    )
    yield (
        "Actual over expected (A/E)",
        "The exits that happened, over the exposure times the current rates, with mortality at each year's "
        "improvement. By count, each member counts once. By amount, each is weighted by pay or pension, "
        "which follows the liability more closely.",
    )
    yield (
        "Confidence interval",
        f"A range that would hold the true rate in {fewest_places(settings.confidence)} of such studies. It "
        "allows for random variation among members, and not for a period that was unusual for all of them.",
    )
    yield (
        "Credibility",
        "The square root of the exits over those that full credibility takes, up to 100%. By count that is "
        f"(z / r)², with z = {THOUSANDTHS(rule.z)} and r = {fewest_places(rule.r)}. By amount it is more, as "
        "far as amounts differ. " + _IRS * (rule.rule == "irs"),
    )
    yield "Multiplier", "Credibility × A/E + (1 − credibility)."
    if "graduated" in used:
        yield (
            "Graduated rates",
            "The plan's own rates, smoothed by the Whittaker-Henderson method, and weighted against the "
            "table by credibility.",
        )


def methods(study: RecordedStudy) -> Iterator[Exhibit]:
    terms = dict(_of_decrements(study)) if study[ExperienceConclusions].height else {}
    terms |= {"Cost": _COST, "Small cells": _SMALL_CELLS}
    yield Exhibit(
        "Methods and terms",
        ["Members are followed from census to census, and what happened is set against the assumptions."],
        statement("", [""], (Line(term, TEXT, [text.strip()]) for term, text in terms.items())),
    )


def _settings(values: dict[str, Any], within: str) -> Iterator[Line]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{within}.{key}")
        elif value not in (None, []):
            yield Line(f"{within}.{key}", TEXT, [json.dumps(value, ensure_ascii=False)])


def provenance(study: RecordedStudy) -> Iterator[Exhibit]:
    event = study.event
    facts = {
        "Study": event.event_id,
        "Recorded": f"{DAY(event.created_at)}, {event.created_at:%H:%M} UTC",
        "Base valuation": f"{event.run_id} ({', '.join(study.base.status_labels).lower()})",
        "Release of pensionflow": event.code_version,
    }
    inputs: Columns = {
        "Input": ("input", TEXT),
        "Rows": ("row_count", COUNT),
        "Fingerprint": (pl.col("fingerprint").str.head(16), TEXT),
    }
    yield Exhibit(
        "Provenance",
        ["The study is recorded beside its valuation with all that it read, so it can be reproduced."],
        statement("The study", [""], (Line(label, TEXT, [fact]) for label, fact in facts.items())),
        listing(
            "Its inputs", study[ExperienceInputs], inputs, note="A fingerprint changes when the rows do."
        ),
        statement("Its settings", ["Value"], _settings(study.settings, "experience"), on_page=False),
    )
