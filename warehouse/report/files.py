"""The report's files: their names, and writing each whole or not at all."""

from pathlib import Path

from schemas.errors import Fault, Refusal
from warehouse.disk import drafted
from warehouse.record import Manifest, Record
from warehouse.report.contents import Report, board_report
from warehouse.report.page import template
from warehouse.report.valuation import Valuation
from warehouse.report.workbook import write_workbook


def stem(run: Manifest) -> str:
    return f"{run.plan_id}-{run.year}-v{run.version}"


def make_folder(record: Record, folder: Path) -> None:
    """The folder that `--out` names or lies in."""
    if folder.exists() and not folder.is_dir():
        raise Refusal(Fault("--out", "this is a file", "Name a folder.", value=str(folder)))
    if folder.resolve().is_relative_to(record.layout.record.resolve()):
        cause = "nothing may be added to the record"
        raise Refusal(Fault("--out", cause, "Name another folder.", value=str(folder)))
    folder.mkdir(parents=True, exist_ok=True)


def write_latest(record: Record, plan_id: str) -> Path:
    """Write the page for the last year's current version, as PLAN_ID-report.html in the results folder."""
    path = record.root / f"{plan_id}-report.html"
    _write_page(path, board_report(Valuation(record, record.find(plan_id))))
    return path


def write_report(valuation: Valuation, folder: Path) -> tuple[Path, Path]:
    """Write one version's page and workbook."""
    report = board_report(valuation)
    make_folder(valuation.record, folder)
    page, workbook = (folder / f"{stem(valuation.run)}.{kind}" for kind in ("html", "xlsx"))
    _write_page(page, report)
    sheets = {f"{number} {exhibit.title}": exhibit for number, exhibit in report.exhibits.items()}
    write_workbook(workbook, valuation, {report.summary.title: report.summary} | sheets)
    return page, workbook


def _write_page(path: Path, report: Report) -> None:
    text = template("report.html").render(report=report, valuation=report.valuation)
    with drafted(path) as file:
        file.write(text.encode())
