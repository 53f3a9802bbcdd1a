"""Admitting a year's census: whose each fault is, and who is carried forward."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from flows.intake import plausibility, read_log
from flows.intake.layouts import changed_layouts
from flows.intake.secrets import secret
from schemas.errors import Fault, refuse
from schemas.formats import counted
from schemas.inputs.admission import CarriedCensus, CensusNotes, FileParts
from schemas.inputs.census import Census, CensusExits, Extract
from schemas.inputs.employers import Employers, Mergers
from schemas.inputs.uses import Valuation
from schemas.policy.file import PlanFile
from schemas.policy.intake import InputFormat
from schemas.sources import unused
from schemas.sources.census import read_census
from schemas.sources.folder import census_sources, census_years, column_errors, digest_of
from schemas.sources.read_log import findings_in
from schemas.sources.reading import Reading
from schemas.table import Tables
from transforms.census.carry import a_year_on, not_moved
from transforms.census.pay import raised_pay
from transforms.step import Step


@dataclass(frozen=True)
class Examined:
    """A year's extracts: the rows with no fault, and each fault with its employer where that can be told."""

    sound: pl.DataFrame
    faults: list[tuple[Fault, str | None]]
    account: pl.DataFrame
    digest: str
    exits: pl.DataFrame = field(default_factory=CensusExits.no_rows)


def admit_census(plan_dir: Path, step: Step) -> str:
    """Put the year's census among the step's inputs, or refuse it with all its faults.

    Gives the digest of the very bytes that were read.
    """
    examined = examine(plan_dir, step)
    census = examined.sound
    with_errors = Counter(employer for _, employer in examined.faults)
    carried = _carried_rows(step, census, set(filter(None, with_errors)))
    excused = set(carried["employer_id"].unique())
    refuse(fault for fault, employer in examined.faults if employer not in excused)
    if excused:
        census = pl.concat([census.filter(~pl.col("employer_id").is_in(excused)), carried], rechunk=True)
        step.inputs[CarriedCensus] = _carried_employers(step, carried, with_errors)
    step.inputs[Census] = census
    step.inputs[CensusExits] = examined.exits.filter(~pl.col("employer_id").is_in(excused))
    step.inputs[CensusNotes] = notes_of(examined.account)
    read_log.keep(step, examined.account)
    return examined.digest


def extract_errors(plan_dir: Path, file: PlanFile) -> list[Fault]:
    """What is wrong with the extracts in themselves, for when the plan's other inputs cannot be read."""
    faults = []
    for year in census_years(plan_dir, file):
        if year >= file.first.plan.first_year and (policy := file.policy(year)).valuation:
            faults += [fault for fault, _ in examine(plan_dir, Step(year, policy, Tables())).faults]
    return faults


def examine(plan_dir: Path, step: Step) -> Examined:
    if wrong := list(column_errors(step.policy.inputs.get("census", InputFormat()), Extract)):
        return Examined(Census.no_rows(), [(fault, None) for fault in wrong], FileParts.no_rows(), "")
    sources = [source.read_once() for source in census_sources(plan_dir, step.year, step.policy, secret)]
    reading, exits = read_census(sources, step.year, step.policy, step.inputs)
    errors, implausible = plausibility.of_census(reading.rows, step)
    found = [*((error, None) for error in errors), *reading.errors()]
    sound = reading.rows.filter(~reading.flagged()) if found else reading.rows
    faults = _with_employers(found, reading, step) if found else []
    valuation = Valuation(step.year, step.policy, step.inputs)
    account = unused.in_census(reading, pl.concat([sound, exits], how="diagonal"), valuation)
    account = pl.concat([account, changed_layouts(account, sound, step), implausible])
    sound = raised_pay(sound, step).select(Census.no_rows().columns)
    return Examined(sound, faults, account, digest_of(sources), CensusExits.conform(exits))


def _with_employers(
    found: list[tuple[Fault, int | None]], reading: Reading, step: Step
) -> list[tuple[Fault, str | None]]:
    """A fault is its row's employer's, or else the file's only employer's, or the one it is named for."""
    rows = reading.rows.filter(~reading.flagged("employer_id"))
    known = {*step.inputs[Employers]["employer_id"], *_last_census(step)["employer_id"].unique()}
    in_file = defaultdict(set)
    for place, employer in rows.select("source_file", "employer_id").unique().rows():
        in_file[place].add(employer)
    of_row = dict(rows.filter(reading.flagged()).select("index", "employer_id").rows())
    # Without `employers`, an id is trusted only in a row with at most one fault: others may have shifted.
    several = [
        index
        for index, faults in Counter(index for _, index in found).items()
        if index is not None and faults > 1
    ]
    known |= set(rows.filter(~pl.col("index").is_in(several))["employer_id"].unique())

    def owner(place: str, index: int | None) -> str | None:
        if index in of_row and of_row[index] in known:
            return str(of_row[index])
        path = Path(place.partition(", sheet ")[0])
        words = {path.stem, *path.parts[3:-1], *re.split(r"[\W_]+", path.stem)} - {str(step.year)}
        named = {path.stem} & known or words & known
        of_file = index is None or reading.text["is_total"][index]
        candidates = (in_file[place] & known or named) if of_file else named
        return next(iter(candidates)) if len(candidates) == 1 else None

    return [(fault, owner(fault.place, index)) for fault, index in found]


def _last_census(step: Step) -> pl.DataFrame:
    return step.prior.inputs[Census] if step.prior else Census.no_rows()


def _carried_rows(step: Step, sound: pl.DataFrame, with_errors: set[str]) -> pl.DataFrame:
    """Last year's rows, a year on, of each employer that may be carried and has no sound extract."""
    if not step.policy.census.carry_forward:
        return Census.no_rows()
    before, employer = _last_census(step), pl.col("employer_id")
    wanting = set(before["employer_id"].unique()) - (set(sound["employer_id"].unique()) - with_errors)
    if Employers in step.inputs:
        wanting &= set(step.inputs[Employers]["employer_id"])
    allowed = [name for name in wanting if step.policy.census.may_carry(name)]
    rows = before.filter(employer.is_in(allowed))
    rows = rows.filter(pl.col("tier").is_in(list(step.policy.tiers)).all().over(employer))
    rows = not_moved(rows, before, sound.filter(~employer.is_in(allowed)))
    return a_year_on(rows, step.policy, step.year).with_columns(
        pl.col("rate_group").replace(Mergers.successors(step.inputs[Mergers])),
        source_file=pl.lit(f"The census carried forward from {step.year - 1}"),
        source_row=pl.lit(None, pl.Int64),
    )


def _carried_employers(step: Step, carried: pl.DataFrame, with_errors: Counter[str | None]) -> pl.DataFrame:
    earlier = step.prior.inputs[CarriedCensus] if step.prior else CarriedCensus.no_rows()
    since = dict(earlier.select("employer_id", "census_year").rows())
    rows = [
        {
            "employer_id": name,
            "census_year": since.get(name, step.year - 1),
            "members": members,
            "reason": f"Its extract has {counted(with_errors[name], 'fault')}."
            if with_errors[name]
            else "It has no extract.",
        }
        for name, members in carried.group_by("employer_id").len().sort("employer_id").rows()
    ]
    return CarriedCensus.conform(pl.DataFrame(rows))


def notes_of(account: pl.DataFrame) -> pl.DataFrame:
    rows = [(found.level, str(found), found.code) for found in findings_in(account)]
    names = dict.fromkeys(("level", "message", "code"), pl.String)
    return CensusNotes.conform(pl.DataFrame(rows, names, orient="row"))
