"""Which years and members a study covers, and the size of all that it leaves out."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.formats import counted
from schemas.inputs.census import IN_PAYMENT
from schemas.inputs.employers import Mergers
from schemas.names import nearest_name
from schemas.policy.experience import OF_MARKETS, Experience, Period
from schemas.results.experience_proposals import ASSUMPTIONS
from schemas.results.experience_study import ExperienceExclusions, ExperiencePeriods, ExperienceYears
from schemas.results.exposures import EXCLUSIONS
from transforms.experience.evidence import GROUP_COLUMNS, YEAR, Evidence

OF_CENSUSES = tuple(name for name in ASSUMPTIONS if name not in OF_MARKETS)
ABSENCES = {
    "no_census": "There is no census for {year}",
    "census_incomplete": "The census for {year} has no active members yet",
    "census_purged": "The census for {year} was purged",
}
EXCLUDED_YEAR = "exclude_years"
GROUPS = {"exclude_employers": "employer", "exclude_rate_groups": "rate group", "exclude_tiers": "tier"}
_STATUSES = {
    "retiree_mortality": ("retired",),
    "disabled_mortality": ("disabled",),
    "survivor_mortality": ("beneficiary",),
    "cola": IN_PAYMENT,
    "dependents": ("active", "deferred", *IN_PAYMENT),
}
"""Whom an assumption is about, unless that is the actives."""
_LIVES = pl.col("lives")
_AT_START = pl.col("row_before").is_not_null()

Names = dict[str, set[str]]
"""The groups that there are, by the key that would leave them out."""
Place = Callable[[str, Any], str]
"""Says where a key of the settings, or a value in its list, was given."""


def periods(settings: Experience, census_years: Collection[int], base_year: int) -> dict[str, range]:
    """Each assumption's years, with those that it leaves out. None begins before the censuses do."""
    earliest, spans = min(census_years, default=base_year) + 1, {}
    for name in OF_CENSUSES:
        period = settings.period_of(name)
        last = min(period.to_year or base_year, base_year)
        spans[name] = range(max(period.from_year or earliest, earliest), last + 1)
    return spans


def wanted(settings: Experience, spans: Mapping[str, range]) -> dict[str, set[int]]:
    """The same without the years that the settings leave out."""
    return {name: set(years) - set(settings.period_of(name).exclude_years) for name, years in spans.items()}


def year_errors(
    settings: Experience, census_years: Collection[int], base_year: int, place: Place
) -> Iterator[Finding]:
    """The settings that name a year which there is not. `census_years` may go past the base's."""
    first, last = min(census_years, default=base_year) + 1, max([base_year, *census_years])
    every: list[tuple[str, Period]] = [("", settings), *settings.periods.items()]
    for name, period in every:
        within = f"periods.{name}." if name else ""
        for key in ("from_year", "to_year"):
            if (year := getattr(period, key)) and year > base_year:
                where = place(within + key, year)
                yield Finding.of("experience-study/after-the-base", where, value=str(year), base=base_year)
        for year in period.exclude_years:
            if year > last or (year < first and name not in OF_MARKETS):
                where = place(within + EXCLUDED_YEAR, year)
                yield Finding.of(
                    "experience-study/no-such-year", where, value=str(year), first=first, last=last
                )


def period_errors(
    settings: Experience, kept: Mapping[str, set[int]], possible: Collection[int], place: Place
) -> Iterator[Finding]:
    """The periods in which none of the `possible` years is `kept`."""
    empty = [name for name, years in kept.items() if years.isdisjoint(possible)]
    own = [name for name in empty if name in settings.periods]
    for name in own if own == empty else [""]:
        period = settings.period_of(name)
        key = next((one for one in ("from_year", "to_year") if getattr(period, one)), EXCLUDED_YEAR)
        yield Finding.of(
            "experience-study/period-without-data",
            place(f"periods.{name}", None) if name else place(key, next(iter(period.exclude_years), None)),
            first=period.from_year,
            last=period.to_year,
            excluded=period.exclude_years,
            years=sorted(possible),
        )


def empty_market_periods(settings: Experience, series: pl.DataFrame) -> Iterator[Finding]:
    """Those of inflation and the return that have no row of `ExperienceSeries`. No proposal rests on one."""
    for name in OF_MARKETS:
        if settings.period_of(name) != Period() and name not in series["assumption"]:
            yield Finding.of("experience-study/market-period-is-empty", assumption=name)


def plan_names(employers: pl.DataFrame, tiers: Collection[str]) -> Names:
    names: Names = {key: set() for key in GROUPS} | {"exclude_tiers": set(tiers)}
    add_names(names, employers)
    return names


def add_names(names: Names, rows: pl.DataFrame) -> None:
    """Add those of a census, or of `employers`."""
    for key, column in zip(GROUPS, ("employer_id", "rate_group", "tier"), strict=True):
        if column in rows:
            names[key].update(rows[column].drop_nulls().unique())


