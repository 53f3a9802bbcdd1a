"""A year's extracts as one census, checked by row and against the plan's tiers, employers and funds."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.assets import Returns
from schemas.inputs.census import EXITS, IN_PAYMENT, Census, Extract
from schemas.inputs.census_uses import ON_REQUEST
from schemas.inputs.employers import Employers, Mergers
from schemas.inputs.reserves import Reserves
from schemas.names import likely_name, nearest_name
from schemas.policy import Policy
from schemas.sources import day_numbers, rules, stand_ins
from schemas.sources.conversion import power
from schemas.sources.dates import short_year
from schemas.sources.detect import census_year
from schemas.sources.detect.printed import name_undeclared_grids
from schemas.sources.formats.sources import Source
from schemas.sources.printed.census import add_grids
from schemas.sources.reading import Reading
from schemas.sources.tables import read_values
from schemas.table import Tables

YOUNGEST_WORKER = 14
OLDEST_WORKER = 100
OLDEST = 120

_OLDEST_SURVIVOR = 110
_MOST_GUESSES = 50


def read_census(
    sources: Sequence[Source], year: int, policy: Policy, inputs: Tables, earlier: Policy | None = None
) -> tuple[Reading, pl.DataFrame]:
    """The members' rows, each with its rate group and fund, and their errors; then the rows of exits.

    `inputs` are the year's others. A row with a `prior_salary` still has that as its `salary`. Last year's
    policy, `earlier`, may need a column too, to price a change. A census from before the first valuation is
    only studied, and may have employers, rate groups and tiers that the plan no longer has.
    """
    is_valued = year >= policy.plan.first_year
    tiers = [*policy.tiers.values(), *(earlier.tiers.values() if earlier else ())]
    unasked = [name for name, asks in ON_REQUEST.items() if not any(map(asks, tiers))]

    def prepare(reading: Reading) -> None:
        blanks = (pl.lit(None, pl.String).alias(name) for name in unasked if name in reading.text)
        reading.text = reading.text.with_columns(blanks)
        stand_ins.only_where_needed(reading)

    extracts = [source for source in sources if not source.grids]
    reading = read_values(extracts, Extract, prepare, lambda reader: add_grids(reader, sources, year, policy))
    name_undeclared_grids(reading, extracts)
    valuation_date = policy.plan.valuation_date(year)
    _settle_centuries(reading, year)
    if (employers := inputs[Employers]).height:
        known = employers["employer_id"].unique(maintain_order=True).to_list()
        _check_names(reading, "employer_id", known, "census/unknown-employer" if is_valued else None)
    exits = _without_exits(reading)
    stand_ins.stand_in(reading, valuation_date)
    stand_ins.as_deferred(reading, policy)
    rules.check_columns(reading, Census)
    rules.check_rules(reading, Census)
    _check_by_status(reading)
    _check_day_counts(reading, valuation_date)
    _check_ages(reading, valuation_date)
    _check_names(reading, "tier", list(policy.tiers), "census/unknown-tier" if is_valued else None)
    _place_in_groups(reading, employers, Mergers.successors(inputs[Mergers]), is_valued)
    _place_in_funds(reading, policy, inputs)
    _check_repeats(reading)
    census_year.check_year(reading, valuation_date)
    return reading, exits


def _without_exits(reading: Reading) -> pl.DataFrame:
    is_exit = reading.rows["status"].is_in(EXITS).fill_null(False)
    if not is_exit.any():
        return reading.rows.clear()
    exits, reading.rows = reading.rows.filter(is_exit), reading.rows.filter(~is_exit)
    member = ["member_id", "employer_id"]
    for name in member:
        reading.reject(exits.filter(pl.col(name).is_null()), name, "rows/empty-cell")
    reading.report(exits, "census/exits-not-valued")
    # A survivor is often kept under the member's id, and one who took a refund may be hired again.
    # Of a row that stands for several members, some may have died.
    living = reading.rows.filter(pl.col("status") != "beneficiary", pl.col("count").is_null()).select(
        *member, "birth_date", alive="source_row", file="source_file"
    )
    both = exits.filter(status="died").join(living.unique(member), on=member)
    if exits["birth_date"].count():  # One of the two files may have lost its ids' zeros.
        same = [*(pl.col(name).str.strip_chars_start("0") for name in member), pl.col("birth_date")]
        again = (
            exits.filter(status="died")
            .with_columns(same)
            .join(living.with_columns(same), on=[*member, "birth_date"])
        )
        both = pl.concat([both.select("index", "alive", "file"), again.select("index", "alive", "file")])
    reading.reject(both, "status", "census/died-and-living", file=pl.col("file"), other_row=pl.col("alive"))
    return exits.sort("status", maintain_order=True).unique(member, keep="first", maintain_order=True)


def _check_repeats(reading: Reading) -> None:
    """An extract that was saved again from a spreadsheet has the same members, without their ids' zeros."""
    ids = {
        name: pl.col(name).str.strip_suffix(".0").str.strip_chars_start("0")
        for name in ("member_id", "employer_id")
    }
    rough = reading.rows.select(ids["member_id"].hash() ^ ids["employer_id"].hash(1)).to_series()
    if rough.n_unique() == len(rough):
        return
    everyone = reading.rows
    reading.rows = rows = everyone.filter(rough.is_duplicated())
    rules.check_keys(reading)
    reading.rows = everyone
    repeats = rules.repeated(rows, [*ids.values(), "tier", "status", "fund", "birth_date", "sex"])
    first = {"file": rules.FIRST_FILE, "first_row": rules.FIRST_ROW}
    reading.reject(repeats.filter(~reading.flagged()), "member_id", "census/repeated-without-zeros", **first)


