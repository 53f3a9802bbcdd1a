"""What deferred members and those in payment are owed, from their census rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from transforms.liabilities.basis import Basis
from transforms.liabilities.bins import Bins
from transforms.liabilities.cola import ColaSchedule, floor_today, without_cola
from transforms.liabilities.dates import months_until, years_since
from transforms.liabilities.decrements import ratio
from transforms.liabilities.deferral import on_death_in_deferral
from transforms.liabilities.deferred import Starts, starting_age
from transforms.liabilities.factors import Factors
from transforms.liabilities.forms import (
    Annuity,
    CashRefund,
    Claim,
    ColaRates,
    DeathBenefit,
    Form,
    Life,
    LumpSum,
    Payees,
    drop_period,
)
from transforms.liabilities.grids import Array
from transforms.liabilities.members import form_of
from transforms.liabilities.options import Pension
from transforms.liabilities.payments import deferral
from transforms.liabilities.savings import by_date_paid
from transforms.liabilities.statuses import RULES, Status


def payees_of(basis: Basis, status: Status, members: pl.DataFrame) -> tuple[Payees, Array]:
    """The distinct payees among members who come with their forms, and each member's row among them."""
    own = ["age", "survivor_share", "first_share", "spouse_sex", "spouse_age", "certain_years"]
    if status != "deferred":
        own += ["next_cola", "months_paid"]
    terms = {name: members[name].to_numpy() for name in own if name in members}
    if (disability := basis.tier.disability_of(status)) and disability.least_years:
        left = disability.least_years - years_since("start_date", basis.opening).clip(0)
        terms["least_years"] = members.select(left.clip(0).fill_null(0)).to_series().to_numpy()
    if status != "deferred" and members["benefit_end_date"].count():
        halves = (months_until("benefit_end_date", basis.opening) / 6 + 0.5).floor().clip(0).cast(pl.Int64)
        terms["half_years_left"] = members.select(halves.fill_null(-1)).to_series().to_numpy()
    return Payees(start=starting_age(basis, status, members), **terms).distinct()


def cola_rates_of(members: pl.DataFrame) -> ColaRates:
    return "census" if members["cola_rate"].count() else "tier"


@dataclass(frozen=True)
class Owed:
    """A benefit of each member: the weights of its parts, on the factors of the member's row, `payee`."""

    name: str
    factors: Factors
    payee: Array
    parts: list[Array]
    amount: Array
    share: Array | float = 1.0
    """The `parts` are this share of the `amount`'s."""

    def values(self) -> Array:
        """[rate, member]"""
        factors = np.moveaxis(self.factors.values, 0, -1)  # [part, rate, payee]
        return np.asarray(
            sum(part * factors[index].take(self.payee, axis=1) for index, part in enumerate(self.parts))
        )

    def payments(self, groups: Bins, shares: Array) -> Iterator[list[Array]]:
        """Some of the payments, as [money, group, year]."""
        if not self.factors.has_few_parts:
            paid = self.factors.by_year_of(self.payee, np.stack(self.parts, axis=1)[None]).squeeze(axis=1)
            yield [groups.sum(money, shares) for money in paid]
            return
        for index, part in enumerate(self.parts):
            yield [groups.sum(money[:, index], part * shares, self.payee) for money in self.factors.by_year]


def lump_sum(basis: Basis, name: str, dollars: Array, rates: Array, months: int = 0) -> Owed:
    today = np.zeros(1, dtype=np.int64)
    factors = Factors(basis, LumpSum(months=months), Payees(age=today, start=today), rates)
    return Owed(name, factors, np.zeros(len(dollars), dtype=np.int64), [dollars], dollars)


