"""The cost methods: how much of an active member's PVFB is for the past, and for the coming year."""

import numpy as np

from schemas.results.liabilities import BENEFITS
from transforms.liabilities import provisions
from transforms.liabilities.amounts import Amounts, Lives
from transforms.liabilities.basis import Basis
from transforms.liabilities.careers import Careers
from transforms.liabilities.exits import Exit, exits_of
from transforms.liabilities.grids import Array
from transforms.liabilities.payouts import Payouts
from transforms.liabilities.valued import ActiveValues, Values

_BLOCK = 1024  # Lives at a time: few enough for their arrays to stay in the processor's cache.


def value_lives(basis: Basis, careers: Careers, lives: Lives, rates: Array, flows: bool) -> Values:
    """PVFB = Σ over years and exits of the chance × the amount × the value of each 1 that starts then."""
    payouts = Payouts(basis, careers, exits_of(basis, careers), rates)
    count, years = len(lives.cell), len(careers.ages) - careers.now.min()
    accrued, future, normal_cost = np.empty((3, count, len(rates), len(BENEFITS)))
    pay = np.empty((count, 2))
    benefit_flows = np.empty((2, count, payouts.payments.shape[-1])) if flows else None
    pay_flows = np.zeros((2, count, years)) if flows else None
    method = _entry_age_normal if basis.valuation.method == "entry_age_normal" else _projected_unit_credit
    for first in range(0, count, _BLOCK):
        rows = slice(first, first + _BLOCK)
        block = Block(payouts, Amounts(basis, careers, lives[rows]))
        accrued[rows], yearly_cost, normal_cost[rows] = method(block)
        future[rows] = block.benefits - accrued[rows]
        pay[rows, 0], pay[rows, 1] = block.coming(block.payroll), block.future_pay[:, 0]
        if benefit_flows is not None and pay_flows is not None:
            payouts.flows(block.starting, block.runs, benefit_flows[:, rows])
            for cohort, run in block.runs:
                now = payouts.cohorts[cohort] - careers.ages[0]
                for kind, yearly in enumerate((block.payroll, yearly_cost)):
                    pay_flows[kind, rows][run, : len(careers.ages) - now] = yearly[run, now:]
    return Values(accrued, benefit_flows, ActiveValues(future, normal_cost, pay, pay_flows))


class Block:
    """Some lives' expected benefits and pay, seen from the valuation date."""

    def __init__(self, payouts: Payouts, amounts: Amounts) -> None:
        self.payouts, self.amounts, self.cell = payouts, amounts, amounts.lives.cell
        self.basis, self.careers = amounts.basis, amounts.careers
        self.due = [amounts.of(exit) for exit in payouts.exits]
        self.runs = payouts.runs(self.cell)
        self.starting = payouts.starting(self.due, [exit.from_now for exit in payouts.exits], self.cell)
        self.benefits = payouts.value(self.starting, self.runs)
        self.earned = amounts.pay * self.careers.working[self.cell]
        self.payroll = self.earned * self.careers.from_now[self.cell]
        self.future_pay = self.value_of_pay(self.payroll)

    def value(self, amounts: list[Array], from_entry: bool = False) -> Array:
        """[life, rate, benefit]: the value of paying these amounts on each exit."""
        chances = [exit.from_entry if from_entry else exit.from_now for exit in self.payouts.exits]
        return self.payouts.value(self.payouts.starting(amounts, chances, self.cell), self.runs)

    def value_of_pay(self, payroll: Array) -> Array:
        """[life, rate]: each year's expected pay, discounted to the valuation date."""
        growth = 1 + self.payouts.rates
        since_first = np.arange(payroll.shape[1])[:, None] + self.basis.retires_at
        to_now = growth ** np.arange(payroll.shape[1])[:, None]
        return np.asarray(payroll @ growth**-since_first * to_now[self.careers.now[self.cell]])

    def coming(self, yearly: Array) -> Array:
        return np.asarray(yearly[np.arange(len(self.cell)), self.careers.now[self.cell]])

    def present_values(self) -> list[Array]:
        """For each exit, [life, year of exit]: its value at the first rate."""
        return [
            due * exit.from_now[self.cell] * self.payouts.unit_values(exit, self.cell)
            for due, exit in zip(self.due, self.payouts.exits, strict=True)
        ]


def _entry_age_normal(block: Block) -> tuple[Array, Array, Array]:
    """Accrued liability, each year's expected normal cost, and the coming year's by rate and benefit.

    rate = PVFB at entry / PV of pay at entry; accrued liability = PVFB − rate × PV of future pay;
    normal cost = rate × the year's expected pay.
    """
    estimated = [
        block.amounts.of(exit, from_entry=True) if exit.amount == "balance" else due
        for due, exit in zip(block.due, block.payouts.exits, strict=True)
    ]
    at_entry = block.value(estimated, from_entry=True)
    career_pay = block.value_of_pay(block.earned * block.careers.from_entry[block.cell])
    rate = at_entry * _ratio(1.0, career_pay)[:, :, None]
    accrued = block.benefits - rate * block.future_pay[:, :, None]
    accrued[np.abs(accrued) < 1e-12 * block.benefits] = 0.0  # A new entrant has none, not rounding's worth.
    yearly = rate[:, 0].sum(axis=1, keepdims=True) * block.payroll
    return accrued, yearly, rate * block.coming(block.payroll)[:, None, None]


def _projected_unit_credit(block: Block) -> tuple[Array, Array, Array]:
    """The same three. Each benefit is earned as the accrued fraction F grows towards its size at the exit.

    accrued liability = Σ value × F(now) / F(exit); a year's normal cost = Σ value × the year's rise in F,
    until the exit, / F(exit). The normal cost is dated as pay is.
    """
    basis, amounts, rates = block.basis, block.amounts, block.payouts.rates
    opening, closing = amounts.fraction(0.0), amounts.fraction(1.0)
    today = provisions.accrued_fraction(basis.tier, amounts.lives.service[:, None])
    next_year = block.coming(closing)[:, None]

    def at_exit(exit: Exit) -> Array:
        return amounts.fraction(basis.retires_at if exit.paid_as == "retired" else basis.leaves_at)[
            :, exit.span
        ]

    finals = [at_exit(exit) for exit in block.payouts.exits]
    pairs = list(zip(block.due, finals, strict=True))
    to_earn = block.value([value * _ratio(final - today, final) for value, final in pairs])
    coming = block.value(
        [value * _ratio(np.minimum(final, next_year) - today, final) for value, final in pairs]
    )

    per_fraction, yearly = np.zeros((2, *opening.shape))
    for exit, value, final in zip(block.payouts.exits, block.present_values(), finals, strict=True):
        per_fraction[:, exit.span] += _ratio(value, final)
        yearly[:, exit.span] += _ratio(value, final) * (final - opening[:, exit.span])
    yearly += (closing - opening) * (per_fraction[:, ::-1].cumsum(axis=1)[:, ::-1] - per_fraction)
    ahead = block.careers.ages - amounts.age[:, None]
    yearly *= (1 + rates[0]) ** (ahead + basis.retires_at) * (ahead >= 0)
    return block.benefits - to_earn, yearly, coming * ((1 + rates) ** basis.retires_at)[:, None]


def _ratio(part: Array | float, whole: Array) -> Array:
    return np.asarray(np.divide(part, whole, out=np.zeros(whole.shape), where=whole > 0))
