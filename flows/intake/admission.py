"""Admitting a year's census: which employer each error belongs to, and who is carried forward."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from flows.intake import plausibility
from flows.intake.layouts import changed_layouts
from flows.intake.secrets import secret
from schemas.errors import reject
from schemas.findings import Finding
from schemas.formats import counted
from schemas.inputs.admission import (
    AwaitedEmployers,
    CarriedCensus,
    CensusNotes,
    FileParts,
    RetireeCensus,
    SetAside,
)
from schemas.inputs.census import IN_PAYMENT, MEMBERS, Census, CensusExits, Extract, whole_members
from schemas.inputs.employers import Employers, Mergers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.uses import Valuation
from schemas.policy.file import PlanFile
from schemas.policy.intake import InputFormat
from schemas.sources import unused
from schemas.sources.census import read_census
from schemas.sources.folder import census_sources, census_years, column_errors, digest_of
from schemas.sources.read_log import findings_in
from schemas.sources.reading import Reading
from schemas.sources.uploads import UNFINISHED
from schemas.table import Tables
from transforms.census.awaited import awaited_employers, unreported
from transforms.census.carry import a_year_on, not_moved
from transforms.census.pay import raised_pay
from transforms.step import Step

_IS_PAID = pl.col("status").is_in(IN_PAYMENT)


@dataclass(frozen=True)
class Examined:
    """A year's extracts: the rows with no error, and each error with its employer where that is known."""

    sound: pl.DataFrame
    errors: list[tuple[Finding, str | None]]
    log: pl.DataFrame
    digest: str
    exits: pl.DataFrame = field(default_factory=CensusExits.no_rows)


def admit_census(plan_dir: Path, step: Step) -> str:
    """Put the year's census among the step's inputs, or reject it with all its errors.

    One that still lacks its actives is put there as `RetireeCensus`, and the year has no `Census`.
    Gives the digest of the very bytes that were read.
    """
    examined = examine(plan_dir, step)
    census = examined.sound
    with_errors = Counter(employer for _, employer in examined.errors)
    unsound, last = set(filter(None, with_errors)), _last_members(step)
    awaited = set(awaited_employers(last, census, examined.exits, step.policy))
    carried = _carried_rows(step, census, unsound | awaited)
    # `carry_forward = true` stands in for the employers that are late, and not for all of them.
    if step.policy.census.carry_forward is not True or "active" in census["status"]:
        awaited -= set(carried["employer_id"])
    if is_early := bool(awaited):
        carried = _carried_rows(step, census, unsound).filter(_IS_PAID)
    excused = set(carried["employer_id"].unique())
    reject(error for error, employer in examined.errors if employer not in excused)
    absent = unreported(last, census, examined.exits, step.policy)
    if not is_early:
        absent = absent.filter(~pl.col("employer_id").is_in(excused))
    if absent.height:
        step.inputs[AwaitedEmployers] = AwaitedEmployers.conform(
            absent.with_columns(whole_members(pl.col("members")))
        )
    if excused:
        census = pl.concat([census.filter(~pl.col("employer_id").is_in(excused)), carried], rechunk=True)
        step.inputs[CarriedCensus] = _carried_employers(step, carried, with_errors, examined.sound)
    if is_early or _follows_totals_with_actives(step, census):
        others = census.filter(~_IS_PAID).group_by("employer_id").agg(rows=pl.len()).sort("employer_id")
        step.inputs[RetireeCensus], step.inputs[SetAside] = census.filter(_IS_PAID), SetAside.conform(others)
    else:
        step.inputs[Census] = census
    step.inputs[CensusExits] = examined.exits.filter(~pl.col("employer_id").is_in(excused))
    step.inputs[CensusNotes] = _notes(examined.log)
    step.inputs[FileParts] = pl.concat([step.inputs[FileParts], examined.log])
    return examined.digest


def extract_errors(plan_dir: Path, file: PlanFile) -> list[Finding]:
    """What is wrong with the extracts in themselves, for when the plan's other inputs cannot be read."""
    errors = []
    for year in census_years(plan_dir, file):
        if year >= file.first.plan.first_year and (policy := file.policy(year)).valuation:
            errors += [error for error, _ in examine(plan_dir, Step(year, policy, Tables())).errors]
    return errors


def examine(plan_dir: Path, step: Step) -> Examined:
    if wrong := list(column_errors(step.policy.inputs.get("census", InputFormat()), Extract)):
        return Examined(Census.no_rows(), [(error, None) for error in wrong], FileParts.no_rows(), "")
    sources = [source.read_once() for source in census_sources(plan_dir, step.year, step.policy, secret)]
    reading, exits = read_census(
        sources, step.year, step.policy, step.inputs, step.prior.policy if step.prior else None
    )
    rejected, implausible = plausibility.of_census(reading, step)
    found = [*((error, None) for error in rejected), *reading.errors()]
    sound = reading.rows.filter(~reading.flagged()) if found else reading.rows
    errors = _with_employers(found, reading, step) if found else []
    valuation = Valuation(step.year, step.policy, step.inputs)
    log = unused.in_census(reading, pl.concat([sound, exits], how="diagonal"), valuation)
    log = pl.concat([log, changed_layouts(log, sound, step), implausible])
    sound = raised_pay(sound, step).select(Census.no_rows().columns)
    return Examined(sound, errors, log, digest_of(sources), CensusExits.conform(exits))


