"""This valuation beside another actuary's, in the Board's report and in `compare`."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.compared import COMPARED
from schemas.formats import counted
from schemas.results.replication import REASONS, Replication, ReplicationGaps
from warehouse.report.exhibit import Exhibit, Grid, Row
from warehouse.report.forms import (
    COUNT,
    DOLLARS,
    NUMBER,
    RATE,
    RATE_CHANGE,
    TEXT,
    Form,
    are,
    fewest_places,
    listed,
)
from warehouse.report.live import Figure, total
from warehouse.report.valuation import Valuation

_FORMS = {"amount": DOLLARS, "rate": RATE, "number": COUNT, "years": NUMBER}
_SUBJECTS = {
    "data": "Member data",
    "liabilities": "Liabilities and normal cost",
    "assets": "Assets",
    "contribution": "Unfunded liability and contribution",
}
_PARTS = {
    "data": "Data",
    "liabilities": "Liabilities",
    "assets": "Assets",
    "funding_policy": "Funding policy",
}
_SOURCES = {
    "members": "number of members",
    "payroll": "pay",
    "pensions": "pensions",
    "accrued_liability": "accrued liability",
    "normal_cost": "normal cost",
    "member_contributions": "member contributions",
    "present_values": "present values",
    "assets": "value",
    "replacements": "normal cost of the year's hires",
    "amortization": "amortization payments",
    "other": "dates, expenses and the rest",
}
_TOLERANCE = Form(fewest_places, "0.0##%")
_RESULT = Form(str, "General")
_RESULTS = {True: "Within", False: "Outside", None: "Not compared"}
_ON_PAGE, _GAPS_ON_PAGE, _MOST_NOTES, _MOST_SOURCES = 60, 4, 5, 20
_HOW_SPLIT = (
    "From the bottom up, the published figures take the place of ours one line at a time, and the layers and "
    "the contribution are set again. Where nothing was published for a line, any gap of its kind falls in a "
    "line above it."
)


def in_report(valuation: Valuation) -> Iterator[Exhibit]:
    yield from exhibits(valuation[Replication], valuation[ReplicationGaps])


def exhibits(
    figures: pl.DataFrame, gaps: pl.DataFrame, before: pl.DataFrame | None = None
) -> Iterator[Exhibit]:
    """`before` has the same figures without a what-if's settings."""
    if figures.is_empty():
        return
    if before is not None:
        keys = Replication.spec().keys
        earlier = before.select(*keys, before="difference")
        figures = figures.join(earlier, on=keys, how="left", nulls_equal=True, maintain_order="left")
    subject = pl.col("figure").replace_strict({name: one.subject for name, one in COMPARED.items()})
    grids = (_side_by_side(title, figures.filter(subject == name)) for name, title in _SUBJECTS.items())
    sources = figures["publisher"].str.replace(r": .*", "").unique(maintain_order=True).to_list()
    if len(sources) > _MOST_SOURCES:
        sources[_MOST_SOURCES:] = [f"and {len(sources) - _MOST_SOURCES:,} more, in the view replication"]
    yield Exhibit(
        "Comparison with the published valuation",
        [_verdict(figures)],
        *(grid for grid in grids if grid.length),
        note=f"A difference is ours over the published figure, less 1. Source: {'; '.join(sources)}.",
    )
    if gaps.height:
        yield _gaps(figures, gaps)


def sources_of(figures: pl.DataFrame) -> Grid:
    """Each row's source in full, for the working paper."""
    rows = [Row([_label(row), row["publisher"]], [TEXT] * 2) for row in figures.to_dicts()]
    return Grid.of("The published figures", ["Figure", "Source"], rows)


def _verdict(figures: pl.DataFrame) -> str:
    within = figures["within_tolerance"]
    inside, unknown = int(within.sum()), within.null_count()
    outside = figures.height - inside - unknown
    parts = [f"{are(inside)} within tolerance"]
    parts += [f"{are(outside)} outside it"] * bool(outside)
    parts += [f"{unknown:,} cannot be compared"] * bool(unknown)
    return f"Of {counted(figures.height, 'published figure')}, {listed(parts)}."


def _part(row: dict[str, Any]) -> str:
    """The words for the rate group, tiers, statuses and benefits that a row is narrowed to."""
    narrowed = [
        row["rate_group"],
        row["tier"] and "tier " * (not row["tier"].lower().startswith("tier")) + row["tier"],
        listed((row["status"] or "").split()),
        listed([name.replace("_", " ") for name in (row["benefit"] or "").replace("drop", "DROP").split()]),
    ]
    return "; ".join(filter(None, narrowed))


def _label(row: dict[str, Any]) -> str:
    return ": ".join(filter(None, [COMPARED[row["figure"]].label, _part(row)]))


