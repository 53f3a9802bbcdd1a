"""The value of active members' benefits, and the years that their payments fall in."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from transforms.liabilities.axes import DOLLARS, FUTURE, MONEY, PAST, PAYMENTS, PRESENT_VALUE, WHEN, Measures
from transforms.liabilities.basis import END, Basis
from transforms.liabilities.benefits import Benefit
from transforms.liabilities.bins import Bins
from transforms.liabilities.career import Actives, Career, working_ages
from transforms.liabilities.eligibility import unreduced_age
from transforms.liabilities.factors import Factors
from transforms.liabilities.forms import Form, LumpSum, Payees
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.payments import YEARS


class AnnuityTables:
    """The factors of each form of payment, by age today (a cohort) and the age at which it starts.

    They depend on no one's pay or service, so they are all that members share.
    """

    def __init__(self, basis: Basis, members: Actives, rates: Array) -> None:
        self.basis, self.rates, self.cohorts = basis, rates, np.unique(members.age)
        ages, tier, deferred = working_ages(basis, members), basis.tier, basis.in_deferral
        assumed = (one.deferred_age for one in (tier, tier.death, tier.duty_death) if one)
        latest = max(ages[-1] + 1, unreduced_age(deferred, np.zeros(1))[0])
        last = min(max([latest, *(age for age in assumed if isinstance(age, int))]), LAST_AGE + 1)
        # No member draws a pension of their own, unless disabled, before the least age of any line.
        least = min(line.age for one in (tier, deferred) for line in (*(one.unreduced or []), *one.early)) - 1
        self._any_start = np.arange(ages[0], last + 1)
        self._retirees_start = np.arange(max(ages[0], least), last + 1)
        self._factors: dict[Form, Factors] = {}
        self.ultimate: AnnuityTables | None = (
            AnnuityTables(basis.ultimate, members, rates) if basis.ultimate else None
        )

    def factors(self, form: Form) -> Factors:
        """A payee for each cohort and each age at which the form can start."""
        if form not in self._factors:
            age, start = np.meshgrid(self.cohorts, self._starts(form), indexing="ij")
            self._factors[form] = Factors(self.basis, form, Payees(age.ravel(), start.ravel()), self.rates)
        return self._factors[form]

    def payee(self, form: Form, age: Array | int, start: Array | int) -> Array:
        """The row of the form's factors for this age today and this starting age."""
        starts = self._starts(form)
        return np.asarray(np.searchsorted(self.cohorts, age) * len(starts) - starts.min() + start)

    def _starts(self, form: Form) -> Array:
        is_retirees = not isinstance(form, LumpSum) and form.life.status == "retired"
        return self._retirees_start if is_retirees else self._any_start


