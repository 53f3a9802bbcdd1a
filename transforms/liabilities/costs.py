"""The cost methods: how much of an active member's PVFB is for the past, and for the coming year."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import assert_never

import numpy as np

from schemas.results.liabilities import BENEFITS
from transforms.liabilities.accumulated import accumulated_benefits
from transforms.liabilities.amounts import Exit, accrued_fraction
from transforms.liabilities.axes import ASSUMED_RATE, FUTURE, WHEN, Measures
from transforms.liabilities.benefits import Benefit, benefits_of
from transforms.liabilities.career import Actives, Career
from transforms.liabilities.decrements import Decrements, ratio
from transforms.liabilities.grids import Array
from transforms.liabilities.present_values import AnnuityTables, Expected, PresentValues
from transforms.liabilities.savings import paid_in
from transforms.liabilities.valued import MemberValues


def value_members(tables: AnnuityTables, members: Actives, rows: Array, accumulates: bool) -> MemberValues:
    valued = Valued(tables, members)
    accrued, normal_cost, yearly_cost = _by_cost_method(valued)
    future_costs = valued.value_of_benefits[FUTURE] - accrued
    costs = {"accrued_liability": accrued, "future_costs": future_costs, "normal_cost": normal_cost}

    career, payroll = valued.career, valued.decrements.payroll
    member_rate, contributions = tables.basis.tier.member_rate or 0.0, payroll
    if not isinstance(member_rate, float):
        contributions = ratio(paid_in(career, member_rate), career.worked) * valued.decrements.served
        member_rate = 1.0
    coming_payroll = career.in_year(payroll, career.coming_year)
    future_pay = valued.value_of_pay[FUTURE, ASSUMED_RATE]
    contributed = (
        future_pay if contributions is payroll else valued.value_as_pay(contributions)[FUTURE, ASSUMED_RATE]
    )
    pay = {
        "payroll": coming_payroll,
        "member_contributions": member_rate * career.in_year(contributions, career.coming_year),
        "present_value_of_pay": future_pay,
        "covered_payroll": career.in_year(career.pay, career.coming_year),
        "future_service": valued.decrements.served.sum(axis=0, where=career.ahead >= 0),
        "present_value_of_member_contributions": member_rate * contributed,
    }

    def pay_by_year(by_group: Callable[[Array], Array]) -> Measures:
        earned, cost = (by_group(career.from_today(yearly)) for yearly in (payroll, yearly_cost()))
        paid = earned if contributions is payroll else by_group(career.from_today(contributions))
        return {"payroll": earned, "normal_cost": cost, "member_contributions": member_rate * paid}

    chosen = [one for one in valued.expected if one.benefit.applies_at_assumed_rate]
    payments = partial(valued.present_values.payments, chosen)
    accumulated = accumulated_benefits(valued.decrements, valued.present_values) if accumulates else {}
    return MemberValues(rows, valued.names, costs, payments, pay, pay_by_year, accumulated)


def accrued_liability(tables: AnnuityTables, members: Actives) -> Array:
    """[member]: that alone, of all the benefits together at the assumed rate."""
    accrued, _, _ = _by_cost_method(Valued(tables, members))
    return np.asarray(accrued[ASSUMED_RATE].sum(axis=0))


class Valued:
    """Some members' expected benefits and pay: in past years as seen from entry, and later as seen today."""

    def __init__(self, tables: AnnuityTables, members: Actives) -> None:
        self.basis, self.rates, self.career = tables.basis, tables.rates, Career(tables.basis, members)
        self.decrements, self.present_values = Decrements(self.career), PresentValues(tables, self.career)
        self.benefits = benefits_of(self.decrements, self.present_values.by_exit)
        self.ultimate: Valued | None = Valued(tables.ultimate, members) if tables.ultimate else None
        names = {one.name for one in self.benefits} | set(self.ultimate.names if self.ultimate else ())
        self.names: list[str] = [name for name in BENEFITS if name in names]
        self.expected = [*map(self.present_values.expected, self.benefits)]
        self.value_of_benefits = self.value(self.expected)

    def value(self, expected: list[Expected]) -> Array:
        """[when, rate, benefit, member]"""
        values = np.zeros((len(WHEN), len(self.rates), len(self.names), len(self.career.members)))
        for one in expected:
            values[:, :, self.names.index(one.benefit.name)] += self.present_values.value(one)
        return values

    @cached_property
    def value_of_pay(self) -> Array:
        return self.value_as_pay(self.decrements.payroll)

    def value_as_pay(self, yearly: Array) -> Array:
        """[when, rate, member]: amounts that fall when pay does, with interest to the valuation date."""
        career, growth = self.career, 1 + self.rates[:, None]
        discount = growth ** -(np.arange(len(yearly)) + self.basis.pay_at)
        first, last = career.coming_year.min(), career.coming_year.max()
        coming = yearly[first:] if first == last else (yearly * (career.ahead >= 0))[first:]
        future = discount[:, first:] @ coming
        return np.asarray(np.stack([future, discount @ yearly - future]) * growth**career.coming_year)

    def benefits_from_entry(self) -> list[Benefit]:
        """As `benefits`, but with no balance from the census, since none was known at entry."""
        members, tier = self.career.members, self.basis.tier
        used = [members.contribution_balance] * bool(tier.refund) + [members.cash_balance] * tier.uses(
            "account"
        )
        if np.isnan(used).all():
            return self.benefits
        return benefits_of(self.decrements, self.present_values.by_exit, from_entry=True)

    def value_at_entry(self) -> Array:
        if (benefits := self.benefits_from_entry()) is self.benefits:
            return self.value_of_benefits
        return self.value([*map(self.present_values.expected, benefits)])

    def earned(self, service: Array) -> Array:
        """Unit credit's F: the tier's accrued fraction, or with a composed pension the service itself."""
        tier = self.basis.tier
        formula = tier.formula
        if formula is None or not formula.is_plain_accrual:
            return service
        most = formula.max_fraction or tier.max_fraction or np.inf
        return np.minimum(accrued_fraction(formula.accrual or [], service), most)

    def unit_credits(self, exit: Exit) -> tuple[Array, Array]:
        """The parts of a benefit at this exit that are still to earn, and that the coming year earns."""
        service = self.career.members.service
        today, next_year, final = map(self.earned, (service, service + 1, exit.worked))
        return ratio(final - today, final), ratio(np.minimum(final, next_year) - today, final)


