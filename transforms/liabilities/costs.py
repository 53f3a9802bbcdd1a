"""The cost methods: how much of an active member's PVFB is for the past, and for the coming year."""

from itertools import pairwise

import numpy as np

from schemas.results.liabilities import BENEFITS
from transforms.liabilities import provisions
from transforms.liabilities.amounts import Amounts, Lives, Terms
from transforms.liabilities.basis import Basis
from transforms.liabilities.careers import Careers
from transforms.liabilities.exits import Exit, exits_of
from transforms.liabilities.grids import Array
from transforms.liabilities.payouts import Payments, Payout, Runs
from transforms.liabilities.valued import ActiveValues, Values

_BLOCK = 2048  # Lives at a time: few enough for their arrays to stay in the processor's cache.


def value_lives(basis: Basis, careers: Careers, lives: Lives, rates: Array, flows: bool) -> Values:
    """PVFB = Σ over years and exits of the chance × the amount × the value of each 1 that starts then."""
    terms = Terms(basis, careers)
    payouts = [Payout(basis, careers, exit, rates) for exit in exits_of(basis, careers)]
    payments = Payments(payouts, rates[0]) if flows else None
    count, years = len(lives.cell), len(careers.ages) - careers.now.min()
    accrued, future, normal_cost = np.empty((3, len(rates), len(BENEFITS), count))
    pay = np.empty((2, count))
    benefit_flows = np.zeros((2, count, payments.years if payments else 0))
    pay_flows = np.zeros((2, count, years if payments else 0))
    method = _entry_age_normal if basis.valuation.method == "entry_age_normal" else _projected_unit_credit
    for first in range(0, count, _BLOCK):
        rows = slice(first, first + _BLOCK)
        block = Block(payouts, Amounts(terms, lives[rows]), rates)
        accrued[..., rows], yearly_cost, normal_cost[..., rows] = method(block)
        future[..., rows] = block.benefits - accrued[..., rows]
        pay[:, rows] = block.coming_pay, block.future_pay[0]
        if payments is None:
            continue
        for cohort, run in block.runs:
            payments.fill(benefit_flows[:, rows][:, run], cohort, [own[run] for own in block.starting])
            now = careers.cohorts[cohort] - careers.ages[0]
            for kind, yearly in enumerate((block.payroll, yearly_cost)):
                pay_flows[kind, rows][run, : len(careers.ages) - now] = yearly[run, now:]
    active = ActiveValues(future, normal_cost, pay, pay_flows if flows else None)
    return Values(accrued, benefit_flows if flows else None, active)


class Block:
    """Some lives' expected benefits and pay: in past years as seen from entry, and later as seen today."""

    def __init__(self, payouts: list[Payout], amounts: Amounts, rates: Array) -> None:
        self.payouts, self.amounts, self.rates, self.cell = payouts, amounts, rates, amounts.lives.cell
        self.basis, self.careers = amounts.basis, amounts.careers
        self.runs = _runs(self.careers.cohort[self.cell])
        self.due = [amounts.of(payout.exit) for payout in payouts]
        self.starting = self._starting(self.due)
        self.benefits, self.past_benefits = self._value(self.starting)
        self.payroll = amounts.terms.earning.take(self.cell, axis=0)
        self.payroll *= amounts.pay
        self.coming_pay = self.coming(self.payroll)
        self.future_pay, self.past_pay = self._value_of_pay()

    def value(self, amounts: list[Array]) -> Array:
        """[(future exits, past exits), rate, benefit, life]: the value of paying these amounts."""
        return self._value(self._starting(amounts))

    def _starting(self, amounts: list[Array]) -> list[Array]:
        return [payout.starting(due, self.cell) for payout, due in zip(self.payouts, amounts, strict=True)]

    def _value(self, starting: list[Array]) -> Array:
        values = np.zeros((2, len(self.rates), len(BENEFITS), len(self.cell)))
        for payout, own in zip(self.payouts, starting, strict=True):
            values[:, :, BENEFITS.index(payout.exit.benefit)] += payout.value(own, self.runs)
        return values

    def _value_of_pay(self) -> Array:
        """[(future years, past years), rate, life]: expected pay, with interest to the valuation date."""
        values = np.empty((len(self.cell), 2 * len(self.rates)))
        for cohort, rows in self.runs:
            ahead = self.careers.ages[:, None] - self.careers.cohorts[cohort]
            discount = (1 + self.rates) ** -(ahead + self.basis.retires_at)
            values[rows] = self.payroll[rows] @ np.hstack([discount * (ahead >= 0), discount * (ahead < 0)])
        return values.T.reshape(2, len(self.rates), -1)

    def coming(self, yearly: Array) -> Array:
        return np.asarray(yearly[np.arange(len(self.cell)), self.careers.now[self.cell]])

    def present_values(self) -> list[Array]:
        """For each exit, [life, year of exit]: its value at the first rate, or 0 in a past year."""
        return [
            due * payout.exit.chance[self.cell] * payout.unit_values(self.cell)
            for due, payout in zip(self.due, self.payouts, strict=True)
        ]


