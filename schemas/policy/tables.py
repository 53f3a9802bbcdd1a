"""`[tiers.NAME.tables]`: where each table of rates comes from, and how it is adjusted."""

import json
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from schemas.errors import Invalid
from schemas.policy.base import Rate, Ratio, Section, as_rate
from schemas.policy.table_format import TableFormat

XTBML = (".xml", ".xtbml")
FACTORS = ".factor_table"
MOST_FACTOR = 10
MOST_WAGE_INFLATION = 0.2

_NOT_NAMED = "`table` does not name this file"
_NAMED_BY_VALUE = ("sheet", "column", "rates", "between")


def _one_source(value: object) -> float | str:
    if isinstance(value, str) and not re.fullmatch(r"[-−+\d.\s]*%?\s*", value):
        if value.lower().startswith("soa:") and not re.fullmatch(r"soa:\d+(/.+)?", value):
            raise Invalid.of("settings/invalid-soa-id")
        return value
    rate = as_rate(value)
    if not isinstance(rate, int | float) or rate != rate:
        raise Invalid.of("settings/not-a-table-or-rate")
    return float(rate)


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _sources(value: object) -> list[float | str]:
    return [_one_source(one) for one in _listed(value)]


_NO_SETTINGS = TableFormat.model_construct()


class Joined(TableFormat):
    """A table, or several joined. A bare number, path or `"soa:ID"` is short for `{ table = ... }`."""

    table: Annotated[list[float | str], BeforeValidator(_sources)] | None = None
    """A number, a file's path (.csv, .xlsx, .parquet, or the SOA's .xml) or `"soa:ID"`. A list joins
    tables: each age or service takes the first that covers it."""
    files: dict[str, TableFormat] = {}
    """Settings for one file of a list alone, by its path: `files."tables/select.csv".area = "A3:F9"`."""
    multiplier: Ratio = Field(1.0, ge=0, le=10)
    """Each rate is multiplied by this."""
    age_shift: int = Field(0, ge=-20, le=20)
    """Years added to the age before the look-up: 2 is a set-forward, −2 a set-back."""

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Joined) else {"table": value}

    def unused_keys(self) -> dict[str, str]:
        return {f"files.{name}": _NOT_NAMED for name in self.files if name not in self.paths}

    @staticmethod
    def is_xtbml(name: str) -> bool:
        return name.startswith("soa:") or name.lower().endswith(XTBML)

    @staticmethod
    def is_workbook(name: str) -> bool:
        return name.lower().endswith((".xlsx", ".xls", ".xlsm"))

    @property
    def paths(self) -> list[str]:
        """The files and SOA ids in `table`."""
        return [table for table in self.table or [] if isinstance(table, str)]

    def stored_as(self, name: str) -> str:
        """What a run calls one of this source's files among its stored rates."""
        own = self.settings_of(name)
        others = {key: value for key, value in own.given().items() if key not in _NAMED_BY_VALUE}
        layout = json.dumps(others, sort_keys=True, ensure_ascii=False) if others else None
        return ", ".join(filter(None, (name, own.sheet, *own.chosen, own.rates, own.between, layout)))

    def settings_of(self, name: str) -> TableFormat:
        """Those of one of its files. In a list, a layout is for the workbooks, or else the other files."""
        names, shared = self.paths, self.given()
        if name.startswith("soa:") and not all(map(self.is_xtbml, names)):
            shared = {}
        elif any(map(self.is_workbook, names)) and not self.is_workbook(name):
            shared = {key: shared[key] for key in ("rates", "between") if key in shared}
        return _NO_SETTINGS.model_copy(update=shared | self.files.get(name, _NO_SETTINGS).given())


class Factor(Section):
    """A line of `factors`."""

    from_age: int = Field(0, ge=0, le=120)
    """The first age to which it applies."""
    factor: Ratio = Field(ge=0, le=MOST_FACTOR)
    """The rates are multiplied by this until the next line's age."""


class Scaled(Joined):
    """A table of rates, times factors by age."""

    factors: list[Factor] | None = Field(None, min_length=1)
    """Multipliers by the member's own age: `[{ factor = 0.85 }, { from_age = 75, factor = 1.1 }]`. Below
    the first line's age, the rates are unchanged."""
    factor_table: Joined | None = None
    """A file of multipliers by the member's own age, and by sex if wanted."""

    @model_validator(mode="after")
    def _has_one_set_of_factors(self) -> Self:
        if self.factors and self.factor_table:
            raise Invalid.of("settings/factors-and-factor-table")
        if self.factor_table and not self.factor_table.table:
            raise Invalid.of("settings/no-table", key="factor_table")
        return self

    @field_validator("factors")
    @classmethod
    def _ages_rise(cls, factors: list[Factor] | None) -> list[Factor] | None:
        if any(one.from_age >= following.from_age for one, following in pairwise(factors or [])):
            raise Invalid.of("settings/factor-ages-do-not-rise")
        return factors


