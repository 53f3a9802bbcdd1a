"""The heavylight models of a career and of pensions in payment."""

# ruff: noqa: ANN001, ANN201, ANN202, ANN204  (t is a year, and every result an array of members)

import numpy as np
from heavylight import Model

from transforms.liabilities.basis import SEXES

MONTHS = np.arange(12) / 12
STATUSES = ("active", "retired", "disabled", "beneficiary")


class Assumptions:
    """One tier's tables. Those by [sex, age today, age then] are flat, so a look-up is one index."""

    def __init__(self, bases, name, rate):
        basis = bases[name, "M"]
        self.tier, self.year, self.v = basis.tier, basis.coming_year, 1 / (1 + rate)
        keys, tables = np.arange(256), basis.tier.tables
        # By service, each row has the step to the next beside it. The first is for a part year of entry.
        self.growth, self.termination = (
            (rates[:-1], np.diff(rates))
            for rates in (
                basis.grid(one).at(service=keys - 1) for one in (tables.salary_growth, tables.termination)
            )
        )
        self.retirement = basis.grid(tables.retirement).at(age=keys)
        self.disability = float(basis.grid(tables.disability).at())
        self.living, self.level, self.rising = {}, {}, {}
        for status in STATUSES:
            p = np.zeros((2, 121, 256))
            p[:, :, :121] = [1 - basis.mortality(status, sex).rates for sex in SEXES]
            from_middle = p * (1 + np.roll(p, -1, axis=2)) / (1 + p)
            for mid_year, living in ((False, p), (True, from_middle)):
                self.living[status, mid_year] = living.ravel()
                self.level[status, mid_year], self.rising[status, mid_year] = self._annuities(living)
        # The value of 1 a year from each line's age, for one who left and is alive at each earlier age.
        self.deferred = []
        for line in self.tier.unreduced:
            value = self.annuity("retired", False).reshape(2, 121, 256).copy()
            living = self.living["active", False].reshape(value.shape)
            for age in range(line.age - 1, -1, -1):
                value[:, :, age] = self.v * living[:, :, age] * value[:, :, age + 1]
            self.deferred.append(value.ravel())
        self.due = {status: self._due(self.living[status, False]) for status in STATUSES}
        self.full = {status: self.annuity(status, True) for status in STATUSES}

    def _annuities(self, p):
        cola, level, rising = self.tier.cola, np.zeros_like(p), np.zeros_like(p)
        early, late = np.mean((1 - MONTHS) * self.v**MONTHS), np.mean(MONTHS * self.v**MONTHS)
        grows = 1 + cola.rate * (cola.kind == "compound")
        for age in range(120, -1, -1):
            level[..., age] = early + p[..., age] * (late + self.v * grows * level[..., age + 1])
            rising[..., age] = self.v * p[..., age] * (level[..., age + 1] + rising[..., age + 1])
        return level.ravel(), rising.ravel() * cola.rate * (cola.kind == "simple")

    def _due(self, living):
        """The value of 1 at the start of each year of life, and of 1 for each year that is lived through.

        Both are dated at the year's start, and grow with a compound COLA.
        """
        cola, p = self.tier.cola, living.reshape(2, 121, 256)
        due, grows = np.zeros_like(p), 1 + cola.rate * (cola.kind == "compound")
        for age in range(120, -1, -1):
            due[..., age] = 1 + self.v * grows * p[..., age] * due[..., age + 1]
        return due.ravel(), (due.ravel() - 1) / (self.v * grows)

    def annuity(self, status, mid_year):
        return self.level[status, mid_year] + self.rising[status, mid_year]


def between_rows(table, row, fraction):
    return table[0][row] + fraction * table[1][row]


