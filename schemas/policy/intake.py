"""How input files are read, and the gates that they must pass."""

import codecs
from fnmatch import fnmatchcase
from typing import Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from schemas.policy.base import Rate, Ratio, Section
from schemas.policy.core import CoreSections

Gate = Literal[
    "headcount", "payroll", "average_age", "average_benefit", "missing_employer", "returns", "survey_weights"
]
GATES: tuple[str, ...] = get_args(Gate)


class FileFormat(Section):
    """What a file does not say about itself."""

    dollars: Literal["units", "thousands", "millions", "billions"] | None = None
    """What the amounts of money are counted in, if not in single dollars."""
    rates: Literal["fraction", "percent"] | None = None
    """With `percent`, a bare 7.25 is 7.25%."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the file's own numbers do not show it."""
    dates: Literal["month_first", "day_first"] | None = None
    """The order of a date such as 01/02/1980, where the file's own dates do not show it."""
    encoding: str | None = None
    """The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252, such as `cp1250`."""
    sheet: str | list[str] | None = None
    """The sheet, or sheets, to read where several of a workbook have the input's columns."""
    columns: dict[str, str] = {}
    """The column that a header stands for: `"Emp #" = "member_id"`."""
    ignore: list[str] = []
    """Headers of columns to leave out."""
    codes: dict[str, dict[str, str]] = {}
    """For a column, what the file's codes stand for: `status = { A = "active" }`."""

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(codecs.lookup(name).name)
        except (LookupError, ValueError):
            raise ValueError('this is not a text encoding. Name one, like "cp1250"') from None
        return name


class InputFormat(FileFormat):
    """How one input is read: `[inputs.returns]`, `[inputs.census]`."""

    files: dict[str, FileFormat] = {}
    """Census only: settings for the extracts whose names match a pattern, such as `"0042*"` or `"2025/*"`."""

    def patterns_for(self, name: str) -> tuple[str, ...]:
        """The patterns that an extract matches. `name` is its path from `inputs/census`."""
        forms = (name.lower(), name.lower().partition("/")[2], name.lower().rpartition("/")[2])
        return tuple(key for key in self.files if any(fnmatchcase(form, key.lower()) for form in forms))

    def overridden(self, patterns: tuple[str, ...] = ()) -> FileFormat:
        """These settings, with those of each pattern laid over them in turn."""
        keys = self.model_dump(exclude={"files"})
        for pattern in patterns:
            own = self.files[pattern].model_dump(exclude_unset=True)
            keys |= own | {name: keys[name] | own.get(name, {}) for name in ("columns", "codes")}
        return FileFormat(**keys)


class Gates(Section):
    """Whether a year is believable beside the last. A gate that fails warns, unless it is in `block`."""

    block: list[Gate] = []
    """The gates whose failure stops the run, until the data is corrected or `waivers` has a reason."""
    skip: list[Gate] = []
    """The gates that are not checked."""
    min_members: int = Field(default=10, ge=1)
    """An employer with fewer members than this is gated only as a part of the whole plan."""
    headcount: Ratio = Field(default=0.25, ge=0)
    """The largest change in the number of members, as a share."""
    payroll: Ratio = Field(default=0.30, ge=0)
    """The largest change in actives' total pay, as a share."""
    average_age: float = Field(default=5, ge=0)
    """The largest change in members' average age, in years."""
    average_benefit: Ratio = Field(default=0.25, ge=0)
    """The largest change in the average pension in payment, as a share."""
    lowest_return: Rate = -0.30
    """The lowest believable return of a fund for a year."""
    highest_return: Rate = 0.40
    """The highest believable return of a fund for a year."""
    survey_weights: Rate = Field(default=0.001, ge=0)
    """How far the weights of `allocation` may add up from 1."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if both := [gate for gate in self.block if gate in self.skip]:
            raise ValueError(f"{both[0]} is in both block and skip. Take it out of one")
        if self.lowest_return > self.highest_return:
            raise ValueError("lowest_return is above highest_return. Swap or correct them")
        return self

    def idle_keys(self) -> dict[str, str]:
        keys = {"returns": ("lowest_return", "highest_return"), "missing_employer": ()}
        return {key: f"{gate} is in skip" for gate in self.skip for key in keys.get(gate, (gate,))}


class CensusPolicy(Section):
    """What is asked about members, and what happens when an employer's extract cannot be used."""

    carry_forward: bool | list[str] = False
    """The employers, or `true` for any, whose last census stands in for a bad or missing extract."""
    pay_jump: Ratio = Field(default=0.5, gt=0)
    """A member whose pay or pension moves by more than this share is flagged."""
    service_jump: float = Field(default=1.5, ge=1)
    """A member whose service rises by more years than this, or falls, is flagged."""

    def may_carry(self, employer: str) -> bool:
        return self.carry_forward if isinstance(self.carry_forward, bool) else employer in self.carry_forward


class IntakeSections(CoreSections):
    inputs: dict[str, InputFormat] = {}
    gates: Gates = Field(default_factory=Gates)
    census: CensusPolicy = Field(default_factory=CensusPolicy)
