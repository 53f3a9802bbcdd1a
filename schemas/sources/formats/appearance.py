"""What an xlsx sheet holds besides its cells' values: merges, formats, comments, and what is hidden."""

import html
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

from schemas.sources import units
from schemas.sources.formats import formulas
from schemas.sources.read_log import column_index

PERCENT, SHOWN_SMALLER = "%", ","
"""Formats that change only how a number looks: a hundred times as large, and in thousands or millions."""
STRUCK = "struck"
"""A font with a line through it."""

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
_SUFFIXES = {"k": "thousands", "m": "millions", "mm": "millions", "b": "billions", "bn": "billions"}
_MASK = re.compile(r"[0#]{1,4}([-/.])[0#]{2}\1[0#]{2,4}")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_HIDDEN_ROW = re.compile(rb'row r="(\d+)"[^>]* hidden="(?:1|true)"')
_STYLED = rb'<c r="([A-Z]+)(\d+)"(?: t="n")? s="(%b)"(?: t="n")?>'
_FILLED = rb'<c r="([A-Z]+)(\d+)"[^>]* s="(?:%b)"[^>/]*>'
_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*><f(?:[^>]*/>|[^<]*</f>)<v>([^<]*)</v>')
_MARGIN = re.compile(rb"<(?:odd|even|first)(?:Header|Footer)[^>]*>([^<]+)<")
_MOST_NOTES = 1000


class Area(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are inside it."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Appearance:
    """`formats` has, for a column and what a format means, its rows. It means a unit, or is a date's mask."""

    merges: list[Area] = field(default_factory=list)
    formats: dict[tuple[int, str], list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    zeros: dict[int, list[int]] = field(default_factory=dict)
    """For a column, the rows of formulas that were saved as 0 by a program that did not calculate them."""
    is_hidden: bool = False
    is_manual: bool = False
    from_1904: bool = False
    unconfirmed_zeros: dict[int, list[int]] = field(default_factory=dict, repr=False)
    """The same for formulas whose 0 may be true. It is not in the repr, which goes into a stored digest."""


def appearance(package: zipfile.ZipFile, path: str, xml: bytes, is_hidden: bool) -> Appearance:
    book = package.read("xl/workbook.xml")
    has_formulas = b"</f>" in xml
    merges = _MERGE.findall(xml) if b"mergeCell" in xml else []
    zeros, unconfirmed = _zeros(xml, book) if has_formulas else ({}, {})
    return Appearance(
        [Area(int(top), index_of(left), int(bottom), index_of(right)) for left, top, right, bottom in merges],
        _formats(package, xml),
        list(_notes(package, path, xml))[:_MOST_NOTES],
        list(map(int, _HIDDEN_ROW.findall(xml))) if b"hidden=" in xml else [],
        zeros,
        is_hidden,
        has_formulas and b'calcMode="manual"' in book,
        bool(re.search(rb'date1904="(1|true)"', book)),
        unconfirmed,
    )


def index_of(letters: bytes) -> int:
    return column_index(letters.decode())


def styles_of(package: zipfile.ZipFile) -> list[tuple[str, bool]]:
    """Each style's number format, and whether its font is struck through."""
    if "xl/styles.xml" not in package.namelist():
        return []
    styles = ElementTree.fromstring(package.read("xl/styles.xml"))
    codes = _BUILT_IN | {
        one.get("numFmtId", ""): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/*")
    }
    struck = {
        str(index)
        for index, font in enumerate(styles.iterfind("{*}fonts/*"))
        if any(line.get("val") not in ("0", "false") for line in font.iterfind("{*}strike"))
    }
    used = styles.iterfind("{*}cellXfs/*")
    return [(codes.get(one.get("numFmtId", ""), ""), one.get("fontId") in struck) for one in used]


def _formats(package: zipfile.ZipFile, xml: bytes) -> dict[tuple[int, str], list[int]]:
    styles = {b"%d" % number: style for number, style in enumerate(styles_of(package))}
    meanings = {style: meaning for style, (code, _) in styles.items() if (meaning := _meaning(code))}
    struck = [style for style, (_, is_struck) in styles.items() if is_struck]
    found = defaultdict(list)
    for letters, row, style in re.findall(_STYLED % b"|".join(meanings), xml) if meanings else ():
        found[letters, meanings[style]].append(int(row))
    for letters, row in re.findall(_FILLED % b"|".join(struck), xml) if struck else ():
        found[letters, STRUCK].append(int(row))
    return {(index_of(letters), meaning): rows for (letters, meaning), rows in found.items()}


def _meaning(code: str) -> str | None:
    code = code.partition(";")[0]
    words = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(code)).strip()
    bare = _LITERAL.sub("", code)
    if "%" in bare:
        return PERCENT
    if re.search(r"[0#],+(?![0#?,])", bare):
        return SHOWN_SMALLER
    if _MASK.fullmatch(mask := re.sub(r'["\\]', "", code)):
        return mask.replace("#", "0")
    if not re.search("[0#]", bare):
        return None
    stated = (unit for unit in units.stated(words) if unit != "units")
    return _SUFFIXES.get(words.strip("$ ").lower()) or next(stated, None)


def _zeros(xml: bytes, book: bytes) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """Formulas whose 0 is false, and those whose 0 may be.

    A program that does not calculate asks for that to be done on opening. In its workbook, a column of
    formulas with no other result was never calculated.
    """
    is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
    calculated = {
        index_of(letters) for letters, _, value in _FORMULA.findall(xml) if value not in (b"0", b"")
    }
    false, unconfirmed = defaultdict(list), defaultdict(list)
    for column, row, is_true in formulas.saved_zeros(xml):
        if is_true is False or (is_stale and column not in calculated):
            false[column].append(row)
        elif is_stale and is_true is None:
            unconfirmed[column].append(row)
    return dict(false), dict(unconfirmed)


def _notes(package: zipfile.ZipFile, path: str, xml: bytes) -> Iterator[str]:
    """The words of comments, of text boxes, and of what is printed at the head and foot of a page."""
    for margin in _MARGIN.findall(xml[max(xml.rfind(b"sheetData>"), 0) :]):
        if words := re.sub(r'&("[^"]*"|\d+|[A-Z])', " ", html.unescape(margin.decode())).strip():
            yield words
    folder, name = posixpath.split(path)
    names = set(package.namelist())
    if (links := f"{folder}/_rels/{name}.rels") not in names:
        return
    for link in ElementTree.fromstring(package.read(links)):
        target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
        tag = {"comments": "comment", "drawing": "txBody"}.get(link.get("Type", "").rpartition("/")[2])
        if tag and target in names:
            for note in ElementTree.fromstring(package.read(target)).iterfind(f".//{{*}}{tag}"):
                if words := " ".join(run.text or "" for run in note.iterfind(".//{*}t")).strip():
                    yield words
