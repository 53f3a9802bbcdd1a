"""From the files of a declared grid to its checked cells."""

import re
from collections.abc import Sequence
from dataclasses import replace

from schemas.errors import Refusal
from schemas.policy.grids import PrintedGrid, listed
from schemas.policy.intake import matches
from schemas.policy.unused import unused_setting
from schemas.sources.formats.sources import Source
from schemas.sources.printed.cells import Cell, cells_of
from schemas.sources.printed.labels import Vocabulary, plain
from schemas.sources.printed.layout import Figure, figures_of
from schemas.sources.printed.sheets import sheets_of
from schemas.sources.printed.totals import check_totals
from schemas.sources.read_log import ReadLog
from schemas.sources.table_log import DATA

INHERITED = ("employer_id", "tier", "rate_group", "fund")
_FOR_GRIDS_TOO = {"separator", "encoding", "decimal", "blanks", "fill"}
_NEAREST = re.compile(r"(?i)\bnearest(?! (\$|\d|dollar|hundred|thousand|million))")


def figures_in(sources: Sequence[Source], grid: PrintedGrid, words: Vocabulary, log: ReadLog) -> list[Figure]:
    figures = []
    for source in sources:
        own = [one for sheet in sheets_of(source, grid, log) for one in figures_of(sheet, grid, words, log)]
        if not any(figure.text and not figure.is_total for figure in own):
            raise source.rejection("grids/no-figures")
        figures += own
    return figures


class GridFiles:
    """One declared grid, as one year's files have it."""

    def __init__(
        self, name: str, grid: PrintedGrid, log: ReadLog, taken: dict[tuple[str, int, int], str]
    ) -> None:
        self.name, self.grid, self.log = name, grid, log
        self.section = f"inputs.census.grids.{name}"
        self._taken = taken
        """The grid that has read each figure of the year's files."""
        self.columns: dict[str, list[int]] = {}
        """The columns of figures in each file or sheet."""

    def unused(self, key: str, why: str) -> None:
        found = unused_setting("", why, for_now=True)
        self.log.add(f"plan.toml, {self.section}.{key}", "setting", "left_out", found)

    def in_order(self, sources: Sequence[Source], year: int) -> list[Source]:
        """A grid that has only some of its files would lack some members, or some figures."""
        found = {one: [s for s in sources if matches(s.name, one)] for one in listed(self.grid.file)}
        for pattern in (pattern for pattern, own in found.items() if not own):
            raise Refusal.of(
                "grids/file-missing", f"inputs/census/{year}", name=pattern, section=self.section
            )
        ordered = {source.place: source for own in found.values() for source in own}
        return [replace(source, section=self.section) for source in ordered.values()]

    def cells(self, sources: Sequence[Source]) -> list[Cell]:
        grid, words = self.grid, Vocabulary(self.grid)
        figures = figures_in(sources, grid, words, self.log)
        for figure in (one for one in figures if one.text and not one.is_total):
            if other := self._taken.get(cell := (figure.place, figure.row, figure.at)):
                raise Refusal(figure.finding("grids/read-twice", grids=sorted({other, self.name})))
            self._taken[cell] = self.name
        cells = cells_of(figures, grid, self.log)
        check_totals(figures, cells, grid, self.log)
        self._log_settings(sources, figures, words)
        for place in dict.fromkeys(figure.place for figure in figures):
            if own := [one for one in figures if one.place == place and not one.is_total]:
                self.log.add(place, "rows", "used", DATA, [one.row for one in own])
                self.columns[place] = sorted({one.at for one in own})
        return cells

    def _log_settings(self, sources: Sequence[Source], figures: Sequence[Figure], words: Vocabulary) -> None:
        """Those that the files leave without effect, or that their words put in doubt."""
        grid = self.grid
        for key, texts in (("labels", list(grid.labels)), ("ignore", grid.ignore)):
            for text in (text for text in texts if plain(text) not in words.met):
                self.unused(key, f'the grid has no "{text}"')
        for block in {
            figure.block: None for figure in figures if not {"ages", "service"} & grid.model_fields_set
        }:
            texts = [*block.notes, *(label.text for label in block.titles)]
            if any(_NEAREST.search(text) for text in texts):
                found = block.sheet.source.finding("grids/says-nearest")
                self.log.add(found.place, "title", "left_out", found)
        if grid.sheet and all(figure.block.sheet.separator for figure in figures):
            self.unused("sheet", "the grid's file is no workbook")
        for source in sources:
            keys = source.format.model_dump(exclude_defaults=True, exclude=_FOR_GRIDS_TOO)
            keys |= {f"fill.{name}": one for name, one in source.format.fill.items() if name not in INHERITED}
            if keys and not source.others:
                self.log.add(
                    source.place, "setting", "left_out", source.finding("grids/for-extracts", keys=list(keys))
                )
