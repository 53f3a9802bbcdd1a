"""The report's files: their names, and writing each whole or not at all."""

from collections.abc import Sequence
from pathlib import Path

from schemas.errors import Refusal
from warehouse.issuer import Issuer
from warehouse.record import Manifest, Record
from warehouse.report import commentary
from warehouse.report.contents import Report, board_report
from warehouse.report.document import Face, write_page
from warehouse.report.page import slider_script
from warehouse.report.presentation import with_year_labels
from warehouse.report.valuation import Valuation
from warehouse.report.workbook import write_workbook
from warehouse.status import VersionWarning


def stem(run: Manifest) -> str:
    return f"{run.plan_id}-{run.year}-v{run.version}"


def make_folder(record: Record, folder: Path) -> None:
    """The folder that `--out` names or lies in."""
    if folder.exists() and not folder.is_dir():
        raise Refusal.of("report/out-is-a-file", "--out", value=str(folder))
    if folder.resolve().is_relative_to(record.layout.record.resolve()):
        raise Refusal.of("report/out-is-in-the-record", "--out", value=str(folder))
    folder.mkdir(parents=True, exist_ok=True)


def write_latest(
    record: Record, plan_id: str, found: Sequence[VersionWarning] | None = None, issuer: Issuer | None = None
) -> Path:
    """Write the page for the last year's current version, as PLAN_ID-report.html in the results folder."""
    path, valuation = record.layout.report(plan_id), Valuation(record, record.find(plan_id), found, issuer)
    with with_year_labels(valuation):
        _write_page(path, board_report(valuation))
    return path


def write_report(valuation: Valuation, folder: Path) -> tuple[Path, Path]:
    """Write one version's page and workbook."""
    page, workbook = (folder / f"{stem(valuation.run)}.{kind}" for kind in ("html", "xlsx"))
    with with_year_labels(valuation):
        report = board_report(valuation)
        make_folder(valuation.record, folder)
        _write_page(page, report)
        sheets = {f"{number} {exhibit.title}": exhibit for number, exhibit in report.exhibits.items()}
        first = {exhibit.title: exhibit for exhibit in (report.meeting, report.summary) if exhibit}
        if report.commentary:
            first["Commentary"] = commentary.as_sheet(report.commentary)
        write_workbook(workbook, valuation, first | {"Certification": report.certification} | sheets)
    return page, workbook


def _write_page(path: Path, report: Report) -> None:
    valuation = report.valuation
    run, settings = valuation.run, valuation.issuer.settings
    fiscal = f" ({settings.fiscal(run.year)})" * (settings.fiscal_years != "2026")
    face = Face(
        f"{valuation.policy.plan.name}: valuation {run.label}",
        "Report to the Board",
        f"Funding valuation as of {valuation.dated}{fiscal} · Version {run.version}",
        f"{settings.fiscal(run.year)} valuation, version {run.version}",
        valuation.status_labels + ["Draft"] * report.is_draft,
        valuation.status_sentences + ["No actuary has certified it."] * report.is_draft,
    )
    write_page(path, face, report, "report.html", slider_script() if report.slider else None)
