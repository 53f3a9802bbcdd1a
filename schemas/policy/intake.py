"""How input files are read, and the gates that they must pass."""

import re
from fnmatch import fnmatchcase
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from schemas.errors import Invalid
from schemas.policy.base import Rate, Ratio, Section
from schemas.policy.core import CoreSections
from schemas.policy.gates import Gates
from schemas.policy.grids import PrintedGrid, listed
from schemas.policy.sources import Areas, Database, FixedWidth

Unit = Literal[
    "cents",
    "units",
    "thousands",
    "millions",
    "billions",
    "yearly",
    "quarterly",
    "monthly",
    "semimonthly",
    "biweekly",
    "weekly",
    "years",
    "months",
    "fraction",
    "percent",
    "per_thousand",
    "basis_points",
]
DateForm = Literal["month_first", "day_first", "year_first", "mmddyy", "ddmmyy", "excel", "excel_1904", "sas"]


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise Invalid.of("settings/unknown-encoding") from None
    return name


Encoding = Annotated[str, AfterValidator(_encoding)]
Separator = Annotated[str | None, Field(pattern=r"^[\t -!#-~]$")]


class FileFormat(Section):
    """What a file does not say about itself."""

    dollars: Literal["cents", "units", "thousands", "millions", "billions"] | None = None
    """What the amounts of money are counted in, if not in single dollars."""
    rates: Literal["fraction", "percent", "per_thousand", "basis_points"] | None = None
    """What a rate with no percent sign is counted in. With `percent`, a bare 7.25 is 7.25%."""
    units: dict[str, Unit] = {}
    """What one column is counted in, whatever the file says: `benefit = "monthly"`, `service = "months"`."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the file's own numbers do not show it."""
    dates: DateForm | None = None
    """The order of a date such as 01/02/1980 or 010280, or whose count of days a number such as 29284 is."""
    encoding: Encoding | None = None
    """The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252, such as `cp1250`."""
    fixed_width: FixedWidth | None = None
    """The layout of text whose columns stand at fixed places."""
    sheet: str | list[str] | None = None
    """The sheet, or sheets, to read where several of a workbook have the input's columns."""
    area: Areas = None
    """The cells to read, with the header: `"A3:J40"`, or `"A3:J"` to the end. A list reads several tables."""
    separator: Separator = None
    """The character between the cells of a text file."""
    header_rows: list[Annotated[int, Field(ge=1, le=5_000_000)]] | None = None
    """The header's rows, counted from the top of the file: `[3]` or `[3, 4]`. With `[]` there is none."""
    columns: dict[str, str] = {}
    """The column that a header or a letter stands for: `"Emp #" = "member_id"`, `"column C" = "sex"`."""
    where_needed: list[str] = []
    """Census only: mapped columns to read only in the rows that need them, such as `form` for retirees."""
    ignore: list[str] = []
    """The columns to leave out, by header or by letter: `["Name", "column K"]`."""
    ignore_others: bool = False
    """Leave out every column that is not mapped, with no warning."""
    codes: dict[str, dict[str, str]] = {}
    """For a column, what the file's codes stand for: `status = { A = "active" }`."""
    blanks: list[str] = []
    """What stands for an empty cell in any column, such as `"NULL"` or `"00000000"`."""
    fill: dict[str, str | int | float] = {}
    """The value of a column that the file lacks, or of its empty cells: `tier = "two"`, `hours = 2080`."""
    file_name: str | None = None
    """The columns that a file's name gives, such as `"{employer_id}_{status}*"`."""
    sheet_name: str | None = None
    """The columns that a sheet's name gives, such as `"{status}"`. Each such sheet with a header is read."""
    across: Literal["geometric_return", "arithmetic_return"] | None = None
    """`cmam` only: there is a column for each firm, and its cells hold this."""
    compound: bool | None = None
    """`returns` only: a year's rows are months or quarters, to compound. If false, they are estimates."""

    def given_columns(self) -> list[str]:
        """Those that a file need not have."""
        return [*self.fill, *re.findall(r"\{(\w+)\}", f"{self.file_name} {self.sheet_name}")]

    @field_validator("header_rows")
    @classmethod
    def _are_consecutive(cls, rows: list[int] | None) -> list[int] | None:
        if rows and rows != list(range(rows[0], rows[0] + len(rows))):
            raise Invalid.of("settings/header-rows-apart")
        return rows

    @field_validator("file_name", "sheet_name")
    @classmethod
    def _names_columns(cls, pattern: str | None) -> str | None:
        names = re.findall(r"\{(\w+)\}", pattern or "")
        if pattern is not None and (not names or len(set(names)) < len(names) or "}{" in pattern):
            raise Invalid.of("settings/invalid-name-pattern")
        return pattern