def _check_day_counts(reading: Reading, valuation_date: date) -> None:
    """SAS counts days from 1960. Taken for Excel's count, from 1900, they make everyone 60 years too old."""
    if (assumed := day_numbers.assumed("birth_date")) in reading.rows.columns:
        working = pl.col("status").is_in(["active", "deferred"])
        too_old = years_from("birth_date", valuation_date) > pl.when(working).then(80).otherwise(95)
        counted = reading.rows.filter(assumed)
        reading.reject(counted.filter(too_old.all().over("part")), "birth_date", "census/day-count-origin")


def _flag(reading: Reading, broken: pl.Expr, column: str, code: str, /, **parameters: Any) -> None:
    if (mask := reading.rows.select(broken).to_series()).any():
        reading.reject(reading.rows.filter(mask), column, code, **parameters)


def _settle_centuries(reading: Reading, year: int) -> None:
    """A two-digit year takes the one century in which the date can fall."""
    survivor = pl.col("status") == "beneficiary"
    earliest = {
        "birth_date": pl.when(survivor).then(year - 99).otherwise(year - 99 - YOUNGEST_WORKER),
        "survivor_birth_date": pl.lit(year - 99),
        "hire_date": pl.lit(year - 89),
        # A survivor's pension may have begun, as the member's, before the survivor was born.
        "start_date": pl.when(pl.col("status") == "deferred").then(year - 49).otherwise(year - 89),
    }
    for name, first in earliest.items():
        if short_year(name) not in reading.rows.columns:
            continue
        short, day = pl.col(short_year(name)), pl.col(name)
        shift = first + (day.dt.year() - first) % 100 - day.dt.year()
        moved = day.dt.offset_by(pl.format("{}y", shift))
        reading.rows = reading.rows.with_columns(pl.when(short).then(moved).otherwise(day).alias(name))
        if name.endswith("birth_date"):
            child = short & (year - day.dt.year() + 100 <= _OLDEST_SURVIVOR)
            _flag(reading, child, name, "census/ambiguous-century")


def _check_by_status(reading: Reading) -> None:
    active = pl.col("status") == "active"
    others = pl.col("status").is_in(rules.choices(Census, "status") or ()) & ~active
    _flag(reading, active & pl.col("service").is_null(), "service", "census/no-service")
    _flag(reading, active & pl.col("salary").is_null(), "salary", "census/no-salary")
    _flag(
        reading, others & pl.col("benefit").is_null(), "benefit", "census/no-benefit", status=pl.col("status")
    )
    for column in Census.spec().columns.values():
        if column.unit == "dollars" and column.name in reading.text.columns:
            nine_digits = (pl.col(column.name).str.len_bytes() == 9) & ~pl.col("is_total")
            # No Social Security number begins with 000. An amount in cents has room for fewer zeros.
            in_cents = reading.by_format(lambda format: power(format, column) < 0, pl.Boolean)  # noqa: B023
            filled = pl.when(in_cents).then(pl.lit("0")).otherwise(pl.lit("000"))
            suspect = reading.text.select("index", "part", "is_total", column.name).filter(nine_digits)
            suspect = suspect.filter(
                pl.col(column.name).str.contains(r"^\d+$"), ~pl.col(column.name).str.starts_with(filled)
            )
            reading.reject(suspect, column.name, "census/nine-digit-amount")
            _flag(reading, pl.col(column.name) > 5e7, column.name, "census/amount-too-large")


def years_from(column: str, day: date) -> pl.Expr:
    return (day - pl.col(column)).dt.total_days() / 365.25


def longest_service(day: date) -> pl.Expr:
    """A working life and a year: service is credited in whole months or years, and so may run ahead."""
    return years_from("birth_date", day) - YOUNGEST_WORKER + 1


