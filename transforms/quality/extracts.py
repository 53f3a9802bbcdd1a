"""What is measured in a year's census, by member and by extract."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import polars as pl

from schemas.inputs.census import FROM_GRID, IN_PAYMENT, MEMBERS, median_member
from schemas.policy.intake import FileFormat
from schemas.results.intake import WHOLE_PLAN
from schemas.table import SOURCE
from transforms.quality.evaluator import Measure
from transforms.quality.files import scale_of

HOURLY = 200
USUAL = {"salary": (12_000, 400_000), "benefit": (4_000, 250_000)}
"""The range of an extract's median for a year."""

_MANY, _SOME = 20, 5
_HEADCOUNT, _COUNTED = MEMBERS.sum().round(6), MEMBERS != 1
_PERIODS = ("quarterly", "monthly", "semimonthly", "biweekly", "weekly")
_NINES = [float(f"{'9' * digits}{cents}") for digits in (5, 6, 7) for cents in ("", ".99")]
_PLACEHOLDERS = ["1911-11-11", *(f"{year}-01-01" for year in (1901, 1950, 1960, 1970, 1980, 2000))]
_FIGURE, _MEMBERS, _EMPLOYER = pl.col("figure"), pl.col("members"), pl.col("subject")
_ONLY_EMPLOYER = (
    pl.when(_EMPLOYER.min() == _EMPLOYER.max()).then(_EMPLOYER.min()).otherwise(pl.lit(WHOLE_PLAN))
)

FEWEST_HOURS = 200
_HOURS, _MEDIAN = pl.col("hours"), pl.col("median")
MEDIAN_HOURS = pl.when(_HOURS > 0).then(_MEDIAN)
ACCEPTED_MEDIAN_HOURS = pl.when(_MEDIAN >= FEWEST_HOURS).then(_MEDIAN)
OWN_HOURS = pl.when(_HOURS >= 1, _MEDIAN.fill_null(FEWEST_HOURS) >= FEWEST_HOURS).then(_HOURS)
HOURLY_PAY = (pl.col("hourly_rate") * _HOURS).abs()


class Extracts:
    """A year's census, and each of the settings with the files that were read with them."""

    def __init__(self, census: pl.DataFrame, files: Sequence[tuple[FileFormat, list[str]]]) -> None:
        self.census, self._files = census.rename({"employer_id": "subject"}), files
        self.has_counts = bool(census["count"].count())

    def median(self, amount: pl.Expr) -> pl.Expr:
        """That of the members. The rows' own is much quicker to find."""
        return median_member(amount) if self.has_counts else amount.median()

    @cached_property
    def amounts(self) -> dict[str, "Amounts"]:
        return {name: Amounts(self, name) for name in USUAL}

    def where(self, holds: Callable[[FileFormat], object]) -> pl.Expr:
        """Whether something holds of the settings of a row's file."""
        files = [place for settings, places in self._files if holds(settings) for place in places]
        return pl.col("source_file").is_in(files) if files else pl.lit(False)


class Amounts:
    """Actives' salaries, or the pensions in payment. `members` and `medians` leave out those that are 0."""

    def __init__(self, extracts: Extracts, name: str) -> None:
        who = pl.col("status").is_in(["active"] if name == "salary" else IN_PAYMENT)
        rows = extracts.census.lazy().filter(who)
        self.all = rows.select(*SOURCE, "subject", "service", "count", figure=name).collect()
        self.members = self.all.filter(_FIGURE > 0)
        self.medians = _by_file(self.members, extracts.median(_FIGURE))
        self.census = extracts.census
        self.name = name
        self.has_unit = extracts.where(lambda settings: name in settings.units)
        self.has_scale = extracts.where(lambda settings: scale_of(settings, name))
        self.has_period = extracts.where(lambda settings: settings.units.get(name) in _PERIODS)
        # Any other scale may itself be what made an amount large.
        self.is_as_written = extracts.where(lambda settings: scale_of(settings, name) in ("units", "cents"))
        self.is_hourly = (_MEMBERS >= _MANY) & ~self.has_scale

    @cached_property
    def unstated(self) -> pl.DataFrame:
        """The medians that no `units` settles. A few members may be unusual, but not a whole census."""
        is_odd = ~_FIGURE.median().is_between(*USUAL[self.name])
        return self.medians.filter(~self.has_unit, (_MEMBERS >= _SOME) | is_odd)


def _by_file(rows: pl.DataFrame, figure: pl.Expr) -> pl.DataFrame:
    sums = {"subject": _ONLY_EMPLOYER, "figure": figure, "members": _HEADCOUNT}
    return rows.group_by("source_file", maintain_order=True).agg(**sums)


def of(name: str, measure: Callable[[Amounts], pl.DataFrame]) -> Measure:
    """A measure of the column `salary` or `benefit`."""
    return lambda extracts: [
        measure(extracts.amounts[name]).with_columns(name=pl.lit(name), is_salary=name == "salary")
    ]


def every_amount(amounts: Amounts) -> pl.DataFrame:
    return amounts.all


def largest_in_file(amounts: Amounts) -> pl.DataFrame:
    return _by_file(amounts.all, _FIGURE.max()).filter(_MEMBERS > 1)


def small_amount(amounts: Amounts) -> pl.DataFrame:
    """A new member's pay may be for part of a year."""
    return amounts.members.filter(pl.col("service") >= 1) if amounts.name == "salary" else amounts.members


def large_amount(amounts: Amounts) -> pl.DataFrame:
    return amounts.members.filter(~amounts.is_as_written)


def all_nines(amounts: Amounts) -> pl.DataFrame:
    return amounts.members.filter(_FIGURE.is_in(_NINES)).with_columns(figure=1)


