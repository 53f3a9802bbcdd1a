"""The ways of leaving active service, and each one's probability in each year."""

from functools import cached_property
from typing import assert_never

import numpy as np

from schemas.policy.amounts import Eligibility
from schemas.policy.tier import Tier
from schemas.policy.valuation import ValuationMethod
from transforms.liabilities import eligibility
from transforms.liabilities.basis import END, MIDDLE, START
from transforms.liabilities.career import Career, products
from transforms.liabilities.grids import Array

DECREMENTS = {
    "death": ("death", "duty_death"),
    "disability": ("disability", "duty_disability"),
    "retirement": ("retirement", "drop"),
    "termination": ("termination",),
}
"""Each decrement with its causes. At the start or the end of a year they act in this order."""
_EVERY_YEAR = slice(None)


class Decrements:
    """Past years are seen from entry, and the others from the valuation date."""

    def __init__(self, career: Career) -> None:
        self.career, basis = career, career.basis
        by_cause = rates_by_cause(career)
        totals, rates = {}, {}
        for name, causes in DECREMENTS.items():
            first, *others = (by_cause[cause] for cause in causes if cause in by_cause)
            totals[name] = sum(others, first)
            rates[name] = np.minimum(totals[name], 1.0) if others else first
        self.leaving: dict[str, Array] = {}
        """By decrement: the probability of leaving that way, for one in service as a whole year starts."""
        staying: Array = np.ones(())
        self._lost: Array = np.zeros(())
        """The part of a whole year that is expected to be lost by leaving."""
        for moment in (START, MIDDLE, END):
            before = staying
            acting = [name for name in DECREMENTS if basis.moment_of(name) == moment]
            for together in [acting] if moment == MIDDLE else [[name] for name in acting]:
                for name in together:
                    rivals = [rates[other] for other in together if other != name]
                    probability = rates[name] * _not_forestalled(staying, rivals)
                    self.leaving[name] = np.broadcast_to(probability, career.worked.shape)
                for name in together:
                    staying = staying * (1 - rates[name])
            if acting and moment < END:
                self._lost = self._lost + _lost_at(basis.valuation, moment, before, staying)
        self._shares = {
            cause: (name, None if by_cause[cause] is total else ratio(by_cause[cause], total))
            for name, total in totals.items()
            for cause in DECREMENTS[name]
            if cause in by_cause and (by_cause[cause].shape[1] > 1 or by_cause[cause].any())
        }
        self.in_service, self.came_this_far = _survival(career, 1 - career.worked * (1 - staying))
        """The probability of being in service as each year starts; and, at entry, of being so today."""
        self._exposed = self.in_service * career.worked

    def probability(self, cause: str, years: slice = _EVERY_YEAR) -> Array | None:
        """The probability of leaving by this cause in each year. None, where it has no rates."""
        if cause not in self._shares:
            return None
        decrement, share = self._shares[cause]

        def probability() -> Array:
            whole: Array = self._exposed[years] * self.leaving[decrement][years]
            return whole if share is None else whole * share[years]

        return self.career.once(cause, years, probability)

    @cached_property
    def payroll(self) -> Array:
        """Each year's expected pay: one who leaves earns it as `pay_in_year_of_exit` states."""
        return np.asarray(self.served * self.career.pay)

    @cached_property
    def served(self) -> Array:
        """The part of each year that a member is expected to serve."""
        served: Array = self.career.worked * self._lost
        np.subtract(1.0, served, out=served)
        served *= self._exposed
        return served


def rates_by_cause(career: Career) -> dict[str, Array]:
    """Each cause's own rate. Eligibility is judged at the moment at which retirement falls."""
    basis, tier, tables = career.basis, career.basis.tier, career.basis.tier.tables
    age_and_service = career.at(basis.moment_of("retirement"))
    unreduced = eligibility.meets(tier.unreduced or [], *age_and_service)
    eligible = unreduced | eligibility.meets(tier.early, *age_and_service) if tier.early else unreduced

    retirement = career.rate(tables.retirement)
    if tables.retirement_early:
        retirement = np.where(unreduced, retirement, career.rate(tables.retirement_early))
    for group in reversed(tier.retirement_groups):
        is_in = eligibility.meets(group.when, *age_and_service)
        retirement = np.where(is_in, career.rate(group.rates), retirement)
    in_window = eligibility.may_enter_drop(tier, *age_and_service)
    if tables.retirement_in_window:
        retirement = np.where(in_window, career.rate(tables.retirement_in_window), retirement)

    match tier.termination_until:
        case "eligible":
            stopped = eligible
        case "unreduced":
            stopped = unreduced
        case _:
            assert_never(tier.termination_until)
    rates = {
        "retirement": retirement * eligible,
        "termination": career.rate(tables.termination) * ~stopped,
        "disability": career.rate(tables.disability),
        "death": basis.mortality("active").rates[:, career.ages.ravel()].T.take(career.age_today, axis=1),
    }
    if tables.drop:
        rates["drop"] = career.rate(tables.drop) * in_window
    for name, duty in (("death", tier.duty_death), ("disability", tier.duty_disability)):
        if duty and duty.share:
            share = career.assumed(duty.share)
            rates[f"duty_{name}"], rates[name] = share * rates[name], (1 - share) * rates[name]
        elif table := getattr(tables, f"duty_{name}"):
            rates[f"duty_{name}"] = career.rate(table)
    if lines := _ending_disability(tier):
        goes_on = ~eligibility.meets(lines, *career.at(basis.moment_of("disability")))
        rates |= {cause: rates[cause] * goes_on for cause in DECREMENTS["disability"] if cause in rates}
    return rates


def _ending_disability(tier: Tier) -> list[Eligibility]:
    match tier.disability_until:
        case "retired":
            return []
        case "eligible":
            return [*(tier.unreduced or []), *tier.early]
        case "unreduced":
            return tier.unreduced or []
        case _:
            assert_never(tier.disability_until)


def _lost_at(valuation: ValuationMethod, moment: float, before: Array, after: Array) -> Array | float:
    """The part of a year that does not count, as the probability of staying falls at this moment."""
    match valuation.pay_in_year_of_exit:
        case "until_exit":
            return np.asarray((END - moment) * (before - after))
        case "whole":
            return np.asarray(after == 0, dtype=np.float64) if moment == START else 0.0
        case _:
            assert_never(valuation.pay_in_year_of_exit)


def _not_forestalled(there: Array, rivals: list[Array]) -> Array:
    """The probability of being there × ∫ Π (1 − s × each rival rate) ds: with two, 1 − (b + c)/2 + bc/3."""
    moments = [there / (power + 1) for power in range(len(rivals) + 1)]
    for rate in rivals:
        taken = [rate * higher for higher in moments[1:]]
        moments = [np.subtract(lower, less, out=less) for lower, less in zip(moments, taken, strict=False)]
    return moments[0]


def _survival(career: Career, staying: Array) -> tuple[Array, Array]:
    first, last = career.coming_year.min(), career.coming_year.max()
    from_entry, past = products(staying[: last + 1]), career.ahead < 0
    in_service = np.empty(staying.shape)
    in_service[first:] = products(staying[first:] if first == last else np.where(past, 1.0, staying)[first:])
    np.copyto(in_service[: last + 1], from_entry, where=past[: last + 1])
    return in_service, career.in_year(from_entry, career.coming_year)


def ratio(part: Array | float, whole: Array) -> Array:
    """part / whole, and 0 where there is no whole."""
    out = np.zeros(np.broadcast_shapes(np.shape(part), whole.shape))
    return np.asarray(np.divide(part, whole, out=out, where=whole > 0))