def _runs(cohort: Array) -> Runs:
    edges = [0, *(np.flatnonzero(cohort[1:] != cohort[:-1]) + 1), len(cohort)]
    return [(cohort[first], slice(first, end)) for first, end in pairwise(edges)]


def _entry_age_normal(block: Block) -> tuple[Array, Array, Array]:
    """Accrued liability, each year's expected normal cost, and the coming year's by rate and benefit.

    rate = PVFB at entry / PV of pay at entry; accrued liability = PVFB − rate × PV of future pay;
    normal cost = rate × the year's expected pay. A value at entry is that of the past years, plus that of
    the future ones × the chance of coming this far.
    """
    future, past = block.benefits, block.past_benefits
    if block.amounts.has_balances:
        future, past = block.value([block.amounts.of(own.exit, from_entry=True) for own in block.payouts])
    came = block.careers.came_this_far[block.cell]
    rate = (past + came * future) * _ratio(1.0, block.past_pay + came * block.future_pay)[:, None]
    accrued = block.benefits - rate * block.future_pay[:, None]
    accrued[np.abs(accrued) < 1e-12 * block.benefits] = 0.0  # A new entrant has none, not rounding's worth.
    return accrued, rate[0].sum(axis=0)[:, None] * block.payroll, rate * block.coming_pay


def _projected_unit_credit(block: Block) -> tuple[Array, Array, Array]:
    """The same three. Each benefit is earned as the accrued fraction F grows towards its size at the exit.

    accrued liability = Σ value × F(now) / F(exit); a year's normal cost = Σ value × the year's rise in F,
    until the exit, / F(exit). The normal cost is dated as pay is.
    """
    basis, amounts, rates = block.basis, block.amounts, block.rates
    exits = [payout.exit for payout in block.payouts]
    opening, closing = amounts.fraction(0.0), amounts.fraction(1.0)
    today = provisions.accrued_fraction(basis.tier, amounts.lives.service[:, None])
    next_year = block.coming(closing)[:, None]

    def at_exit(exit: Exit) -> Array:
        return amounts.fraction(basis.retires_at if exit.paid_as == "retired" else basis.leaves_at, exit.span)

    finals = [at_exit(exit) for exit in exits]
    pairs = list(zip(block.due, finals, strict=True))
    to_earn, _ = block.value([value * _ratio(final - today, final) for value, final in pairs])
    coming, _ = block.value(
        [value * _ratio(np.minimum(final, next_year) - today, final) for value, final in pairs]
    )

    per_fraction, yearly = np.zeros((2, *opening.shape))
    for exit, value, final in zip(exits, block.present_values(), finals, strict=True):
        per_fraction[:, exit.span] += _ratio(value, final)
        yearly[:, exit.span] += _ratio(value, final) * (final - opening[:, exit.span])
    yearly += (closing - opening) * (per_fraction[:, ::-1].cumsum(axis=1)[:, ::-1] - per_fraction)
    ahead = block.careers.ages - amounts.age[:, None]
    yearly *= (1 + rates[0]) ** (ahead + basis.retires_at) * (ahead >= 0)
    return block.benefits - to_earn, yearly, coming * ((1 + rates) ** basis.retires_at)[:, None, None]


def _ratio(part: Array | float, whole: Array) -> Array:
    return np.asarray(np.divide(part, whole, out=np.zeros(whole.shape), where=whole > 0))