class Share(Scaled):
    """One table of a blend."""

    weight: Ratio = Field(gt=0, le=1)
    """Its share of each rate."""
    sex: Literal["male", "female"] | None = None
    """In a file that has both sexes, whose rates to take for every member. Without it, the member's own."""

    @model_validator(mode="after")
    def _names_a_table(self) -> Self:
        if not self.table:
            raise Invalid.of("settings/no-table", key="blend")
        return self

    def sex_for(self, sex: str) -> str:
        """Whose rates a member of this sex takes."""
        return self.sex[0].upper() if self.sex else sex


class Part(NamedTuple):
    """One `table` within a source. `key` leads from the source to it, and `sex` is whose rates it gives."""

    key: str
    sex: str
    joined: Joined

    @property
    def is_factors(self) -> bool:
        return self.key.endswith(FACTORS)


class Source(Scaled):
    """A table of rates, or a blend. A bare number, path or `"soa:ID"` is short for `{ table = ... }`."""

    blend: list[Share] | None = None
    """In place of `table`, a weighted average: `[{ table = "soa:3400", weight = 0.8 }, ...]`. The weights
    add up to 1. It comes before any improvement."""

    @model_validator(mode="after")
    def _is_one_table_or_a_whole_blend(self) -> Self:
        if self.blend is not None and self.table:
            raise Invalid.of("settings/table-and-blend")
        if self.blend is not None and abs((total := math.fsum(one.weight for one in self.blend)) - 1) > 1e-9:
            raise Invalid.of("settings/blend-weights", total=total)
        return self

    def unused_keys(self) -> dict[str, str]:
        return {}  # Its table may be that of both sexes, which `Rates` knows.

    def shares(self) -> list[Share]:
        """The blend's tables, with the settings and the shift that they have in common."""
        return [
            share.model_copy(
                update=self.given()
                | share.given()
                | {"files": self.files | share.files, "age_shift": self.age_shift + share.age_shift}
            )
            for share in self.blend or []
        ]

    def parts(self, sex: str) -> Iterator[Part]:
        """Every `table` that a member of this sex draws on: its own or the blend's, and those of factors."""
        sources: list[tuple[str, str, Scaled]] = [("", sex, self)]
        sources += [(f".blend[{n}]", one.sex_for(sex), one) for n, one in enumerate(self.shares(), 1)]
        for key, whose, source in sources:
            if source.table:
                yield Part(key, whose, source)
            if source.factor_table:
                yield Part(key + FACTORS, whose, source.factor_table)

    def label(self) -> str:
        """Its tables as plan.toml names them, for a message."""
        shared = (table for share in self.blend or [] for table in share.table or [])
        return ", ".join(map(str, self.table or shared))


class Rates(Source):
    """One table for both sexes, or one for each."""

    male: Source | None = None
    """The table for men, in place of `table` or `blend`."""
    female: Source | None = None
    """The table for women, in place of `table` or `blend`."""

    @model_validator(mode="after")
    def _names_a_table(self) -> Self:
        own = [sexed and (sexed.table or sexed.blend) for sexed in (self.male, self.female)]
        if not (self.table or self.blend or all(own)):
            raise Invalid.of("settings/no-table-for-a-sex")
        if (self.table or self.blend) and all(own):
            raise Invalid.of("settings/table-beside-both-sexes", key="blend" if self.blend else "table")
        return self

    def unused_keys(self) -> dict[str, str]:
        men, women = (
            [path for part in self.for_sex(sex).parts(sex) for path in part.joined.paths] for sex in "MF"
        )
        scopes = (("", self, men + women), ("male.", self.male, men), ("female.", self.female, women))
        unused = {
            f"{prefix}files.{name}": _NOT_NAMED
            for prefix, source, named in scopes
            for name in (source.files if source else ())
            if name not in named
        }
        for key in ("factors", "factor_table"):
            if all(sexed and (sexed.factors or sexed.factor_table) for sexed in (self.male, self.female)):
                unused[key] = "`male` and `female` have their own factors"
        return unused

    def for_sex(self, sex: str) -> Source:
        """One sex's table, with the multiplier and the shift for both sexes on top of its own."""
        sexed = (self.male if sex == "M" else self.female) or Source.model_construct()
        named = sexed if sexed.table or sexed.blend else self
        scaled = sexed if sexed.factors or sexed.factor_table else self
        return Source.model_construct(
            **self.given() | sexed.given(),
            table=named.table,
            blend=named.blend,
            factors=scaled.factors,
            factor_table=scaled.factor_table,
            files=self.files | sexed.files,
            multiplier=sexed.multiplier * self.multiplier,
            age_shift=sexed.age_shift + self.age_shift,
        )

    def every_part(self) -> Iterator[Part]:
        """The parts for men, and then those for women."""
        for sex in "MF":
            yield from self.for_sex(sex).parts(sex)

    def stored(self) -> dict[str, tuple[str, Part]]:
        """Every file and SOA id that this names, with where, by the name under which a run stores it."""
        return {
            part.joined.stored_as(path): (path, part)
            for part in self.every_part()
            for path in part.joined.paths
        }


