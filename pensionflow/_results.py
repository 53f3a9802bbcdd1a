"""What the API returns. Only the attributes without an underscore are public.

A result's `findings` are its errors, warnings and notes as data, with any warnings that the plan silences.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import polars as pl

    from flows.check.plan import Checked
    from flows.december.check import Check
    from flows.experience.study import Recorded
    from flows.preview.what_if import Preview
    from flows.replication.comparison import Comparison
    from flows.year_end.valuation import Outcome
    from schemas.errors import Fault
    from schemas.findings import Finding, Level
    from schemas.table import Tables
    from warehouse.record import Manifest, Record
    from warehouse.status import VersionWarning


class StaleWarning(UserWarning):
    """A query's figures may not be the ones to use: their inputs have changed, for example."""


@dataclass(frozen=True)
class Version:
    """One recorded valuation. `version` counts from 1 within the plan and year."""

    plan_id: str
    year: int
    version: int
    basis: Literal["estimate", "final"]
    run_id: str


@dataclass(frozen=True)
class CheckResult:
    """What `check` found. `faults` would stop a run. `questions` are the workbooks that it wrote."""

    years: tuple[int, ...]
    faults: tuple[Fault, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    questions: tuple[Path, ...]
    findings: tuple[Finding, ...] = field(repr=False)
    _checked: Checked = field(repr=False, compare=False)


@dataclass(frozen=True)
class RunResult:
    """`recorded` are the versions that the run made, and `current` each year's current one afterwards."""

    recorded: tuple[Version, ...]
    current: tuple[Version, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    warehouse: Path
    report: Path | None
    findings: tuple[Finding, ...] = field(repr=False)
    _outcome: Outcome = field(repr=False, compare=False)


@dataclass(frozen=True)
class DecemberResult:
    """`market_change` is the move in market value, as a share, since the version that was `compared`."""

    compared: Version
    outcome: Literal["quiet", "rerun", "lapsed"]
    rerun: bool
    reason: str
    market_change: float | None
    recorded: tuple[Version, ...]
    warnings: tuple[str, ...]
    report: Path | None
    findings: tuple[Finding, ...] = field(repr=False)
    _check: Check = field(repr=False, compare=False)


@dataclass(frozen=True)
class PreviewResult:
    """The year's results on today's files (`base`) and with the settings (`what_ifs`), by view."""

    year: int
    base: Mapping[str, pl.DataFrame] = field(repr=False)
    what_ifs: tuple[Mapping[str, pl.DataFrame], ...] = field(repr=False)
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...] = field(repr=False)
    _preview: Preview = field(repr=False, compare=False)

    @property
    def what_if(self) -> Mapping[str, pl.DataFrame]:
        """The only one of `what_ifs`."""
        if not self.what_ifs:
            raise ValueError("The preview changed nothing, so there is no what-if. Use `base`.")
        if len(self.what_ifs) > 1:
            raise ValueError("There is a what-if for each market return. Use `what_ifs`.")
        return self.what_ifs[0]


@dataclass(frozen=True)
class CompareResult:
    """`figures` and `gaps` have the columns of the views `replication` and `replication_gaps`.

    `test_lives` has those of `test_life_results`, and holds members' data. `workbooks` are any files written.
    """

    year: int
    figures: pl.DataFrame = field(repr=False)
    gaps: pl.DataFrame = field(repr=False)
    test_lives: pl.DataFrame = field(repr=False)
    workbooks: tuple[Path, ...]
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...] = field(repr=False)
    _comparison: Comparison = field(repr=False, compare=False)


@dataclass(frozen=True)
class ProjectionResult:
    """`tables` are the projection's rows, by their views' names. `base` is the valuation projected."""

    base: Version
    tables: Mapping[str, pl.DataFrame] = field(repr=False)
    warnings: tuple[str, ...]
    report: Path | None
    findings: tuple[Finding, ...] = field(repr=False)
    _tables: Tables = field(repr=False, compare=False)
    _version_warnings: list[VersionWarning] = field(repr=False, compare=False)


