"""A year's extracts as one census, checked by row and against the plan's tiers, employers and funds."""

from collections.abc import Collection, Sequence
from datetime import date

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.assets import Returns
from schemas.inputs.census import EXITS, IN_PAYMENT, Census, Extract
from schemas.inputs.employers import Employers, Mergers
from schemas.inputs.reserves import Reserves
from schemas.names import likely_name, nearest_name
from schemas.policy import Policy
from schemas.sources import believable, day_numbers, extracts, rules
from schemas.sources.dates import short_year
from schemas.sources.detect import vintage
from schemas.sources.formats.sources import Source
from schemas.sources.measures import power
from schemas.sources.reading import Reading
from schemas.sources.tables import read_values
from schemas.table import Tables

YOUNGEST_WORKER = 14
OLDEST_WORKER = 100
OLDEST = 120

_OLDEST_SURVIVOR = 110
_MOST_GUESSES = 50


def read_census(
    sources: Sequence[Source], year: int, policy: Policy, inputs: Tables
) -> tuple[Reading, pl.DataFrame]:
    """The members' rows, each with its rate group and fund, and their faults; then the rows of exits.

    `inputs` are the year's others. A row with a `prior_salary` still has that as its `salary`.
    """
    reading = read_values(sources, Extract, extracts.only_where_needed)
    valuation_date = policy.plan.valuation_date(year)
    _settle_centuries(reading, year)
    if (employers := inputs[Employers]).height:
        known = employers["employer_id"].unique(maintain_order=True).to_list()
        _check_names(reading, "employer_id", known, "`employers` has no such employer in this year")
    exits = _without_exits(reading)
    extracts.stand_in(reading, valuation_date)
    extracts.as_deferred(reading, policy)
    rules.check_columns(reading, Census)
    rules.check_rules(reading, Census)
    _check_by_status(reading)
    _check_day_counts(reading, valuation_date)
    _check_ages(reading, valuation_date)
    _check_names(reading, "tier", list(policy.tiers), "plan.toml has no such tier")
    _place_in_groups(reading, employers, Mergers.successors(inputs[Mergers]))
    _place_in_funds(reading, policy, inputs)
    _check_repeats(reading)
    believable.check_members(reading)
    vintage.check_year(reading, valuation_date)
    return reading, exits


