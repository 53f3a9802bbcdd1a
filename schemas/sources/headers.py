"""The declared column that each cell of a header stands for, by the settings alone."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

from schemas.findings import Finding
from schemas.names import folded, likely_name
from schemas.policy.intake import FileFormat
from schemas.sources import units
from schemas.sources.formats.sources import Source
from schemas.sources.read_log import letters
from schemas.table import Spec

MOST_TITLE_ROWS = 50

WIDE = {"correlations": ("asset_class", "other_class", "correlation")}
"""Inputs that are a matrix in the file: the column of row labels, then those that take header and cell."""
STAND_INS = ("hire_date", "prior_salary", "hourly_rate", "hours")
"""Columns of an extract that are read only in the rows that need them."""
FIGURE = re.compile(r"[-+($\s]*\d[\d.,/%):\s-]*")

_PERSONAL = re.compile(r"ssn|socialsecurity|socsec")
_REMARKS = re.compile(
    r"(\w+ ){0,2}(note|remark|comment)s?( ?\d| to file)?"
    r"|(data )?(source|memo|footnote|explanation|description|observation|annotation)s?( ?\d)?"
)

Cells = Sequence[str | None]


def by_letter(index: int) -> str:
    """How a setting names a column by its place, such as `column C`."""
    return f"column {letters(index)}"


def count_figures(cells: Cells) -> int:
    return sum(bool(FIGURE.fullmatch(cell)) for cell in cells if cell)


def header_text(rows: Sequence[Cells]) -> tuple[str, ...]:
    """Each column's header: its cells in the header's rows, joined by spaces."""
    columns = (dict.fromkeys((cell or "").strip() for cell in cells) for cells in zip_longest(*rows))
    return tuple(unicodedata.normalize("NFC", " ".join(filter(None, cells))) for cells in columns)


class Names:
    """The headers that need no detection: a table's own names and aliases, and those that a setting maps."""

    def __init__(self, spec: Spec, format: FileFormat) -> None:
        self.spec, self.format = spec, format
        self.own = {folded(name): name for name in spec.columns}
        self.aliases = {folded(one): name for name, column in spec.columns.items() for one in column.aliases}
        self.mapped = {folded(header): name for header, name in format.columns.items()}
        self.ignored = {folded(header) for header in format.ignore}
        self.wide = ("firm", format.across) if format.across else WIDE.get(spec.name, ())[1:]
        given = {*format.given_columns(), *self.wide}
        self.required = [name for name, one in spec.columns.items() if not (one.optional or name in given)]

    def name_of(self, cell: str | None) -> str | None:
        if not cell or len(cell) > 80 or FIGURE.fullmatch(cell):
            return None
        forms = (folded(cell), folded(units.split(cell)[0]))
        known = (self.mapped, self.own, self.aliases)
        return next((names[form] for form in forms for names in known if form in names), None)

    def named(self, cells: Cells) -> set[str]:
        return set(filter(None, map(self.name_of, cells)))

    def score(self, cells: Cells) -> int:
        """How many of the table's columns a row names."""
        named = len(self.named(cells))
        if not named and self.spec.name in WIDE and len(cells) > 1 and not cells[0] and all(cells[1:]):
            return 1
        return named

    def is_header(self, cells: Cells) -> bool:
        """Whether a row among the data is a header of its own."""
        score = self.score(cells)
        return score >= 2 and (score >= 4 or not count_figures(cells))


@dataclass(frozen=True)
class Header:
    """`names` gives each cell's declared column, or None for one that is left out.

    `matrix` has the positions of a wide input's classes or firms, and `wide` the columns that take their
    headers and cells. `unnamed` must stay empty. `where_needed` are read only in the rows that need them.
    """

    cells: tuple[str, ...]
    names: tuple[str | None, ...]
    matrix: tuple[int, ...]
    unnamed: tuple[int, ...]
    ignored: tuple[int, ...]
    remarks: tuple[int, ...]
    where_needed: tuple[str, ...]
    wide: tuple[str, ...]
    known: Names = field(compare=False)

    @property
    def left_out(self) -> list[int]:
        kept = {*self.matrix, *self.unnamed}
        return [index for index, name in enumerate(self.names) if not name and index not in kept]

    @property
    def unmapped(self) -> list[int]:
        """The columns that are neither mapped nor ignored."""
        return [index for index in self.left_out if index not in self.ignored]

    @property
    def has_others(self) -> bool:
        """Whether the file has columns that may hold anything."""
        return bool(self.left_out or self.where_needed)

    @cached_property
    def layout(self) -> str:
        """A fingerprint of the headers in order, which shows none of them. A year in one does not count."""
        headers = (re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "", folded(cell)) for cell in self.cells)
        return hashlib.sha256(",".join(headers).strip(",").encode()).hexdigest()[:12]

    @cached_property
    def columns(self) -> dict[int, str]:
        """The declared column of each position that is read."""
        return {at: name for name in self.known.spec.columns for at in self.positions(name)}

    def positions(self, name: str) -> list[int]:
        """The file's columns that a declared one is read from."""
        if self.matrix and name == self.wide[1]:
            return list(self.matrix)
        return [index for index, matched in enumerate(self.names) if matched == name]