def matches(name: str, pattern: str) -> bool:
    """`name` is a file's path from `inputs/census`. The pattern may leave out the year, or every folder."""
    forms = (name.lower(), name.lower().partition("/")[2], name.lower().rpartition("/")[2])
    return any(fnmatchcase(form, pattern.lower()) for form in forms)


class InputFormat(FileFormat):
    """How one input is read: `[inputs.returns]`, `[inputs.census]`."""

    files: dict[str, FileFormat] = {}
    """Census only: settings for the extracts whose names match a pattern, such as `"0042*"` or `"2025/*"`."""
    workbook: str | None = None
    """The workbook in `inputs/` that has this input on a sheet, where it is named for another input."""
    database: Database | None = None
    """A table or query that gives this input's rows."""
    grids: dict[str, PrintedGrid] = {}
    """Census only: a report's printed tables of members, each under a name. See [Grids](../grids.md)."""

    def patterns_for(self, name: str) -> tuple[str, ...]:
        """The patterns that an extract matches."""
        return tuple(key for key in self.files if matches(name, key))

    def grids_in(self, name: str) -> dict[str, PrintedGrid]:
        """The grids that are read from a file."""
        return {
            key: one for key, one in self.grids.items() if any(matches(name, to) for to in listed(one.file))
        }

    def overridden(self, patterns: tuple[str, ...] = ()) -> FileFormat:
        """These settings, with those of each pattern laid over them in turn."""
        keys = self.model_dump(exclude={"files", "workbook", "database", "grids"})
        for pattern in patterns:
            overrides = self.files[pattern].model_dump(exclude_unset=True)
            merged = ("columns", "codes", "units", "fill")
            keys |= overrides | {name: keys[name] | overrides.get(name, {}) for name in merged}
        return FileFormat(**keys)


class CensusPolicy(Section):
    """What is asked about members, and what happens when an employer's extract cannot be used."""

    carry_forward: bool | list[str] = False
    """The employers, or `true` for any, whose last census stands in for a bad or missing extract."""
    pay_jump: Ratio = Field(default=0.5, gt=0)
    """A member whose pay or pension moves by more than this share is flagged."""
    pay_increase: Rate | None = Field(default=None, gt=-1)
    """The rise from `prior_salary` to the coming year's pay. Without it, the tier's `salary_growth`."""
    service_jump: float = Field(default=1.5, ge=1)
    """A member whose service rises by more years than this, or falls, is flagged."""
    without_actives: bool | list[str] = False
    """The employers, or `true` for all, whose actives have really left, so that a census with only their
    retirees is whole, and not [an early one](../calendar.md#a-census-of-retirees-alone)."""

    def is_without_actives(self, employer: str) -> bool:
        named = self.without_actives
        return named if isinstance(named, bool) else employer in named

    def may_carry(self, employer: str) -> bool:
        return self.carry_forward if isinstance(self.carry_forward, bool) else employer in self.carry_forward


class IntakeSections(CoreSections):
    inputs: dict[str, InputFormat] = {}
    gates: Gates = Field(default_factory=Gates)
    census: CensusPolicy = Field(default_factory=CensusPolicy)
