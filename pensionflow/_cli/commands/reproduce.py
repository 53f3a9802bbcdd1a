from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import RecordFolder, plan_id_of, plan_ids_of
from schemas.errors import collecting, reject
from schemas.findings import Finding
from schemas.formats import counted
from warehouse.layout import Layout

if TYPE_CHECKING:
    from flows.audit.reproduction import Reproduction
    from warehouse.record import EventManifest, Manifest, Record


def reproduce(
    plan: RecordFolder,
    /,
    *,
    year: Annotated[int | None, Parameter(help="The year. Default: every year.")] = None,
    version: Annotated[
        int | None, Parameter(help="The version, of that year or the last. Default: the current one.")
    ] = None,
    all_studies: Annotated[
        bool, Parameter(help="Every experience study of a version, and not only its last.", negative=())
    ] = False,
    plan_id: Annotated[
        str | None, Parameter(help="One of the plans that share a results folder. Default: all.")
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Check that the record is untouched, compute it again from its stored inputs, and compare."""
    from schemas.plan_text import stated_id
    from warehouse import audit, receipt
    from warehouse.query import file_warnings
    from warehouse.record import Record

    layout = Layout.of_plan(plan, warehouse)
    record = Record(layout.root)
    plans = plan_ids_of(plan, layout, plan_id) if version is None else [plan_id_of(plan, layout, plan_id)]
    errors: list[Finding] = []
    if plan_id is None and not stated_id(plan):  # A plan may have lost every folder that it had.
        errors += audit.losses(record)
    with_year = [name for name in plans if layout.folders("run", name, year)]
    for name in with_year or plans:
        if len(plans) > 1:
            terminal.say(name, "bold")
        with collecting(errors):  # One plan's damage does not keep the others from being checked.
            _reproduce_plan(record, name, year, version, all_studies, errors)
    if layout.database.exists():
        for warning in file_warnings(layout):
            terminal.warn(warning)
        if (published := receipt.read(layout)) and receipt.is_damaged(layout, published):
            terminal.warn(Finding.of("command/warehouse-damaged", file=layout.database))
    reject(dict.fromkeys(errors))


def _reproduce_plan(
    record: "Record",
    plan_id: str,
    year: int | None,
    version: int | None,
    all_studies: bool,
    errors: list[Finding],
) -> None:
    from flows.audit.reproduction import record_errors, reproduce_run
    from warehouse import audit, purges

    asked = record.find(plan_id, year, version)
    whole = year is None and version is None
    reject(record_errors(record, plan_id, None if whole else asked))
    apart = ", apart from the member rows that were purged" if record.first_open_year(plan_id) else ""
    terminal.say(f"Every stored file is as it was recorded{apart}.")
    for lost in audit.given_up(record, plan_id):
        terminal.warn(Finding.of("command/rebuilt-after-a-loss", lost=lost))
    if left := purges.unfinished(record, plan_id):
        terminal.warn(Finding.of("purge/unfinished", versions=[one.entry.label for one in left]))
    for when in sorted({run.year for run in record.runs(plan_id)}) if whole else [asked.year]:
        run = record.find(plan_id, when, version)
        _show(run, run.label, reproduce_run(record, run), errors)
        _reproduce_studies(record, run, all_studies, errors)


def _reproduce_studies(record: "Record", run: "Manifest", every: bool, errors: list[Finding]) -> None:
    from schemas.results.experience_study import ExperienceStudies

    of_year = record.events_with(ExperienceStudies, run.plan_id, run.year)
    studies = [study for study in of_year if study.run_id == run.run_id]
    for study in studies if every else studies[-1:]:
        from flows.audit.studies import reproduce_study

        _show(study, f"{run.label}, experience study", reproduce_study(record, study), errors)
    if len(studies) > 1 and not every:
        terminal.say("  Give --all-studies to compute its earlier studies again too.")
    for version in sorted({record.base(study).version for study in of_year} - {run.version}):
        terminal.say(f"  Version {version} has a study too: give --year {run.year} --version {version}.")


def _show(
    entry: "Manifest | EventManifest", label: str, found: "Reproduction", errors: list[Finding]
) -> None:
    from warehouse.manifest import Manifest, code_version
    from warehouse.provenance import missed_corrections

    same = f"reproduced, {counted(found.rows, 'row')} in {counted(found.tables, 'table')}"
    if found.purged:
        same = "purged, so not computed again; its totals are as recorded"
    terminal.say(f"{label}: {'DIFFERS' if found.differences else same} ({entry.identity})")
    for note in found.notes:
        terminal.say(f"  Note: {note}.")
    if found.differences:
        missed = missed_corrections(entry) if isinstance(entry, Manifest) else []
        errors.append(
            Finding.of(
                "command/not-reproduced",
                f"{entry.plan_id} {label}",
                differences=found.differences,
                same_code=entry.code_version == code_version(),
                recorded_by=entry.code_version,
                release=code_version(),
                corrections=[correction.description for correction in missed],
            )
        )
