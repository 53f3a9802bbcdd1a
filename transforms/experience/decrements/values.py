"""A proposed table as plan.toml writes it, with the files that it names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from schemas.policy.keys import Keys
from schemas.policy.tables import MOST_FACTOR, Mortality, Rates, Source
from schemas.results.experience_proposals import ExperienceTableFiles
from transforms.experience.table_files import short_form, written
from transforms.liabilities.grids import AGES, Array, RateTables

_SEX_KEYS = {"M": "male", "F": "female"}
_OF_MORTALITY = ("improvement", "base_year", "project_to", "floor")
_MOST_LINES = 3
"""More factors than this go in a file."""


@dataclass(frozen=True)
class Piece:
    """One sex's table. `rows` are those of the file that its key `names_file` is to name."""

    keys: Keys
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    names_file: str = ""

    def is_like(self, other: "Piece") -> bool:
        return self.keys == other.keys and self.rows.equals(other.rows)


def as_it_is(table: Rates, sex: str) -> Piece:
    """With what the sexes have in common folded in."""
    source = table.for_sex(sex)
    named = {path for part in source.parts(sex) for path in part.joined.paths}
    own = source.model_copy(
        update={"files": {path: one for path, one in source.files.items() if path in named}}
    )
    keys = written(own)
    return Piece(keys if isinstance(keys, dict) else {"table": keys})


def multiplied(table: Rates, sex: str, by_age: Array, tables: RateTables) -> Piece:
    """The table times a multiplier for each age: as `multiplier` if they are all alike, else as factors."""
    keys, source = as_it_is(table, sex).keys, table.for_sex(sex)
    if np.ptp(by_age) == 0:
        product = min(_tidy(source.multiplier * by_age[0]), MOST_FACTOR)
        return Piece(
            {
                key: one
                for key, one in (keys | {"multiplier": product}).items()
                if (key, one) != ("multiplier", 1)
            }
        )
    had = Source.model_construct(table=[1.0], factors=source.factors, factor_table=source.factor_table)
    factors = [min(_tidy(one), MOST_FACTOR) for one in by_age * tables.grid(had, sex).at(age=AGES)]
    keys = {key: one for key, one in keys.items() if key not in ("factors", "factor_table")}
    lines = [
        {"from_age": age, "factor": one}
        for age, one in enumerate(factors)
        if not age or one != factors[age - 1]
    ]
    if len(lines) <= _MOST_LINES:
        return Piece(keys | {"factors": [{"factor": factors[0]}, *lines[1:]]})
    return Piece(keys, pl.DataFrame({"age": AGES, "rate": factors}), "factor_table")


def _tidy(number: float) -> float:
    return round(float(number), 10)


def tabulated(rows: pl.DataFrame) -> Piece:
    """A rate for a year of service was measured over all of that year, so it holds until the next."""
    keys = {"between": "step"} if "service" in rows.columns else {}
    return Piece(keys, rows.with_columns(pl.col("rate").round(6)), "table")


def assembled(start: Rates, pieces: Mapping[str, Piece], path: str) -> tuple[Rates, pl.DataFrame]:
    """The table of both sexes, with the improvement of the one that it started from, and its files' rows.

    `path` is that of its file, without the suffix.
    """
    keys, files = Keys(), [ExperienceTableFiles.no_rows()]
    alike = pieces["M"].is_like(pieces["F"])
    for sex, piece in list(pieces.items())[: 1 if alike else None]:
        own = piece.keys
        if piece.names_file:
            file = (
                path
                + "-factors" * (piece.names_file == "factor_table")
                + ("" if alike else f"-{_SEX_KEYS[sex]}")
                + ".csv"
            )
            files.append(ExperienceTableFiles.conform(piece.rows.with_columns(file=pl.lit(file))))
            own = own | {piece.names_file: file}
        keys |= own if alike else {_SEX_KEYS[sex]: short_form(own)}
    if not isinstance(start, Mortality):
        return Rates.model_validate(keys), pl.concat(files)
    return Mortality.model_validate(keys | {key: getattr(start, key) for key in _OF_MORTALITY}), pl.concat(
        files
    )
