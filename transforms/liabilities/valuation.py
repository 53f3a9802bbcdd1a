"""Valuing a census."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import date
from functools import partial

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
from transforms.liabilities.members import census_status, in_parts, with_forms
from transforms.liabilities.needs import missing_keys
from transforms.liabilities.retirees import value_pensioners
from transforms.liabilities.sums import Sums, sums_of
from transforms.liabilities.threads import in_order, pool_for
from transforms.liabilities.totals import MEASURES, Totals
from transforms.liabilities.units import Units, units_of
from transforms.liabilities.valued import Job
from transforms.step import Step

_Version = tuple[str, bool]
"""An account, and whether it is valued with increases."""
_Summed = tuple[_Version, str, str, list[Sums]]


@dataclass(frozen=True)
class ValuedCensus:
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
            totals.by_group(sum(totals.pay.values(), np.zeros((totals.units, 6))))[:, 0] > 0
        ) | (account == BASE_ACCOUNT)

    def liabilities(self, rate: int = 0) -> pl.DataFrame:
        """`Liabilities` rows at one of the rates. Members' contributions go to the base account."""
        pay = self.base.by_group(sum(self.base.pay.values(), np.zeros((1, 6))))
        _, payroll, contributions, _, covered, _ = pay.T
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
                "covered_payroll": covered,
                "member_contributions": contributions * (account == BASE_ACCOUNT),
            }
            frame = pl.DataFrame(columns).with_columns(account=pl.lit(account), origin=pl.lit("census"))
            frames.append(frame.filter(self.funded_in(account)))
        return Liabilities.conform(pl.concat(frames).sort("rate_group", maintain_order=True))


def value_census(
    census: pl.DataFrame, bases: Bases, day: date, rates: Sequence[float], detail: bool
) -> ValuedCensus:
    """Value every row. `detail` adds each member's and employer's results, and the cash flows.

    Where a tier's increases have an account of their own, the base account holds the valuation without
    increases, and the other holds the difference.
    """
    members = np.zeros((len(MEASURES), census.height if detail else 0))

    units: Future[Units]

    def summed(basis: Basis, status: str, part: pl.DataFrame, job: Job, key: _Version) -> _Summed:
        each = (members if key[1] else members[:0]) if detail else None
        # Not a loop, whose variable would keep one block's arrays while the next block's are made.
        sums = list(map(partial(sums_of, basis, part, units=units.result(), members=each), job()))
        return key, basis.name, census_status(status), sums

    def work() -> Iterator[Callable[[], _Summed]]:
        for basis, status, part in in_parts(census, bases):
            versions = {(basis.increase_account, True): basis}
            if basis.increase_account != BASE_ACCOUNT:
                versions[basis.increase_account, False] = basis.without_increases()
            for key, version in versions.items():
                for job in jobs(version, status, part, day, np.array(rates)):
                    yield partial(summed, version, status, part, job, key)

    totals = defaultdict[_Version, Totals](lambda: Totals(units.result().group, np.array(rates), detail))
    with pool_for(census.height) as pool:
        units = pool.submit(units_of, census, ["rate_group", "employer_id"] if detail else ["rate_group"])
        for key, tier, status, sums in in_order(pool, work()):
            for some in sums:
                totals[key].add(tier, status, some)
    accounts = {BASE_ACCOUNT: totals[BASE_ACCOUNT, True]}
    for (account, with_increases), level in totals.items():
        if not with_increases:
            accounts[account] = totals[account, True]
            _move(level, accounts[account], accounts[BASE_ACCOUNT])
    return ValuedCensus(units.result().names, accounts, members)


def jobs(basis: Basis, status: str, members: pl.DataFrame, day: date, rates: Array) -> Iterator[Job]:
    if status == "active":
        return value_actives(basis, members, rates)
    return value_pensioners(basis, status, with_forms(basis, status, members, day), rates)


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
    return {key: now if key[0] in lacking else others.get(key, now) for key, now in bases.items()}


def _move(level: Totals, whole: Totals, base: Totals) -> None:
    """Put the part without increases in the base account, leaving the value of the increases."""
    for key, part in level.by_part.items():
        base.by_part[key], base.pay[key] = part, level.pay[key]
        whole.by_part[key] -= part
    base.flows += level.flows
    whole.flows -= level.flows