def _without_exits(reading: Reading) -> pl.DataFrame:
    is_exit = reading.rows["status"].is_in(EXITS).fill_null(False)
    if not is_exit.any():
        return reading.rows.clear()
    exits, reading.rows = reading.rows.filter(is_exit), reading.rows.filter(~is_exit)
    member = ["member_id", "employer_id"]
    for name in member:
        reading.flag(exits.filter(pl.col(name).is_null()), name, "the cell is empty", "Fill it in.")
    reading.record(exits, "cells", "used", "those who died or took a refund are reconciled, and not valued")
    # A survivor is often kept under the member's id, and one who took a refund may be hired again.
    living = reading.rows.filter(pl.col("status") != "beneficiary").select(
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
    cause = pl.format("the member died, but is also in {}, row {}", "file", "alive")
    reading.flag(both, "status", cause, "Keep the row that is true at the valuation date.")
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
    same = [*ids.values(), "tier", "status", "fund", "birth_date", "sex"]
    firsts = {
        f"first_{name}": pl.col(name).first().over(same) for name in ("index", "source_file", "source_row")
    }
    repeats = rows.with_columns(**firsts).filter(pl.col("index") != pl.col("first_index"), ~reading.flagged())
    cause = pl.format(
        "{}, row {} is the same member, but for the zeros that an id begins with",
        "first_source_file",
        "first_source_row",
    )
    reading.flag(
        repeats, "member_id", cause, "If an extract was sent twice, keep the one that has the zeros."
    )


def _check_day_counts(reading: Reading, valuation_date: date) -> None:
    """SAS counts days from 1960. Taken for Excel's count, from 1900, they make everyone 60 years too old."""
    if (assumed := day_numbers.assumed("birth_date")) in reading.rows.columns:
        working = pl.col("status").is_in(["active", "deferred"])
        too_old = years_from("birth_date", valuation_date) > pl.when(working).then(80).otherwise(95)
        counted = reading.rows.filter(assumed)
        cause = "this is ambiguous: as Excel's count of days, it makes all the file's members very old"
        remedy = reading.or_set("Write it like 1980-12-31", 'dates = "sas" or "excel"')
        reading.flag(counted.filter(too_old.all().over("part")), "birth_date", cause, remedy)


def _flag(
    reading: Reading, broken: pl.Expr, column: str, cause: str | pl.Expr, remedy: str | pl.Expr
) -> None:
    if (mask := reading.rows.select(broken).to_series()).any():
        reading.flag(reading.rows.filter(mask), column, cause, remedy)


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
            cause = "this is ambiguous: the survivor may be a child, or over 100"
            _flag(reading, child, name, cause, "Write the year with four digits.")


def _check_by_status(reading: Reading) -> None:
    active = pl.col("status") == "active"
    others = pl.col("status").is_in(rules.choices(Census, "status") or ()) & ~active
    for name, who in (("service", active), ("salary", active), ("benefit", others)):
        lacks = pl.format(f"a member who is {{}} needs {'' if name == 'service' else 'a '}{name}", "status")
        other = {
            "benefit": " (one who has left and is due only a refund is nonvested)",
            "service": " (or give hire_date)",
            "salary": " (or give prior_salary, or hourly_rate and hours)",
        }
        remedy = reading.or_set(f"Fill it in{other.get(name, '')}, adding the column if need be", "columns")
        _flag(reading, who & pl.col(name).is_null(), name, lacks, remedy)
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
            cause = "nine digits are no member's amount, and may be a Social Security number"
            remedy = reading.or_set("Check the row's columns", 'dollars = "cents" if they end in cents,')
            reading.flag(suspect, column.name, cause, remedy)
            cause = "this is more than $50 million, for one member"
            remedy = "Correct it, and check the setting dollars."
            _flag(reading, pl.col(column.name) > 5e7, column.name, cause, remedy)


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
        _flag(
            reading,
            age_from(name) < 0,
            name,
            f"this is after the valuation date, {valuation_date}",
            "Correct it.",
        )
        _flag(reading, age_from(name) >= OLDEST + 0.5, name, f"this is an age over {OLDEST}", "Correct it.")
    remedy = "Correct the birth date or the status."
    young = (age < YOUNGEST_WORKER - 0.01) & (status != "beneficiary")
    _flag(reading, young, "birth_date", f"only a beneficiary can be under {YOUNGEST_WORKER}", remedy)
    old = (age > OLDEST_WORKER) & (status == "active")
    _flag(reading, old, "birth_date", f"the member is active at an age over {OLDEST_WORKER}", remedy)
    sound = ~reading.flagged("birth_date")
    too_long = sound & (pl.col("service") > longest_service(valuation_date))
    cause = f"this is longer than a working life: it would have begun before age {YOUNGEST_WORKER}"
    hired = pl.col("hire_date").is_not_null()
    _flag(
        reading, too_long & hired, "hire_date", f"this is before age {YOUNGEST_WORKER}", "Check both dates."
    )
    remedy = reading.or_set("Check it and the birth date", 'units.service = "months" if it is in months,')
    _flag(reading, too_long & ~hired, "service", cause, remedy)
    start, own_pension = pl.col("start_date"), status.is_in(["retired", "disabled", "deferred"])
    unborn = sound & own_pension & (start < pl.col("birth_date"))
    _flag(
        reading, unborn, "start_date", "the pension begins before the member's birth", "Correct one of them."
    )
    ahead = status.is_in(IN_PAYMENT) & (age_from("start_date") < -1)
    cause = "the pension is in payment, but begins over a year after the valuation date"
    _flag(reading, ahead, "start_date", cause, "Correct it, or make the member deferred.")


def _check_names(reading: Reading, column: str, known: Collection[str], cause: str) -> None:
    """Take a name that differs only in case for the known one, and refuse any other."""
    unknown = sorted(set(reading.rows[column].drop_nulls().unique()) - set(known))
    if not unknown:
        return
    by_case = {name.casefold(): name for name in known}
    if len(by_case) == len(known):
        same = {name: by_case[name.casefold()] for name in unknown if name.casefold() in by_case}
        reading.rows = reading.rows.with_columns(pl.col(column).replace(same))
        unknown = [name for name in unknown if name not in same]
    remedies = {}
    for count, name in enumerate(unknown):
        close = count < _MOST_GUESSES and likely_name(name, known)
        choice = f"Give one of {', '.join(known)}" if 0 < len(known) <= 8 else "Correct it, or add it there"
        remedies[name] = reading.or_set(
            f"Did you mean {close}? Correct it" if close else choice, f"codes.{column}"
        )
    if remedies:
        _flag(reading, pl.col(column).is_in(unknown), column, cause, pl.col(column).replace(remedies))


def _place_in_groups(reading: Reading, employers: pl.DataFrame, successors: dict[str, str]) -> None:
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
    pair = ["employer_id", "rate_group"]
    theirs = employers.group_by("employer_id").agg(groups=group.unique().sort().str.join(", "))
    strays = rows.select("index", *pair).join(employers, on=pair, how="anti").join(theirs, on="employer_id")
    cause = (
        pl.when(group.is_null())
        .then(pl.lit("the employer has several rate groups, and the row names none"))
        .otherwise(pl.lit("the employer is not in this rate group"))
    )
    reading.flag(strays, "rate_group", cause, pl.format("Give one of {}.", "groups"))


def _place_in_funds(reading: Reading, policy: Policy, inputs: Tables) -> None:
    """A blank fund is the rate group's, or else the plan's only one, or else the default."""
    held = inputs[Employers].drop_nulls("fund")
    funds = {*inputs[Reserves]["fund"], *policy.dividends, *held["fund"]}
    if policy.smooths:
        funds |= set(inputs[Returns]["fund"])
    if policy.smooths and Returns in inputs:
        _check_names(reading, "fund", sorted(funds), "the plan has no such fund")
    elif funds:
        # Without assets a fund need be named nowhere else, so only a slip for a known one is refused.
        others = [
            name for name in reading.rows["fund"].drop_nulls().unique() if not nearest_name(name, funds, 0.85)
        ]
        _check_names(reading, "fund", sorted({*funds, *others}), "the plan has no such fund")
    fallback = next(iter(funds)) if len(funds) == 1 else MAIN_FUND
    of_group = dict(held.select("rate_group", "fund").rows())
    implied = (
        pl.col("rate_group").replace_strict(of_group, default=fallback) if of_group else pl.lit(fallback)
    )
    reading.rows = reading.rows.with_columns(pl.col("fund").fill_null(implied))