def followed(evidence: Evidence) -> pl.DataFrame:
    """`ExperienceYears`."""
    kept = (~named for named in evidence.groups_left_out().values())
    status = pl.col("status")
    rows = evidence.exposures.lazy().filter(_AT_START, pl.col("excluded").is_null(), *kept)
    sums = rows.group_by(YEAR).agg(
        actives=_LIVES.filter(status == "active").sum(),
        annuitants=_LIVES.filter(status.is_in(IN_PAYMENT)).sum(),
        members=_LIVES.sum(),
    )
    return ExperienceYears.conform(sums.sort(YEAR).collect())


def period_rows(evidence: Evidence, spans: Mapping[str, range], years: Collection[int]) -> pl.DataFrame:
    """`ExperiencePeriods`. `years` are those in which anyone is followed."""
    kept = wanted(evidence.settings, spans)
    rows = [(name, year, year in kept[name] and year in years) for name in spans for year in spans[name]]
    return pl.DataFrame(rows, ExperiencePeriods.spec().dtypes, orient="row")


def members_left_out(evidence: Evidence, spans: Mapping[str, range]) -> pl.DataFrame:
    """`ExperienceExclusions`, for the years that have exposures."""
    named = evidence.groups_left_out()
    words = {code: why[0].upper() + why[1:] for code, why in EXCLUSIONS.items()} | {
        key: f"The settings leave out the {GROUPS[key]}{'s' * (len(names) > 1)} {', '.join(names)}"
        for key in named
        if (names := getattr(evidence.settings, key))
    }
    reason = pl.coalesce(
        *(pl.when(is_named).then(pl.lit(key)) for key, is_named in named.items()), "excluded"
    )
    sizes = (
        evidence.exposures.lazy()
        .filter(_AT_START)
        .group_by(YEAR, "status", reason=reason)
        .agg(member_years=_LIVES.sum())
        .collect()
    )
    of_all = sizes.drop_nulls("reason").group_by("reason", YEAR).agg(pl.sum("member_years"))
    frames = [of_all.with_columns(description=pl.col("reason").replace(words))]
    for name in OF_CENSUSES:
        years = [year for year in evidence.settings.period_of(name).exclude_years if year in spans[name]]
        theirs = sizes.filter(YEAR.is_in(years))
        size = pl.col("member_years").filter(
            pl.col("reason").is_null(), pl.col("status").is_in(_STATUSES.get(name, ("active",)))
        )
        frames.append(
            theirs.group_by(YEAR)
            .agg(size.sum())
            .with_columns(
                reason=pl.lit(EXCLUDED_YEAR),
                assumption=pl.lit(name),
                description=pl.lit(f"The settings leave out this year for {name.replace('_', ' ')}"),
            )
        )
    return pl.concat(map(ExperienceExclusions.conform, frames))


def group_errors(
    settings: Experience, known: Names, mergers: pl.DataFrame, place: Place
) -> Iterator[Finding]:
    """The names of no group. Exposures have a merged rate group's members under its successor's name."""
    successors = Mergers.successors(mergers)
    for key, kind in GROUPS.items():
        names = sorted(known[key])
        for name in getattr(settings, key):
            if key == "exclude_rate_groups" and name in successors:
                where, into = place(key, name), successors[name]
                yield Finding.of("experience-study/group-was-merged", where, value=name, into=into)
            elif name not in names:
                given: dict[str, Any] = {"kind": kind, "close": nearest_name(name, names), "names": names}
                yield Finding.of("experience-study/no-such-group", place(key, name), value=name, **given)


def groups_without_members(evidence: Evidence) -> Iterator[Finding]:
    """Those that the plan has, and that the settings leave out to no effect."""
    for key, column in GROUP_COLUMNS.items():
        if asked := getattr(evidence.settings, key):
            met = evidence.exposures.select(column.unique()).to_series()
            if names := [name for name in asked if name not in met]:
                yield Finding.of("experience-study/leaves-out-no-one", key=key, names=names)


def exclusion_findings(exclusions: pl.DataFrame) -> Iterator[Finding]:
    """A note for what the settings leave out, and a warning for a year that lacks a census."""
    size = pl.col("member_years")
    alike = exclusions.group_by("reason", "assumption", "description", maintain_order=True).agg(
        YEAR.sort(), pl.when(size.null_count() == 0).then(size.sum())
    )
    for reason, assumption, description, years, member_years in alike.rows():
        if reason in EXCLUSIONS:  # The exposures have findings of their own.
            continue
        is_asked = reason == EXCLUDED_YEAR or reason in GROUPS
        yield Finding.of(
            "experience-study/left-out" if is_asked else "experience-study/year-without-census",
            reason=reason,
            assumption=assumption,
            why=description[0].lower() + description[1:],
            years=years,
            member_years=member_years,
            size=counted(round(member_years or 0), "member-year"),
        )