_Costs = tuple[Array, Array, Callable[[], Array]]
"""The accrued liability and the normal cost, as [rate, benefit, member]; and each year's expected cost."""


def _by_cost_method(valued: Valued) -> _Costs:
    match method := valued.basis.valuation.method:
        case "entry_age_normal" | "ultimate_entry_age":
            return _entry_age_normal(valued)
        case "projected_unit_credit":
            return _projected_unit_credit(valued)
        case _:
            assert_never(method)


def _rate_at_entry(valued: Valued) -> Array:
    """[rate, benefit, member]: PVFB at entry / PV of pay at entry.

    A value at entry is that of the past years, plus that of the future ones × the probability of
    staying until today. Under ultimate entry age, both are those of the same member in the ultimate tier.
    """
    if ultimate := valued.ultimate:
        rate = np.zeros(valued.value_of_benefits[FUTURE].shape)
        rate[:, [*map(valued.names.index, ultimate.names)]] = _rate_at_entry(ultimate)
        return rate
    came = valued.decrements.came_this_far
    (future, past), (future_pay, past_pay) = valued.value_at_entry(), valued.value_of_pay
    return np.asarray((past + came * future) * ratio(1.0, past_pay + came * future_pay)[:, None])


def _entry_age_normal(valued: Valued) -> _Costs:
    """accrued liability = PVFB − rate × PV of future pay; normal cost = rate × the year's expected pay."""
    rate, payroll, future_pay = _rate_at_entry(valued), valued.decrements.payroll, valued.value_of_pay[FUTURE]
    benefits = valued.value_of_benefits[FUTURE]
    accrued = benefits - rate * future_pay[:, None]
    accrued[np.abs(accrued) < 1e-12 * benefits] = 0.0  # A new entrant has none, not rounding's worth.
    coming_pay = valued.career.in_year(payroll, valued.career.coming_year)
    return accrued, rate * coming_pay, lambda: rate[ASSUMED_RATE].sum(axis=0) * payroll


def _projected_unit_credit(valued: Valued) -> _Costs:
    """Each benefit is earned as F grows towards its size at the exit.

    accrued liability = Σ value × F(now) / F(exit); a year's normal cost = Σ value × the year's rise in F,
    until the exit, / F(exit). The normal cost is dated as pay is.
    """
    basis, career, values, earned = valued.basis, valued.career, valued.present_values, valued.earned
    credits = [(one, *valued.unit_credits(one.exit)) for one in valued.benefits]
    to_earn, _ = valued.value([values.expected(one, part) for one, part, _ in credits])
    coming, _ = valued.value([values.expected(one, part) for one, _, part in credits])

    def yearly_cost() -> Array:
        opening, closing = earned(career.service), earned(career.service + 1)
        per_unit, yearly = np.zeros((2, *opening.shape))
        for one in valued.benefits:
            if one.applies_at_assumed_rate:
                final = earned(one.exit.worked)
                value, years = ratio(values.by_exit(one)[ASSUMED_RATE], final), one.exit.years
                per_unit[years] += value
                yearly[years] += value * (final - opening[years])
        yearly += (closing - opening) * (per_unit[::-1].cumsum(axis=0)[::-1] - per_unit)
        return np.asarray(yearly * (1 + valued.rates[ASSUMED_RATE]) ** (career.ahead + basis.pay_at))

    dated = coming * ((1 + valued.rates) ** basis.pay_at)[:, None, None]
    return valued.value_of_benefits[FUTURE] - to_earn, dated, yearly_cost
