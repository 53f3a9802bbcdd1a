"""A year on today's files, or on other settings, beside the published valuation. Nothing is recorded."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from flows.plan.findings import of_results, shown, under_settings
from flows.plan.folder import PlanFolder
from flows.preview.what_if import preview
from flows.year_end.today import Today
from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.inputs.lives import GivenLives
from schemas.inputs.published import IS_COMPARED, PublishedFigures
from schemas.results.replication import Replication
from transforms.replication import stage as replication
from transforms.step import Step
from warehouse.record import Record

_IN_THE_TABLES = ("replication/outside-tolerance", "replication/not-compared")


@dataclass(frozen=True)
class Comparison:
    """Where settings are `changed`, `before` has the figures without them."""

    folder: PlanFolder
    step: Step
    findings: list[Finding]
    changed: list[str]
    before: pl.DataFrame | None


def compare(
    folder: PlanFolder, record: Record, settings: Mapping[str, Any], year: int | None = None
) -> Comparison:
    folder.follow(record)
    years, inputs = folder.years(year), folder.inputs
    published = {*inputs[PublishedFigures].filter(IS_COMPARED)["year"], *inputs[GivenLives]["year"]}
    year = year or max(published.intersection(years), default=years[-1])
    folder.reject_closed(year, "--year")
    if year not in published:
        raise Refusal.of("replication/nothing-to-compare", "inputs/published_figures.csv", year=year)
    changed, before, own = list[str](), None, list[Finding]()
    if settings:
        what_if = preview(folder, record, settings, year)
        [step] = what_if.what_ifs.values()
        replication.STAGE.run(step)
        changed, before, own = what_if.changed, what_if.base.results[Replication], what_if.findings
        as_it_stands = what_if.today
    else:
        today = Today(folder, record, year)
        step, as_it_stands = today.valued(year), today.columns()
    if len(as_it_stands) > 1 and (current := record.current(folder.plan.id, year)):
        own.append(Finding.of("replication/not-the-current-version", year=year, version=current.version))
    found = under_settings(folder.file, [*folder.findings(), *of_results(step.results)])
    warnings = [one for one in shown([*found, *own], "warning") if one.code not in _IN_THE_TABLES]
    return Comparison(folder, step, list(dict.fromkeys(warnings)), changed, before)
