"""A member's working as exhibits: a summary for each census row, and the sheets that it follows from."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from flows.lives.actives import of_active
from flows.lives.inactives import of_inactive
from flows.lives.record import record_grid
from flows.lives.tables import Cells, Worked, given, table
from schemas.errors import Refusal
from schemas.fields import MAIN_FUND
from schemas.results.liabilities import MemberLiabilities
from transforms.liabilities.sample import sample_life
from transforms.liabilities.sample_rows import Careers, workings
from transforms.step import Step
from warehouse.report.exhibit import Exhibit
from warehouse.report.forms import ASSUMED, CENTS, COUNT, NUMBER, YEAR
from warehouse.report.live import total

_KEY = ("employer_id", "tier", "status", "fund")
_HALF_A_CENT = 0.005


@dataclass(frozen=True)
class RowSheets:
    """`details` are by a few words that follow the summary's name in a workbook."""

    row: dict[str, Any]
    summary: Exhibit
    details: dict[str, Exhibit]

    def named(self, name: str) -> dict[str, Exhibit]:
        return {name: self.summary} | {f"{name} {words}": one for words, one in self.details.items()}


def member_sheets(step: Step, member_id: str, place: str, release: str | None = None) -> list[RowSheets]:
    """For each of the member's census rows. Each is held to the step's `member_liabilities`.

    `place` names the valuation in an error, and `release` the one that recorded it, if that is not this.
    """
    found, life = [], sample_life(step, member_id)
    for one in workings(step, member_id):
        row = one.row
        same = [
            pl.col(key).fill_null(MAIN_FUND) == (MAIN_FUND if row[key] is None else row[key]) for key in _KEY
        ]
        stored = step.results[MemberLiabilities].filter(same, member_id=member_id).row(0, named=True)
        if isinstance(one.valued, Careers):
            worked = of_active(one.valued, step.coming_year, step.rate_after)
        else:
            worked = of_inactive(one.valued, step.rate_after)
        payments, paid = _payments(life.filter(same))
        count = row["count"] or 1.0
        for name, figure in (*worked.figures.items(), ("present_value_of_benefits", paid)):
            _reject_difference(figure, stored[name] / count, place, release)
        details = {
            words: Exhibit(f"Member {member_id}: {sheet.title.lower()}", sheet.sentences, *sheet.grids)
            for words, sheet in (worked.sheets | {"payments": payments}).items()
            if sheet.grids
        }
        found.append(RowSheets(row, _summary(step, row, worked), details))
    return found


def _summary(step: Step, row: dict[str, Any], worked: Worked) -> Exhibit:
    about = [row["status"], f"tier {row['tier']}"]
    about += [f"employer {row['employer_id']}"] * bool(row["employer_id"])
    about += [f"fund {row['fund']}"] * (row["fund"] not in (None, MAIN_FUND))
    benefits, accrued = (worked.figures[name] for name in ("present_value_of_benefits", "accrued_liability"))
    sentences = [
        f"At {ASSUMED(step.rate_after)}, the member's future benefits are worth {CENTS(benefits)}, and the "
        f"accrued liability is {CENTS(accrued)}.",
        *worked.sentences,
    ]
    if (count := row["count"]) not in (None, 1):
        members = COUNT(count) if count == round(count) else NUMBER(count)
        sentences.append(
            f"The row stands for {members} members, and these figures are for one. Together their benefits "
            f"are worth {CENTS(benefits * count)}, and their accrued liability is {CENTS(accrued * count)}."
        )
    title = f"Member {row['member_id']}: {', '.join(about)}"
    return Exhibit(title, sentences, record_grid("The member's data", row), *worked.grids)


def _reject_difference(value: float, stored: float, place: str, release: str | None) -> None:
    """A working is computed again, so a later release could disagree with what was recorded."""
    if not abs(value - stored) <= _HALF_A_CENT:
        code = "liabilities/sample-life-differs"
        if release:
            code = "liabilities/sample-life-differs-from-earlier-release"
        raise Refusal.of(code, place, computed=float(value), stored=stored, release=release)


def _payments(years: pl.DataFrame) -> tuple[Exhibit, float]:
    """The same value by a second route, the years of payment; and its total."""
    values = given(years["present_value"])
    columns: Cells = {"Year": (YEAR, years["year"].to_list()), "Age": (COUNT, years["age"].to_list())}
    if years["normal_cost"].sum():
        columns["Expected normal cost"] = (CENTS, years["normal_cost"].to_list())
    columns |= {"Expected benefits": (CENTS, years["benefits"].to_list()), "Present value": (CENTS, values)}
    how = (
        "Expected benefits are the year's payments of every kind, each times its probability. Their present "
        "values add up to the value of benefits by a second route."
    )
    whole = total(values)
    grid = table("Benefits", columns, {"Year": "Total", "Present value": whole})
    return Exhibit("Payments by year", [how], grid), whole