def _with_employers(
    found: list[tuple[Finding, int | None]], reading: Reading, step: Step
) -> list[tuple[Finding, str | None]]:
    """An error goes to the employer in its row, or else to the file's only one, or to the one in its name."""
    rows = reading.rows.filter(~reading.flagged("employer_id"))
    known = {*step.inputs[Employers]["employer_id"], *_last_census(step)["employer_id"].unique()}
    in_file = defaultdict(set)
    for place, employer in rows.select("source_file", "employer_id").unique().rows():
        in_file[place].add(employer)
    of_row = dict(rows.filter(reading.flagged()).select("index", "employer_id").rows())
    # Without `employers`, an id is trusted only in a row with at most one error: others may have shifted.
    counts = Counter(index for _, index in found if index is not None)
    several = [index for index, count in counts.items() if count > 1]
    known |= set(rows.filter(~pl.col("index").is_in(several))["employer_id"].unique())

    files = {part.source.place: part.source.file for part in reading.parts}

    def owner(error: Finding, index: int | None) -> str | None:
        if index in of_row and of_row[index] in known:
            return str(of_row[index])
        path = Path(error.file or files.get(error.place, error.place))
        words = {path.stem, *path.parts[3:-1], *re.split(r"[\W_]+", path.stem)} - {str(step.year)}
        named = {path.stem} & known or words & known
        of_file = index is None or reading.text["is_total"][index]
        candidates = (in_file[error.place] & known or named) if of_file else named
        return next(iter(candidates)) if len(candidates) == 1 else None

    # An upload in progress is no employer's error, so no census is carried forward in its place.
    return [(one, None if one.code == UNFINISHED else owner(one, index)) for one, index in found]


def _last_census(step: Step) -> pl.DataFrame:
    return step.prior.inputs[Census] if step.prior else Census.no_rows()


def _may_be_early(step: Step) -> bool:
    """A year that is listed to roll forward, or that follows an early census, has an error of its own."""
    prior = step.prior
    return bool(prior and RetireeCensus not in prior.inputs and not step.policy.is_rolled_forward(step.year))


def _last_members(step: Step) -> pl.DataFrame:
    """Those of the last census whom this year's should have, since no totals stand for them."""
    if not (step.prior and _may_be_early(step)):
        return Census.no_rows()
    return without_totals(step.prior.last_valued().inputs[Census], step)


def without_totals(census: pl.DataFrame, step: Step) -> pl.DataFrame:
    """The rows outside the rate groups whose liabilities this year are an actuary's totals."""
    given = step.inputs[LiabilityTotals].filter(account="base")["rate_group"]
    return census.filter(~pl.col("rate_group").is_in(given.implode())) if len(given) else census


def _follows_totals_with_actives(step: Step, census: pl.DataFrame) -> bool:
    """Whether a census with no actives takes the place of totals that had a normal cost."""
    if not (step.prior and _may_be_early(step)) or "active" in census["status"]:
        return False
    last, employers = step.prior.last_valued().inputs, census.filter(_IS_PAID)["employer_id"].unique()
    if Census in last or all(map(step.policy.census.is_without_actives, employers)):
        return False
    return bool((without_totals(last[LiabilityTotals], step)["normal_cost"] > 0).any())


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


def _carried_employers(
    step: Step, carried: pl.DataFrame, with_errors: Counter[str | None], sound: pl.DataFrame
) -> pl.DataFrame:
    with_rows = set(sound["employer_id"].unique())
    earlier = step.prior.inputs[CarriedCensus] if step.prior else CarriedCensus.no_rows()
    since = dict(earlier.select("employer_id", "census_year").rows())
    sizes = carried.group_by("employer_id").agg(whole_members(MEMBERS.sum()))
    rows = [
        {
            "employer_id": name,
            "census_year": since.get(name, step.year - 1),
            "members": members,
            "reason": f"Its extract has {counted(with_errors[name], 'error')}."
            if with_errors[name]
            else "Its extract has no actives."
            if name in with_rows
            else "It has no extract.",
        }
        for name, members in sizes.sort("employer_id").rows()
    ]
    return CarriedCensus.conform(pl.DataFrame(rows))


def _notes(log: pl.DataFrame) -> pl.DataFrame:
    rows = [(one.level, str(one), one.code, one.parameters_json) for one in findings_in(log)]
    return CensusNotes.conform(pl.DataFrame(rows, CensusNotes.spec().dtypes, orient="row"))