def _check_ages(reading: Reading, valuation_date: date) -> None:
    def age_from(name: str) -> pl.Expr:
        return years_from(name, valuation_date)

    age, status = age_from("birth_date"), pl.col("status")
    for name in ("birth_date", "survivor_birth_date"):
        _flag(reading, age_from(name) < 0, name, "census/born-after-valuation", date=valuation_date)
        _flag(reading, age_from(name) >= OLDEST + 0.5, name, "census/too-old", age=OLDEST)
    young = (age < YOUNGEST_WORKER - 0.01) & (status != "beneficiary")
    _flag(reading, young, "birth_date", "census/too-young", age=YOUNGEST_WORKER)
    old = (age > OLDEST_WORKER) & (status == "active")
    _flag(reading, old, "birth_date", "census/too-old-to-work", age=OLDEST_WORKER)
    sound = ~reading.flagged("birth_date")
    too_long = sound & (pl.col("service") > longest_service(valuation_date))
    hired = pl.col("hire_date").is_not_null()
    _flag(reading, too_long & hired, "hire_date", "census/hired-too-young", age=YOUNGEST_WORKER)
    _flag(reading, too_long & ~hired, "service", "census/service-too-long", age=YOUNGEST_WORKER)
    start, own_pension = pl.col("start_date"), status.is_in(["retired", "disabled", "deferred"])
    unborn = sound & own_pension & (start < pl.col("birth_date"))
    _flag(reading, unborn, "start_date", "census/pension-before-birth")
    ahead = status.is_in(IN_PAYMENT) & (age_from("start_date") < -1)
    _flag(reading, ahead, "start_date", "census/pension-not-yet-started")


def _check_names(reading: Reading, column: str, known: Collection[str], code: str | None) -> None:
    """Take a name that differs only in case for the known one and, with a `code`, reject any other."""
    unknown = sorted(set(reading.rows[column].drop_nulls().unique()) - set(known))
    if not unknown:
        return
    by_case = {name.casefold(): name for name in known}
    if len(by_case) == len(known):
        same = {name: by_case[name.casefold()] for name in unknown if name.casefold() in by_case}
        reading.rows = reading.rows.with_columns(pl.col(column).replace(same))
        unknown = [name for name in unknown if name not in same]
    if unknown and code:
        guesses = {name: likely_name(name, known) for name in unknown[:_MOST_GUESSES]}
        close = pl.col(column).replace_strict(guesses, default=None, return_dtype=pl.String)
        choices = list(known) if len(known) <= 8 else []
        _flag(reading, pl.col(column).is_in(unknown), column, code, close=close, choices=choices)


def _place_in_groups(
    reading: Reading, employers: pl.DataFrame, successors: dict[str, str], is_valued: bool
) -> None:
    """A blank rate group is the employer's only one, or its only one in the row's fund."""
    employer, group = pl.col("employer_id"), pl.col("rate_group")
    if employers.is_empty():
        reading.rows = reading.rows.with_columns(group.fill_null(employer).replace(successors))
        return
    employers = employers.with_columns(group.replace(successors))
    rows = reading.rows.with_columns(group.replace(successors))
    for keys in (["employer_id"], ["employer_id", "fund"]):
        if rows["rate_group"].has_nulls():
            only = employers.filter(group.n_unique().over(keys) == 1).unique(keys).select(*keys, only=group)
            found = rows.select(keys).join(only, on=keys, how="left", maintain_order="left")["only"]
            rows = rows.with_columns(group.fill_null(found))
    reading.rows = rows
    if not is_valued:
        former = ~employer.is_in(employers["employer_id"].implode())
        reading.rows = rows.with_columns(group.fill_null(pl.when(former).then(employer)))
        rows = reading.rows.filter(group.is_null())
    pair = ["employer_id", "rate_group"]
    theirs = employers.group_by("employer_id").agg(groups=group.unique().sort().str.join(", "))
    strays = rows.select("index", *pair).join(employers, on=pair, how="anti").join(theirs, on="employer_id")
    for which, code in (
        (group.is_null(), "census/no-rate-group"),
        (group.is_not_null(), "census/wrong-rate-group"),
    ):
        reading.reject(strays.filter(which), "rate_group", code, groups=pl.col("groups"))


def _place_in_funds(reading: Reading, policy: Policy, inputs: Tables) -> None:
    """A blank fund is the rate group's, or else the plan's only one, or else the default."""
    held = inputs[Employers].drop_nulls("fund")
    funds = {*inputs[Reserves]["fund"], *policy.dividends, *held["fund"]}
    if policy.smooths:
        funds |= set(inputs[Returns]["fund"])
    if policy.smooths and Returns in inputs:
        _check_names(reading, "fund", sorted(funds), "census/unknown-fund")
    elif funds:
        # Without assets a fund need be named nowhere else, so only a typo for a known one is rejected.
        others = [
            name for name in reading.rows["fund"].drop_nulls().unique() if not nearest_name(name, funds, 0.85)
        ]
        _check_names(reading, "fund", sorted({*funds, *others}), "census/unknown-fund")
    fallback = next(iter(funds)) if len(funds) == 1 else MAIN_FUND
    of_group = dict(held.select("rate_group", "fund").rows())
    implied = (
        pl.col("rate_group").replace_strict(of_group, default=fallback) if of_group else pl.lit(fallback)
    )
    reading.rows = reading.rows.with_columns(pl.col("fund").fill_null(implied))
