"""A report's printed tables of members, read as a census: `[inputs.census.grids.NAME]`."""

import re
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, StrictFloat, StrictInt, field_validator, model_validator

from schemas.errors import Invalid
from schemas.policy.base import Rate, Section
from schemas.policy.sources import Areas

Axis = Literal["age", "service"]
Value = StrictInt | StrictFloat | str | date
Names = str | list[str] | None

_FIGURE = re.compile(
    r"(count|unused)|(?:(yearly|quarterly|monthly|semimonthly|biweekly|weekly) )?(total|average)"
    r"(?: in (dollars|thousands|millions))?"
)


class Measure(NamedTuple):
    """An entry of `figures`. `period` and `scale` are None where it does not state them."""

    kind: str
    period: str | None = None
    scale: str | None = None

    @classmethod
    def of(cls, text: str) -> Self:
        if not (found := _FIGURE.fullmatch(text)):
            raise Invalid.of("grids/invalid-figure")
        return cls(found[1] or found[3], found[2], "units" if found[4] == "dollars" else found[4])


def _figure(text: str) -> str:
    Measure.of(text)
    return text


def listed(setting: object) -> list[Any]:
    """A setting that takes one value or a list of them."""
    return [] if setting is None else setting if isinstance(setting, list) else [setting]


class Members(Section):
    """Some of a grid's members. Each key that is given must hold."""

    age_from: float | None = Field(default=None, ge=0, le=120)
    """This age or older, counted as the grid's bands count it."""
    age_under: float | None = Field(default=None, gt=0, le=121)
    """Younger than this age."""
    service_from: float | None = Field(default=None, ge=0, le=100)
    """At least this much exact service."""
    service_under: float | None = Field(default=None, gt=0, le=100)
    """Less than this much exact service."""
    status: Names = None
    """This status, or any of a list."""
    sex: Literal["M", "F"] | None = None
    """This sex."""
    tier: Names = None
    """This tier, or any of a list, as the table or an earlier setting gave it."""
    employer_id: Names = None
    """This employer, or any of a list."""
    form: Names = None
    """This form of payment, or any of a list."""


class Rule(Section):
    """Something that a report leaves out, for some of a grid's members."""

    where: Members = Field(default_factory=Members)
    """The members whom it is for. Without it, all."""
    share: Rate = Field(default=1, ge=0)
    """The share of those members whom it is for, in every cell alike."""
    set: dict[str, Value | Annotated[list[Value], Field(min_length=1, max_length=50)]] = {}
    """Values as `fill` takes them. Lists of one length divide the members into equal shares."""
    women: Rate | None = Field(default=None, ge=0)
    """The share of women, where the table prints no sex."""
    total: dict[str, Annotated[float, Field(ge=0)]] = {}
    """A published total to share among them, in dollars: `{ contribution_balance = 829_700_000 }`."""
    multiple: dict[str, Annotated[float, Field(ge=0)]] = {}
    """A column as a multiple of `by`: `{ original_benefit = 0.8 }`, with `by = ["benefit"]`."""
    by: list[str] = []
    """The columns to whose product a `total` or a `multiple` is proportional: `["salary", "service"]`."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.set or self.total or self.multiple or self.women is not None):
            raise Invalid.of("grids/empty-rule")
        if len({len(one) for one in self.set.values() if isinstance(one, list)}) > 1:
            raise Invalid.of("grids/uneven-lists")
        if self.multiple and not self.by:
            raise Invalid.of("grids/multiple-of-nothing")
        return self

    def unused_keys(self) -> dict[str, str]:
        return {} if self.total or self.multiple else {"by": "the rule has no total or multiple"}


class PrintedGrid(Section):
    """A table of members by age and service, or by age, as a report prints it."""

    file: str | Annotated[list[str], Field(min_length=1)]
    """Its file in a year's census folder, or a list in the order of `figures`. A name may have a `*`."""
    sheet: Names = None
    """The sheet, or the sheets in the order of `figures`. Without it, all of a workbook's."""
    area: Areas = None
    """The cells to read, with their headings: `"A3:M40"`, or a list of areas."""
    down: Axis | list[Axis] | None = None
    """What the bands down the side are. With a row for each cell, `["age", "service"]`."""
    across: Axis | None = None
    """What the bands across the top are, if there are any."""
    figures: list[Annotated[str, AfterValidator(_figure)]]
    """What is printed for each cell, in reading order: `count`, `total`, `average` or `unused`. An amount
    may have units, as in `"monthly total in thousands"`."""
    labels: dict[str, str | dict[str, str]] = {}
    """What a label, heading or title stands for: `"In DROP" = "retired"`, `"Police" = { tier = "p" }`."""
    ignore: list[str] = []
    """The rows and columns to leave out, by label or by place: `["Average Age", "column M", "row 40"]`."""
    withheld: Literal["average"] | Annotated[StrictFloat | StrictInt, Field(ge=0)] | None = None
    """What stands in for an amount printed as `*`: the status's `average`, or dollars a year for each."""
    pay: Literal["coming_year", "last_year"] = "coming_year"
    """The year of the actives' pay. Last year's is raised as `prior_salary` is."""
    ages: Literal["last_birthday", "nearest_birthday"] = "last_birthday"
    """How the bands count age: 25-29 runs from 25 to 30, or from 24.5 to 29.5."""
    service: Literal["completed", "nearest"] = "completed"
    """How the bands count years of service: 5-9 runs from 5 to 10, or from 4.5 to 9.5."""
    youngest_age: int | None = Field(default=None, ge=0, le=119)
    """Where the first band of age begins. Without it, an open band is as wide as the next, up to 10 years."""
    oldest_age: int | None = Field(default=None, ge=0, le=119)
    """The last age in the last band. Without it, an open band is as wide as the one before, up to 10."""
    longest_service: float | None = Field(default=None, gt=0, le=80)
    """The exact service at which the last band ends. Without it, as for `oldest_age`."""
    entry_age: float = Field(default=18, ge=14, le=60)
    """The youngest age at which service can have begun."""
    amounts_by_age: Rate = Field(default=0, ge=-0.25, le=0.25)
    """The change in pay or pension for each year of age, within a cell or a rule's `total`."""
    women: Rate | None = Field(default=None, ge=0)
    """The share of women in every cell, where the table prints no sex."""
    fill: dict[str, Value] = {}
    """The value of any census column that the table lacks, or of `start_age`, `end_age`, `years_paid` or
    `years_left`, which give a pension's dates."""
    rules: dict[str, Rule] = {}

    @property
    def measures(self) -> list[Measure]:
        return list(map(Measure.of, self.figures))

    @property
    def axes(self) -> list[Axis]:
        return [*listed(self.down), *listed(self.across)]

    @field_validator("figures")
    @classmethod
    def _has_each_once(cls, figures: list[str]) -> list[str]:
        kinds = [kind for one in figures if (kind := Measure.of(one).kind) != "unused"]
        if "count" not in kinds or len(set(kinds)) < len(kinds):
            raise Invalid.of("grids/figures-need-a-count")
        return figures

    @model_validator(mode="after")
    def _has_ages(self) -> Self:
        if "age" not in self.axes or len(set(self.axes)) < len(self.axes):
            raise Invalid.of("grids/needs-ages")
        return self

    def unused_keys(self) -> dict[str, str]:
        keys = () if "service" in self.axes else ("service", "longest_service", "entry_age")
        return dict.fromkeys(keys, "the grid has no bands of service")