class Pensions:
    """Rows of one status, which come with their forms. Any that are in a DROP leave it in the same month."""

    def __init__(self, basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> None:
        self.basis, self.tier, self.status, self.members, self.rates = (
            basis,
            basis.tier,
            status,
            members,
            rates,
        )
        self.life, self.benefit = Life(status, basis.sex), members["benefit"].to_numpy()
        self.age, self.own_terms = members["age"].to_numpy(), payees_of(basis, status, members)
        self.start = self.own_terms[0].start[self.own_terms[1]]
        months = members["drop_months"].first()
        self.drop = drop_period(basis, months) if isinstance(months, int) else None
        self.name = "drop" if self.drop else RULES[status].benefit

    def owed(self) -> Iterator[Owed]:
        """Any DROP account; the pension with its COLAs; any supplement; and the sum that is paid on death."""
        tier, drop = self.tier, self.drop
        if drop:
            account = self.members["drop_balance"].to_numpy() * (1 + drop.interest) ** (drop.months / 12)
            yield lump_sum(self.basis, "drop", account, self.rates, drop.months)
        yield from self._deferred() if self.status == "deferred" else self._in_own_form(1.0, self.benefit)
        if tier.supplement and self.status == "retired" and self.members["supplement"].count():
            form = Annuity(self.life, until_age=tier.supplement.until_age, drop=drop)
            yield from self._owed("supplement", Claim(1.0, self._column("supplement"), form))
        if tier.retiree_death_benefit and self.status != "beneficiary":
            dollars = tier.retiree_death_benefit * (self.benefit > 0)
            yield from self._owed("death", Claim(1.0, dollars, DeathBenefit(self.life)))

    def _in_own_form(self, share: Array | float, pension: Array) -> Iterator[Owed]:
        """A pop-up replaces the pension of a member who outlives the survivor."""
        usual, disability = self.tier.form_of(self.status), self.tier.disability_of(self.status)
        form = Annuity(
            self.life,
            cola=self.basis.cola,
            drop=self.drop,
            survivor_full_years=(usual.survivor_full_years or 0) if "first_share" in self.members else 0,
            until_age=disability.until_age if disability and not disability.then else None,
        )
        yield from self._owed(self.name, Claim(share, pension, form), self.own_terms)
        if self.members["pop_up_benefit"].count():
            popped, alone = self._column("pop_up_benefit"), replace(form, while_spouse="is_dead")
            pops = share * ((popped > 0) & (self._column("survivor_share") > 0))
            for claim in (
                Claim(pops, pension * ratio(popped, self.benefit), alone),
                Claim(-pops, pension, alone),
            ):
                yield from self._owed(self.name, claim, self.own_terms) if pops.any() else ()
        if usual.kind == "cash_refund" or self.members["form"].count():
            refunds = self._column(form_of(self.basis, self.status) == "cash_refund") & (pension > 0)
            if refunds.any():
                balance = self._balance(self.start) * refunds
                yield from self._owed(self.name, Claim(share, balance, CashRefund(self.life), None, pension))

    def _deferred(self) -> Iterator[Owed]:
        """Rows that name no form elect the options as future pensions do."""
        basis, members, age, start = self.basis, self.members, self.age, self.start
        reduced = self.benefit * Starts(basis, members).reduction if self.tier.deferred_age else self.benefit
        elects, mortality = ~members["names_a_form"].to_numpy(), basis.mortality("active").rates
        for share, growth in self._growth():
            amount = reduced * (1 + growth) ** (start - age) if np.any(growth) else reduced
            pension = Pension(basis, "deferred", False, age, start, amount, lambda: self._balance(start))
            electing = (
                elects * sum(of_option for _, of_option in pension.elections) if pension.elections else 0.0
            )
            yield from self._in_own_form(share * (1 - electing), amount)
            for claim in pension.in_optional_forms():
                yield from self._owed(self.name, replace(claim, share=share * elects * claim.share))
            for claim in on_death_in_deferral(
                basis, age, start, lambda then: deferral(mortality, age, age, then), amount, self._balance
            ):
                yield from self._owed("death", replace(claim, share=share * claim.share))

    def _growth(self) -> list[tuple[Array | float, Array | float]]:
        """Each share of a row, with the growth of its pension in deferral. A row's own rate replaces all."""
        assumed = self.basis.growth_in_deferral(self.age)
        if not (self.tier.reciprocal and self.members["deferred_growth"].count()):
            return [*assumed]
        own = self.members["deferred_growth"].to_numpy()
        return [(share, np.where(np.isnan(own), growth, own)) for share, growth in assumed]

    def _balance(self, age: Array) -> Array:
        """The row's balance, with interest until that age at the rates for today's contributions."""
        balance = self._column("contribution_balance")
        if self.status != "deferred" or not self.tier.refund:
            return balance
        each = by_date_paid(self.basis, self.tier.refund.interest, self._column("interest_rate"))
        interest = next(one for one in each if one.is_on_todays_contributions)
        service = pl.coalesce("service", "eligibility_service", self.tier.vesting_steps[0].service)
        return np.asarray(balance * interest.after_exit(self._column(service), 0.0, age - self.age))

    def _owed(self, name: str, claim: Claim, terms: tuple[Payees, Array] | None = None) -> Iterator[Owed]:
        """A claim of another size than `benefit` has the row's other dollar figures in proportion."""
        form, amount = claim.form, claim.amount
        payees, payee = (
            terms or Payees(self.age, self.start if claim.start is None else claim.start).distinct()
        )

        def owed(form: Form, amount: Array, rate: Array | float = 0.0, **more: Array | None) -> Owed:
            factors = Factors(self.basis, form, payees, self.rates)
            parts = factors.parts(amount, rate, lambda: payee, claim.less_each_year, **more)
            is_whole = isinstance(claim.share, float) and claim.share == 1
            parts = parts if is_whole else [claim.share * part for part in parts]
            return Owed(name, factors, payee, parts, amount, claim.share)

        if not (isinstance(form, Annuity) and form.cola and self.tier.cola):
            yield owed(form, amount)
            return
        own = self._cola_terms
        if amount is not self.benefit:
            own = {key: dollars * ratio(amount, self.benefit) for key, dollars in own.items()}
        rate = self._column(pl.col("cola_rate").fill_null(form.cola.rate))
        raised = replace(form, cola_rates=cola_rates_of(self.members))
        yield owed(raised, own["raised"], rate, original=own["original"], floor=own.get("floor"))
        if self.tier.cola.applies_to:
            yield owed(replace(form, cola=None), amount - own["raised"])

    def by_month(self) -> Array:
        """[month, member]: a pension in payment for a year, in each month from the opening to a year on."""
        form = Annuity(self.life, cola=self.basis.cola, drop=self.drop)
        if not (cola := ColaSchedule.of(self.basis, form, self.own_terms[0])):
            return np.broadcast_to(self.benefit, (13, len(self.benefit)))
        own, payee = self._cola_terms, self.own_terms[1]
        rate = self._column(pl.col("cola_rate").fill_null(cola.cola.rate))
        sizes = replace(cola, expansion="sizes").parts(
            own["raised"], rate, 2, lambda: payee, own["original"], own.get("floor")
        )
        dates_passed = (np.arange(13)[:, None] - cola.of_payees(payee).month) // 12 + 1
        return np.asarray(self.benefit - own["raised"] + np.choose(dates_passed, sizes))

    def a_year_deferred(self) -> dict[str, Array]:
        """A deferred row's `benefit` and `contribution_balance`, with a year's assumed growth."""
        growth = sum(share * growth for share, growth in self._growth())
        return {"benefit": self.benefit * (1 + growth), "contribution_balance": self._balance(self.age + 1)}

    @cached_property
    def _cola_terms(self) -> dict[str, Array]:
        """Of the part of the pension that gets COLAs: today's, the original, and any floor."""
        cola = self.tier.cola
        assert cola
        level = without_cola(cola, self.status).fill_null(0.0)
        raised, original = pl.col("benefit") - level, pl.col("original_benefit") - level
        terms = {
            "raised": raised,
            "original": raised if self.status == "deferred" else original.fill_null(raised),
        }
        if cola.floor and self.status != "deferred":
            terms["floor"] = floor_today(
                self.basis.opening, cola, self.basis.inflation or 0.0, raised, original
            )
        return {column.name: column.to_numpy() for column in self.members.select(**terms)}

    def _column(self, figure: str | pl.Expr) -> Array:
        return self.members.select(figure).to_series().fill_null(strategy="zero").to_numpy()
