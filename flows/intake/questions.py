"""The questions for each employer, and the files that `check` writes them to."""

import csv
import hashlib
import io
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import polars as pl

from schemas.findings import Finding
from schemas.inputs.census import MEMBERS, Census
from transforms.step import Step
from warehouse import disk, safe, sharing

ERRORS_FILE = "faults.csv"
READ_LOG_FILE = "files.csv"

_WRITTEN = ".written.json"
_FIX, _CONFIRM = "Must be fixed", "Please confirm"
_WIDTHS = {"Action": 15, "File": 36, "Row": 7, "Column": 16, "Member": 12, "Value": 14}
_WIDTHS |= {"Cause": 60, "What to do": 50, "Your answer": 30}
_MOST_ROWS = 1_000_000
_ASKED = {
    "vanished": (None, "The member was {} last year, and is not in this year's extract."),
    "birth_date": ("birth_date", "The birth date was {} last year."),
    "sex": ("sex", "The sex was {} last year."),
    "pay": ("salary", "The salary was {} last year."),
    "service": ("service", "The service was {} years last year."),
    "benefit": ("benefit", "The pension was {} last year."),
    "new_pension": ("status", "The member draws a pension, but was not in last year's extract."),
}


class Question(NamedTuple):
    """An employer, then a row of its workbook."""

    employer: str
    action: str
    file: str
    row: int | None
    column: str | None
    member: str | None
    value: str | None
    cause: str
    remedy: str


def _cause(error: Finding, words: str | None = None) -> str:
    more = f" (as in {error.more:,} more rows, which are not listed)" if error.more else ""
    return (words or error.cause) + more


def of_error(error: Finding, employer: str) -> Question:
    """In the template's words for employers, where it has any. Those replace staff's cause and remedy."""
    words, remedy = error.for_employers, ""
    if words == error.message:
        words, remedy = error.cause, error.remedy
    cause = _cause(error, words.rstrip("."))
    cause = cause[:1].upper() + cause[1:] + "." * (not cause.endswith("?"))
    return Question(employer, _FIX, error.place, error.row, error.column, None, error.value, cause, remedy)


def of_gates(results: pl.DataFrame, year: int, blocking: Collection[str]) -> Iterator[Question]:
    failed = results.filter(level="employer", outcome="warned")
    for gate, employer, finding in failed.select("gate", "subject", "finding").rows():
        remedy = (
            "Send the extract." if gate == "missing_employer" else "Say why, or send a corrected extract."
        )
        action = _FIX if gate in blocking else _CONFIRM
        yield Question(employer, action, f"inputs/census/{year}", None, None, None, None, finding, remedy)


def of_findings(findings: pl.DataFrame, step: Step) -> Iterator[Question]:
    """Each finding at its member's row: this year's or, for one who vanished, last year's."""
    member = ["employer_id", "member_id"]
    # An employer with no extract is asked for that, and not about each of its members.
    findings = findings.filter(
        pl.col("employer_id").is_in(step.inputs[Census]["employer_id"].unique().implode())
    )
    censuses = (step.inputs[Census], (step.prior or step).inputs[Census])
    places = pl.concat(
        extracts.select(*member, "source_file", "source_row", MEMBERS) for extracts in censuses
    )
    places = places.join(findings, on=member, how="semi", maintain_order="left")
    places = places.with_columns(is_counted=(MEMBERS != 1).any().over(member)).unique(member, keep="first")
    for row in findings.join(places, on=member, how="left", maintain_order="left").iter_rows(named=True):
        column, cause = _ASKED[row["finding"]]
        remedy = (
            "Confirm it, or correct it." if column else "Say whether they left or died, or add them back."
        )
        if not column and row["is_counted"]:
            cause = f"The count of those who were {{}} last year has fallen by {row['count']:,g}."
        where = (row["source_file"], row["source_row"], column, row["member_id"], row["this_year"])
        yield Question(row["employer_id"], _CONFIRM, *where, cause.format(row["last_year"]), remedy)


