"""The coming year as the assumptions have it: what each way of leaving costs, and the rows of those who stay.

Values are at the year's end, with the year's payments. Each function serves `by_row`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import polars as pl

from transforms.liabilities.amounts import Exit
from transforms.liabilities.axes import ASSUMED_RATE, FUTURE, Measures
from transforms.liabilities.basis import END, Basis
from transforms.liabilities.benefits import benefits_of
from transforms.liabilities.career import Actives, Career
from transforms.liabilities.cola import months_to_next_cola
from transforms.liabilities.decrements import DECREMENTS, Decrements, ratio
from transforms.liabilities.forms import Annuity, LumpSum
from transforms.liabilities.grids import AGES, Array, MortalityTable
from transforms.liabilities.members import form_of, with_forms
from transforms.liabilities.pensions import Owed, Pensions
from transforms.liabilities.present_values import AnnuityTables, PresentValues
from transforms.liabilities.retirees import entitlements
from transforms.liabilities.savings import Savings
from transforms.liabilities.statuses import Status


class _Leaving(Decrements):
    """As if members were certain to leave in the coming year by one decrement, in its mix of causes.

    Anyone can die, though the table's rate be 0. The other decrements need a rate, and so eligibility.
    """

    def __init__(self, decrements: Decrements, name: str, years: slice) -> None:
        self.career, self._years = decrements.career, years
        coming, whole = self.career.ahead[years] == 0, decrements.leaving[name][years]
        self._causes = {
            cause: ratio(probability, whole) * coming
            for cause in DECREMENTS[name]
            if (probability := decrements.probability(cause, years)) is not None
        }
        if name == "death":
            self._causes["death"] = coming * (np.ones(whole.shape) - self._causes.get("duty_death", 0.0))
        retiring = decrements.leaving["retirement"]
        self.leaving = {"retirement": retiring if name == "retirement" else np.zeros((len(retiring), 1))}

    def probability(self, cause: str, years: slice = slice(None)) -> Array | None:
        if cause not in self._causes:
            return None
        first = self._years.start
        return np.asarray(self._causes[cause][years.start - first : years.stop - first])


def of_actives(tables: AnnuityTables, members: Actives) -> Measures:
    """For each decrement, its `probability_` and its `cost_`: the value of the benefits of one who so leaves.

    `paid_on_death` is the part of that cost that is in lump sums, and `refund` is what one who terminates
    could take. `salary` and the balances are those of one who stays, a year on.
    """
    basis, growth = tables.basis, 1 + tables.rates[ASSUMED_RATE]
    entry = int((members.age - np.ceil(members.service)).min())
    career = Career(basis, members, np.arange(entry, members.age.max() + 1))
    decrements, values, coming = Decrements(career), PresentValues(tables, career), career.coming_year
    years = slice(int(coming.min()), int(coming.max()) + 1)

    def this_year(yearly: Array, first: int = 0) -> Array:
        return career.in_year(np.broadcast_to(yearly, (len(yearly), len(members))), coming - first)

    found = {name: np.zeros(len(members)) for name in ("paid_on_death", "refund")}
    for name in DECREMENTS:
        found[f"probability_{name}"] = probability = this_year(decrements.leaving[name])
        found[f"cost_{name}"] = np.zeros(len(members))
        if name != "death" and not probability.any():
            continue
        for benefit in benefits_of(_Leaving(decrements, name, years), values.by_exit, years=years):
            cost = growth * values.value(values.expected(benefit))[FUTURE, ASSUMED_RATE]
            found[f"cost_{name}"] += cost
            if name == "death" and isinstance(benefit.form, LumpSum):
                found["paid_on_death"] += cost
    if basis.tier.refund:
        at = basis.moment_of("termination")
        found["refund"] = this_year(Exit(career, at, years).contributions(), years.start) * growth ** (1 - at)

    found["salary"] = members.salary * (1 + this_year(career.rate(basis.tier.tables.salary_growth)))
    staying = Exit(career, END, years)
    if not np.isnan(members.contribution_balance).all():
        found["contribution_balance"] = this_year(staying.contributions(), years.start)
    terms = next((part for part in basis.tier.parts() if part.account), None)
    if terms and terms.account and not np.isnan(members.cash_balance).all():
        period = (terms.earned_from, terms.earned_before)
        saved = Savings(career, terms.account.credit, terms.account.interest, members.cash_balance, period)
        found["cash_balance"] = this_year(staying.balance_of(saved.at_exit(years, END), None), years.start)
    return found


@dataclass(frozen=True)
class _Known(Basis):
    """A basis on which it is known that nobody dies in the coming year, or that the member does."""

    member: Status | None = None
    """The status of the member who dies."""

    @classmethod
    def of(cls, basis: Basis, member: Status | None = None) -> "_Known":
        return cls(**{field.name: getattr(basis, field.name) for field in fields(Basis)}, member=member)

    def mortality(self, status: Status, sex: str | None = None) -> MortalityTable:
        table = super().mortality(status, sex)
        if self.member and status == "beneficiary" != self.member:
            return table
        rates = table.rates.copy()
        rates[AGES, AGES] = 1.0 if self.member else 0.0
        return replace(table, rates=rates)

    @cached_property
    def for_options(self) -> Basis:
        """An option's price does not depend on what is known."""
        return Basis(**{field.name: getattr(self, field.name) for field in fields(Basis)}).for_options


