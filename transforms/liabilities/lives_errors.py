"""What is wrong with the test lives, or will not be used. No finding holds anything from their cells."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.inputs.census import IN_PAYMENT, Census, Extract
from schemas.inputs.census_uses import conditions_of
from schemas.inputs.lives import CHOOSING, KINDS, OWN_DATA, GivenLives
from schemas.inputs.uses import Valuation
from schemas.results.liabilities import BENEFITS
from schemas.sources.census import OLDEST_WORKER, YOUNGEST_WORKER, longest_service, years_from
from transforms.liabilities.errors import census_errors
from transforms.liabilities.lives_rows import chosen_rows, lives_of, on_own_data
from transforms.step import Step

_MOST_ROWS = 20


def life_errors(step: Step) -> Iterator[Finding]:
    lives, census = lives_of(step), step.inputs[Census]
    if lives.is_empty():
        return
    unknown = step.inputs[GivenLives].filter(~KINDS.list.eval(pl.element().is_in(BENEFITS)).list.all())
    yield from _at(unknown, "test-lives/unknown-benefit", "benefit_kind", kinds=list(BENEFITS))
    sought = lives.filter(~pl.col("is_own"))
    is_known = pl.col("member_id").is_in(census["member_id"].implode())
    facts = {"year": step.year, "has_census": not census.is_empty()}
    yield from _at(sought.filter(~is_known), "test-lives/no-such-member", "member_id", **facts)
    unmatched = sought.filter(is_known).join(chosen_rows(sought, census), on="member_id", how="anti")
    for life in unmatched.head(_MOST_ROWS).iter_slices(1):
        columns = [name for name in CHOOSING if life[name].count()]
        yield from _at(life, "test-lives/no-such-row", columns[0], year=step.year, columns=columns)
    own = on_own_data(step)
    yield from [*_implausible(own)] or census_errors(own)


def _implausible(own: Step) -> Iterator[Finding]:
    """The checks that an extract's rows pass as they are read."""
    rows, day, status = own.inputs[Census], own.valuation_date, pl.col("status")
    age, start = years_from("birth_date", day), years_from("start_date", day)
    for name in ("birth_date", "survivor_birth_date"):
        yield from _at(rows.filter(years_from(name, day) < 0), "census/born-after-valuation", name, date=day)
    rows = rows.filter(age >= 0)
    young = (age < YOUNGEST_WORKER) & (status != "beneficiary")
    yield from _at(rows.filter(young), "census/too-young", "birth_date", age=YOUNGEST_WORKER)
    old = rows.filter(age > OLDEST_WORKER, status="active")
    yield from _at(old, "census/too-old-to-work", "birth_date", age=OLDEST_WORKER)
    too_long = rows.filter(pl.col("service") > longest_service(day), ~young)
    yield from _at(too_long, "test-lives/service-too-long", "service", age=YOUNGEST_WORKER)
    unborn = rows.filter(start > age, status != "beneficiary")
    yield from _at(unborn, "census/pension-before-birth", "start_date")
    ahead = rows.filter(start < -1, status.is_in(IN_PAYMENT))
    yield from _at(ahead, "census/pension-not-yet-started", "start_date")


def unused_cells(own: Step) -> Iterator[Finding]:
    """By the conditions under which a census's cells are read. A cell of 0 loses nothing."""
    rows = Extract.conform(own.inputs[Census])
    valuation = Valuation(own.year, own.policy, own.inputs)
    for name in (name for name in OWN_DATA if rows[name].count()):
        filled = rows.filter(
            pl.col(name) != 0 if rows[name].dtype.is_numeric() else pl.col(name).is_not_null()
        )
        for condition in conditions_of(name):
            if (unread := filled.filter(~condition.rows(valuation))).height:
                file, row = unread.select("source_file", "source_row").row(0)
                facts = {"name": name, "reason": condition.otherwise, "first_row": row}
                yield Finding.of("test-lives/cells-not-used", file, **facts)
                filled = filled.filter(condition.rows(valuation))


def _at(rows: pl.DataFrame, code: str, column: str, **parameters: Any) -> Iterator[Finding]:
    places = rows.select("source_file", "source_row").head(_MOST_ROWS).rows()
    for number, (file, row) in enumerate(places, 1):
        more = rows.height - number if number == _MOST_ROWS else 0
        yield Finding.of(code, file, row=row, column=column, more=more, **parameters)
