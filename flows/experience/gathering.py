"""Gathering a study's evidence, a year at a time, with a statement of all that it leaves out."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from flows import progress
from flows.experience.base import base_run
from flows.experience.censuses import Censuses, YearsCensus
from flows.experience.inputs import study_inputs
from flows.experience.request import Request, scheduled_study
from flows.plan.folder import PlanFolder
from flows.plan.member_data import among_members
from flows.plan.versions import stored_step
from schemas.errors import Refusal, collecting, reject
from schemas.findings import Finding
from schemas.inputs.admission import CarriedCensus
from schemas.inputs.census import MEMBERS, Census, CensusExits
from schemas.inputs.employers import Employers, Mergers
from schemas.policy.experience import Experience
from schemas.results.experience_evidence import ExperienceExposures
from schemas.results.experience_study import (
    ExperienceExclusions,
    ExperienceInputs,
    ExperiencePeriods,
    ExperienceStudies,
    ExperienceYears,
)
from schemas.table import Input, Tables
from transforms.experience import scope
from transforms.experience.evidence import YEAR, Evidence, Studied
from transforms.experience.member_details import with_details
from transforms.exposures.findings import exclusion_findings
from transforms.exposures.guards import repeated_employers
from transforms.exposures.rates import with_rates
from transforms.exposures.table import exposures_between
from transforms.step import Step
from warehouse.record import Manifest, Record


@dataclass
class Gathered:
    """`described` states what the evidence is, and what it leaves out.

    `packed` has each year's exposures as Parquet, in a fraction of the memory that they take as a frame.
    """

    run: Manifest
    evidence: Evidence
    described: Studied
    packed: list[bytes]
    next_valuation: int
    """The first after the base that is not yet final."""

    def exposures(self) -> pl.DataFrame:
        return pl.concat(map(pl.read_parquet, self.packed), rechunk=False)

    def for_pricing(self) -> Evidence:
        """Give up the evidence, without its exposures, so that they and a valuation never share memory."""
        evidence = replace(self.evidence, exposures=ExperienceExposures.no_rows())
        del self.evidence
        return evidence


def gather(folder: PlanFolder, record: Record, request: Request) -> Gathered:
    """The settings are rejected, where they can be, before any census is read."""
    run, findings = base_run(folder, record, request.year)
    base, censuses = stored_step(record, run), Censuses(folder, record, run)
    settings = request.applied_to(folder.file, run.year)
    spans = scope.periods(settings, censuses.years, run.year)
    kept = scope.wanted(settings, spans)
    possible = [year for year in censuses.years if not (censuses.absence(year - 1) or censuses.absence(year))]
    _reject_without_pairs(censuses, possible)
    reject(scope.year_errors(settings, {*censuses.years, *folder.census_years}, run.year, request.place_of))
    reject(scope.period_errors(settings, kept, possible, request.place_of))
    inputs, warnings = study_inputs(folder, settings, base.inputs)

    walk = _Walk(censuses, base, scope.plan_names(base.inputs[Employers], base.policy.tiers))
    in_any = set[int]().union(*kept.values())
    for year in sorted(set[int]().union(*spans.values())):
        walk.add(year, is_wanted=year in in_any)
    reject(walk.errors)
    reject(scope.group_errors(settings, walk.names, base.inputs[Mergers], request.place_of))
    if not (exposures := walk.unpacked()):
        _reject_without_pairs(censuses, [])
    evidence = Evidence(base, settings, pl.concat(exposures.values(), rechunk=False), inputs)

    followed = scope.followed(evidence)
    years = followed.filter(YEAR.is_in(in_any))["exposure_year"].to_list()
    left_out = pl.concat([walk.years_left_out(), scope.members_left_out(evidence, spans)])
    stated = [*scope.exclusion_findings(left_out), *_not_followed(evidence, exposures)]
    if not years:
        raise Refusal.of("experience-study/no-one-followed", "inputs/census", reasons=[*map(str, stated)])
    reject(scope.period_errors(settings, kept, years, request.place_of))
    tables = {
        ExperienceStudies: _header(run, evidence, followed),
        ExperienceYears: followed,
        ExperiencePeriods: scope.period_rows(evidence, spans, years),
        ExperienceExclusions: left_out.sort("exposure_year", "reason", "assumption"),
        ExperienceInputs: pl.DataFrame(
            [*walk.read, *_fingerprints(folder, replace(base, inputs=inputs))],
            ExperienceInputs.spec().dtypes,
            orient="row",
        ),
    }
    findings += [*_of_period(base, settings, censuses.years[0], years), *stated]
    findings += [*scope.groups_without_members(evidence), *walk.warnings, *warnings]
    findings += request.unused(folder.file)
    described = Studied(Tables(dict(tables.items())), findings)
    final = [one.year for one in record.runs(run.plan_id) if one.basis == "final"]
    return Gathered(run, evidence, described, [*walk.packed.values()], max([run.year, *final]) + 1)


def _not_followed(evidence: Evidence, exposures: Mapping[int, pl.DataFrame]) -> Iterator[Finding]:
    """What is wrong in a group that the settings leave out is of no concern."""
    kept = [~named for named in evidence.groups_left_out().values()]
    for year, rows in exposures.items():
        yield from exclusion_findings(rows.filter(kept) if kept else rows, year)


def _fingerprints(folder: PlanFolder, step: Step) -> Iterator[tuple[str, str | None, int, None]]:
    for model in step.inputs:
        if issubclass(model, Input):
            yield model.spec().name, folder.hash_of(step, model), step.inputs[model].height, None


def _reject_without_pairs(censuses: Censuses, possible: list[int]) -> None:
    if not possible:
        purged = [year for year in censuses.years if censuses.absence(year) == "census_purged"]
        years = [year for year in censuses.years if year not in purged]
        raise Refusal.of("experience-study/no-two-censuses", "inputs/census", years=years, purged=purged)


@dataclass
class _Walk:
    """Follows the members from each census to the next, with no more than two in memory."""

    censuses: Censuses
    base: Step
    names: scope.Names
    packed: dict[int, bytes] = field(default_factory=dict)
    read: list[tuple[str, str, int, str | None]] = field(default_factory=list)
    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    _left_out: list[tuple[str, None, int, str, float | None]] = field(default_factory=list)
    _repeated: dict[int, list[str]] = field(default_factory=dict)
    _held: dict[int, YearsCensus | Refusal] = field(default_factory=dict)

    def add(self, year: int, is_wanted: bool) -> None:
        self._held = {when: census for when, census in self._held.items() if when >= year - 1}
        if not is_wanted:
            self._leave_out(year, scope.EXCLUDED_YEAR, "The settings leave out this year")
            return
        for when in (year - 1, year):
            if absence := self.censuses.absence(when):
                self._leave_out(year, absence, scope.ABSENCES[absence].format(year=when))
                return
        both = [self._census(when) for when in (year - 1, year)]
        self.errors += [error for one in both if isinstance(one, Refusal) for error in one.faults]
        before, after = both
        if isinstance(before, Refusal) or isinstance(after, Refusal):
            return
        for census in (before, after):
            if Census not in census.step.inputs:
                words = scope.ABSENCES["census_incomplete"].format(year=census.step.year)
                self._leave_out(year, "census_incomplete", words)
                return
        progress.began("Reading the censuses", f"following the members through {year}")
        with collecting(self.errors), among_members():
            rows = _exposures(before.step, after.step, self.base, self._repeated.get(year - 1, []))
            rows.write_parquet(buffer := io.BytesIO(), compression="lz4")
            self.packed[year], self._repeated[year] = buffer.getvalue(), repeated_employers(rows)
        for census in (before, after):
            self._note(census)

    def unpacked(self) -> dict[int, pl.DataFrame]:
        """Each year's exposures, once the last census is let go."""
        self._held.clear()
        return {year: pl.read_parquet(content) for year, content in self.packed.items()}

    def years_left_out(self) -> pl.DataFrame:
        return pl.DataFrame(self._left_out, ExperienceExclusions.spec().dtypes, orient="row")

    def _census(self, year: int) -> YearsCensus | Refusal:
        if year not in self._held:
            progress.began("Reading the censuses", str(year))
            before = self._held.get(year - 1)
            try:
                self._held[year] = self.censuses.read(
                    year, before if isinstance(before, YearsCensus) else None
                )
            except Refusal as refusal:
                self._held[year] = refusal
        return self._held[year]

    def _leave_out(self, year: int, reason: str, words: str) -> None:
        """A census that only sizes an exclusion may have errors: they may be why the year is left out."""
        census = None if self.censuses.absence(year - 1) else self._census(year - 1)
        rows = census.step.inputs[Census] if isinstance(census, YearsCensus) else Census.no_rows()
        self._left_out.append((reason, None, year, words, rows.select(MEMBERS.sum()).item() or None))

    def _note(self, census: YearsCensus) -> None:
        rows = census.step.inputs[Census]
        entry = (f"census {census.step.year}", census.fingerprint, rows.height, census.run_id)
        if entry not in self.read:
            self.read.append(entry)
            self.warnings += census.warnings
            scope.add_names(self.names, rows)


