"""A year's extracts as one census, checked by row and against the plan's tiers, employers and funds."""

from collections.abc import Collection, Sequence
from datetime import date

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.assets import Returns
from schemas.inputs.census import IN_PAYMENT, Census
from schemas.inputs.employers import Employers, Mergers
from schemas.inputs.reserves import Reserves
from schemas.names import folded, nearest_name
from schemas.policy import Policy
from schemas.reading import rules
from schemas.reading.dates import short_year
from schemas.reading.reading import Reading
from schemas.reading.sources import Source
from schemas.reading.tables import read_values
from schemas.table import Tables

YOUNGEST_WORKER = 14
OLDEST_WORKER = 100
OLDEST = 120

_OLDEST_SURVIVOR = 110
_MOST_GUESSES = 50


def read_census(sources: Sequence[Source], year: int, policy: Policy, inputs: Tables) -> Reading:
    """The rows, each with its rate group and fund, and their faults. `inputs` are the year's others."""
    reading = read_values(sources, Census)
    valuation_date = policy.plan.valuation_date(year)
    _settle_centuries(reading, year)
    rules.check_columns(reading, Census)
    rules.check_rules(reading, Census)
    _check_by_status(reading)
    _check_ages(reading, valuation_date)
    _check_names(reading, "tier", list(policy.tiers), "plan.toml has no such tier")
    _place_in_groups(reading, inputs[Employers], Mergers.successors(inputs[Mergers]))
    _place_in_funds(reading, policy, inputs)
    rules.check_keys(reading)
    return reading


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
        if name != "start_date":
            child = short & (year - day.dt.year() + 100 <= _OLDEST_SURVIVOR)
            cause = "this is ambiguous: the survivor may be a child, or over 100"
            _flag(reading, child, name, cause, "Write the year with four digits.")


def _check_by_status(reading: Reading) -> None:
    active = pl.col("status") == "active"
    others = pl.col("status").is_in(rules.choices(Census, "status") or ()) & ~active
    for name, who in (("service", active), ("salary", active), ("benefit", others)):
        lacks = pl.format(f"a member who is {{}} needs {'' if name == 'service' else 'a '}{name}", "status")
        remedy = reading.or_set("Fill it in, adding the column if need be", "columns")
        _flag(reading, who & pl.col(name).is_null(), name, lacks, remedy)
    for own in Census.spec().columns.values():
        if own.unit == "dollars" and own.name in reading.text.columns:
            nine_digits = pl.col(own.name).str.contains(r"^\d{9}$") & ~pl.col("is_total")
            cause = "nine digits are no member's amount, and may be a Social Security number"
            reading.flag(reading.text.filter(nine_digits), own.name, cause, "Check the row's columns.")
            cause = "this is more than $50 million, for one member"
            remedy = "Correct it, and check the setting dollars."
            _flag(reading, pl.col(own.name) > 5e7, own.name, cause, remedy)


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
    _flag(reading, too_long, "service", cause, "Give it in years, and check the birth date.")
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
    unpadded = {folded(name).lstrip("0"): name for name in known}
    remedies = {}
    for count, name in enumerate(unknown):
        close = unpadded.get(folded(name).lstrip("0")) or (
            count < _MOST_GUESSES and nearest_name(name, known, 0.75)
        )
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
    known = employers["employer_id"].unique(maintain_order=True).to_list()
    _check_names(reading, "employer_id", known, "`employers` has no such employer in this year")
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
    own = pl.col("rate_group").replace_strict(of_group, default=fallback) if of_group else pl.lit(fallback)
    reading.rows = reading.rows.with_columns(pl.col("fund").fill_null(own))


def near_misses(reading: Reading) -> dict[str, list[str]]:
    """For each column that a left-out header all but names, the files. That header may be a misspelling."""
    files: dict[str, list[str]] = {}
    meant: dict[tuple[str, ...], set[str | None]] = {}
    for part in reading.parts:
        header = part.header
        if header.cells not in meant:
            absent = [name for name in reading.spec.columns if name not in header.names]
            ignored = set(map(folded, part.source.format.ignore))
            cells = [header.cells[index] for index in header.left_out]
            meant[header.cells] = {
                nearest_name(cell, absent, 0.87) for cell in cells if folded(cell) not in ignored
            }
        for name in filter(None, meant[header.cells]):
            files.setdefault(name, []).append(part.source.place)
    return files
