"""Writing each employer's package, as a page and a workbook."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from copy import copy
from pathlib import Path

from schemas.results.gasb import NONEMPLOYER, GasbEmployers
from warehouse import safe
from warehouse.issuer import Issuer
from warehouse.record import Manifest, Record
from warehouse.report.exhibit import Exhibit
from warehouse.report.files import stem
from warehouse.report.packages import notes
from warehouse.report.packages.discount_rate import discount_rate
from warehouse.report.packages.journal import journal
from warehouse.report.packages.long_term_return import long_term_return
from warehouse.report.packages.schedules import schedules
from warehouse.report.packages.shares import Share, shares
from warehouse.report.page import template
from warehouse.report.presentation import with_year_labels
from warehouse.report.valuation import Valuation
from warehouse.report.workbook import write_workbook
from warehouse.status import VersionWarning

# A process takes seconds to start, so it must have this many to write.
_FOR_A_PROCESS, _MOST_PROCESSES = 500, 4


def write_packages(valuation: Valuation, folder: Path) -> list[Path]:
    """Gives the pages. Each is named for its employer's id, and has its workbook beside it."""
    folder = folder / f"{stem(valuation.run)}-gasb"
    folder.mkdir(parents=True, exist_ok=True)
    names = safe.file_names(valuation[GasbEmployers]["employer_id"].to_list())
    pages = {employer: folder / f"{name}.html" for employer, name in names.items()}
    count = max(min(len(pages) // _FOR_A_PROCESS, os.cpu_count() or 1, _MOST_PROCESSES), 1)
    mine, *others = (dict(list(pages.items())[start::count]) for start in range(count))
    given = (valuation.record.root, valuation.run, valuation.found, valuation.issuer)
    with ProcessPoolExecutor(max(count - 1, 1), multiprocessing.get_context("spawn")) as pool:
        apart = [pool.submit(_write_apart, *given, some) for some in others]
        _write(valuation, mine)
        for written in apart:
            written.result()
    return list(pages.values())


def exhibits(valuation: Valuation, share: Share) -> list[Exhibit]:
    return [
        notes.net_liability(valuation, share),
        copy(long_term_return(valuation)),  # The workbook gives each exhibit its employer's name.
        discount_rate(valuation, share),
        notes.expense(valuation, share),
        notes.deferrals(valuation, share),
        journal(share),
        schedules(share),
    ]


def _write_apart(
    root: Path, run: Manifest, found: list[VersionWarning] | None, issuer: Issuer, pages: dict[str, Path]
) -> None:
    _write(Valuation(Record(root), run, found, issuer), pages)


def _write(valuation: Valuation, pages: dict[str, Path]) -> None:
    with with_year_labels(valuation):
        for employer, held in shares(valuation, list(pages)):
            name = next((share.own["name"] for share in held if share.own["name"]), employer)
            groups = {share.own["rate_group"]: exhibits(valuation, share) for share in held}
            about = {"name": name, "employer": employer, "is_employer": employer != NONEMPLOYER}
            text = template("package.html").render(valuation=valuation, groups=groups, **about)
            pages[employer].write_text(text, encoding="utf-8")
            sheets, several = {}, len(groups) > 1
            for number, (group, each) in enumerate(groups.items(), 1):
                for exhibit in each:
                    sheets[f"{number} " * several + exhibit.title] = exhibit
                    exhibit.title = f"{name}{f' ({group})' * several}: {exhibit.title}"
            write_workbook(pages[employer].with_suffix(".xlsx"), valuation, sheets)