def header_of(cells: tuple[str, ...], settings: FileFormat, spec: Spec) -> Header:
    """A column's letter outranks its header, and a mapping outranks a column's own name."""
    known = Names(spec, settings)
    forms = [folded(cell) or None for cell in cells]
    places = [folded(by_letter(index)) for index in range(len(cells))]
    names: list[str | None] = []
    ignored = []
    for index, (form, place) in enumerate(zip(forms, places, strict=True)):
        if place in known.ignored or (form in known.ignored and place not in known.mapped):
            ignored.append(index)
        mapped = known.mapped.get(place) or (known.mapped.get(folded(cells[index])) if cells[index] else None)
        names.append(None if index in ignored else mapped)
    # An extract may well have a column `salary` beside the one that is mapped to it.
    taken = set(names) if spec.member_level else set()
    where_needed = [name for name in settings.where_needed if name in names]
    for index, form in enumerate(forms):
        if not names[index] and index not in ignored and (own := known.own.get(form or "")):
            names[index] = None if own in taken else own
            where_needed += [own] * (spec.member_level and own in STAND_INS and own not in taken)
    free = [index for index, name in enumerate(names) if not name and index not in ignored]
    remarks = [
        at for at in free if _REMARKS.fullmatch(" ".join(re.findall(r"\w+", units.in_words(cells[at]))))
    ]
    matrix: list[int] = []
    if known.wide and known.wide[0] not in names:
        matrix = [index for index in free if cells[index] and index not in remarks]
        down = WIDE.get(spec.name, ("",))[0]
        if down and down not in names and matrix and matrix[0] - 1 in free:
            names[matrix[0] - 1] = down
    free = [index for index in free if not names[index] and index not in matrix]
    if settings.ignore_others:
        ignored, free, remarks = sorted([*ignored, *free]), [], []
    last = max((index for index, cell in enumerate(cells) if cell), default=len(cells))
    unnamed = [index for index in free if not cells[index] and (index > last or not spec.member_level)]
    kinds = (tuple(matrix), tuple(unnamed), tuple(ignored), tuple(remarks))
    return Header(cells, tuple(names), *kinds, tuple(where_needed), known.wide, known)


def header_errors(source: Source, header: Header, row: int | None) -> Iterator[Finding]:
    """No message quotes a header that a census has no use for."""
    spec, settings = header.known.spec, header.known.format
    absent = [name for name in spec.columns if name not in header.names]
    if spec.name == "cmam" and "firm" in absent and "firm" in header.known.required:
        yield source.finding("reading/no-firm-column", row=row)
        return
    if settings.across and not header.matrix:
        yield source.finding("reading/no-firms-across", row=row)
        return
    meant = set()
    for at in () if spec.member_level else header.unmapped:
        if at not in header.remarks:
            rest, stated = units.split(cell := header.cells[at])
            meant.add(close := misspelled_column(rest, absent))
            unit = next(
                (units.spoken(one) for one in stated if one not in ("units", "yearly", "years")), None
            )
            is_period = spec.name == "returns" and folded(cell) in ("month", "quarter", "period", "date")
            code = "reading/period-column" if is_period else "reading/unknown-column"
            hints = {"close": close, "others": [] if close else absent, "unit": unit}
            yield source.finding(code, row=row, column=cell, input=spec.name, **hints)
    for name in header.known.required:
        if name in absent and name not in meant:
            mapped = next((key for key, column in source.format.columns.items() if column == name), None)
            may_fill = name in ("employer_id", "tier", "status", "year")
            hints = {"name": name, "mapped": mapped}
            yield source.finding("reading/missing-column", row=row, column=name, may_fill=may_fill, **hints)
    named = [*filter(None, header.names), *(header.cells[index] for index in header.matrix)]
    for name in (name for name, count in Counter(named).items() if count > 1):
        yield source.finding("reading/repeated-column", row=row, column=name)
    for cell, used in zip(header.cells, header.names, strict=True):
        if used and _PERSONAL.match(folded(cell)):
            yield source.finding("reading/mapped-from-ssn", row=row, column=used)


def misspelled_column(header: str, names: list[str]) -> str | None:
    """The column of which a header is only a typo. `Normal Cost ER` and `target_return` are not typos."""
    if not (close := likely_name(header, names)):
        return None
    typed, known = re.findall(r"[^\W_]+", units.in_words(header)), close.split("_")
    if len(typed) == len(known):
        return close if all(one[0] == other[0] for one, other in zip(typed, known, strict=True)) else None
    is_spacing = abs(len("".join(typed)) - len("".join(known))) < 2
    return close if is_spacing or len(typed) < len(known) else None
