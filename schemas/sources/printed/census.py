"""A year's printed grids as rows of text, which are then read and checked as an extract's are."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from schemas.errors import Breach, Refusal, collecting, reject
from schemas.findings import Finding
from schemas.formats import dollars
from schemas.inputs.census import GRID_ID, IN_PAYMENT, Census, Extract
from schemas.policy import Policy
from schemas.policy.grids import Value
from schemas.policy.intake import FileFormat, InputFormat
from schemas.sources.formats.sources import Source
from schemas.sources.headers import header_of
from schemas.sources.parts import GRID_CELL, Part
from schemas.sources.printed.assumptions import AMOUNTS, RELATIVE, Assumptions, by_age, setting_errors
from schemas.sources.printed.cells import Cell
from schemas.sources.printed.files import INHERITED, GridFiles
from schemas.sources.printed.labels import about_inactives
from schemas.sources.printed.spread import spread
from schemas.sources.read import Reader
from schemas.sources.read_log import letters

_YEAR = 365.25
_COUNT, _STATUS = pl.col("count"), pl.col("status")


def add_grids(reader: Reader, sources: Sequence[Source], year: int, policy: Policy) -> None:
    """Give the reader the rows of each grid that has a file among the year's."""
    taken: dict[tuple[str, int, int], str] = {}
    for name, grid in policy.inputs.get("census", InputFormat()).grids.items():
        if own := [source for source in sources if name in source.grids]:
            with collecting(reader.errors):
                for part, rows in _Grid(GridFiles(name, grid, reader.log, taken)).parts(own, year, policy):
                    reader.add_made(part, rows)


