"""The study's files, and what they hold in what order."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from warehouse.issuer import Issuer
from warehouse.record import EventManifest, Record
from warehouse.report.document import Document, Face, numbered, write_page
from warehouse.report.exhibit import Exhibit
from warehouse.report.exhibits.last_study import latest_study
from warehouse.report.files import make_folder
from warehouse.report.forms import YEAR
from warehouse.report.presentation import with_year_labels
from warehouse.report.study import (
    candidates,
    costs,
    data,
    decrements,
    economy,
    employers,
    methods,
    opening,
    proposals,
)
from warehouse.report.study.recorded import RecordedStudy
from warehouse.report.workbook import Heading, write_workbook
from warehouse.status import VersionWarning

PARTS: dict[str, tuple[Callable[[RecordedStudy], Iterable[Exhibit]], ...]] = {
    "Findings and cost": (proposals.findings, costs.by_assumption, employers.by_employer, costs.dividend),
    "The data": (data.members, data.exclusions),
    "Deaths, retirements and other exits": (decrements.overview, decrements.each, candidates.ranking),
    "Pay, prices, returns and dependents": (economy.each,),
    "Adopting the proposals": (proposals.amendment,),
    "Notes, methods and record": (data.notes, methods.methods, methods.provenance),
}


def study_report(study: RecordedStudy) -> Document:
    decisions = opening.decisions(study)
    parts = {title: exhibits for title, exhibits in numbered(PARTS, study).items() if exhibits}
    return Document(study.base, decisions, opening.tiles(study), opening.summary(study, decisions), parts)


def write_study(
    record: Record,
    event: EventManifest,
    folder: Path,
    issuer: Issuer | None = None,
    found: Sequence[VersionWarning] | None = None,
) -> tuple[Path, Path]:
    """Write one study's page and workbook. `found` are its valuation's warnings, as for a `Valuation`."""
    study = RecordedStudy(record, event, issuer, found)
    page, workbook = (folder / f"{event.plan_id}-{event.year}-experience.{kind}" for kind in ("html", "xlsx"))
    with with_year_labels(study.base):
        report, face = study_report(study), _face(study)
        make_folder(record, folder)
        write_page(page, face, report)
        heading = Heading(
            face.title, " ".join([f"{', '.join(face.labels)}.", *face.sentences]), event.event_id
        )
        write_workbook(workbook, heading, {report.summary.title: report.summary} | report.sheets)
    return page, workbook


def _face(study: RecordedStudy) -> Face:
    base, event = study.base, study.event
    labels, sentences = ["Proposed"], ["Nothing changes until the Board adopts it and plan.toml is amended."]
    if not study.findings.filter(status="change").height:
        labels, sentences = ["No change proposed"], []
    if latest_study(base.record, event.plan_id) != event:
        labels.append("Not the latest study")
    if not base.status["is_current"]:
        labels.append("Valuation replaced")
        sentences.append(
            f"It rests on version {base.run.version}, which is no longer the year's current one."
        )
    if base.is_unreliable:
        labels.append("Valuation in question")
        sentences.append(
            f"The valuation that it rests on is marked: {', '.join(base.status_labels).lower()}."
        )
    return Face(
        f"{study.about['plan_name']}: experience study of {study.period}",
        "Experience study",
        f"{study.period} · Against the valuation as of {base.dated}, version {base.run.version}",
        f"Experience study on the {YEAR(event.year)} valuation",
        labels,
        [*sentences, "No actuary has certified it."],
    )
