"""Which cells each published figure is about."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import polars as pl

from schemas.compared import COMPARED, SPLITS
from schemas.findings import Finding
from schemas.inputs.census import STATUSES
from schemas.inputs.published import IS_COMPARED, VALUE_COLUMNS, PublishedFigures
from schemas.names import likely_name
from schemas.results.liabilities import BENEFITS
from transforms.row_findings import in_rows
from transforms.step import Step

col = pl.col
WHOLE_PLAN = ""


def _known(step: Step) -> dict[str, Collection[str]]:
    return {"tier": list(step.policy.tiers), "status": STATUSES, "benefit": BENEFITS}


def _names(text: str | None, known: Collection[str]) -> tuple[str, ...]:
    """A cell lists names with spaces, commas or plus signs. A tier's own name may have any of those."""
    if text is None:
        return ()
    by_case = {name.casefold(): name for name in known}
    whole = text in known or text.casefold() in by_case
    words = [text] if whole else [word for word in re.split(r"[\s,;+]+", text) if word] or [text]
    return tuple(
        dict.fromkeys(word if word in known else by_case.get(word.casefold(), word) for word in words)
    )


def published_rows(step: Step) -> pl.DataFrame:
    """The published figures of the valuation, in the order of `COMPARED` and then of their file."""
    rows = step.inputs[PublishedFigures].filter(IS_COMPARED)
    order = col("figure").replace_strict(list(COMPARED), range(len(COMPARED)), return_dtype=pl.Int64)
    return (
        rows.sort(order, maintain_order=True)
        .with_columns(published=pl.coalesce(VALUE_COLUMNS))
        .with_row_index("row")
    )


def row_errors(step: Step) -> Iterator[Finding]:
    """Unknown names, and rows that are the same once their names are read."""
    rows = published_rows(step)
    for split, known in _known(step).items():
        read = {text: _names(text, known) for text in rows[split].drop_nulls().unique(maintain_order=True)}
        for text, names in read.items():
            for name in (name for name in names if name not in known):
                given = {
                    "name": name,
                    "what": split,
                    "choices": list(known),
                    "close": likely_name(name, known),
                }
                yield from in_rows(
                    "replication/unknown-name", rows.filter(col(split) == text), split, **given
                )
        in_order = {text: repr(sorted(names)) for text, names in read.items()}
        rows = rows.with_columns(col(split).replace(in_order))
    same = ("figure", "rate_group", *SPLITS)
    rows = rows.with_columns(first_row=col("source_row").first().over(same))
    yield from in_rows(
        "replication/repeated-figure", rows.filter(~pl.struct(same).is_first_distinct()), "figure"
    )


@dataclass(frozen=True, eq=False)
class Selection:
    """Published rows of one figure that differ only in their rate group, so that no two share a cell.

    Each row has a `scope`: its rate group, or the `WHOLE_PLAN`.
    """

    figure: str
    names: dict[str, tuple[str, ...]]
    by_group: bool
    rows: pl.DataFrame

    @property
    def scope(self) -> pl.Expr:
        """The `scope` of a cell."""
        return (col("rate_group") if self.by_group else pl.repeat(WHOLE_PLAN, pl.len())).alias("scope")

    def holds(self, figure: str) -> pl.Expr:
        """Whether a cell has the figure for these members and benefits."""
        named = (col(split).is_in(names) for split, names in self._splits(figure).items())
        return pl.all_horizontal(col(figure).is_not_null(), *named).fill_null(False)

    def is_split(self, figure: str) -> pl.Expr:
        """Whether a cell has the figure, and states which tier, status or benefit it is of."""
        known = (col(split).is_not_null() for split in self._splits(figure))
        return pl.all_horizontal(col(figure).is_not_null(), *known)

    def _splits(self, figure: str) -> dict[str, tuple[str, ...]]:
        """A benefit's normal cost rate is over all of the members' payroll."""
        return {
            split: names for split, names in self.names.items() if split != "benefit" or figure != "payroll"
        }


def selections(step: Step, rows: pl.DataFrame) -> list[Selection]:
    known = _known(step)
    rows = rows.with_columns(
        scope=col("rate_group").fill_null(WHOLE_PLAN), by_group=col("rate_group").is_not_null()
    )
    found = []
    for (figure, by_group, *texts), some in rows.group_by("figure", "by_group", *SPLITS, maintain_order=True):
        names = {split: _names(text, known[split]) for split, text in zip(SPLITS, texts, strict=True) if text}
        found.append(Selection(figure, names, by_group, some))
    return found