class MeritScale(Source):
    """One sex's pay growth, where `table` has only merit. Its multiplier is for the merit alone."""

    merit_multiplier: float
    wage_inflation: list[float]
    compounds: bool


class PayGrowth(Rates):
    """The rise in pay: all of it, or merit on top of wage inflation."""

    wage_inflation: Annotated[list[Rate], BeforeValidator(_listed), Field(min_length=1)] | None = None
    """The rise that everyone gets, where the table has only merit. A list gives parts that add up to it,
    such as inflation and real wage growth: `[0.0325, 0.0075]`."""
    merit: Literal["added", "compounded"] | None = None
    """How the table's rate m goes with `wage_inflation` w: as w + m, or as (1 + w) × (1 + m) − 1."""

    @model_validator(mode="after")
    def _says_how_they_combine(self) -> Self:
        if self.wage_inflation and not self.merit:
            raise Invalid.of("settings/wage-inflation-without-merit")
        if self.merit and not self.wage_inflation:
            raise Invalid.of("settings/merit-without-wage-inflation")
        if not -0.1 <= sum(self.wage_inflation or []) <= MOST_WAGE_INFLATION:
            raise Invalid.of("settings/wage-inflation-out-of-range", low=-0.1, high=MOST_WAGE_INFLATION)
        return self

    def for_sex(self, sex: str) -> Source:
        source = super().for_sex(sex)
        if not self.wage_inflation:
            return source
        keys: dict[str, Any] = dict(source) | {"multiplier": 1.0}
        return MeritScale.model_construct(
            **keys,
            merit_multiplier=source.multiplier,
            wage_inflation=self.wage_inflation,
            compounds=self.merit == "compounded",
        )


class Mortality(Rates):
    """A mortality table, which may improve from one calendar year to the next."""

    improvement: Rates | None = None
    """The yearly fall in mortality, by age and calendar year: a scale such as MP-2020, or a number."""
    base_year: int | None = Field(None, ge=1900, le=2200)
    """The calendar year of the table's rates, from which they improve: 2010 for Pub-2010."""
    project_to: int | None = Field(None, ge=1900, le=2200)
    """Static improvement: every year has this calendar year's rates. Without it, improvement never stops."""
    floor: Rates | None = None
    """The least rate, after every adjustment: a number, or `{ male, female }`."""

    @model_validator(mode="after")
    def _improves_from_a_year(self) -> Self:
        if self.improvement and self.base_year is None:
            raise Invalid.of("settings/improvement-without-base-year")
        if self.project_to and not self.improvement:
            raise Invalid.of("settings/project-to-without-improvement")
        return self

    def unused_keys(self) -> dict[str, str]:
        return super().unused_keys() | ({} if self.improvement else {"base_year": "there is no improvement"})


class TierTables(Section):
    """A tier's assumptions. A table is required only when some member needs it."""

    salary_growth: PayGrowth | None = None
    """The rise in pay from one year to the next."""
    termination: Rates | None = None
    """The rate of termination, for those who cannot yet retire."""
    retirement: Rates | None = None
    """The rate of retirement, for those who can."""
    retirement_early: Rates | None = None
    """The rate for those who meet only `early`. Without it, `retirement` applies."""
    disability: Rates | None = None
    """The rate of disability. Without it, nobody becomes disabled."""
    duty_disability: Rates | None = None
    """The rate of disability in the line of duty, on top of `disability`."""
    duty_death: Rates | None = None
    """The rate of death in the line of duty, on top of `mortality_active`."""
    drop: Rates | None = None
    """The rate of entering the DROP, for those who can, on top of retirement."""
    retirement_in_window: Rates | None = None
    """The rate of retirement for those who could enter the DROP instead. Without it, `retirement` applies."""
    mortality_active: Mortality | None = None
    """Mortality in service, and until a deferred pension starts."""
    mortality_retired: Mortality | None = None
    """Mortality once a pension has started."""
    mortality_disabled: Mortality | None = None
    """Mortality of disabled members. Without it, `mortality_retired` applies."""
    mortality_duty_disabled: Mortality | None = None
    """Mortality of those disabled in the line of duty. Without it, that of other disabled members applies."""
    mortality_beneficiary: Mortality | None = None
    """Mortality of spouses and beneficiaries. Without it, `mortality_retired` applies."""

    def named(self) -> Iterator[tuple[str, Rates]]:
        """Each table that is given, by its key. An improvement scale is `KEY.improvement`."""
        for key, rates in self:
            if rates is not None:
                yield key, rates
            if isinstance(rates, Mortality) and rates.improvement:
                yield f"{key}.improvement", rates.improvement
            if isinstance(rates, Mortality) and rates.floor:
                yield f"{key}.floor", rates.floor