def _exposures(before: Step, after: Step, base: Step, repeated: list[str]) -> pl.DataFrame:
    was, now, year = before.inputs[Census], after.inputs[Census], after.year
    follow = partial(
        exposures_between,
        was,
        now,
        base.policy,
        year,
        exits=after.inputs[CensusExits],
        carried=after.inputs[CarriedCensus]["employer_id"].to_list(),
        carried_before=[*before.inputs[CarriedCensus]["employer_id"], *repeated],
        mergers=base.inputs[Mergers],
    )
    rows = with_details(with_rates(follow, was, base.policy, base.inputs, year), was, now, base, year)
    return ExperienceExposures.conform(rows.with_columns(exposure_year=pl.lit(year)))


def _header(run: Manifest, evidence: Evidence, followed: pl.DataFrame) -> pl.DataFrame:
    return followed.select(
        plan_name=pl.lit(evidence.base.policy.plan.name),
        valuation_date=evidence.base.valuation_date,
        base_version=run.version,
        from_year=YEAR.min(),
        to_year=YEAR.max(),
        member_years=pl.sum("members"),
        settings=pl.lit(evidence.settings.model_dump_json(by_alias=True, exclude_none=True)),
        first_census_year=pl.lit(evidence.exposures.select(YEAR.min() - 1).item()),
    )


def _of_period(base: Step, settings: Experience, first_census: int, years: list[int]) -> Iterator[Finding]:
    asked = [first for name in scope.OF_CENSUSES if (first := settings.period_of(name).from_year)]
    if asked and min(asked) <= first_census:
        yield Finding.of("experience-study/period-cut-short", asked=min(asked), first_census=first_census)
    study = scheduled_study(base.policy)
    if study and len(years) < (study.min_data_years or 0):
        yield Finding.of("experience-study/too-few-years", years=len(years), least=study.min_data_years)
