"""The employers whose extracts a year's census should have, and does not."""

from functools import cache, partial

import polars as pl

from flows.intake.admission import Examined, examine, without_totals
from flows.plan.member_data import among_members
from flows.plan.opened import OpenedPlan
from schemas.inputs.census import IN_PAYMENT, MEMBERS
from schemas.inputs.employers import Employers, Mergers
from schemas.inputs.liabilities import LiabilityTotals
from transforms.census.awaited import FEWEST, awaited_employers, unreported
from transforms.step import Step


def missing_employers(folder: OpenedPlan, year: int) -> list[str]:
    """An employer has come if any row is its own: a member, an exit, or one with an error.

    A census of retirees alone is a delivery of its own, and waits only for the employers that had many. Once
    any actives have come, an employer's retirees no longer show that its extract has.
    """
    read = partial(_read, folder)

    @cache
    def reported(of: int) -> set[str]:
        return closed[of] if of in closed else _ids(read(of).sound)

    closed = folder.employers_of_closed_years()
    step, now = folder.bare_step(year, None), read(year)
    owners = {employer for _, employer in now.errors}
    if None in owners:  # It may be a missing employer's file. The run rejects it, which says more.
        return []
    years = [
        each for each in range(folder.plan.first_year, year) if each in closed or folder.has_census(each)
    ]
    last = read(years[-1]).sound if years and years[-1] not in closed else now.sound.clear()
    listed, members = _ids(step.inputs[Employers]), without_totals(last, step)
    if "active" not in now.sound["status"] and awaited_employers(members, now.sound, now.exits, step.policy):
        paid = members.filter(pl.col("status").is_in(IN_PAYMENT))
        many = _ids(paid.filter(MEMBERS.sum().over("employer_id") >= FEWEST))
        absent = (many & listed if listed else many) - _ids(now.sound) - _ids(now.exits) - owners
        return sorted(absent - _excused(step) - _absorbed(step, paid, now.sound))
    silent = _ids(unreported(members, now.sound, now.exits, step.policy)) - owners - _excused(step)
    expected = _ids(last) | (closed.get(years[-1], set()) if years else set())
    excused = _ids(now.sound) | _ids(now.exits) | owners | _excused(step)
    # One that is listed and has never reported is new. One that has stopped reporting has left.
    expected |= {
        name
        for name in listed - expected - excused
        if not any(name in reported(each) for each in reversed(years[:-1]))
    }
    if years and (carrying := folder.file.policy(years[-1]).census).carry_forward:
        expected |= {name for each in years[:-1] for name in reported(each) if carrying.may_carry(name)}
    missing = (expected & listed if listed else expected) - excused
    return sorted(missing - _absorbed(step, last, now.sound) | silent)


def lacks_actives(folder: OpenedPlan, year: int) -> bool:
    """Whether the year's extracts are a census of retirees alone, beside those of the year before."""
    if not folder.has_census(year - 1):
        return False
    step, now = folder.bare_step(year, None), _read(folder, year)
    last = without_totals(_read(folder, year - 1).sound, step)
    return bool(awaited_employers(last, now.sound, now.exits, step.policy))


def _read(folder: OpenedPlan, year: int) -> Examined:
    with among_members():
        return examine(folder.path, folder.bare_step(year, None))


def _ids(rows: pl.DataFrame) -> set[str]:
    return set(rows["employer_id"].drop_nulls().unique())


def _in_groups(step: Step, groups: pl.Series) -> set[str]:
    """The employers that have no rate group but these. Without `employers`, each is its own."""
    listed = step.inputs[Employers]
    within = pl.col("rate_group").is_in(groups.implode()).all().over("employer_id")
    return _ids(listed.filter(within)) if listed.height else set(groups)


def _excused(step: Step) -> set[str]:
    """Those that plan.toml names, and those whose liabilities are given as totals."""
    carried, schedule = step.policy.census.carry_forward, step.policy.schedule
    named = [*(carried if isinstance(carried, list) else ()), *(schedule.not_awaited if schedule else ())]
    return {*named, *_in_groups(step, step.inputs[LiabilityTotals].filter(account="base")["rate_group"])}


def _absorbed(step: Step, last: pl.DataFrame, now: pl.DataFrame) -> set[str]:
    """Those that have merged, unless most of their members are still unreported.

    An employer that joins a pool goes on sending its own extract, so a merger alone excuses nobody.
    """
    merged, member = _in_groups(step, step.inputs[Mergers]["rate_group"]), ["member_id", "birth_date"]
    reported = now.select(*member, found=pl.lit(True)).unique()
    theirs = last.filter(pl.col("employer_id").is_in(merged)).join(reported, on=member, how="left")
    return merged - _ids(theirs.filter(pl.col("found").is_null().mean().over("employer_id") >= 0.5))
