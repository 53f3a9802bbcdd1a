"""A study's censuses: the valued ones from the record, and the others from their extracts."""

from dataclasses import dataclass, field, replace

from flows import intake
from flows.intake import gates
from flows.intake.settings import formats_of
from flows.intake.suites import SUITES
from flows.plan.findings import of_results, shown, under_settings
from flows.plan.folder import PlanFolder
from flows.plan.member_data import among_members
from schemas.errors import reject
from schemas.expectations import own_expectations
from schemas.findings import Finding
from schemas.inputs.admission import FileParts
from schemas.inputs.census import Census
from schemas.inputs.expectations import OwnExpectations
from schemas.inputs.waivers import Waivers
from schemas.sources.read_log import findings_in
from transforms.step import Step
from warehouse.record import Manifest, Record, file_of
from warehouse.stored_policy import stored_policy

_OTHER_SUITES = tuple(suite for suite, (model, _) in SUITES.items() if model is not Census)


@dataclass(frozen=True)
class YearsCensus:
    """`step` has the census among its inputs, unless that was of retirees alone. It has no `prior`."""

    step: Step
    fingerprint: str
    run_id: str | None = None
    warnings: list[Finding] = field(default_factory=list)


class Censuses:
    """Those up to a base valuation. None is kept here, since each is large."""

    def __init__(self, folder: PlanFolder, record: Record, base: Manifest) -> None:
        self.folder, self.record = folder, record
        self.runs: dict[int, Manifest] = {}
        run: Manifest | None = base
        while run:
            self.runs[run.year], run = run, record.parent(run)
        self._purged_before = record.purged_before(base.plan_id)
        valued = (year for year, run in self.runs.items() if file_of(Census) in run.files)
        self.years = sorted({*valued, *unvalued_years(folder, base.year)})
        """The years that have a census, or had one."""

    def absence(self, year: int) -> str | None:
        """Why a year has no census to study, as a key of `ABSENCES`."""
        run = self.runs.get(year)
        if run and file_of(Census) in run.files:
            return "census_purged" if file_of(Census) in self.record.purged(run) else None
        if year in self.years:  # To read its extracts would put back in the record what a purge took out.
            return "census_purged" if year < self._purged_before else None
        return "census_incomplete" if run and "census" in run.input_hashes else "no_census"

    def read(self, year: int, before: YearsCensus | None) -> YearsCensus:
        run = self.runs.get(year)
        if run is None or file_of(Census) not in run.files:
            return from_extracts(self.folder, year, before)
        step = Step(year, stored_policy(run), self.record.inputs(run))
        return YearsCensus(step, run.input_hashes["census"], run.run_id)


def unvalued_years(folder: PlanFolder, through: int) -> list[int]:
    """The years whose extracts no valuation reads."""
    first = folder.plan.first_year
    return [y for y in folder.census_years if y <= through and (y < first or not folder.has_census(y))]


def from_extracts(folder: PlanFolder, year: int, before: YearsCensus | None) -> YearsCensus:
    """A census read, checked and gated as the next valuation of members would, in its own year's layout."""
    file, prior = folder.file, before.step if before and Census in before.step.inputs else None
    later = (max(year, folder.plan.first_year), *(when for when in file.turning_points() if when > year))
    model = folder.bare_step(next(when for when in later if file.policy(when).valuation), None)
    policy = model.policy.model_copy(update={"inputs": formats_of(file, year)})
    step = replace(model, year=year, policy=policy, prior=prior)
    step.inputs[Waivers] = folder.inputs[Waivers].filter(year=year)
    step.inputs[OwnExpectations] = own_expectations(folder.path, policy, year)
    step.inputs[FileParts] = FileParts.no_rows()
    with among_members():
        fingerprint = intake.admit_census(folder.path, step)
        tested = gates.tested(step, leave_out=_OTHER_SUITES)
        reject(gates.blocks(step, tested))
    gates.report(step, tested)
    found = [replace(one, year=year) for one in findings_in(step.inputs[FileParts])]
    found = under_settings(file, [*found, *of_results(step.results, year)], [year])
    with among_members():
        reject(shown(found, "error"))
    return YearsCensus(replace(step, prior=None), fingerprint, warnings=shown(found, "warning"))