def of_those_who_live(
    basis: Basis, status: Status, members: pl.DataFrame, rates: Array, next_year: Basis
) -> Measures:
    """`if_alive`: the value of a row that is not active, if its member and any survivor live out the year.

    The other figures are its columns a year on, as the census of `next_year` would have them.
    """
    pensions = Pensions(_Known.of(basis), status, members, rates)
    refunded = _takes_refund(basis, status, members, rates)
    alive = _at_year_end(pensions.owed(), members, refunded, rates)
    if status == "deferred":
        waiting = {"years_to_start": pensions.start - pensions.age, "takes_refund": refunded}
        return {"if_alive": alive, **waiting, **pensions.a_year_deferred()}
    monthly, cola = pensions.by_month(), next_year.tier.cola
    benefit = monthly[12]
    if cola:  # One that falls on the next opening day is still to come, unless the census has it.
        to_come = members.select(months_to_next_cola(next_year.opening, cola) == 0).to_series().to_numpy()
        benefit = np.where(to_come, monthly[11], benefit)
    found = {"if_alive": alive, "benefit": benefit}
    repays = members.select(form_of(basis, status) == "cash_refund").to_series().to_numpy()
    if repays.any():
        balance = members["contribution_balance"].to_numpy()
        found["contribution_balance"] = np.maximum(balance - repays * pensions.benefit, 0.0)
    if (drop := pensions.drop) and drop.months < 12:
        found["drop_balance"] = np.zeros(members.height)
    elif drop:
        count, supplement = basis.valuation.payments_per_year, basis.tier.supplement
        month = np.arange(0, 12, 12 // count)
        grown = drop.credit * (1 + drop.interest) ** ((12 - month - basis.months_in_arrears) / 12) / count
        extra = members["supplement"].fill_null(0.0).to_numpy()
        paid = monthly[month] + extra * (pensions.age < (supplement.until_age if supplement else 0))
        found["drop_balance"] = members["drop_balance"].to_numpy() * (1 + drop.interest) + grown @ paid
    return found


def of_those_who_die(basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Measures:
    """For a row that is not active: `paid_on_death`, with the pension until then; and `cost_death`, with
    what survivors go on to draw.
    """
    dying, refunded = _Known.of(basis, status), _takes_refund(basis, status, members, rates)
    form = pl.when(form_of(basis, status) == "cash_refund").then(pl.lit("cash_refund"))
    alone = members.with_columns(form=form.otherwise(pl.lit("life")), pop_up_benefit=pl.lit(None, pl.Float64))
    own = (
        one
        for one in Pensions(dying, status, with_forms(basis, status, alone, basis.day), rates).owed()
        if not (isinstance(one.factors.form, Annuity) and one.factors.form.life.is_spouse)
    )
    return {
        "paid_on_death": _at_year_end(own, members, refunded, rates),
        "cost_death": _at_year_end(Pensions(dying, status, members, rates).owed(), members, refunded, rates),
    }


def _takes_refund(basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Array:
    """As the valuation decides it, without knowing who will die."""
    if status != "deferred" or not basis.tier.refund:
        return np.zeros(members.height, dtype=bool)
    _, _, elected = entitlements(basis, status, members, rates)
    return np.asarray(elected[-1] > 0)


def _at_year_end(owed: Iterable[Owed], members: pl.DataFrame, refunded: Array, rates: Array) -> Array:
    balance = members["contribution_balance"].fill_null(0.0).to_numpy()
    value = np.where(refunded, balance, sum(one.values()[ASSUMED_RATE] for one in owed))
    return np.asarray(value * (1 + rates[ASSUMED_RATE]))