def _side_by_side(title: str, figures: pl.DataFrame) -> Grid:
    before = ["Without the change"] * ("before" in figures.columns)
    headings = ["", "Published", "Ours", "Difference", *before, "Tolerance", "Result"]

    def forms(form: Form) -> list[Form]:
        return [TEXT, form, form, *[RATE_CHANGE] * (1 + len(before)), _TOLERANCE, _RESULT]

    def line(label: str, row: dict[str, Any]) -> Row:
        form = _FORMS[COMPARED[row["figure"]].column]
        published, ours, difference = Figure(row["published"]), row["computed"], row["difference"]
        if difference:
            ours = Figure(ours)
            difference = ours / published - 1
        result = _RESULTS[row["within_tolerance"]] + "*" * bool(row["reason"])
        cells = [
            label,
            published,
            ours,
            difference,
            *(row["before"] for _ in before),
            row["tolerance"],
            result,
        ]
        return Row(cells, forms(form))

    lines: list[Row] = []
    # Where the page cannot hold every row, the whole plan's come first.
    later = pl.col("rate_group").is_not_null() & (figures.height > _ON_PAGE)
    for some in (
        figures.with_columns(later=later).sort("later", maintain_order=True).partition_by("later", "figure")
    ):
        first, *others = rows = sorted(some.to_dicts(), key=lambda row: bool(_part(row)))
        if others and _part(first):
            blanks = [None] * (len(headings) - 1)
            lines.append(Row([COMPARED[first["figure"]].label, *blanks], forms(DOLLARS)))
        lines += [line(f"– {_part(row)}" if others and _part(row) else _label(row), row) for row in rows]
    partial = figures.drop_nulls("reason")
    notes = [f"* {_label(row)}. {REASONS[row['reason']]}" for row in partial.head(_MOST_NOTES).to_dicts()]
    if more := partial.height - len(notes):
        notes.append(f"The view replication has the reasons for {more:,} more.")
    return Grid(title, headings, lambda: lines, len(lines), min(len(lines), _ON_PAGE), " ".join(notes))


def _gaps(figures: pl.DataFrame, gaps: pl.DataFrame) -> Exhibit:
    """A table for the whole plan and for each rate group, with a column for each published contribution."""
    ends = figures.select("figure", "rate_group", "computed", "published")
    rows = gaps.join(ends, on=["figure", "rate_group"], nulls_equal=True, maintain_order="left")
    tables = rows.sort(pl.col("rate_group").is_not_null(), maintain_order=True).partition_by("rate_group")
    grids = [_gap_table(table, index < _GAPS_ON_PAGE) for index, table in enumerate(tables)]
    return Exhibit("Why the contribution differs", _gap_sentences(tables[0]), *grids, note=_HOW_SPLIT)


def _gap_table(rows: pl.DataFrame, on_page: bool) -> Grid:
    columns = rows.partition_by("figure")
    forms = [_FORMS[COMPARED[column["figure"][0]].column] for column in columns]
    changes = [(RATE_CHANGE if form is RATE else form).or_else("Not published") for form in forms]

    def across(name: str, index: int = 0) -> list[Figure | None]:
        return [None if (value := column[name][index]) is None else Figure(value) for column in columns]

    def add_up(label: str) -> None:
        """The last total and the gaps since, as a formula in a workbook."""
        since = lines[max(index for index, line in enumerate(lines) if line.strong) :]
        _, *parts = zip(*(line.cells for line in since), strict=True)
        sums = (total(part for part in column if part is not None) for column in parts)
        lines.append(Row([label, *sums], [TEXT, *forms], strong=True))

    lines = [Row(["Published", *across("published")], [TEXT, *forms], strong=True)]
    for index, (part, source) in reversed(list(enumerate(columns[0].select("part", "source").rows()))):
        is_hires, gap = source == "replacements", across("gap", index)
        if is_hires:
            add_up(
                "Ours, on what was published"
                if _missing_totals(columns[0])
                else "Ours, on the published totals"
            )
        # That line needs no published figure of its own, so it is shown only where it has a gap.
        if not is_hires or any(abs(one or 0) > 1e-6 for one in gap):
            lines.append(Row([f"{_PARTS[part]}: {_SOURCES[source]}", *gap], [TEXT, *changes]))
    add_up("Ours")
    headings = ["", *(COMPARED[column["figure"][0]].label for column in columns)]
    title = f"From the published figure to ours, {rows['rate_group'][0] or 'for the whole plan'}"
    return Grid(title, headings, lambda: lines, len(lines), len(lines) * on_page)


def _gap_sentences(rows: pl.DataFrame) -> Iterator[str]:
    rows = rows.filter(figure=rows["figure"][-1])
    first, figure = rows.row(0, named=True), COMPARED[rows["figure"][0]]
    form, whose = _FORMS[figure.column], f" for {first['rate_group']}" if first["rate_group"] else ""
    name = figure.label if figure.label.startswith("ADC") else figure.label.lower()
    on_totals = rows.filter(source="replacements")["contribution"].item()
    ours, published = form(first["computed"]), form(first["published"])
    yield f"Our {name}{whose} is {ours}, and the published one is {published}."
    change = RATE_CHANGE if form is RATE else form
    causes = {part: words.lower() for part, words in _PARTS.items()}
    if missing := _missing_totals(rows):
        causes["funding_policy"] += f" or from figures that were not published ({listed(missing)})"
    else:
        yield f"On the published totals, ours is {form(on_totals)}."
    parts = rows.drop_nulls("gap").group_by("part", maintain_order=True).agg(pl.sum("gap")).rows()
    yield f"The gap is {listed([f'{change(gap)} from {causes[part]}' for part, gap in parts])}."


def _missing_totals(lines: pl.DataFrame) -> list[str]:
    """The totals that set the contribution and were not published. Any gap in them looks like policy's."""
    is_spread = "present_values" in lines["source"]
    needed = ["present_values"] if is_spread else ["accrued_liability", "normal_cost", "member_contributions"]
    blank = lines.filter(pl.col("gap").is_null())["source"]
    return [source.replace("_", " ") for source in (*needed, "assets") if source in blank]
