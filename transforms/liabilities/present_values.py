"""The value of active members' benefits, and the years that their payments fall in."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from transforms.liabilities.basis import END, Basis
from transforms.liabilities.benefits import LUMP_SUM, Benefit
from transforms.liabilities.bins import Bins
from transforms.liabilities.career import Actives, Career, working_ages
from transforms.liabilities.cola import Increases
from transforms.liabilities.eligibility import unreduced_age
from transforms.liabilities.factors import Factors
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.payments import YEARS, Forms, death_benefits, lump_sums, pensions


class AnnuityTables:
    """The factors of each kind of payment, by age today (a cohort) and the age at which it starts.

    They depend on no one's pay or service, so they are all that members share.
    """

    def __init__(self, basis: Basis, members: Actives, rates: Array) -> None:
        self.basis, self.rates, self.cohorts = basis, rates, np.unique(members.age)
        ages, tier = working_ages(basis, members), basis.tier
        last = min(max(ages[-1] + 1, unreduced_age(tier, np.zeros(1))[0]), LAST_AGE + 1)
        # No member draws a pension of their own, unless disabled, before the least age of any line.
        least = min(line.age for line in (*(tier.unreduced or []), *tier.early)) - 1
        self._starts = {False: np.arange(ages[0], last + 1), True: np.arange(max(ages[0], least), last + 1)}
        self._factors: dict[tuple[object, ...], Factors] = {}

    def starts(self, benefit: Benefit) -> Array:
        return self._starts[benefit.paid_to == "retired"]

    def factors(self, benefit: Benefit) -> Factors:
        """A row for each cohort and each of the benefit's `starts`."""
        key = (benefit.paid_to, benefit.mid_year, benefit.on_death, benefit.name == "drop")
        if key not in self._factors:
            self._factors[key] = self._made(benefit)
        return self._factors[key]

    def _made(self, benefit: Benefit) -> Factors:
        basis, tier, status, mid_year = self.basis, self.basis.tier, benefit.paid_to, benefit.mid_year
        age, start = (one.ravel() for one in np.meshgrid(self.cohorts, self.starts(benefit), indexing="ij"))
        wait = start - age
        if status == LUMP_SUM:
            return Factors(lump_sums(wait, mid_year), self.rates)
        if benefit.on_death:
            return Factors(
                death_benefits(basis, basis.mortality(status).rates, age, wait, mid_year), self.rates
            )
        if status == "beneficiary":
            mortality = basis.mortality(status, basis.spouse_sex).rates
            payments = pensions(basis, mortality, age + basis.spouse_older_by, wait, None, mid_year)
        else:
            payments = pensions(
                basis, basis.mortality(status).rates, age, wait, Forms.of_tier(basis, age), mid_year
            )
        drop = tier.drop if benefit.name == "drop" else None
        months = 12 * drop.years if drop else 0
        increases = Increases.of(basis, status, mid_year=mid_year, drop_months=months)
        if increases:
            payments = payments.increased_in(increases.month)
        if drop:
            payments = payments.in_drop(months, drop.interest, drop.credit)
        return Factors(payments, self.rates, increases, start + 0.5 * mid_year)


@dataclass(frozen=True)
class Expected:
    """A benefit's amounts × their chances, as [starting age, part, member], from the age `first` on.

    A deferred pension of any starting age may come of a past exit or a future one, so `past` has the former.
    """

    benefit: Benefit
    first: int
    amounts: Array
    past: Array | None = None