class _Grid:
    def __init__(self, files: GridFiles) -> None:
        self.files = files
        self.name, self.grid, self.section, self.log = files.name, files.grid, files.section, files.log

    def parts(
        self, sources: Sequence[Source], year: int, policy: Policy
    ) -> Iterator[tuple[Part, pl.DataFrame]]:
        grid = self.grid
        reject(setting_errors(grid, self.section, policy))
        sources = self.files.in_order(sources, year)
        cells = self.files.cells(sources)
        if not any(cell.count for cell in cells):
            self.log.add(sources[0].place, "cells", "used", Finding.of("census/no-members"))
            return
        printed = self._printed(cells)
        rows = spread(cells, grid, self.log).join(printed, on="cell", maintain_order="left")
        weight = by_age(grid) / (by_age(grid) * _COUNT).sum().over("cell")
        each = pl.col("total") * weight if grid.amounts_by_age else pl.col("total") / pl.col("members")
        assumed = Assumptions(rows.with_columns(amount=each), grid, self.section, self.log)
        reject(self._not_active(cells))
        assumed.fill(self._inherited(sources[0], policy))
        assumed.apply_rules()
        rows = assumed.rows.with_columns(
            assumed.column(name).alias(name) for name in (*AMOUNTS, "sex", "service")
        )
        reject(self._lacking(rows, cells))
        _verify(rows, printed)
        self._describe(sources[0], rows, assumed.applied, cells)
        text = self._as_text(rows.sort("cell", "age", "service", maintain_order=True), year, policy)
        homes = {cell.figures["count"].place: cell for cell in cells if cell.count}
        self._log_columns(text)
        settings = FileFormat(decimal="point")
        for place, cell in homes.items():
            source = replace(cell.figures["count"].block.sheet.source, format=settings, hints=())
            own = text.filter(place=place).drop("place", "cell")
            names = tuple(name for name in own.columns if name in Extract.spec().columns)
            header = header_of(names, settings, Extract.spec())
            yield Part(source, settings, header, 0, ",", b"", grid=self.name), own

    def _log_columns(self, text: pl.DataFrame) -> None:
        """With the census columns that they became, so that one that the plan does not read is reported."""
        for place, columns in self.files.columns.items():
            own = text.filter(place=place)
            made = [name for name in own.columns if name in Extract.spec().columns and own[name].count()]
            positions = {name: list[int]() for name in made} | {"count": columns}
            self.log.add(place, "columns", "used", ", ".join(made or self.grid.figures), columns=columns)
            self.log.entries[-1] = self.log.entries[-1]._replace(parameters=json.dumps(positions))

    def _printed(self, cells: Sequence[Cell]) -> pl.DataFrame:
        """A row for each cell with members: its place, what its labels give, its `members` and `total`."""
        rows = [
            {name: str(key) for name, key in cell.keys.items() if isinstance(key, str)}
            | {"cell": index, "members": cell.count, "total": None if cell.is_withheld else cell.amount}
            | {
                "place": figure.place,
                "source_row": figure.row,
                GRID_CELL: letters(figure.at),
            }
            for index, cell in enumerate(cells)
            if cell.count and (figure := cell.figures["count"])
        ]
        printed = pl.DataFrame(rows, infer_schema_length=None).cast({"total": pl.Float64})
        withheld = [cell for cell in cells if cell.count and cell.is_withheld]
        if not withheld:
            if self.grid.withheld is not None:
                self.files.unused("withheld", "the grid withholds no amount")
            return printed
        total, members = pl.col("total"), pl.col("members")
        each = total.sum() / members.filter(total.is_not_null()).sum()
        each = each.over("status") if "status" in printed.columns else each
        each = each.fill_nan(None) if self.grid.withheld == "average" else pl.lit(self.grid.withheld)
        printed = printed.with_columns(total.fill_null(members * each))
        totals = dict(printed.select("cell", "total").rows())
        for cell in withheld:
            figure, amount = cell.amount_figure, totals[cells.index(cell)]
            if amount is None:
                raise Refusal(figure.finding("grids/withheld"))
            what = f"a withheld amount, taken as {dollars(amount / cell.count)} a year for each member"
            self.log.add(figure.place, "cells", "used", what, [figure.row], [figure.at])
        return printed

    def _inherited(self, source: Source, policy: Policy) -> dict[str, Value]:
        given: dict[str, Value] = {"status": "active"} if "service" in self.grid.axes else {}
        if len(policy.tiers) == 1:
            given["tier"] = next(iter(policy.tiers))
        return given | {name: str(one) for name, one in source.format.fill.items() if name in INHERITED}

    def _not_active(self, cells: Sequence[Cell]) -> list[Finding]:
        """Retirees are printed by age and service too, and their pensions must not be taken for pay."""
        if "service" not in self.grid.axes or "status" in self.grid.fill:
            return []
        blocks = {cell.figures["count"].block: None for cell in cells if "status" not in cell.keys}
        return [
            block.sheet.source.finding("grids/not-of-actives", words=words)
            for block in blocks
            if (words := about_inactives([title.text for title in block.titles]))
        ][:1]

    def _lacking(self, rows: pl.DataFrame, cells: Sequence[Cell]) -> Iterator[Finding]:
        needs = dict.fromkeys(("status", "sex", "tier", "employer_id"), pl.lit(True))
        needs |= {name: _STATUS.is_in(statuses) for name, statuses in AMOUNTS.items()}
        for name, needed in (needs | {"service": _STATUS == "active"}).items():
            if (lacking := rows.filter(needed, pl.col(name).is_null())).height:
                given = {"name": name, "members": lacking["count"].sum(), "is_amount": name in AMOUNTS}
                code = "grids/no-sex" if name == "sex" else "grids/no-value"
                yield cells[min(lacking["cell"])].figures["count"].finding(code, **given)
        ended = rows.filter(_STATUS.is_in(IN_PAYMENT), pl.col("end_age") <= pl.col("age"))
        for index, age in ended.select("cell", "end_age").head(1).rows():
            yield cells[index].figures["count"].finding("grids/past-end-age", age=age)

    def _describe(
        self, source: Source, rows: pl.DataFrame, applied: list[str], cells: Sequence[Cell]
    ) -> None:
        grid = self.grid

        def mean(name: str) -> float:
            return float(rows.select((pl.col(name) * _COUNT).sum() / _COUNT.sum()).item())

        found = Finding.of(
            "grids/spread",
            grid=self.name,
            cells=rows["cell"].n_unique(),
            members=rows["count"].sum(),
            rows=rows.height,
            amount=rows.select((pl.col("amount") * _COUNT).sum()).item(),
            ages=grid.ages.replace("_", " "),
            service=grid.service if "service" in grid.axes else None,
            entry_age=grid.entry_age,
            by_age=grid.amounts_by_age,
            mean_age=mean("age"),
            mean_service=mean("printed_service"),
        )
        self.log.add(source.place, "cells", "used", found)
        if (rows["status"] == "active").any():
            applied = [*applied, f"pay is {'last' if grid.pay == 'last_year' else 'the coming'} year's"]
        elif grid.pay == "last_year":
            self.files.unused("pay", "the grid has no active members")
        if any(cell.count and cell.is_withheld for cell in cells):
            each = "their status's average" if isinstance(grid.withheld, str) else dollars(grid.withheld)
            applied = [*applied, f"withheld amounts are {each}"]
        if applied:
            self.log.add(
                source.place, "setting", "used", Finding.of("grids/assumed", grid=self.name, what=applied)
            )

    def _as_text(self, rows: pl.DataFrame, year: int, policy: Policy) -> pl.DataFrame:
        """With ids and dates, and with only the columns that some member has."""
        day, age = policy.plan.coming_year_start(year), pl.col("age")
        # A pension in payment has begun, and a deferred one has not.
        ahead = pl.col("start_age") - age
        begun = pl.when(_STATUS.is_in(IN_PAYMENT)).then(
            pl.coalesce(-pl.col("years_paid"), ahead.clip(None, -0.5))
        )
        start = pl.when(_STATUS == "deferred").then(ahead.clip(0)).otherwise(begun)
        end = pl.when(_STATUS.is_in(IN_PAYMENT)).then(pl.coalesce("years_left", pl.col("end_age") - age))
        number = pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(len(str(rows.height)))
        rows = rows.with_columns(
            member_id=f"{GRID_ID}{year}:{self.name}:" + number,
            birth_date=_after(day, -age),
            start_date=pl.coalesce(_after(day, start), "start_date"),
            benefit_end_date=pl.coalesce(_after(day, end), "benefit_end_date"),
        )
        for name in (name for name in RELATIVE if rows[name].count() and not rows[RELATIVE[name]].count()):
            self.files.unused(name, "none of the members who are given it has a pension with such a date")
        names = [name for name in Census.spec().columns if rows[name].count()]
        text = rows.select(pl.col(names).cast(pl.String), "cell", "place", "source_row", GRID_CELL)
        return text.rename({"salary": "prior_salary"} if self.grid.pay == "last_year" else {}, strict=False)


def _after(day: date, years: pl.Expr) -> pl.Expr:
    """By the calendar for whole years, so that an anniversary is one."""
    whole = years.floor()
    days = pl.duration(days=((years - whole) * _YEAR).round().cast(pl.Int64))
    return (pl.lit(day).dt.offset_by(pl.format("{}y", whole.cast(pl.Int64))) + days).cast(pl.String)


def _verify(rows: pl.DataFrame, printed: pl.DataFrame) -> None:
    """Each cell's rows add up to its count and its amount."""
    amount = pl.coalesce(pl.when(_STATUS.is_in(statuses)).then(name) for name, statuses in AMOUNTS.items())
    sums = rows.group_by("cell").agg(_COUNT.sum(), amount=(amount * _COUNT).sum())
    both = printed.join(sums, on="cell", how="left")
    is_kept = _COUNT.is_close(pl.col("members")).fill_null(False)
    is_kept &= pl.col("amount").is_close(pl.col("total")).fill_null(True)
    if not both.select(is_kept.all()).item():
        raise Breach("The rows of a grid do not add up to its cells.", identity="grid_cells")