@dataclass(frozen=True)
class Expected:
    """A benefit's amounts × their probabilities, as [starting age, part, member], from the age `first` on.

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
        parts, start = self.parts(benefit), benefit.start
        probability = benefit.probability if share is None else benefit.probability * share
        if benefit.deferred_to is None:
            amounts = np.empty((len(start), len(parts), probability.shape[1]))
            for index, part in enumerate(parts):
                np.multiply(probability, part, out=amounts[:, index])
            return Expected(benefit, int(start.min()), amounts)
        first, members = int(start.min()), start.shape[1]
        count = int(start.max()) - first + 1
        place = start + (count * np.where(self.career.ahead[benefit.exit.years] >= 0, FUTURE, PAST) - first)
        place *= members
        place += np.arange(members)
        sums = [
            np.bincount(place.ravel(), (probability * part).ravel(), len(WHEN) * count * members)
            for part in parts
        ]
        amounts = np.stack([one.reshape(len(WHEN), count, members) for one in sums], axis=2)
        return Expected(benefit, first, amounts[FUTURE], amounts[PAST])

    def value(self, expected: Expected) -> Array:
        """[when, rate, member]: Σ the probability × the amount × the value of each 1."""
        factors, count = self.tables.factors(expected.benefit.form).values, len(self.career.members)
        values = np.zeros((len(WHEN), len(self.rates), count))
        for age, members in self._cohorts:
            for when, (rows, amounts) in self._future_and_past(expected, age).items():
                of_each = factors[rows, : amounts.shape[1]].reshape(-1, len(self.rates))
                values[when, :, members] = of_each.T @ amounts.reshape(-1, count)[:, members]
        if (chosen := expected.benefit.chosen_at) is not None:
            values[:, np.arange(len(self.rates)) != chosen] = 0.0
        return values

    def by_exit(self, benefit: Benefit) -> list[Array]:
        """At each rate, [year of exit, member]: the probability × the amount × the value of each 1."""
        rows = self.tables.payee(benefit.form, self.career.age_today, benefit.start)
        factors, parts = self.tables.factors(benefit.form).values, self.parts(benefit)
        return [
            benefit.probability
            * sum(part * factors[:, index, rate].take(rows) for index, part in enumerate(parts))
            for rate in range(len(self.rates))
        ]

    def payments(
        self, expected: list[Expected], groups: Bins, shares: Array | None, accrued: Array
    ) -> Measures:
        """Each of `PAYMENTS` as [group, year], at the assumed rate.

        `shares` and `accrued` are the parts of each member's payments that count, and that are accrued.
        """
        if len(self._cohorts) == 1:
            return self._of_cohort(expected, *self._cohorts[0], groups, (shares, accrued))
        paid = {name: np.zeros((groups.count, YEARS)) for name in PAYMENTS}
        for age, members in self._cohorts:
            bins = groups.among(members)
            for name, yearly in self._of_cohort(expected, age, members, bins, (shares, accrued)).items():
                paid[name][bins.used, : yearly.shape[1]] += yearly
        return paid

    def _of_cohort(
        self,
        expected: list[Expected],
        age: int,
        members: slice,
        groups: Bins,
        shares: tuple[Array | None, Array],
    ) -> Measures:
        """Each group's amounts are added up first, and only then spread over the years."""
        count = members.stop - members.start
        few: list[tuple[Factors, slice, Array]] = []
        many: list[tuple[Factors, slice, Array]] = []
        for one in expected:
            factors = self.tables.factors(one.benefit.form)
            rows, amounts = self._future_and_past(one, age)[FUTURE]
            if len(amounts):
                by_member = amounts[:, :, members].reshape(-1, count).T
                (few if factors.has_few_parts else many).append((factors, rows, by_member))

        def added(by_member: Array) -> list[Array]:
            return [groups.sum(by_member, None if share is None else share[members]) for share in shares]

        # Those with few parts are spread together, by one table with a row for each starting age and part.
        edges = np.cumsum([0, *(by_member.shape[1] for *_, by_member in few)])
        stacked, yearly = np.empty((count, edges[-1])), np.zeros((len(MONEY), edges[-1], YEARS))
        for (factors, rows, by_member), (first, end) in zip(few, pairwise(edges), strict=True):
            stacked[:, first:end], length = by_member, factors.by_year.shape[3]
            yearly[:, first:end, :length] = factors.by_year[:, rows].reshape(len(MONEY), -1, length)
        years = YEARS if many else np.flatnonzero(yearly[DOLLARS].any(axis=0)).max(initial=0) + 1
        counted, earned = added(stacked)
        paid, accrued = counted @ yearly[:, :, :years], earned @ yearly[DOLLARS, :, :years]
        for factors, rows, by_member in many:
            starts = np.arange(rows.start, rows.stop)
            sums = np.concatenate(added(by_member)).reshape(len(shares) * groups.count, len(starts), -1)
            counted, earned = np.split(factors.by_year_of(starts, sums).sum(axis=2), len(shares), axis=1)
            paid[:, :, : counted.shape[2]] += counted
            accrued[:, : earned.shape[2]] += earned[DOLLARS]
        return {"benefits": paid[DOLLARS], "present_value": paid[PRESENT_VALUE], "accrued_benefits": accrued}

    def parts(self, benefit: Benefit) -> list[Array]:
        payee = partial(self.tables.payee, benefit.form, self.career.age_today, benefit.start)
        factors = self.tables.factors(benefit.form)
        return factors.parts(benefit.amount, benefit.cola_rate, payee, benefit.less_each_year)

    def _future_and_past(self, expected: Expected, age: int) -> dict[int, tuple[slice, Array]]:
        """For one cohort's future exits and its past ones: the rows of the factors, and the amounts."""
        first, amounts = int(self.tables.payee(expected.benefit.form, age, expected.first)), expected.amounts
        at_end = expected.past is None and expected.benefit.exit.at == END
        split = min(max(age + at_end - expected.first, 0), len(amounts))
        past = amounts[:split] if expected.past is None else expected.past
        return {
            FUTURE: (slice(first + split, first + len(amounts)), amounts[split:]),
            PAST: (slice(first, first + len(past)), past),
        }
