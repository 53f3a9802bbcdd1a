"""What changed for a member in the year, in words. It is how staff see an error in the data."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import polars as pl

from flows.lives.record import RECORD
from schemas.inputs.census import Census
from schemas.results.exposures import EXCLUSIONS
from warehouse.record import file_of
from warehouse.report.forms import COUNT, DOLLARS, NUMBER, TEXT, Form, worded
from warehouse.report.valuation import Valuation

Figures = dict[str, Any]

_CELLS = {name: (label, form) for label, (name, form) in RECORD.items() if isinstance(name, str)}
_EVENTS = {
    "retirement": "retired",
    "disability": "became disabled",
    "termination": "terminated",
    "death": "died",
    "refund": "took a refund",
    "rehire": "was rehired",
    "ended": "the pension ended",
    "transfer": "went on in another row",
    "new": "new to the census",
}
_AMOUNTS: dict[str, Form] = {"pay": DOLLARS, "pension": DOLLARS, "service": NUMBER}


class Happened:
    """Words for rows of `member_gain_loss`, all of which are these members'."""

    def __init__(self, valuation: Valuation, member_ids: Collection[str]) -> None:
        self.valuation, self.member_ids = valuation, list(member_ids)

    def to(self, row: Figures) -> str:
        if row["excluded"]:
            return f"Not followed: {EXCLUSIONS[row['excluded']]}"
        parts = [_event(row), *(_amount(row, name, form) for name, form in _AMOUNTS.items())]
        parts += [self._change(row, name) for name in (row["changed"] or "").split() if name != "service"]
        if abs(row["transfers"]) >= 0.5:
            parts.append(f"moved {'to' if row['transfers'] > 0 else 'from'} rate group {row['rate_group']}")
        if row["count"] != 1:
            parts.append(f"{(COUNT if row['count'] % 1 == 0 else NUMBER)(row['count'])} members in the row")
        text = "; ".join(filter(None, parts)) or f"still {row['status_before']}, with no change"
        return text[0].upper() + text[1:]

    @cached_property
    def _censuses(self) -> list[pl.DataFrame]:
        """These members' rows of last year and this, or none of a year whose rows cannot be read."""
        record, ours = self.valuation.record, pl.col("member_id").is_in(self.member_ids)
        return [
            year[Census].filter(ours)
            if year and file_of(Census) not in record.purged(year.run) and record.may_read(year.run, Census)
            else Census.no_rows()
            for year in (self.valuation.prior, self.valuation)
        ]

    def _change(self, row: Figures, name: str) -> str:
        label, form = _CELLS.get(name, (worded(name), TEXT))
        label, values = label if label[:2].isupper() else label.lower(), []
        for census, status in zip(self._censuses, ("status_before", "status_after"), strict=True):
            own = census.filter(member_id=row["member_id"], status=row[status] or "")
            here = own.filter(employer_id=row["employer_id"])
            values.append(
                (here if here.height else own)[name].unique() if name in own.columns else pl.Series()
            )
        if any(len(found) != 1 for found in values):
            return f"{label} changed"
        before, after = (form.or_else("blank")(found.item()) for found in values)
        return f"{label} was {before} and is {after}"


def _event(row: Figures) -> str:
    before, after, outcome = row["status_before"], row["status_after"], str(row["outcome"])
    if outcome == "stayed":
        return ""
    if before and not after:
        return f"was {before}, and is gone with no cause given"
    if outcome == "new":
        return f"{_EVENTS[outcome]} as {after}"
    if outcome == "death":
        return f"was {before} and died" + (", leaving a survivor" if after == "beneficiary" else "")
    return _EVENTS.get(outcome, f"was {before} and is {after}")


def _amount(row: Figures, name: str, form: Form) -> str:
    """For one who stayed, only what is not as expected; for any other, whichever figures there are."""
    expected, actual = row[f"expected_{name}"], row[f"actual_{name}"]
    if expected is not None and actual is not None:
        return f"{name} {form(actual)}, against {form(expected)} expected" * (form(actual) != form(expected))
    known = expected if actual is None else actual
    if known is None or (name == "service" and row["outcome"] in ("termination", "death")):
        return ""
    return f"{name} {'would have been ' * (actual is None)}{form(known)}"
