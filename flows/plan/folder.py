"""A plan folder, read and cut into years."""

import hashlib
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl

from flows import intake
from flows.intake import plausibility
from flows.intake.secrets import secret
from flows.plan import stamps
from flows.plan.delivery import Delivery
from flows.plan.findings import shown
from flows.plan.member_data import among_members, handles_members
from flows.plan.unused import PlanContents, kinds_of_member, unused_in
from flows.stages import PIPELINE, stages_for
from schemas import decrements
from schemas.catalog import declared
from schemas.errors import Refusal, collecting, reject
from schemas.expectations import own_expectations
from schemas.findings import Finding
from schemas.inputs.admission import FileParts, RetireeCensus
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers, Mergers
from schemas.inputs.expectations import OwnExpectations
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.reserves import Reserves
from schemas.inputs.study import StudyInput
from schemas.inputs.survey import Cmam
from schemas.inputs.uses import Valuation
from schemas.policy.core import LAST_YEAR
from schemas.policy.file import PlanFile
from schemas.results.liabilities import LiabilitiesByStatus
from schemas.sources import unused, uploads
from schemas.sources.folder import census_digest, census_years, read_inputs
from schemas.sources.read_log import findings_in
from schemas.table import SOURCE, Input, Loader, Table, Tables
from transforms.early_census import on_retirees
from transforms.step import Step
from warehouse.issuer import Issuer
from warehouse.record import Record
from warehouse.safe import is_reserved

# Surveys and decisions come in ahead of the year, so they alone do not make a year due.
_YEARLY: tuple[type[Input], ...] = (Returns, LiabilityTotals, Reserves)
DATED: tuple[type[Input], ...] = (*_YEARLY, Cmam)


def file_inputs() -> list[type[Input]]:
    """The inputs that are one file each in `inputs/`."""
    others = {Census, OwnExpectations, *intake.DERIVED, *decrements.DERIVED}
    return [model for model in declared(Input).values() if model not in others]