@dataclass(frozen=True)
class ExperienceResult:
    """`tables` are the study's rows, by their views' names. `base` is the valuation that it tested.

    `amendment` is for plan.toml, and names the `table_files`. Nothing changes until you adopt them.
    """

    base: Version
    event_id: str
    tables: Mapping[str, pl.DataFrame] = field(repr=False)
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    report: Path
    workbook: Path
    amendment: Path
    table_files: tuple[Path, ...]
    findings: tuple[Finding, ...] = field(repr=False)
    _tables: Tables = field(repr=False, compare=False)


def of_check(checked: Checked, questions: Iterable[Path]) -> CheckResult:
    found = (*checked.faults, *checked.notices)
    warnings, notes = _words(found, "warning"), _words(found, "note")
    return CheckResult(
        tuple(checked.years), tuple(checked.faults), warnings, notes, tuple(questions), found, checked
    )


def of_run(record: Record, outcome: Outcome) -> RunResult:
    found = _with_versions(outcome.findings, outcome.version_warnings)
    return RunResult(
        recorded=tuple(map(version_of, outcome.recorded)),
        current=tuple(map(version_of, outcome.current)),
        warnings=_words(found, "warning"),
        notes=_words(found, "note"),
        warehouse=record.layout.database,
        report=outcome.report,
        findings=found,
        _outcome=outcome,
    )


def of_december(record: Record, check: Check) -> DecemberResult:
    last = check.outcome or check.first
    found = _with_versions(of_run(record, last).findings if last else (), check.version_warnings)
    return DecemberResult(
        compared=version_of(check.compared),
        outcome=check.row["outcome"],
        rerun=check.row["rerun"],
        reason=check.row["reason"],
        market_change=check.row["market_change"],
        recorded=tuple(map(version_of, check.recorded)),
        warnings=_words(found, "warning"),
        report=check.report,
        findings=found,
        _check=check,
    )


def of_preview(found: Preview) -> PreviewResult:
    what_ifs = tuple(_by_name(step.results) for step in found.what_ifs.values())
    findings = _with_versions(found.findings, found.version_warnings)
    return PreviewResult(
        found.base.year, _by_name(found.base.results), what_ifs, _words(findings, "warning"), findings, found
    )


def of_comparison(found: Comparison, workbooks: Iterable[Path]) -> CompareResult:
    from schemas.results.lives import LifeComparisons
    from schemas.results.replication import Replication, ReplicationGaps

    results, findings = found.step.results, tuple(found.findings)
    return CompareResult(
        year=found.step.year,
        figures=results[Replication],
        gaps=results[ReplicationGaps],
        test_lives=results[LifeComparisons],
        workbooks=tuple(workbooks),
        warnings=_words(findings, "warning"),
        findings=findings,
        _comparison=found,
    )


def of_projection(
    base: Manifest, tables: Tables, version_warnings: list[VersionWarning], report: Path | None
) -> ProjectionResult:
    found = _with_versions((), version_warnings)
    return ProjectionResult(
        version_of(base), _by_name(tables), worded(version_warnings), report, found, tables, version_warnings
    )


def of_study(study: Recorded, version_warnings: list[VersionWarning]) -> ExperienceResult:
    found = _with_versions(study.findings, version_warnings)
    return ExperienceResult(
        base=version_of(study.base),
        event_id=study.event.event_id,
        tables=_by_name(study.tables),
        warnings=_words(found, "warning"),
        notes=_words(found, "note"),
        report=study.files.report,
        workbook=study.files.workbook,
        amendment=study.files.amendment,
        table_files=study.files.tables,
        findings=found,
        _tables=study.tables,
    )


def worded(version_warnings: Iterable[VersionWarning]) -> tuple[str, ...]:
    return tuple(" ".join([warning.message, *warning.corrections]) for warning in version_warnings)


def version_of(run: Manifest) -> Version:
    return Version(run.plan_id, run.year, run.version, run.basis, run.run_id)


def _with_versions(
    findings: Iterable[Finding], version_warnings: Iterable[VersionWarning]
) -> tuple[Finding, ...]:
    from flows.plan.findings import of_versions

    return (*findings, *of_versions(version_warnings))


def _words(findings: Iterable[Finding], level: Level) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(one) for one in findings if one.level == level and not one.silenced))


def _by_name(tables: Tables) -> dict[str, pl.DataFrame]:
    """The tables that have views. Members' own rows have none."""
    from warehouse.views import published

    return {name: tables[model] for name, model in published().items() if model in tables}