class PresentValues:
    """Values the benefits of some members, who are in order of age."""

    def __init__(self, tables: AnnuityTables, career: Career) -> None:
        self.tables, self.career, self.rates = tables, career, tables.rates
        age = career.members.age
        edges = [0, *(np.flatnonzero(np.diff(age)) + 1), len(age)]
        self._cohorts = [(int(age[first]), slice(first, end)) for first, end in pairwise(edges)]

    def expected(self, benefit: Benefit, share: Array | None = None) -> Expected:
        """`share` takes a part of each exit's benefit."""
        parts, start = self._parts(benefit), benefit.start
        chance = benefit.chance if share is None else benefit.chance * share
        if benefit.deferred_to is None:
            amounts = np.empty((len(start), len(parts), chance.shape[1]))
            for index, part in enumerate(parts):
                np.multiply(chance, part, out=amounts[:, index])
            return Expected(benefit, int(start[0, 0]), amounts)
        first, count, members = int(start.min()), int(np.ptp(start)) + 1, start.shape[1]
        place = start + (count * (self.career.ahead >= 0) - first)
        place *= members
        place += np.arange(members)
        sums = [np.bincount(place.ravel(), (chance * part).ravel(), 2 * count * members) for part in parts]
        amounts = np.stack([one.reshape(2, count, members) for one in sums], axis=2)
        return Expected(benefit, first, amounts[1], amounts[0])

    def value(self, expected: Expected) -> Array:
        """[(future exits, past exits), rate, member]: Σ the chance × the amount × the value of each 1."""
        factors, count = self.tables.factors(expected.benefit).values, len(self.career.members)
        values = np.zeros((2, len(self.rates), count))
        for age, members in self._cohorts:
            for when, (rows, amounts) in enumerate(self._future_and_past(expected, age)):
                of_each = factors[rows].reshape(-1, len(self.rates))
                values[when, :, members] = of_each.T @ amounts.reshape(-1, count)[:, members]
        if (chosen := expected.benefit.chosen_at) is not None:
            values[:, np.arange(len(self.rates)) != chosen] = 0.0
        return values

    def by_exit(self, benefit: Benefit) -> list[Array]:
        """At each rate, [year of exit, member]: the chance × the amount × the value of each 1."""
        rows = self._row(benefit, self.career.age_today, benefit.start)
        factors, parts = self.tables.factors(benefit).values, self._parts(benefit)
        return [
            benefit.chance
            * sum(part * factors[:, index, rate].take(rows) for index, part in enumerate(parts))
            for rate in range(len(self.rates))
        ]

    def payments(self, expected: list[Expected], groups: Bins, shares: Array | None, accrued: Array) -> Array:
        """[(payments, their present value, accrued payments), group, year], at the first rate.

        `shares` and `accrued` are the parts of each member's payments that count, and that are accrued.
        """
        if len(self._cohorts) == 1:
            return self._of_cohort(expected, *self._cohorts[0], groups, (shares, accrued))
        paid = np.zeros((3, groups.count, YEARS))
        for age, members in self._cohorts:
            bins = groups.among(members)
            some = self._of_cohort(expected, age, members, bins, (shares, accrued))
            paid[:, bins.used, : some.shape[2]] += some
        return paid

    def _of_cohort(
        self,
        expected: list[Expected],
        age: int,
        members: slice,
        groups: Bins,
        shares: tuple[Array | None, Array],
    ) -> Array:
        """Each group's amounts are added up first, and only then spread over the years."""
        count = members.stop - members.start
        few: list[tuple[Factors, slice, Array]] = []
        many: list[tuple[Factors, slice, Array]] = []
        for one in expected:
            factors, (rows, amounts) = self.tables.factors(one.benefit), next(self._future_and_past(one, age))
            if len(amounts):
                by_member = amounts[:, :, members].reshape(-1, count).T
                (few if factors.has_few_parts else many).append((factors, rows, by_member))

        def added(by_member: Array) -> list[Array]:
            return [groups.sum(by_member, None if share is None else share[members]) for share in shares]

        # Those with few parts are spread together, by one table with a row for each starting age and part.
        edges = np.cumsum([0, *(by_member.shape[1] for *_, by_member in few)])
        stacked, yearly = np.empty((count, edges[-1])), np.zeros((2, edges[-1], YEARS))
        for (factors, rows, by_member), (first, end) in zip(few, pairwise(edges), strict=True):
            stacked[:, first:end], length = by_member, factors.by_year.shape[3]
            yearly[:, first:end, :length] = factors.by_year[:, rows].reshape(2, -1, length)
        years = YEARS if many else np.flatnonzero(yearly[0].any(axis=0)).max(initial=0) + 1
        paid, (counted, earned) = np.empty((3, groups.count, years)), added(stacked)
        np.matmul(counted, yearly[:, :, :years], out=paid[:2])
        np.matmul(earned, yearly[0, :, :years], out=paid[2])
        for factors, rows, by_member in many:
            starts = np.arange(rows.start, rows.stop)
            sums = np.concatenate(added(by_member)).reshape(2 * groups.count, len(starts), -1)
            dollars, values = factors.by_year_of(starts, sums).sum(axis=2).reshape(2, 2, groups.count, -1)
            paid[:, :, : dollars.shape[2]] += dollars[0], values[0], dollars[1]
        return paid

    def _parts(self, benefit: Benefit) -> list[Array]:
        factors = self.tables.factors(benefit)
        if factors.increases is None:
            return [benefit.amount]
        starting_age = benefit.start + 0.5 if benefit.mid_year else benefit.start
        return factors.increases.parts(
            benefit.amount, benefit.increase_rate, factors.payments.years, starting_age
        )

    def _row(self, benefit: Benefit, age: Array | int, start: Array | int) -> Array:
        starts = self.tables.starts(benefit)
        return np.asarray(np.searchsorted(self.tables.cohorts, age) * len(starts) - starts[0] + start)

    def _future_and_past(self, expected: Expected, age: int) -> Iterator[tuple[slice, Array]]:
        """For one cohort's future exits, then its past ones: the rows of the factors, and the amounts."""
        first, amounts = int(self._row(expected.benefit, age, expected.first)), expected.amounts
        at_end = expected.past is None and expected.benefit.exit.at == END
        split = min(max(age + at_end - expected.first, 0), len(amounts))
        yield slice(first + split, first + len(amounts)), amounts[split:]
        past = amounts[:split] if expected.past is None else expected.past
        yield slice(first, first + len(past)), past
