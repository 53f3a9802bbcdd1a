"""`[tiers.NAME.tables]`: where each table of rates comes from, and how it is adjusted."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from schemas.policy.base import Rate, Ratio, Section
from schemas.policy.intake import FileFormat

Key = Literal["age", "entry_age", "service", "service_year", "years_to_retirement", "calendar_year"]
XTBML = (".xml", ".xtbml")

_RATE: TypeAdapter[float] = TypeAdapter(Rate)
_KEY = f"({'|'.join(get_args(Key))})"
_PART = rf"(male|female|{_KEY} [^,]+)"
_MEANING = re.compile(rf"{_KEY}(_from|_to)?|sex|label|note|rate|{_PART}(, ?{_PART})*")


def _one_source(value: object) -> float | str:
    if isinstance(value, str) and not re.fullmatch(r"[-−+\d.\s]*%?\s*", value):
        if value.lower().startswith("soa:") and not re.fullmatch(r"soa:\d+(/.+)?", value):
            raise ValueError('this is not the id of a table of the SOA. Write it like "soa:3400"')
        return value
    try:
        rate = _RATE.validate_python(value)
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    if rate != rate:
        raise ValueError("this is not a number. Give a rate")
    return rate


def _sources(value: object) -> list[float | str]:
    return [_one_source(one) for one in (value if isinstance(value, list) else [value])]


class TableSettings(NamedTuple):
    """The keys of `Source` that say where one file has its rates, each in one form that can be hashed."""

    sheet: str | None = None
    column: tuple[str, ...] = ()
    area: tuple[str, ...] = ()
    header_rows: tuple[int, ...] | None = None
    columns: tuple[tuple[str, str], ...] = ()
    key_across: str | None = None
    ignore: tuple[str, ...] = ()
    ignore_others: bool = False
    codes: tuple[tuple[str, str, str], ...] = ()
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None


def _each(value: Any) -> tuple[Any, ...]:
    return () if value is None else tuple(value) if isinstance(value, list) else (value,)


class Source(Section):
    """A table of rates. A bare number, path or `"soa:ID"` is short for `{ table = ... }`."""

    table: Annotated[list[float | str], BeforeValidator(_sources)] | None = None
    """A number, a file's path (.csv, .xlsx, .parquet, or the SOA's .xml) or `"soa:ID"`. A list joins
    tables: each age or service takes the first that covers it."""
    sheet: str | None = None
    """The sheet, in a workbook with several, such as `"PubG-2010"`."""
    column: str | list[str] | None = None
    """Which of a file's tables: its heading, its title or its rows' label, such as `"Healthy Retiree"`. With
    a list, the one that has them all. Of an SOA id with several, words of its description, or its number."""
    area: str | list[str] | None = None
    """The cells to read, with the header: `"A3:J40"`, or `"A3:J"` to the end. A list reads several tables."""
    header_rows: list[Annotated[int, Field(ge=1)]] | None = None
    """The rows of the header, counted from the top of the file: `[3]` or `[3, 4]`. With `[]` there is none.
    Rows that are apart are the headers of several tables."""
    columns: dict[str, str] = {}
    """What a heading, `"column B"` or the header's `"cell B3"` stands for: a key such as `"age"` or `"sex"`;
    rates, as `"rate"`, `"male"`, `"female"` or `"male, service 0-4"`; a `"label"` of rows; or a `"note"`."""
    key_across: Key | None = None
    """The key whose values or bands are the headings of the rates."""
    ignore: list[str] = []
    """The columns to leave out, by heading or by letter: `["Exposure", "column K"]`."""
    ignore_others: bool = False
    """Leave out each column that `columns` and `column` do not name, unless it is headed only as a key, a
    band, a sex or `rate`."""
    codes: dict[Literal["sex", "rate"] | Key, dict[str, str]] = {}
    """For a key or the rates, what the codes stand for: `sex = { 1 = "M" }`, `rate = { "-" = "0" }`."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the file's own numbers do not show it."""
    encoding: str | None = None
    """The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252, such as `cp1250`."""
    rates: Literal["fraction", "percent", "per_thousand", "basis_points"] | None = None
    """What the file's rates are counted in, where it does not say."""
    between: Literal["linear", "step"] | None = None
    """For a file with rates at sample ages or years: a straight line between them, or each until the next.
    With `step`, a rate for a year of service also holds until the next whole year."""
    multiplier: Ratio = Field(1.0, ge=0, le=10)
    """Each rate is multiplied by this."""
    age_shift: int = Field(0, ge=-20, le=20)
    """Years added to the age before the look-up: 2 is a set-forward, −2 a set-back."""

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Source) else {"table": value}

    @field_validator("area", "encoding")
    @classmethod
    def _as_for_other_inputs(cls, value: Any, info: ValidationInfo) -> Any:
        try:
            FileFormat.model_validate({info.field_name: value})
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        return value

    @field_validator("columns")
    @classmethod
    def _known_meanings(cls, columns: dict[str, str]) -> dict[str, str]:
        if unknown := [meaning for meaning in columns.values() if not _MEANING.fullmatch(meaning)]:
            raise ValueError(
                f'a column cannot stand for "{unknown[0]}". Give one of {", ".join(get_args(Key))}, sex, '
                'label, note, rate, male and female, or a band such as "male, service 0-4"'
            )
        return columns

    @staticmethod
    def is_xtbml(name: str) -> bool:
        return name.startswith("soa:") or name.lower().endswith(XTBML)

    @staticmethod
    def is_workbook(name: str) -> bool:
        return name.lower().endswith((".xlsx", ".xls", ".xlsm"))

    def stored_as(self, name: str) -> str:
        """What a run calls one of this source's files among its stored rates."""
        own = self.settings_of(name)
        units = (self.rates, self.between) if not name.startswith("soa:") else ()
        defaults = list(TableSettings._field_defaults.items())[2:]
        layout = (f"{key} {value}" for key, default in defaults if (value := getattr(own, key)) != default)
        return ", ".join(part for part in (name, own.sheet, *own.column, *units, *layout) if part)

    def settings_of(self, name: str) -> TableSettings:
        """Those of one of its files. In a list they are the workbooks', or else the other files'."""
        names = [table for table in self.table or [] if isinstance(table, str)]
        if (any(map(self.is_workbook, names)) and not self.is_workbook(name)) or (
            name.startswith("soa:") and not all(map(self.is_xtbml, names))
        ):
            return TableSettings()
        return TableSettings(
            sheet=self.sheet,
            column=_each(self.column or None),
            area=_each(self.area),
            header_rows=None if self.header_rows is None else tuple(self.header_rows),
            columns=tuple(self.columns.items()),
            key_across=self.key_across,
            ignore=tuple(self.ignore),
            ignore_others=self.ignore_others,
            codes=tuple((key, *pair) for key, codes in self.codes.items() for pair in codes.items()),
            decimal=self.decimal,
            encoding=self.encoding,
        )