class PlanFolder:
    """plan.toml and the inputs beside it. Nothing is read before it is needed, and nothing twice."""

    def __init__(self, path: Path, file: PlanFile | None = None, gated: bool = True) -> None:
        self.path = path
        self.gated = gated
        """Whether a year is put to the gates as it is read. A what-if's inputs have passed them already."""
        found = {} if file else stamps.of(path)
        self.file = file or PlanFile.read(path)
        policies = map(self.file.policy, self.file.turning_points())
        self.table_files = sorted({name for policy in policies for name in decrements.table_files(policy)})
        self.stamps = found | stamps.of(path, self.table_files)
        """The files as they stood before any was read."""
        self.plan = self.file.first.plan
        self.delivery = Delivery(self)
        self._as_read = FileParts.no_rows()
        self.compared: dict[str, bool] = {}
        """Whether each run, by id, was found to have these files' policy and inputs."""
        self.first_open_year = 0
        """The years before it stand as recorded, with or without their extracts. See `follow`."""
        self._record: Record | None = None
        self._digests: dict[int, str] = {}
        self._members: dict[int, pl.DataFrame] = {}
        self._table_warnings: dict[Finding, None] = {}

    def follow(self, record: Record) -> None:
        """Learn from the record which years a purge has closed."""
        self._record, self.first_open_year = record, record.first_open_year(self.plan.id)

    def employers_of_closed_years(self) -> dict[int, set[str]]:
        """Those with members in each census that a purge has closed, whose extracts may be gone."""
        found = {}
        for year in range(self.plan.first_year, self.first_open_year):
            if self._record and (run := self._record.current(self.plan.id, year)):
                found[year] = set(self._record.results(run)[LiabilitiesByStatus]["employer_id"])
        return {year: employers for year, employers in found.items() if employers}

    def is_closed(self, year: int) -> bool:
        return year < self.first_open_year

    def reject_closed(self, year: int, flag: str) -> None:
        if self.is_closed(year):
            raise Refusal.of(
                "purge/year-is-closed", flag, year=year, first_open=self.first_open_year, flag=flag
            )

    @cached_property
    def inputs(self) -> Tables:
        """Every input but the census, for all years."""
        tables, errors = self.read_inputs()
        if errors:
            raise Refusal(*errors, *self.census_errors())
        return tables

    def census_errors(self) -> list[Finding]:
        """What is wrong with the extracts in themselves, for when the other inputs cannot be read."""
        errors: list[Finding] = []
        with collecting(errors), among_members():
            reject(intake.extract_errors(self.path, self.file))
        return errors

    def read_inputs(self) -> tuple[Tables, list[Finding]]:
        """Those that can be read, and the errors of the others."""
        policy = self.file.first
        tables, errors, self._as_read = read_inputs(self.path, policy, file_inputs(), self._wanted(), secret)
        # The reader of a year's census rejects that year's own.
        coming = [one.place for one in self.delivery.uploads if one.certain and one.year is None]
        return tables, [*map(uploads.error, coming), *errors]

    def _wanted(self) -> list[type[Input]]:
        return [*dict.fromkeys(model for year in self.file.turning_points() for model in self.used(year))]

    def under(self, file: PlanFile) -> "PlanFolder":
        """A what-if on other settings. It shares the inputs, unless it would read them another way."""
        other = PlanFolder(self.path, file, gated=False)
        other.first_open_year = self.first_open_year
        if (file.first.inputs, other._wanted()) == (self.file.first.inputs, self._wanted()):
            other.inputs, other._as_read = self.inputs, self._as_read
        return other

    @cached_property
    def read_log(self) -> pl.DataFrame:
        """What became of each part of the files of `inputs`."""
        inputs, first = self.inputs, self.plan.first_year
        valuations = []
        for year in self.span():
            own: dict[type[Table], Loader] = {
                model: partial(model.for_year, inputs[model], year, first)
                for model in self.used(year)
                if model in inputs
            }
            valuations.append(Valuation(year, self.file.policy(year), Tables(own)))
        log = plausibility.of_files(self._as_read, inputs, self.file.first)
        return unused.in_inputs(log, inputs, valuations)

    @property
    def reads_a_database(self) -> bool:
        policies = map(self.file.policy, self.file.turning_points())
        return any(one.database for policy in policies for one in policy.inputs.values())

    @cached_property
    def census_years(self) -> list[int]:
        with among_members():
            return census_years(self.path, self.file)

    @property
    def given_years(self) -> set[int]:
        """The years that have inputs of their own, or had until they were closed."""
        return {*self._years_with_inputs, *range(self.plan.first_year, self.first_open_year)}

    @cached_property
    def _years_with_inputs(self) -> set[int]:
        valued = {year for year in self.census_years if self.file.policy(year).valuation}
        return {*self._years_of(_YEARLY), *valued} or set(self._years_of((Cmam,)))

    def span(self, through: int | None = None) -> range:
        """From the first year to the one asked for, or else to the last with inputs."""
        first = self.plan.first_year
        if through is None:
            return range(first, max([first, *self.given_years]) + 1)
        if through < first:
            raise Refusal.of("plan/year-before-first-year", "--year", value=str(through), first=first)
        return range(first, through + 1)

    def years(self, through: int | None = None) -> range:
        """The span to value. A mistyped year is one error, not one for each year that it leaves empty."""
        years = self.span(through)
        given = sorted(year for year in self.given_years if year in years)
        for before, after in pairwise([years.start - 1, *given, years.stop]):
            empty = range(before + 1, after)
            if len(empty) > 1 and (empty[-1] > LAST_YEAR or (given and self._needs_inputs(empty[0]))):
                raise Refusal(self._gap(empty, asked=after == years.stop))
        return years

    def _needs_inputs(self, year: int) -> bool:
        policy = self.file.policy(year)
        return bool(policy.amortization or policy.valuation) or any(
            stage.needs for stage in stages_for(policy)
        )

    def _gap(self, empty: range, asked: bool) -> Finding:
        gap: dict[str, Any] = {"first": empty[0], "last": empty[-1]}
        if empty[0] == self.plan.first_year:
            place = "plan.toml, plan.first_year"
            return Finding.of("plan/no-inputs-from-first-year", place, value=str(empty[0]), **gap)
        if asked:
            return Finding.of(
                "plan/no-inputs-up-to-year", "--year", value=str(empty[-1]), latest=empty[0] - 1, **gap
            )
        for model in DATED:
            for row in self.inputs[model].filter(year=empty.stop).head(1).rows(named=True):
                gap |= {"row": row["source_row"], "column": "year", "value": str(empty.stop)}
                return Finding.of("plan/gap-in-years", row["source_file"], **gap)
        return Finding.of("plan/gap-in-years", f"inputs/census/{empty.stop}", **gap)

    def bare_step(self, year: int, prior: Step | None) -> Step:
        """The year with its inputs, but no census, and no check that they are complete."""
        policy = self.file.policy(year)
        inputs = decrements.load_tables(self.path, policy).copy() if policy.valuation else Tables()
        plausibility.add_for_rate_tables(inputs, self.inputs, policy, year)
        self._table_warnings |= dict.fromkeys(shown(findings_in(inputs[FileParts]), "warning"))
        inputs[OwnExpectations] = own_expectations(self.path, policy, year)
        for model in self.used(year):
            inputs[model] = model.for_year(self.inputs[model], year, self.plan.first_year)
        return Step(year, policy, inputs, prior)

    def steps(self, years: range, prior: Step | None = None) -> list[Step]:
        """Each year read and validated, and chained to the one before. All errors are raised at once."""
        errors: list[Finding] = []
        steps = []
        for year in years:
            prior = self.step(year, prior, errors)
            steps.append(prior)
        reject(errors)
        return steps

    def step(self, year: int, prior: Step | None, errors: list[Finding]) -> Step:
        """One year, with what is wrong with its inputs added to `errors`."""
        step = self.bare_step(year, prior)
        read = [model.spec().name for model in self.used(year)]
        log = self.read_log.filter(pl.col("input").is_in(read))
        step.inputs[FileParts] = pl.concat([step.inputs[FileParts], log])
        census_errors: list[Finding] = []
        if self.has_census(year):
            with collecting(census_errors), among_members():
                # In place of any earlier digest: a file may have been replaced since.
                self._digests[year] = intake.admit_census(self.path, step)
                if RetireeCensus not in step.inputs:  # Retirees alone do not show which settings are unused.
                    self._members[year] = kinds_of_member(step.inputs[Census])
        keep_own_employers(step, on_retirees(step).inputs[Census])
        errors += census_errors
        for stage in stages_for(step.policy):
            missing = [self._missing(model, year) for model in stage.needs if model not in step.inputs]
            errors += missing
            if stage.gate and not self.gated:
                continue
            if not missing and not (census_errors and Census in stage.inputs):
                with collecting(errors), among_members(handles_members(stage, step)):
                    reject(stage.errors_in(step))
        return step

    def input_hashes(self, step: Step) -> dict[str, str]:
        """What the year's results depend on. Order, layout and other years' rows make no difference."""
        hashes = {
            model.spec().name: _content_hash(step.inputs[model])
            for model in step.inputs
            if model is not Census and model not in intake.DERIVED
        }
        if digest := self.census_digest(step.year):
            hashes["census"] = digest
        return hashes

    def hash_of(self, step: Step, model: type[Input]) -> str | None:
        """One file's entry in `input_hashes`."""
        return _content_hash(step.inputs[model]) if model in step.inputs else None

    def census_digest(self, year: int) -> str | None:
        if self.has_census(year) and year not in self._digests:
            with among_members():
                self._digests[year] = census_digest(self.path, year, self.file.policy(year), secret)
        return self._digests.get(year)

    def findings(self) -> Iterator[Finding]:
        """The warnings and notes about the whole plan. Ask once its years have been read."""
        yield from findings_in(self.read_log)
        yield from self._table_warnings
        years, censuses = self.span(), self.census_years
        members = {year: self._members.get(year) for year in censuses if self.has_census(year)}
        members |= {year: None for year in years if self.is_closed(year) and self.file.policy(year).valuation}
        used = {model for year in years for model in self.used(year)}
        yield from unused_in(self.path, PlanContents(self.file, self.inputs, members), years, used, censuses)
        if is_reserved(self.plan.id):
            yield Finding.of("plan/id-reserved-on-windows", "plan.toml, plan.id", id=self.plan.id)
        if problem := Issuer.of(self.file.first.report, self.path).problem:
            yield problem

    def has_census(self, year: int) -> bool:
        return year in self.census_years and self.file.policy(year).valuation is not None

    def used(self, year: int) -> list[type[Input]]:
        """The inputs that the year's stages read, and those that only reports do."""
        applied = {model for stage in stages_for(self.file.policy(year)) for model in stage.inputs}
        staged = {model for stage in PIPELINE.stages for model in stage.inputs}
        valued = (model for model in file_inputs() if not issubclass(model, StudyInput))
        return [model for model in valued if model in applied or model not in staged]

    def _years_of(self, models: tuple[type[Input], ...]) -> list[int]:
        years = ((model, year) for model in models for year in self.inputs[model]["year"].unique())
        return [year for model, year in years if model in self.used(year)]

    def _missing(self, model: type[Input], year: int) -> Finding:
        name = model.spec().name
        if model not in self.inputs:
            return Finding.of("plan/missing-input", f"inputs/{name}.csv")
        place, can_stop = self.inputs[model]["source_file"][0], year > self.plan.first_year
        return Finding.of("plan/no-row-for-year", place, year=year, can_stop=can_stop, previous=year - 1)


def keep_own_employers(step: Step, census: pl.DataFrame) -> None:
    """Keep the employers that this year or an earlier one names, so that a later one changes no old year."""
    frames = [step.inputs[model] for model in step.inputs if model is not Employers]

    def named(key: str, *also: pl.DataFrame) -> pl.Expr:
        values = [frame[key].drop_nulls().unique() for frame in (*frames, *also) if key in frame.columns]
        return pl.col(key).is_in(pl.concat([pl.Series([], dtype=pl.String), *values]).implode())

    frames = [frame for frame in frames if "member_id" not in frame.columns]
    earlier = step.prior.inputs[Employers] if step.prior else Employers.no_rows()
    successors = step.inputs[Mergers].select(rate_group="merged_into")
    step.inputs[Employers] = step.inputs[Employers].filter(
        named("employer_id", census, earlier) | named("rate_group", successors)
    )


def _content_hash(frame: pl.DataFrame) -> str:
    # Empty columns are left out, so that a release that adds an optional one changes no hash.
    filled = sorted(
        name for name in frame.columns if name not in SOURCE and frame[name].null_count() < frame.height
    )
    return hashlib.sha256(frame.select(filled).sort(filled).write_csv().encode()).hexdigest()
