"""Valuing a census."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.census import Census
from schemas.policy import Policy
from schemas.results.liabilities import Liabilities
from schemas.table import Tables
from transforms.liabilities.actives import value_actives
from transforms.liabilities.basis import Bases, Basis, bases_of
from transforms.liabilities.grids import Array
from transforms.liabilities.members import in_parts, with_forms
from transforms.liabilities.needs import missing_keys
from transforms.liabilities.pensioners import value_pensioners
from transforms.liabilities.totals import MEASURES, Totals
from transforms.liabilities.valued import Job
from transforms.step import Step

T = TypeVar("T")
_MEMBERS_PER_THREAD, _MOST_THREADS = 100_000, 4


@dataclass(frozen=True)
class Valuation:
    """A census valued at some rates. The first is the one that everything but the sensitivities is at."""

    units: pl.DataFrame
    """`rate_group` and, in detail, `employer_id`, sorted."""
    accounts: dict[str, Totals]
    members: Array
    """In detail: [measure, census row]"""

    @property
    def base(self) -> Totals:
        return self.accounts[BASE_ACCOUNT]

    @property
    def groups(self) -> pl.Series:
        return self.units["rate_group"].unique(maintain_order=True)

    def funded_in(self, account: str) -> Array:
        """For each rate group, whether it has this account."""
        totals = self.accounts[account]
        return np.asarray(
            totals.by_group(sum(totals.pay.values(), np.zeros((totals.units, 4))))[:, 0] > 0
        ) | (account == BASE_ACCOUNT)

    def liabilities(self, rate: int = 0) -> pl.DataFrame:
        """`Liabilities` rows at one of the rates. Members' contributions go to the base account."""
        _, payroll, contributions, _ = self.base.by_group(sum(self.base.pay.values(), np.zeros((1, 4)))).T
        frames = []
        for account, totals in self.accounts.items():
            sums = sum((part[:, :, rate].sum(axis=2) for part in totals.by_part.values()), np.zeros((1, 3)))
            accrued, future, normal_cost = totals.by_group(sums).T
            columns = {
                "rate_group": self.groups,
                "present_value_of_benefits": accrued + future,
                "accrued_liability": accrued,
                "normal_cost": normal_cost,
                "payroll": payroll,
                "member_contributions": contributions * (account == BASE_ACCOUNT),
            }
            frame = pl.DataFrame(columns).with_columns(account=pl.lit(account), origin=pl.lit("census"))
            frames.append(frame.filter(self.funded_in(account)))
        return Liabilities.conform(pl.concat(frames).sort("rate_group", maintain_order=True))


def value_census(
    census: pl.DataFrame, bases: Bases, day: date, rates: Sequence[float], detail: bool
) -> Valuation:
    """Value every row. `detail` adds each member's and employer's results, and the cash flows.

    Where a tier's increases have an account of their own, the base account holds the valuation without
    increases, and the other holds the difference.
    """
    units, unit_of_row = _units(census, ["rate_group", "employer_id"] if detail else ["rate_group"])
    group_of_unit = units["rate_group"].rle_id().to_numpy().astype(np.int64)
    members = np.empty((census.height if detail else 0, len(MEASURES)))

    def fresh(keeps_members: bool = True) -> Totals:
        return Totals(unit_of_row, group_of_unit, np.array(rates), detail, members if keeps_members else None)

    accounts, level = {BASE_ACCOUNT: fresh()}, dict[str, Totals]()

    def work() -> Iterator[Callable[[], Callable[[], None]]]:
        for basis, status, part in in_parts(census, bases, day):
            account = basis.increase_account
            if account not in accounts:
                accounts[account], level[account] = fresh(), fresh(keeps_members=False)
            versions = [(basis, accounts[account])]
            if account != BASE_ACCOUNT:
                versions.append((basis.without_increases(), level[account]))
            for version, totals in versions:
                for job in jobs(version, status, part, day, np.array(rates), detail):
                    yield partial(totals.prepare, version, status, part, job)

    for add in _in_order(
        work(), min(pl.thread_pool_size(), 1 + census.height // _MEMBERS_PER_THREAD, _MOST_THREADS)
    ):
        add()
    for account, without in level.items():
        _move(without, accounts[account], accounts[BASE_ACCOUNT])
    return Valuation(units, accounts, members.T)


def _in_order(work: Iterator[Callable[[], T]], threads: int) -> Iterator[T]:
    """The results in the order of the work, so that totals come out the same on any number of cores."""
    if threads == 1:
        yield from (one() for one in work)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[T]] = deque()
        for one in work:
            running.append(pool.submit(one))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        yield from (one.result() for one in running)


def jobs(
    basis: Basis, status: str, members: pl.DataFrame, day: date, rates: Array, flows: bool
) -> Iterator[Job]:
    if status == "active":
        return value_actives(basis, members, rates, flows)
    return value_pensioners(basis, status, with_forms(basis, status, members, day), rates, flows)


def revalue(
    step: Step, *, rate: float | None = None, basis: tuple[Policy, Tables] | None = None
) -> pl.DataFrame:
    """The step's census as `Liabilities` rows, at another rate or on another policy and its inputs."""
    census = step.inputs[Census]
    if census.is_empty():
        return Liabilities.no_rows()
    rates = [step.rate_after if rate is None else rate]
    return value_census(
        census, bases_for(step, census, basis), step.valuation_date, rates, False
    ).liabilities()


def bases_for(step: Step, census: pl.DataFrame, basis: tuple[Policy, Tables] | None = None) -> Bases:
    """The step's bases, or another policy's. A tier that the other cannot value keeps the step's."""
    bases = bases_of(step.policy, step.inputs, step.year)
    if basis is None or basis[0].valuation is None:
        return bases
    others = bases_of(*basis, step.year)
    lacking = {
        name
        for name, status in census.select("tier", "status").unique().iter_rows()
        if name not in basis[0].tiers or missing_keys(basis[0].tiers[name], status)
    }
    return {key: own if key[0] in lacking else others.get(key, own) for key, own in bases.items()}


def _units(census: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, Array]:
    """The distinct keys in order, and each row's place among them."""
    units = census.select(keys).with_row_index("row").group_by(keys).agg("row").sort(keys)
    place = np.empty(census.height, dtype=np.int32)
    place[units["row"].explode().to_numpy()] = np.repeat(np.arange(units.height), units["row"].list.len())
    return units.drop("row"), place


def _move(level: Totals, whole: Totals, base: Totals) -> None:
    """Put the part without increases in the base account, leaving the value of the increases."""
    for key, part in level.by_part.items():
        base.by_part[key], base.pay[key] = part, level.pay[key]
        whole.by_part[key] -= part
    base.flows += level.flows
    whole.flows -= level.flows
