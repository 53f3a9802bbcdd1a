"""What the labels beside a block's rows, and the headings above its columns, say of each."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from schemas.policy.grids import listed
from schemas.sources.parse.bands import Band, axis_of
from schemas.sources.printed.labels import Label, plain
from schemas.sources.printed.page import FREE_TEXT, Block, Page, Row, is_numbering
from schemas.sources.read_log import letters

Keys = dict[str, Band | str]
"""A band for each axis, and a value for each census column that the table gives."""


@dataclass
class Line:
    """A row or a column. It is a total if it has a word for one, and lacks a key that others have."""

    keys: Keys
    labels: tuple[Label, ...]
    is_total: bool = False

    @property
    def is_sum(self) -> bool:
        return any(label.is_sum for label in self.labels)


def rows_of(page: Page, block: Block) -> dict[int, Line]:
    """A row with no keys of its own is a further line of the one above, or else a total."""
    own = {
        row: None if page.words.ignores(*page.beside(row).values()) else _labeled(page, row, page.beside(row))
        for row in block.rows
    }
    further = _further_lines(page, own)
    every = {name for line in own.values() if line for name in line.keys} | {*page.down}
    found: dict[int, Line] = {}
    last: Line | None = Line({}, ())
    dittoed: dict[int, str] = {}
    # Where a column repeats its labels, a blank in it is a slip.
    repeated = {at for pair in pairwise(map(page.beside, own)) for at, _ in pair[0].items() & pair[1].items()}
    for row, line in own.items():
        if line and not line.keys and (not line.is_sum or row in further):
            line = last and Line(last.keys, line.labels, last.is_total)
            if line and row - 1 in found and _is_subheading(page, row - 1, found[row - 1]):
                del found[row - 1]
        elif line:
            # A label stands for the rows below it, until the next in its column or to its left.
            beside = page.beside(row)
            dittoed = {at: text for at, text in dittoed.items() if at < min(beside) and at not in repeated}
            dittoed |= beside
            whole = _labeled(page, row, dittoed)
            keys = whole.keys if line.keys or every - whole.keys.keys() else {}
            line = Line(keys, line.labels, whole.is_sum and bool(every - keys.keys()))
        if last := line:
            found[row] = last
            lacking = sorted({*page.down} - last.keys.keys())
            if lacking and not last.is_total and not all(map(page.sheet.is_nothing, page.body(row).values())):
                page.errors.append(page.sheet.finding("grids/no-band", row, axis=lacking[0]))
    page.log_ignored([row for row in own if row not in found and page.body(row)], [])
    return found


def _is_subheading(page: Page, row: int, line: Line) -> bool:
    """A band may stand on a line of its own, above the labeled lines of its figures."""
    return not page.body(row) and not any(label.kind for label in line.labels) and bool(page.beside(row + 1))


def _further_lines(page: Page, own: Mapping[int, Line | None]) -> set[int]:
    """The rows that are labeled as those under the first band are, such as "Total pay"."""
    keyed = [row for row, line in own.items() if line and line.keys]
    wordings = {row: plain("".join(page.beside(row).values())) for row in own}
    if len(keyed) > 1:
        under = [row for row in own if keyed[0] < row < keyed[1]]
    else:
        after = [row for row in own if keyed and row > keyed[0]][: len(page.grid.figures)]
        under = [row for row in after if (line := own[row]) and any(one.kind for one in line.labels)]
    # A line's label comes again under most bands. A subtotal's does not.
    usual = {wordings[row] for row in under if [*wordings.values()].count(wordings[row]) > len(keyed) / 2}
    return {row for row in own if wordings[row] in usual}


def _labeled(page: Page, row: int, beside: Row) -> Line:
    keys: Keys = {}
    labels = {at: page.words.label(text) for at, text in beside.items()}
    free = [axis for axis in page.down if not {axis, f"{axis}_from"} & {*page.sides.values()}]
    banded = [at for at, label in labels.items() if label.band and not page.sides[at]]
    for at, label in labels.items():
        name = page.sides[at] or dict(zip(banded, free, strict=False)).get(at)
        if name in FREE_TEXT and not label.values:
            keys |= {} if label.is_sum and label.is_known else {str(name): label.text}
        elif not label.is_known or (label.band and name in (None, "status", "sex")):
            page.not_understood("grids/unknown-label", row, at, label.text)
        elif label.band and name:
            keys[name] = label.band
        keys |= label.values
    for axis in page.down:
        low, high = keys.pop(f"{axis}_from", None), keys.pop(f"{axis}_to", None)
        if isinstance(low, Band) and isinstance(high, Band):
            keys[axis] = Band("closed", (low.numbers[0], high.numbers[-1]))
        elif isinstance(low, Band):
            keys[axis] = Band("up" if f"{axis}_to" in page.sides.values() else "from", low.numbers[:1])
    return Line(keys, tuple(labels.values()))


def columns_of(page: Page, block: Block, rows: Mapping[int, Line]) -> dict[int, Line]:
    across = page.grid.across
    filled = {at for row in rows for at in page.body(row)}
    headed = next((set(cells) for cells in reversed(block.headings.values()) if len(cells) > 1), set())
    columns = sorted((filled | headed) - page.sides.keys())
    # A cell that is alone in its row is a title, unless it is the first line of a later column's heading.
    headings = {
        row: cells
        for row, cells in block.headings.items()
        if not is_numbering(cells)
        and (len(cells) > 1 or (not across and min(cells) > min(columns, default=0)))
    }
    lines = {at: _headed(page, at, list(headings.values())) for at in columns}
    page.log_ignored([], [at for at, line in lines.items() if line is None and at in filled])
    every = {name for line in lines.values() if line for name in line.keys} | {*listed(across)}
    found = {}
    for at, line in ((at, line) for at, line in lines.items() if line):
        line.is_total = line.is_sum and bool(every - line.keys.keys())
        nearest = line.labels[0] if line.labels else Label(is_known=not headings)
        is_placed = (line.is_total or across in line.keys) if across else not nearest.band
        if is_placed and (nearest.is_known or nearest.kind):
            found[at] = line
        elif at in filled and (row := max((row for row in headings if at in headings[row]), default=None)):
            page.not_understood("grids/unknown-heading", row, at, headings[row][at])
        elif at in filled:
            first = next(row for row in rows if at in page.rows[row])
            page.errors.append(page.sheet.finding("grids/no-heading", first, at, name=letters(at)))
    return found


def _headed(page: Page, at: int, rows: list[Row]) -> Line | None:
    """Its own headings, joined where they make one label, and those to its left that span it.

    None if `ignore` names it.
    """
    own = [cells[at] for cells in rows if at in cells]
    joined = (page.words.label(" ".join(own[start:])) for start in range(len(own) - 1))
    labels = [label for label in joined if label.is_known][:1]
    for cells in rows[::-1]:
        start = max((one for one in cells if one <= at and one not in page.sides), default=None)
        if start is not None and (start == at or cells is not rows[-1]):
            label = page.words.label(cells[start])
            if page.words.ignores(label.text, " ".join(own)):
                return None
            if start == at or (label.is_known and (label.has_keys or (label.is_sum and not label.kind))):
                labels.append(label)
    keys: Keys = {}
    for label in (label for label in labels[::-1] if label.is_known):
        keys |= label.values
        if page.grid.across and label.band:
            keys[page.grid.across] = label.band
    return Line(keys, tuple(labels))


def check_axes(page: Page, block: Block) -> None:
    """The heading above the rows may show that `down` and `across` are the wrong way round."""
    corner = (
        text for row, cells in block.headings.items() if len(cells) > 1 for text in page.beside(row).values()
    )
    named = {axis.partition("_")[0] for text in corner if (axis := axis_of(text))}
    if named and page.down and not named & {*page.down}:
        page.errors.append(page.sheet.finding("grids/other-axis", named=min(named), down=page.down))
