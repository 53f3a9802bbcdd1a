"""Where an input comes from, when that is not a plain file: a database, or text in fixed widths."""

import re
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.errors import Invalid
from schemas.policy.base import Section
from schemas.policy.core import FIRST_YEAR, LAST_YEAR

YEAR = "{year}"

_NAME = r'(?:[^\W\d][\w$]*|"[^"]+")'
_AREA = re.compile(r"[A-Za-z]{1,3}(\d{1,7})?:[A-Za-z]{1,3}(\d{1,7})?")


def _areas(areas: str | list[str] | None) -> str | list[str] | None:
    if not all(map(_AREA.fullmatch, [areas] if isinstance(areas, str) else areas or [])):
        raise Invalid.of("settings/invalid-area")
    return areas


Areas = Annotated[str | list[str] | None, AfterValidator(_areas)]


class Database(Section):
    """An input's rows in a PostgreSQL database. [Sources](../sources.md#a-database) has an example."""

    env: str | None = None
    """The name of the environment variable that holds the address, `postgresql://...`."""
    secret: str | None = None
    """The name of the Prefect Secret block that holds it, in place of `env`."""
    table: str | None = None
    """The table or view, as `members` or `pensions.members`."""
    query: str | None = None
    """One `select`, in place of `table`."""
    years: list[int] = []
    """Census only: the years to read. `{year}` in `table` or `query` stands for each of them."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        """These are checked together, since an error in a single key would print its value."""
        if (self.env is None) == (self.secret is None):
            raise Invalid.of("settings/database-needs-one-address")
        if self.env is not None and not re.fullmatch(r"[A-Za-z_]\w*", self.env):
            raise Invalid.of("settings/invalid-database-env")
        if self.secret is not None and not re.fullmatch(r"[a-z0-9-]+", self.secret):
            raise Invalid.of("settings/invalid-database-secret")
        if bool(self.table) == bool(self.query):
            raise Invalid.of("settings/database-needs-one-source")
        if self.table and not re.fullmatch(rf"{_NAME}(\.{_NAME})?", self.table.replace(YEAR, "0")):
            raise Invalid.of("settings/invalid-database-table")
        if not all(FIRST_YEAR <= year <= LAST_YEAR for year in self.years):
            raise Invalid.of("settings/database-year-out-of-range", first=FIRST_YEAR, last=LAST_YEAR)
        if len(set(self.years)) > 1 and YEAR not in self.select():
            raise Invalid.of("settings/database-years-alike")
        return self

    def select(self, year: int | None = None) -> str:
        query = (self.query or f"select * from {self.table}").strip().rstrip(";")
        return query if year is None else query.replace(YEAR, str(year))


class Position(Section):
    """Where a column stands in each line. `[1, 9]` is short for `{ first = 1, last = 9 }`."""

    first: int = Field(ge=1, le=100_000)
    """Its first character, counted from 1."""
    last: int = Field(ge=1, le=100_000)
    """Its last character."""
    decimals: int = Field(0, ge=0, le=10)
    """The digits that come after an implied decimal point: with 2, `0001250` is 12.50."""

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, value: Any) -> Any:
        if isinstance(value, list) and len(value) == 2:
            return {"first": value[0], "last": value[1]}
        if not isinstance(value, dict | Position):
            raise Invalid.of("settings/invalid-position")
        return value

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.last < self.first:
            raise Invalid.of("settings/position-reversed")
        return self


class FixedWidth(Section):
    """The layout of a text file whose columns stand at fixed places."""

    layout: dict[str, Position] = Field(min_length=1, max_length=2000)
    """Each column's position, by its name: `member_id = [1, 9]`."""
    starts_with: str | None = Field(None, min_length=1)
    """Only lines that begin with this are rows, where the file also has a header or trailer record."""

    @model_validator(mode="after")
    def _has_no_overlap(self) -> Self:
        for (name, one), (following, other) in pairwise(self.in_order()):
            if other.first <= one.last:
                raise Invalid.of("settings/positions-overlap", names=[name, following])
        return self

    def in_order(self) -> list[tuple[str, Position]]:
        return sorted(self.layout.items(), key=lambda named: named[1].first)