def hourly_median(amounts: Amounts) -> pl.DataFrame:
    """Its place is the header, which is taken to be just above the file's first row."""
    headers = amounts.census.group_by("source_file").agg((pl.min("source_row") - 1).replace(0, None))
    return amounts.unstated.filter(amounts.is_hourly).join(headers, "source_file", maintain_order="left")


def small_median(amounts: Amounts) -> pl.DataFrame:
    return amounts.unstated.filter(~(amounts.is_hourly & (_FIGURE < HOURLY)))


def large_median(amounts: Amounts) -> pl.DataFrame:
    return amounts.unstated.filter(~amounts.is_as_written)


def counted_median(amounts: Amounts) -> pl.DataFrame:
    """The median of the rows for several members, where it would be a usual one if divided among them."""
    is_usual = median_member(_FIGURE / MEMBERS) >= USUAL[amounts.name][0]
    return _by_file(amounts.members.filter(MEMBERS > 1), pl.when(is_usual).then(median_member(_FIGURE)))


def multiplied_median(amounts: Amounts) -> pl.DataFrame:
    return amounts.medians.filter(amounts.has_period)


def median_named_for_a_period(amounts: Amounts) -> pl.DataFrame:
    is_named = pl.col("source_file").str.contains("(?i)monthly|mthly|weekly|quarterly")
    return amounts.unstated.filter(is_named, _FIGURE.ge(USUAL[amounts.name][0]))


def _paid_by_the_hour(extracts: Extracts) -> pl.DataFrame:
    """Each such member, with the `median` hours of the file unless `units.hours` states their period."""
    has_unit = extracts.where(lambda settings: "hours" in settings.units)
    rows = extracts.census.select(*SOURCE, "subject", "hourly_rate", "hours", "count").drop_nulls(
        "hourly_rate"
    )
    median = pl.when(~has_unit).then(extracts.median(_HOURS).over("source_file"))
    return rows.with_columns(median=median, name=pl.lit("hours"))


def hourly(figure: pl.Expr) -> Measure:
    return lambda extracts: [_paid_by_the_hour(extracts).with_columns(figure=figure)]


def salary_made_yearly(extracts: Extracts) -> Iterator[pl.DataFrame]:
    rows = extracts.census.filter(pl.col("salary_per").is_in(_PERIODS), pl.col("prior_salary").is_null())
    yield rows.select(*SOURCE, "subject", figure="salary")


def copies(extracts: Extracts) -> Iterator[pl.DataFrame]:
    """An extract that was sent again under other ids has the same births and amounts."""
    sums = {"rows": pl.count("birth_date"), "members": _HEADCOUNT}
    sums |= {
        name: (pl.col(name).cast(pl.Float64) * MEMBERS).sum().round(2) for name in ("birth_date", *USUAL)
    }
    files = extracts.census.group_by("source_file", maintain_order=True).agg(subject=_ONLY_EMPLOYER, **sums)
    yield files.filter(pl.col("rows") > 2).with_columns(figure=pl.len().over(list(sums)))


def also_in_extracts(extracts: Extracts) -> Iterator[pl.DataFrame]:
    """Each grid's members of a kind that an extract has too. No id can show that they are the same people."""
    if extracts.has_counts:
        rows = extracts.census.with_columns(is_due_only_a_refund=pl.col("benefit").eq_missing(0))
        kind = ["subject", "status", "tier", "is_due_only_a_refund"]
        others = rows.filter(~FROM_GRID).group_by(kind).agg(extract=pl.min("source_file"))
        both = rows.filter(FROM_GRID).join(others, on=kind, maintain_order="left")
        found = both.group_by("source_file", "subject", maintain_order=True)
        yield found.agg(pl.first("status", "extract"), figure=MEMBERS.sum())


def placeholder_births(extracts: Extracts) -> Iterator[pl.DataFrame]:
    """A row for a group has a birth date that someone chose, and January 1 is a likely choice."""
    single = extracts.census.filter(~_COUNTED, ~FROM_GRID) if extracts.has_counts else extracts.census
    rows = single.select(*SOURCE, "subject", "birth_date")
    found = rows.filter(pl.col("birth_date").is_in(pl.Series(_PLACEHOLDERS).str.to_date().implode()))
    if found.height >= _SOME:
        alike = pl.len().over("source_file", "birth_date")
        found = found.join(rows.group_by("source_file").len("members"), "source_file", maintain_order="left")
        yield found.with_columns(figure=pl.when(alike >= _SOME).then(alike / _MEMBERS))


def _of_counts(extracts: Extracts, figure: pl.Expr) -> Iterator[pl.DataFrame]:
    """A figure for each extract that has a column `count`, which may be there for another purpose."""
    if extracts.has_counts:
        rows = extracts.census.filter(pl.col("count").is_not_null(), ~FROM_GRID)
        yield _by_file(rows, figure).with_columns(name=pl.lit("count"))


def running_counts(extracts: Extracts) -> Iterator[pl.DataFrame]:
    """Numbers that start again for each employer or status still follow on. Sorted rows keep them all."""
    count = pl.col("count")
    in_order, in_any_order = ((numbers.diff() == 1).mean() for numbers in (count, count.sort()))
    share = pl.max_horizontal(in_order, pl.when(pl.len() >= _MANY).then(in_any_order))
    return _of_counts(extracts, pl.when(pl.len() >= _SOME).then(share))


def birthdays_of_groups(extracts: Extracts) -> Iterator[pl.DataFrame]:
    return _of_counts(
        extracts, pl.col("birth_date").filter(_COUNTED).drop_nulls().dt.strftime("%m%d").n_unique()
    )
