"""An experience study from end to end: its parts, the tables that are recorded, and its files."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from flows.experience.amendment import amendment, write_proposals
from flows.experience.gathering import Gathered, gather
from flows.experience.pricing import price
from flows.experience.request import Request
from flows.plan.findings import shown, under_settings
from flows.plan.folder import PlanFolder
from flows.plan.member_data import among_members
from flows.reporting.issuer import issuer_of
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.results.experience_economy import ExperienceSeries
from schemas.results.experience_evidence import ExperienceExposures
from schemas.results.experience_proposals import ASSUMPTIONS, ExperienceProposals, ExperienceTableFiles
from schemas.results.experience_study import ExperienceFindings, ExperienceNotes
from schemas.table import Table, Tables
from transforms.experience import decrements, economy
from transforms.experience.evidence import Evidence, Studied
from transforms.experience.scope import OF_CENSUSES, empty_market_periods
from warehouse.database import publish
from warehouse.record import EventManifest, Manifest, Record
from warehouse.report.files import make_folder
from warehouse.report.study import write_study

PARTS = {
    "Decrements": decrements.study_decrements,
    "Pay, prices, returns and dependents": economy.study_economy,
}


@dataclass(frozen=True)
class Files:
    report: Path
    workbook: Path
    amendment: Path
    tables: tuple[Path, ...]


@dataclass(frozen=True)
class Recorded:
    """A study that is done. `tables` are read from the record as they are needed."""

    base: Manifest
    event: EventManifest
    tables: Tables
    findings: list[Finding]
    files: Files


def study_experience(
    folder: PlanFolder, record: Record, request: Request, out: Path | None = None
) -> Recorded:
    """Study, record and publish, without Prefect."""
    reject_unfit_folder(record, out)
    gathered = gather(folder, record, request)
    with among_members():
        study = to_record(folder, gathered, [part(gathered.evidence) for part in PARTS.values()])
    event_id = record.add_event(gathered.run, study.tables)
    publish(record)
    return written(folder, record, event_id, study.findings, out)


def computed(evidence: Evidence) -> Studied:
    """All that follows from the evidence alone, and so all that `reproduce` computes again."""
    with among_members():
        return _priced(evidence, _found(evidence, [part(evidence) for part in PARTS.values()]))


def _found(evidence: Evidence, parts: Sequence[Studied]) -> Studied:
    found = joined(parts)
    found.tables[ExperienceFindings] = _with_periods(found.tables[ExperienceFindings], evidence)
    found.findings.extend(empty_market_periods(evidence.settings, found.tables[ExperienceSeries]))
    return found


def _priced(evidence: Evidence, found: Studied) -> Studied:
    costs = price(evidence, found.tables[ExperienceProposals], found.tables[ExperienceTableFiles])
    return joined([found, costs])


def joined(parts: Sequence[Studied]) -> Studied:
    frames: dict[type[Table], list[pl.DataFrame]] = defaultdict(list)
    for part in parts:
        for model in part.tables:
            frames[model].append(model.conform(part.tables[model]))
    tables = Tables({model: pl.concat(rows) for model, rows in frames.items()})
    return Studied(tables, list(dict.fromkeys(one for part in parts for one in part.findings)))


def _with_periods(rows: pl.DataFrame, evidence: Evidence) -> pl.DataFrame:
    """In the order of the assumptions, with the years studied where a part gave none."""
    found = sorted(rows.rows(named=True), key=lambda row: ASSUMPTIONS.index(row["assumption"]))
    for row in found:
        if row["assumption"] in OF_CENSUSES and row["status"] != "not_studied" and not row["from_year"]:
            years = evidence.years(row["assumption"])
            row |= {"from_year": min(years, default=None), "to_year": max(years, default=None)}
    return pl.DataFrame(found, rows.schema)


def to_record(folder: PlanFolder, gathered: Gathered, parts: Sequence[Studied]) -> Studied:
    """The whole event: the parts, the cost of their proposals, the amendment, the notes and the evidence."""
    found = _found(gathered.evidence, parts)
    evidence = gathered.for_pricing()
    found = _priced(evidence, found)
    to_paste = amendment(folder.file, evidence, found.tables, gathered.next_valuation)
    study = joined([gathered.described, found, to_paste])
    every_year = range(evidence.base.year + 1)
    study = Studied(study.tables, under_settings(folder.file, study.findings, due=every_year))
    reject(shown(study.findings, "error"))
    study.tables[ExperienceNotes] = notes(study.findings)
    study.tables[ExperienceExposures] = gathered.exposures
    for model in evidence.inputs:
        study.tables[model] = evidence.inputs[model]
    return study


def notes(findings: Iterable[Finding]) -> pl.DataFrame:
    """Everyone may read the warehouse, so a finding that may quote a member keeps only its code."""
    rows = []
    for one in findings:
        if one.holds_member_data:
            one = Finding.of("experience-study/words-withheld", year=one.year, withheld=one.code)
        about = one.parameters.get("assumption")
        rows.append(
            (one.level, about if about in ASSUMPTIONS else None, str(one), one.code, one.parameters_json)
        )
    columns = {name: kind for name, kind in ExperienceNotes.spec().dtypes.items() if name != "line"}
    lines = pl.DataFrame(rows, columns, orient="row").unique(maintain_order=True)
    return ExperienceNotes.conform(lines.with_row_index("line", 1))


def reject_unfit_folder(record: Record, out: Path | None) -> None:
    """Before the work. In a plan folder, a new table file could replace one that the plan has adopted."""
    if out is None:
        return
    whole = out.resolve()
    in_inputs = any(
        one.name == "inputs" and (one.parent / "plan.toml").exists() for one in (whole, *whole.parents)
    )
    if in_inputs or (whole / "plan.toml").exists():
        raise Refusal.of("experience-study/out-is-the-plan", "--out", value=str(out))
    make_folder(record, out)


def written(
    folder: PlanFolder, record: Record, event_id: str, findings: list[Finding], out: Path | None
) -> Recorded:
    """Write a recorded study's files. By default each study has a folder of its own."""
    event = next(one for one in record.event_manifests(folder.plan.id) if one.event_id == event_id)
    base, tables = record.base(event), record.results(event)
    out = out or record.root / "studies" / f"{event.plan_id}-{event.year}-e{event.number}"
    make_folder(record, out)
    amended, *table_files = write_proposals(out, tables)
    report, workbook = write_study(record, event, out, issuer_of(folder.path, base))
    return Recorded(base, event, tables, findings, Files(report, workbook, amended, tuple(table_files)))
