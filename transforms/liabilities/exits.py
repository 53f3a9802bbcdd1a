"""The benefits that an active member may leave with: the chance of each, and how it is paid."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from transforms.liabilities import provisions
from transforms.liabilities.basis import Basis
from transforms.liabilities.careers import Careers
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.streams import Forms, Streams, deferral, increases, level_pensions, lump_sums

Amount = Literal["retirement_pension", "accrued_pension", "disability_pension", "balance", "pay"]


@dataclass(frozen=True)
class Exit:
    """One benefit, over the columns (`span`) of the careers in which anyone leaves with it.

    `chance` is that of its coming to be paid, seen as `Careers.in_service` is, × the share of `amount` paid.
    `start` is the age in whose year the payments begin. `paid_as` is the status of whoever draws them, or
    None for a lump sum.
    """

    benefit: str
    amount: Amount
    paid_as: str | None
    span: slice
    chance: Array
    start: Array

    def streams(self, basis: Basis, age: Array, wait: Array) -> Streams:
        """The payments for each 1 of the amount, to members of these ages, starting after these waits."""
        mid_year = basis.mid_year and self.paid_as != "deferred"
        if self.paid_as is None:
            return lump_sums(wait, mid_year)
        if self.paid_as == "beneficiary":
            deaths = basis.deaths("beneficiary", basis.spouse_sex).rates
            level = level_pensions(basis, deaths, age + basis.spouse_older_by, wait, None, mid_year)
        else:
            deaths = basis.deaths(self.paid_as).rates
            level = level_pensions(basis, deaths, age, wait, Forms.of_tier(basis, age), mid_year)
        if not basis.tier.cola:
            return level
        waits_for_age = age + wait if self.paid_as in ("retired", "deferred") else None
        return level.scaled(1 + increases(basis.tier.cola, level.opening.shape[1], waits_for_age))


def exits_of(basis: Basis, careers: Careers) -> list[Exit]:
    """Each benefit that the tier pays, and that some member of these careers can come to."""
    exits = []
    for benefit, amount, paid_as, rate in _chances(basis, careers):
        chance = rate * careers.in_service
        columns = np.flatnonzero(chance.any(axis=0))
        if not len(columns):
            continue
        # NumPy is quicker on whole rows than on most of each.
        first, end = (
            (0, chance.shape[1]) if len(columns) > 0.75 * chance.shape[1] else columns[[0, -1]] + [0, 1]
        )
        span = slice(first, end)
        chance, start = np.ascontiguousarray(chance[:, span]), careers.ages[span]
        if paid_as == "deferred":
            start, survives = _deferred(basis, careers, span, chance)
            chance = chance * survives
        elif paid_as != "retired":
            start = start + int(basis.leaves_at)
        exits.append(Exit(benefit, amount, paid_as, span, chance, start))
    return exits


def _chances(basis: Basis, careers: Careers) -> Iterator[tuple[str, Amount, str | None, Array]]:
    tier = basis.tier
    served = careers.service + basis.leaves_at
    yield "retirement", "retirement_pension", "retired", careers.retirement

    leavers = careers.termination + careers.disability
    if tier.disability:
        entitled = provisions.reaches(served, tier.disability.service)
        yield "disability", "disability_pension", "disabled", careers.disability * entitled
        leavers = careers.termination + careers.disability * ~entitled
    defers = provisions.reaches(served, tier.vesting_years or 0.0) * (
        1 - tier.refund.vested_share if tier.refund else 1.0
    )
    yield "termination", "accrued_pension", "deferred", leavers * defers

    no_survivor = careers.death
    if tier.death:
        covered = careers.death * provisions.reaches(served, tier.death.service)
        if tier.death.salary_multiple:
            yield "death", "pay", None, covered * tier.death.salary_multiple
        if tier.death.pension_share:
            widowed = covered * tier.spouses.married_share
            yield "death", "accrued_pension", "beneficiary", widowed * tier.death.pension_share
            no_survivor = careers.death - widowed
    if tier.refund:
        yield "refund", "balance", None, leavers * (1 - defers) + no_survivor


def _deferred(basis: Basis, careers: Careers, span: slice, chance: Array) -> tuple[Array, Array]:
    """The age at which a leaver's pension starts, and the chance of living to it under active mortality."""
    deaths, next_age = basis.deaths("active").rates, careers.ages[span] + 1
    start = np.maximum(
        provisions.unreduced_age(basis.tier, careers.service[:, span] + basis.leaves_at), next_age
    )
    start = np.minimum(start, LAST_AGE + 1)
    survives = deferral(deaths, careers.age[:, None], next_age, start)
    if basis.mid_year:
        dying = deaths[careers.age[:, None], next_age - 1]
        survives = survives * (1 - dying) / (1 - dying / 2)
    # Exits that cannot happen must not widen the range of starting ages.
    possible = chance > 0
    return np.where(possible, start, start[possible].min()), survives
