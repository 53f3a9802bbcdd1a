"""Proposing the declaration of a file that looks like a report's printed grid. It is never applied."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from glob import escape
from typing import Any

from schemas.errors import collecting
from schemas.policy.grids import PrintedGrid
from schemas.sources import units
from schemas.sources.formats.sources import Source
from schemas.sources.parse.bands import axis_of, band_of
from schemas.sources.printed.cells import by_cell, stated_units, steadier_kind
from schemas.sources.printed.files import figures_in
from schemas.sources.printed.labels import Vocabulary
from schemas.sources.printed.layout import Figure
from schemas.sources.printed.sheets import Sheet, sheets_of
from schemas.sources.read_log import ReadLog
from schemas.sources.reading import Reading
from schemas.sources.toml_lines import toml_lines

UNDECLARED = "grids/undeclared"

_AXES: list[dict[str, Any]] = [
    {"down": "age", "across": "service"},
    {"down": "service", "across": "age"},
    {"down": ["age", "service"]},
    {"down": "age"},
    {"across": "age"},
]
_STATISTIC = re.compile(r"(?i)(average|avg\.?|mean) (attained |entry )?(age|service|years of service)\W*")
_LARGEST_FILE, _MOST_ROWS, _MOST_FILES = 500_000, 2_000, 40
_MOST_FIGURES, _FEWEST_BANDS = 6, 3


def name_undeclared_grids(reading: Reading, sources: Sequence[Source]) -> None:
    """A grid that was taken for an extract gets one error, with what to write, in place of a header's."""
    read = {part.source.file for part in reading.parts}
    for source in [one for one in sources if one.place not in read and not one.fetch][:_MOST_FILES]:
        with collecting([]):
            if len(source.content()) < _LARGEST_FILE and (lines := _declaration(source)):
                reading.file_errors[:] = [one for one in reading.file_errors if one.file != source.file]
                reading.unread[:] = [one for one in reading.unread if one.source.file != source.file]
                reading.file_errors.append(source.finding(UNDECLARED, lines=lines))


def _declaration(source: Source) -> list[str]:
    """One grid for the whole file, or else one for each of its sheets."""
    file = escape(source.name.partition("/")[2])
    sheets = list(sheets_of(source, PrintedGrid(file=file, figures=["count"], **_AXES[0]), ReadLog()))
    if sum(len(sheet.rows) for sheet in sheets) > _MOST_ROWS:
        return []
    texts = _texts(sheets)
    if any(re.search(r"(?i)birth|\bdob\b|\bid\b|_id\b", text) and len(text) < 20 for text in texts):
        return []  # An extract, whatever else is wrong with it.
    if lines := _recognized(source, sheets, source.path.stem, file=file):
        return lines
    if len(named := [sheet for sheet in sheets if sheet.name and sheet.rows]) > 1:
        each = [_recognized(source, [sheet], sheet.name, file=file, sheet=sheet.name) for sheet in named]
        if all(each):
            return [line for lines in each for line in lines]
    if not (axes := _likely_axes(texts)):
        return []
    keys = {"file": file, **axes, "figures": ["count", "average"]}
    warning = "# Its layout was not recognized. Correct these, and `check` will name what is not understood."
    return [*toml_lines(_section(source.path.stem), keys), warning]


def _recognized(source: Source, sheets: Sequence[Sheet], name: str, /, **where: Any) -> list[str]:
    """The declaration of the first layout in which the sheets can be read."""
    ignore = [text for text in _texts(sheets) if _STATISTIC.fullmatch(text)]
    for axes in _AXES:
        grid = PrintedGrid(**where, figures=["count", "total", "average"], ignore=ignore, **axes)
        with collecting([]):
            figures = figures_in([source], grid, Vocabulary(grid), ReadLog())
            body = [figure for figure in figures if not figure.is_total]
            if _has_ages(body) and (measures := _measures(body)):
                found = {**where, **axes, "figures": measures, "ignore": ignore or None}
                if "count" not in measures:
                    found |= {"file": ["THE FILE OF COUNTS", where["file"]], "figures": ["count", *measures]}
                return toml_lines(_section(name), found) + _left_out(body, grid)
    return []


