"""A projection from end to end: prepare it from the record, run its chunks, and record the results."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from flows.plan.folder import PlanFolder
from flows.plan.versions import is_up_to_date, stored_step
from flows.projection.chunks import Chunk, ChunkResult, run_chunks, split
from flows.projection.notes import notes
from flows.projection.policies import alternatives
from flows.projection.request import DEFAULT_PATHS, Request, choose_market
from flows.projection.scenarios import scenarios
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.policy.projection import Projection
from schemas.results.assets import Assets
from schemas.results.dividends import Dividends
from schemas.results.funding import RateGroups
from schemas.results.liabilities import BenefitPayments, Liabilities
from schemas.results.projection import (
    ProjectionDividends,
    ProjectionNotes,
    ProjectionPaths,
    ProjectionPercentiles,
    ProjectionRisks,
    Projections,
)
from schemas.table import Tables
from transforms.projection.markets import Lognormal
from transforms.projection.risks import percentiles, risks
from transforms.projection.years import Scenario
from transforms.step import Step
from warehouse.database import publish
from warehouse.record import Manifest, Record

# Percentiles need every path, so the kept rows are in memory together: about 0.3 GB a million.
MOST_ROWS = 10_000_000


@dataclass(frozen=True)
class Study:
    """A projection that is ready to run. Whatever can be rejected beforehand has been."""

    run: Manifest
    scenarios: list[Scenario]
    paths: int
    chosen: tuple[str, ...]
    spread: Lognormal | None
    settings: Projection
    notes: list[Finding]

    def chunks(self, at_least: int = 1) -> list[Chunk]:
        return list(split(self.scenarios, self.paths, self.chosen, at_least))


def project(folder: PlanFolder, record: Record, request: Request) -> Tables:
    """Project, record and publish, without Prefect."""
    study = prepare(folder, record, request)
    tables = summarize(study, run_chunks(study.chunks()))
    record.add_event(study.run, tables)
    publish(record)
    return tables


def prepare(folder: PlanFolder, record: Record, request: Request) -> Study:
    run, passed_over = _base_run(record, folder.plan.id, request.year)
    base = stored_step(record, run)
    if Assets not in base.results:
        raise Refusal.of("projection/no-assets", "plan.toml", year=run.year)
    years = range(run.year + 1, run.year + 1 + request.years)
    compared = alternatives(folder.file, base.policy, years, request.compare)
    settings = compared[0].policies[years.start].projection or Projection()
    market, spread = choose_market(request, base, settings)
    paths, chosen = (request.paths or DEFAULT_PATHS) if spread else 1, _chosen(request, base)
    rows = len(compared) * (len(years) + 1) * (1 + len(chosen) + base.results[Dividends].height)
    if rows * paths > MOST_ROWS:
        raise Refusal.of(
            "projection/too-many-rows",
            "--paths",
            rows=rows * paths,
            limit=MOST_ROWS,
            paths=max(MOST_ROWS // rows, 1),
        )
    ready = scenarios(folder, base, compared, market)
    shown = [*passed_over, *_status_notes(folder, record, run), *notes(base, ready)]
    shown += [note for other in compared for note in other.notes]
    return Study(run, ready, paths, chosen, spread, settings, shown)


def _base_run(record: Record, plan_id: str, year: int | None) -> tuple[Manifest, list[Finding]]:
    """The run to start from, and a note if it is not the last. A year with no census has no hires to copy."""
    run = asked = record.find(plan_id, year)
    while BenefitPayments in (results := record.results(run)) and (
        "rolled_forward" in results[Liabilities]["origin"]
    ):
        run = record.find(plan_id, run.year - 1)
    if run is asked:
        return run, []
    given: dict[str, Any] = {"year": asked.year, "estimate": asked.basis == "estimate", "valued": run.year}
    if year is not None:
        raise Refusal.of("projection/base-without-census", "--year", **given)
    return run, [Finding.of("projection-notes/earlier-base", **given)]


def _chosen(request: Request, base: Step) -> tuple[str, ...]:
    groups = base.results[RateGroups]["rate_group"]
    if (request.groups or request.all_groups) and not base.policy.amortization:
        raise Refusal.of("projection/no-rates", "--group")
    reject(
        Finding.of("projection/unknown-group", "--group", value=name, year=base.year, groups=groups)
        for name in request.groups
        if name not in groups
    )
    return tuple(groups) if request.all_groups else tuple(dict.fromkeys(request.groups))


def _status_notes(folder: PlanFolder, record: Record, run: Manifest) -> Iterator[Finding]:
    if run.basis == "estimate":
        yield Finding.of("projection-notes/base-is-estimate", label=run.label)
    if not is_up_to_date(folder, record, run, record.current(run.plan_id, run.year - 1)):
        yield Finding.of("projection-notes/base-out-of-date", label=run.label, year=run.year + 1)


def summarize(study: Study, results: Sequence[ChunkResult]) -> Tables:
    """The tables that are recorded. `results` are in the order of the chunks."""
    paths = pl.concat(result.paths for result in results)
    dividends = pl.concat(result.dividends for result in results)
    lines = [(note.message, note.code, note.parameters_json) for note in study.notes]
    lines += [line for result in results for line in result.messages]
    noted = pl.DataFrame(lines, ["message", "code", "parameters"], orient="row").unique(maintain_order=True)
    policies = [policy for scenario in study.scenarios for policy in scenario.policies.values()]
    floored = {fund for policy in policies for fund, terms in policy.dividends.items() if terms.floor}
    frames = {
        Projections: _described(study),
        ProjectionNotes: noted.with_row_index("line", 1),
        ProjectionPaths: paths,
        ProjectionDividends: dividends,
        ProjectionPercentiles: percentiles(paths, dividends),
        ProjectionRisks: risks(paths, dividends, study.settings, floored),
    }
    return Tables({model: model.conform(frame) for model, frame in frames.items()})


def _described(study: Study) -> pl.DataFrame:
    market = study.scenarios[0].market
    drawn = {"seed": market.seed, **vars(study.spread)} if study.spread else {}
    return pl.DataFrame(
        {
            "policy": scenario.name,
            "position": position,
            "years": len(scenario.policies),
            "paths": study.paths,
            "returns": "lognormal" if drawn else "given" if market.given else "assumed",
            "resolved_policies": json.dumps(
                {
                    year: policy.resolved()
                    for year, policy in scenario.policies.items()
                    if policy is not scenario.policies.get(year - 1)
                }
            ),
            **drawn,
        }
        for position, scenario in enumerate(study.scenarios, 1)
    )