def write_questions(
    folder: Path,
    questions: Sequence[Question],
    errors: Sequence[Finding],
    names: Mapping[str, str],
    shared: tuple[str, int | None] | None = None,
    read_log: pl.DataFrame | None = None,
) -> list[Path]:
    """Replace what the last check wrote with a workbook for each employer, and the list of errors.

    Gives the workbooks. A file that someone has edited since is moved aside, never lost.
    `shared` is the plan's id and its group, where the folder is to follow `[results]`. `read_log` is
    given where the files are too many to print.
    """
    by_employer = defaultdict(list)
    for question in dict.fromkeys(questions):
        by_employer[question.employer].append(question)
    files = {employer: f"{stem}.xlsx" for employer, stem in safe.file_names(list(by_employer)).items()}
    written = [
        *files.values(),
        *([ERRORS_FILE] if errors else []),
        *([] if read_log is None else [READ_LOG_FILE]),
    ]
    _clear(folder, written)
    if not written:
        return []
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if shared:
        sharing.share(folder, *shared)
    try:
        if errors:
            rows = ((one.place, one.row, one.column, one.value, _cause(one), one.remedy) for one in errors)
            _write_csv(folder / ERRORS_FILE, ("file", "row", "column", "value", "cause", "remedy"), rows)
        if read_log is not None:
            headers = ("file", "part", "fate", "parts", "places", "what", "level")
            _write_csv(folder / READ_LOG_FILE, headers, read_log.select(headers).iter_rows())
        for employer, asked in by_employer.items():
            title = f"Questions for employer {employer}" + (
                f", {names[employer]}" if employer in names else ""
            )
            _write_workbook(
                folder / files[employer], title, sorted(asked, key=lambda one: one.action != _FIX)
            )
    finally:
        digests = {name: _digest(folder / name) for name in written if (folder / name).exists()}
        with disk.drafted(folder / _WRITTEN) as file:
            file.write(json.dumps(digests).encode())
    return [folder / name for name in files.values()]


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _clear(folder: Path, wanted: list[str]) -> None:
    if not folder.is_dir():
        return
    digests: dict[str, str] = {}
    with suppress(FileNotFoundError, ValueError, TypeError):
        digests = dict(json.loads((folder / _WRITTEN).read_bytes()))
    needed = {name.lower() for name in wanted}
    for path in sorted(folder.iterdir()):
        if path.is_file() and path.name in digests and digests[path.name] == _digest(path):
            path.unlink()
        elif path.name.lower() in needed:
            names = (path.with_stem(f"{path.stem} (edited {number})") for number in count(1))
            path.rename(next(name for name in names if not name.exists()))
    (folder / _WRITTEN).unlink(missing_ok=True)


def _write_csv(path: Path, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with (
        disk.drafted(path, private=True) as draft,
        io.TextIOWrapper(draft, "utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(headers)
        for cells in rows:
            writer.writerow(safe.csv_cell("" if one is None else str(one)) for one in cells)


def _write_workbook(path: Path, title: str, questions: list[Question]) -> None:
    with safe.workbook(path, private=True) as book:
        bold = book.add_format({"bold": True})
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        for start in range(0, len(questions), _MOST_ROWS):
            batch = questions[start : start + _MOST_ROWS]
            sheet = book.add_worksheet(f"Questions {start // _MOST_ROWS + 1}" if start else "Questions")
            for index, width in enumerate(_WIDTHS.values()):
                sheet.set_column(index, index, width)
            sheet.write(0, 0, title, bold)
            sheet.write_row(2, 0, list(_WIDTHS), bold)
            for row, question in enumerate(batch, 3):
                sheet.write_row(row, 0, question[1:], wrapped)
            sheet.freeze_panes(3, 0)
            sheet.autofilter(2, 0, len(batch) + 2, len(_WIDTHS) - 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