class Career(Model):
    """Actives from a starting point: today, or entry. `life` and `spouse` index the flat tables there.

    From entry, the first year is a `part` of one, and `service` at its start is that much less than 1.
    """

    def served(self, t):
        return self.service + (t + 0.5) if t else np.maximum(self.service, 0) + self.part / 2

    def uncapped(self, t):
        if t == 0:
            return self.salary
        return self.uncapped(t - 1) * (1 + between_rows(self.basis.growth, self.row + (t - 1), self.fraction))

    def pay(self, t):
        if t < 0:
            return self.history(t)
        cap = self.basis.tier.salary_cap
        return np.minimum(self.uncapped(t), self.cap * (1 + cap.growth) ** t) if cap else self.uncapped(t)

    def window(self, t):
        years = self.basis.tier.average_years
        if t == 0:
            return sum(self.pay(-back) for back in range(1, years + 1))
        return self.window(t - 1) + self.pay(t - 1) - self.pay(t - 1 - years)

    def pension(self, t):
        tier, served = self.basis.tier, self.served(t)
        first, second = tier.accrual
        fraction = first.rate * served + (second.rate - first.rate) * np.maximum(served - first.up_to, 0)
        paid = self.window(t) + (self.pay(t) - self.pay(t - tier.average_years)) / 2
        excess = (paid - tier.average_years * self.first_pay) / np.minimum(served, tier.average_years)
        return np.minimum(fraction, tier.max_fraction) * (self.first_pay + excess)

    def balance(self, t):
        if t == 0:
            return self.opening_balance
        tier = self.basis.tier
        interest = 1 + tier.refund.interest
        return self.balance(t - 1) * interest + self.earned(t - 1) * (tier.member_rate * interest**0.5)

    def earned(self, t):
        return self.pay(t) if t else self.pay(t) * self.part

    def vested(self, t):
        return self.served(t) >= self.basis.tier.vesting_years - 1e-10

    def long_service(self, t):
        return self.served(t) >= self.basis.tier.unreduced[1].service - 1e-10

    def eligible(self, t):
        return self.vested(t) & (self.age >= self.basis.tier.early[0].age - t)

    def going(self, t):
        basis = self.basis
        leaving = between_rows(basis.termination, self.row + t, self.fraction)
        return np.where(self.eligible(t), basis.retirement[self.age + t], leaving)

    def living(self, t):
        return self.basis.living["active", False][self.life + t]

    def in_service(self, t):
        if t == 0:
            return np.ones(len(self.age))
        staying = (1 - self.going(t - 1)) * self.living(t - 1) * (1 - self.basis.disability)
        return self.in_service(t - 1) * staying if t > 1 else 1 - self.part * (1 - staying)

    def exits(self, t):
        go, q, d, alive = self.going(t), 1 - self.living(t), self.basis.disability, self.in_service(t)
        alive = alive if t else alive * self.part
        beside_d, per_other = 1 - d / 2, d / 3 - 0.5
        gone = alive * go * (beside_d + q * per_other)
        retired = gone * self.eligible(t)
        return (
            retired,
            gone - retired,
            alive * d * (1 - (go + q) / 2 + go * q / 3),
            alive * q * (beside_d + go * per_other),
        )

    def payroll(self, t):
        return self.earned(t) * (self.in_service(t) + self.in_service(t + 1)) / 2

    def granted(self, t):
        """New pensions (retirement, disability, a spouse's, deferred to each line's age), and refunds."""
        tier, pension, vested = self.basis.tier, self.pension(t), self.vested(t)
        retired, left, disabled, died = self.exits(t)
        early = tier.early[0]
        short = np.minimum(
            tier.unreduced[0].age - 0.5 - t - self.age, early.unreduced_service - self.served(t)
        )
        widowed = died * tier.spouses.married_share * (self.served(t) >= tier.death.service - 1e-10)
        deferred = left * vested * pension * 2 * self.living(t) / (1 + self.living(t))
        sooner = deferred * self.long_service(t)
        owed = self.balance(t) * (1 + tier.refund.interest) ** 0.5 + self.earned(t) * (tier.member_rate / 2)
        return (
            retired * pension * (1 - early.reduction_per_year * np.maximum(short, 0)),
            disabled * vested * pension,
            widowed * pension * tier.death.pension_share,
            deferred - sooner,
            sooner,
            ((left + disabled) * ~vested + died - widowed) * owed,
        )

    def value(self, t):
        basis, life = self.basis, self.life + t
        retired, disabled, widowed, later, sooner, refunds = self.granted(t)
        now = retired * basis.full["retired"][life] + disabled * basis.full["disabled"][life]
        now += widowed * basis.full["beneficiary"][self.spouse + t] + refunds
        deferred = later * basis.deferred[0][life + 1] + sooner * basis.deferred[1][life + 1]
        return now * basis.v ** (t + 0.5) + deferred * basis.v ** (t + 1)

    def waiting(self, t, line):
        """Deferred pensions that have not begun before year t."""
        if t == 0:
            return 0.0
        kept = (
            self.waiting(t - 1, line)
            * self.living(t - 1)
            * (self.age < self.basis.tier.unreduced[line].age - t + 1)
        )
        return kept + self.granted(t - 1)[3 + line]

    def released(self, t):
        lines = enumerate(self.basis.tier.unreduced)
        return sum(self.waiting(t, index) * (self.age >= line.age - t) for index, line in lines)

    def _run(self):
        """The PVFB, the present value of pay, and the years until everyone has left."""
        benefits, pay, t = 0.0, 0.0, 0
        while self.in_service(t).any():
            benefits += self.value(t)
            pay += self.payroll(t) * self.basis.v ** (t + 0.5)
            t += 1
        return benefits, pay, t


class Pensions(Model):
    """Pensions in payment on one table. `new(t)` gives those that begin in year t, and their originals."""

    def living(self, t):
        return self.table[self.life + t]

    def original(self, t):
        new = self.new(t)
        kept = self.original(t - 1) * self.living(t - 1) if t else 0.0
        return kept if new is None else kept + new[1]

    def opening(self, t):
        cola, new, kept = self.basis.tier.cola, self.new(t), 0.0
        if t and cola.kind == "simple":
            kept = self.closing(t - 1) + self.original(t - 1) * self.living(t - 1) * cola.rate
        elif t:
            kept = self.closing(t - 1) * (1 + cola.rate)
        return kept if new is None else kept + new[0]

    def closing(self, t):
        return self.opening(t) * self.living(t)

    def cola(self, t):
        """What the year's COLA adds to the pensions of those who are alive as it opens."""
        cola = self.basis.tier.cola
        return cola.rate * (self.original(t) if cola.kind == "simple" else self.opening(t))
