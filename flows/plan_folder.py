"""A plan folder, read and cut into years."""

import hashlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import polars as pl

from flows import intake
from flows.stages import STAGES, stages_for
from schemas import decrements
from schemas.catalog import declared
from schemas.errors import Fault, Refusal, collecting, refuse
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers, Mergers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.reserves import Reserves
from schemas.inputs.survey import Cmam
from schemas.policy.file import PlanFile
from schemas.reading import census_digest, census_years, read_inputs
from schemas.table import SOURCE, Input, Tables
from transforms.step import Step

# Surveys and decisions come in ahead of the year, so they alone do not make a year due.
_YEARLY: tuple[type[Input], ...] = (Returns, LiabilityTotals, Reserves)


def file_inputs() -> list[type[Input]]:
    """The inputs that are one file each in `inputs/`."""
    others = {Census, *intake.DERIVED, *decrements.DERIVED}
    return [model for model in declared(Input).values() if model not in others]


class PlanFolder:
    """plan.toml and the inputs beside it. Nothing is read before it is needed, and nothing twice."""

    def __init__(self, path: Path, file: PlanFile | None = None) -> None:
        self.path = path
        self.file = file or PlanFile.read(path)
        self.plan = self.file.first.plan
        self.inferred: list[str] = []
        """What was inferred or left out in reading `inputs`, once they have been read."""
        self._digests: dict[int, str] = {}

    @cached_property
    def inputs(self) -> Tables:
        """Every input but the census, for all years."""
        tables, faults, self.inferred = read_inputs(self.path, self.file.first, file_inputs())
        if faults:
            raise Refusal(*faults, *intake.extract_faults(self.path, self.file))
        return tables

    @cached_property
    def census_years(self) -> list[int]:
        return census_years(self.path)

    def years(self, through: int | None = None) -> range:
        """From the first year to the one asked for, or else to the last with inputs."""
        first = self.plan.first_year
        if through is not None and through < first:
            raise Refusal(
                Fault(
                    "--year", f"the plan's first_year is {first}", "Give that or later.", value=str(through)
                )
            )
        if through is None:
            valued = [year for year in self.census_years if self.file.policy(year).valuation]
            through = max([*self._years_of(_YEARLY), *valued] or self._years_of((Cmam,)), default=first)
        return range(first, max(first, through) + 1)

    def bare_step(self, year: int, prior: Step | None) -> Step:
        """The year with its inputs, but no census, and no check that they are complete."""
        policy = self.file.policy(year)
        inputs = decrements.load_tables(self.path, policy).copy() if policy.valuation else Tables()
        for model in self.used(year):
            inputs[model] = model.for_year(self.inputs[model], year, self.plan.first_year)
        return Step(year, policy, inputs, prior)

    def steps(self, years: range, prior: Step | None = None) -> list[Step]:
        """Each year read and validated, and chained to the one before. All faults are refused at once."""
        faults: list[Fault] = []
        steps = []
        for year in years:
            prior = self.step(year, prior, faults)
            steps.append(prior)
        refuse(faults)
        return steps

    def step(self, year: int, prior: Step | None, faults: list[Fault]) -> Step:
        """One year, with what is wrong with its inputs added to `faults`."""
        step = self.bare_step(year, prior)
        census_faults: list[Fault] = []
        if self._has_census(year):
            with collecting(census_faults):
                intake.admit_census(self.path, step)
        keep_own_employers(step)
        faults += census_faults
        for stage in stages_for(step.policy):
            missing = [self._missing(model, year) for model in stage.needs if model not in step.inputs]
            faults += missing
            if not missing and not (census_faults and Census in stage.reads):
                with collecting(faults):
                    faults += stage.faults(step)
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

    def census_digest(self, year: int) -> str | None:
        if self._has_census(year) and year not in self._digests:
            self._digests[year] = census_digest(self.path, year, self.file.policy(year))
        return self._digests.get(year)

    def warnings(self) -> Iterator[str]:
        """Settings and files that are there but have no effect."""
        yield from self.file.idle_settings()
        years = self.years()
        yield from intake.idle_settings(self.path, self.file, years)
        used = {model for year in years for model in self.used(year)}
        for model in self.inputs:
            if model not in used:
                yield f"inputs/{model.spec().name} is not used: plan.toml has no section that reads it."
        for year in self.census_years:
            if year >= years.start and not self._has_census(year):
                yield f"inputs/census/{year} is not used: plan.toml has no [valuation] for that year."

    def _has_census(self, year: int) -> bool:
        return year in self.census_years and self.file.policy(year).valuation is not None

    def used(self, year: int) -> list[type[Input]]:
        """The inputs that the year's stages read, and those that only reports do."""
        applied = {model for stage in stages_for(self.file.policy(year)) for model in stage.reads}
        staged = {model for stage in STAGES for model in stage.reads}
        return [model for model in file_inputs() if model in applied or model not in staged]

    def _years_of(self, models: tuple[type[Input], ...]) -> list[int]:
        years = ((model, year) for model in models for year in self.inputs[model]["year"].unique())
        return [year for model, year in years if model in self.used(year)]

    def _missing(self, model: type[Input], year: int) -> Fault:
        name = model.spec().name
        if model not in self.inputs:
            return Fault(
                f"inputs/{name}.csv", "the file is missing or has no rows", "Add it: plan.toml calls for it."
            )
        remedy = f"Add {year}" + (
            f", or stop earlier with --year {year - 1}." if year > self.plan.first_year else "."
        )
        return Fault(self.inputs[model]["source_file"][0], f"there is no row for {year}", remedy)


def keep_own_employers(step: Step) -> None:
    """Keep the employers that this year or an earlier one names, so that a later one changes no old year."""
    frames = [step.inputs[model] for model in step.inputs if model is not Employers]

    def named(key: str, *also: pl.DataFrame) -> pl.Expr:
        values = [frame[key].drop_nulls().unique() for frame in (*frames, *also) if key in frame.columns]
        return pl.col(key).is_in(pl.concat([pl.Series([], dtype=pl.String), *values]).implode())

    frames, census = [frame for frame in frames if "member_id" not in frame.columns], step.inputs[Census]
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