def _section(name: str) -> tuple[str, ...]:
    return "inputs", "census", "grids", re.sub(r"\W+", "_", name.lower())


def _texts(sheets: Sequence[Sheet]) -> dict[str, None]:
    return {text: None for sheet in sheets for cells in sheet.rows.values() for text in cells.values()}


def _likely_axes(texts: Collection[str]) -> dict[str, Any]:
    """For a file that cannot be read as it stands, but has bands of age, or headings for ages and counts."""
    ranges = {band.numbers for text in texts if (band := band_of(text)) and band.form == "closed"}
    named = {axis.partition("_")[0] for text in texts if (axis := axis_of(text))}
    if sum(high - low in (4, 5, 9, 10) and 14 < low < 100 for low, high in ranges) >= _FEWEST_BANDS:
        return _AXES[0] if "service" in named or any(low < 14 for low, _ in ranges) else {"down": "age"}
    if "age" in named and any(text.lower() in ("count", "number") for text in texts):
        return {"down": ["age", "service"] if "service" in named else "age"}
    return {}


def _has_ages(body: Sequence[Figure]) -> bool:
    """Ages reach higher than service does."""

    def highest(axis: str) -> int:
        bands = (band for one in body if (band := one.keys.get(axis)) and not isinstance(band, str))
        return max((max(band.numbers) for band in bands), default=0)

    return max(highest("service"), 17) < highest("age") <= 120


def _measures(body: Sequence[Figure]) -> list[str]:
    """By the words over each of a cell's figures or, without any, by how it varies with the count."""
    groups = [group for group in by_cell(body) if any(map(_number, group))]
    size = Counter(map(len, groups)).most_common(1)[0][0] if groups else 0
    groups = [group for group in groups if len(group) == size]
    kinds: list[str] = []
    found = []
    for index in range(size if size <= _MOST_FIGURES else 0):
        first = groups[0][index]
        is_alone = sum(one.block is first.block for one in groups[0]) == 1
        labels = [*first.labels, *(first.block.titles if is_alone else ())]
        kind = next((label.kind for label in labels if label.kind), None if index else "count")
        if "%" in first.text:
            kind = "unused"
        elif kind in (None, "amount"):
            kind = _total_or_average(groups, kinds.index("count") if "count" in kinds else None, index)
        kinds.append(kind := "unused" if kind in kinds else str(kind))
        if kind in ("total", "average"):
            # A title over totals and averages alike gives the scale of the totals alone.
            period, scale = (stated_units(first, labels, one)[1] for one in (units.PERIODS, units.SCALES))
            own = [label.text for label in labels]
            is_own = kind == "total" or stated_units(first, labels, units.SCALES)[0] in own
            kind = f"{period[0]} {kind}" if period and period != ["yearly"] else kind
            kind += f" in {scale[-1 if scale[0] == 'units' else 0] if is_own else 'dollars'}" if scale else ""
        found.append(kind)
    return found


def _number(figure: Figure) -> float:
    value = figure.block.sheet.value(figure.text)
    return 0.0 if isinstance(value, str) else value


def _total_or_average(groups: list[list[Figure]], count: int | None, amount: int) -> str:
    pairs = [(_number(one[count]), _number(one[amount])) for one in groups] if count is not None else []
    return steadier_kind(pairs) or "average"


def _left_out(body: Sequence[Figure], grid: PrintedGrid) -> list[str]:
    """What only the user can give."""
    given = {name for figure in body for name in figure.keys} | (
        {"status"} if "service" in grid.axes else set()
    )
    words = [word for title in body[0].block.titles for word in re.findall(r"[A-Za-z]+", title.text)]
    named = {Vocabulary(grid).label(word).values.get("status") for word in words} - {None}
    status = named.pop() if len(named) == 1 else "retired"
    lines = {
        "sex": "# women = 0.5  # The table prints no sex: give the share of women.",
        "status": f'# fill.status = "{status}"  # The table prints no status: give it.',
    }
    return [line for name, line in lines.items() if name not in given]