class Rates(Source):
    """One table for both sexes, or one for each."""

    male: Source | None = None
    """The table for men, in place of `table`."""
    female: Source | None = None
    """The table for women, in place of `table`."""

    @model_validator(mode="after")
    def _names_a_table(self) -> Self:
        if not (self.for_sex("M").table and self.for_sex("F").table):
            raise ValueError("this names no table for one sex or both. Give `table`, or `male` and `female`")
        if self.table and all(sexed and sexed.table for sexed in (self.male, self.female)):
            raise ValueError("`table` is not used beside `male` and `female`. Remove it")
        return self

    def for_sex(self, sex: str) -> Source:
        """One sex's table, with the adjustments for both sexes on top of its own."""
        sexed = (self.male if sex == "M" else self.female) or Source.model_construct()
        given = {key: getattr(sexed, key) for key in ("table", "rates", "between", *TableSettings._fields)}
        own = {key: value for key, value in given.items() if value or (key, value) == ("header_rows", [])}
        return Source.model_construct(
            **{key: getattr(self, key) for key in given} | own,
            multiplier=sexed.multiplier * self.multiplier,
            age_shift=sexed.age_shift + self.age_shift,
        )


class Mortality(Rates):
    """A mortality table, which may improve from one calendar year to the next."""

    improvement: Rates | None = None
    """The yearly fall in mortality, by age and calendar year: a scale such as MP-2020, or a number."""
    base_year: int | None = Field(None, ge=1900, le=2200)
    """The calendar year of the table's rates, from which they improve: 2010 for Pub-2010."""
    floor: Rates | None = None
    """The least rate, after every adjustment: a number, or `{ male, female }`."""

    @model_validator(mode="after")
    def _improves_from_a_year(self) -> Self:
        if self.improvement and self.base_year is None:
            raise ValueError("improvement needs the year of the table's rates. Add base_year")
        return self

    def unused_keys(self) -> dict[str, str]:
        return {} if self.improvement else {"base_year": "there is no improvement"}


class TierTables(Section):
    """A tier's assumptions. A table is required only when some member needs it."""

    salary_growth: Rates | None = None
    """The rise in pay from one year to the next."""
    termination: Rates | None = None
    """The rate of leaving, for those who cannot yet retire."""
    retirement: Rates | None = None
    """The rate of retirement, for those who can."""
    retirement_early: Rates | None = None
    """The rate for those who meet only `early`. Without it, `retirement` applies."""
    disability: Rates | None = None
    """The rate of disablement. Without it, nobody becomes disabled."""
    duty_disability: Rates | None = None
    """The rate of disablement in the line of duty, on top of `disability`."""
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
