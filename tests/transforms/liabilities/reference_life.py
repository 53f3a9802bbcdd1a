"""One active member's career in the plain loop of reference.py, year by year."""

import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

from tests.transforms.liabilities.reference_rules import (
    HALF,
    MOMENTS,
    accrued,
    between_rows,
    competing,
    ends,
    meets,
    pieces,
    times,
)


@dataclass(eq=False)
class Life:
    """An active member. Year t begins t years after the valuation date, and `at` is a moment within it."""

    plan: object
    """The `Reference` that has the member's tier."""
    sex: str
    age: int
    service: float
    salary: float
    eligibility_service: float | None = None
    prior_service: float | None = None
    contribution_balance: float | None = None
    cash_balance: float | None = None
    member_rate: float | None = None
    interest_rate: float | None = None
    frozen: bool = False
    """Amounts stay at today's service and pay."""
    pay: dict = field(default_factory=dict)

    def __post_init__(self):
        self.tier, self.service = self.plan.tier, Fraction(str(self.service))
        given = self.eligibility_service
        self.extra = 0 if given is None else Fraction(str(given)) - self.service
        if self.plan.valuation.get("round_service"):
            self.extra = math.floor(self.service + self.extra + HALF) - self.service
        self.deposits, self.waited_for = {}, None
        for name in ("rate", "part", "served", "standing", "average_pay", "chances"):
            setattr(self, name, cache(getattr(self, name)))
        self.entry, self.pay[0] = -math.ceil(self.service), self.salary
        for t in range(120 - self.age):
            self.pay[t + 1] = self.pay[t] * (1 + self.rate("salary_growth", t))
        for t in range(-1, self.entry - 1, -1):
            self.pay[t] = self.pay[t + 1] / (1 + self.rate("salary_growth", t))
        if cap := self.tier.get("salary_cap"):
            for t, paid in self.pay.items():
                years = self.plan.year + t - cap["year"]
                self.pay[t] = min(paid, cap["amount"] * (1 + cap["growth"]) ** years)

    def rate(self, name, t):
        def at_row(service):
            age = self.age + t
            wait = next(n for n in range(121) if self.plan.is_unreduced(age + n, service + n))
            return self.plan.rates[name](self.sex, age, service, wait, eligible)

        if name not in self.plan.rates:
            return 0.0
        age, service = self.standing(t, self.plan.at["retirement"])
        eligible = sum(n <= service and self.plan.is_unreduced(age - n, service - n) for n in range(1, 9))
        return between_rows(at_row, self.service + self.extra + t, self.plan.bands.get(name, ()))

    def assumed(self, value, t):
        return self.rate(value, t) if isinstance(value, str) else self.plan.assumed(value, self.sex, 0)

    def part(self, t):
        """The share of year t that is since entry."""
        return min(self.service + t + 1, 1)

    def served(self, t, at):
        return max(self.service + t, 0) + at * self.part(t)

    def standing(self, t, at):
        """The age, and the service for eligibility."""
        return self.age + t + at, max(self.served(t, at) + self.extra, 0)

    def service_by(self, boundary, otherwise):
        if boundary is None or boundary == "prior_service":
            return otherwise if boundary is None else self.prior_service
        return max(float(self.service) + (boundary - self.plan.opening).days / 365.25, 0)

    def attributed(self, time):
        """What projected unit credit spreads a benefit over."""
        service = float(self.service + time)
        if "accrual" not in self.tier:
            return service
        return min(accrued(self.tier["accrual"], service), self.tier.get("max_fraction", math.inf))

    def average_pay(self, t, at):
        """Back from the exit, a year at a time, until the averaging period or the service is used up."""
        period = left = min(self.tier["average_years"], self.served(t, at))
        total = 0.0
        for year in range(t, self.entry - 1, -1):
            length = min(left, self.part(year) * (at if year == t else 1))
            total, left = total + self.pay[year] * length, left - length
        return total / period if period else self.pay[self.entry]

    def paid_in(self, t, rate, first=0, end=math.inf, cuts=()):
        """For one who stays all year: when each payment within this service is earned, and its dollars."""
        service, plan = float(self.service), self.plan
        span = (max(t, -service, first - service), min(t + 1, end - service))
        bands = pieces(0, self.pay[t], [plan.limit(limit, t) for limit in ends(rate, "pay_up_to")])
        return [
            (time, length * dollars * plan.varying(rate, self.member_rate, time, service + time, pay=pay))
            for time, length in pieces(*span, [*plan.changes(rate, service), *cuts])
            for pay, dollars in bands
        ]

    def saved(self, t, at, until, rate, interest, known, first=None, end=None):
        """A share of pay within a period, with interest `until` then. `known` is today's balance."""
        plan, service, key = self.plan, float(self.service), repr((rate, interest, known, first, end))

        def growth(since, until, paid, service=service, working=True):
            return plan.growth(
                interest, self.interest_rate, float(since), float(until), service, paid, working
            )

        if key not in self.deposits:
            period = (
                self.service_by(first, 0),
                self.service_by(end, math.inf),
                plan.changes(interest, service),
            )
            each = [
                (year, time, dollars * growth(year + plan.pay_at, 0, time))
                for year in range(self.entry, 0 if self.frozen else 121 - self.age)
                for time, dollars in self.paid_in(year, rate, *period)
            ]
            estimate = sum(dollars for year, _, dollars in each if year < 0)
            if known is not None and estimate:
                each = [
                    (year, time, paid * (known / estimate if year < 0 else 1)) for year, time, paid in each
                ]
            self.deposits[key] = each + [(-1, 0.0, known)] * (known is not None and not estimate)
        by_period, changes = Counter(), [plan.time_of(day) for day in ends(interest, "paid_before")]
        for year, time, dollars in self.deposits[key]:
            began = max((change for change in changes if change <= time), default=-999)
            by_period[began] += dollars * (1 if year < t else at if year == t else 0)
        left_with = self.served(t, at)
        return sum(
            dollars * growth(0, t + at, paid) * growth(t + at, until, paid, left_with, False)
            for paid, dollars in by_period.items()
        )

    def contributions(self, t, at, until=None):
        refund = self.tier.get("refund", {})
        terms = (self.tier["member_rate"], refund.get("interest", 0), self.contribution_balance)
        return self.saved(t, at, t + at if until is None else until, *terms, refund.get("contributions_from"))

    def credited(self, t, at, retiring):
        service = float(self.service if self.frozen else self.served(t, at))
        service *= 1 + retiring * self.assumed(self.tier.get("service_load", 0), t)
        return service + (not self.frozen) * self.plan.assumed(
            self.tier.get("bought_service", 0), self.sex, self.age + t + at
        )

    def amount(self, terms, t, at, start=None, retiring=False, factor=1.0, growth=0.0, to_age=0):
        start = t + at if start is None else start
        if not meets(terms.get("when", {}), *self.standing(t, at)):
            return 0.0
        if "unless" in terms and meets(terms["unless"], *self.standing(t, at)):
            return 0.0
        how, within = (t, at, start, retiring, factor, growth), 1.0 if "reduced" in terms else factor
        amount = self.formula(
            terms, t, at, start, retiring, within, growth, terms.get("service_to_age", to_age)
        )
        amount *= factor if terms.get("reduced") else 1
        if share := terms.get("joint_survivor"):
            amount *= self.plan.equivalent(self.sex, self.age, start, 0, survivor_share=share)
        return max(amount - self.amount(terms["less"], *how, to_age), 0) if "less" in terms else amount

    def formula(self, terms, t, at, start, retiring, factor, growth, to_age):
        tier, plan = self.tier, self.plan
        formula = tier.get("pension") or {"accrual": tier["accrual"]}
        for key, join in (("greater_of", max), ("lesser_of", min), ("sum", sum)):
            if key in terms:
                return join(
                    self.amount(one, t, at, start, retiring, factor, growth, to_age) for one in terms[key]
                )
        service = self.credited(t, at, retiring) + float(max(to_age - (self.age + t + at), 0)) * bool(to_age)
        period = (terms.get("earned_from"), terms.get("earned_before"))
        first, end = (
            min(self.service_by(period[0], 0), service),
            min(self.service_by(period[1], 999), service),
        )
        end = max(first, end)

        def grown(pay):
            most = max(plan.limit(tier.get("salary_cap", math.inf), start - 1), pay) if growth else pay
            return pay if self.frozen else min(pay * (1 + growth) ** float(start - t - at), most)

        average = grown(self.average_pay(0, 0) if self.frozen else self.average_pay(t, at))
        average *= 1 + retiring * self.assumed(tier.get("average_pay_load", 0), t)
        most = terms.get("max_fraction", tier.get("max_fraction", math.inf))
        if steps := terms.get("accrual"):
            return min(accrued(steps, end) - accrued(steps, first), most) * average * factor
        if "multiplier" in terms:
            table, age = plan.rates[terms["multiplier"]], math.floor(self.age + start)
            bands = plan.bands.get(terms["multiplier"], ())
            _, years = self.standing(0, 0) if self.frozen else self.standing(t, at)
            rate = between_rows(lambda row: table(self.sex, age, row, 0, 0), years, bands)
            return min(rate * (end - first), most) * average
        if account := terms.get("account"):
            balance = self.saved(
                t, at, start, account["credit"], account["interest"], self.cash_balance, *period
            )
            if "annuity_rate" not in account:
                return balance
            return balance / plan.annuity(self.sex, self.age, start, account["annuity_rate"])
        if "accrued_pension" in terms:
            return terms["accrued_pension"] * self.amount(formula, t, at, start, retiring, to_age=to_age)
        if "retirement_pension" in terms and self.waited_for is not None:
            age, years = self.standing(t, at)
            vested = plan.vested(years) if plan.early_factor(age, years) is None else 1
            return (
                terms["retirement_pension"]
                * vested
                * self.amount(formula, t, at, start, False, self.waited_for)
            )
        if "retirement_pension" in terms:
            factor = plan.early_factor(*self.standing(t, at))
            pension = (
                0.0 if factor is None else self.amount(formula, t, at, None, retiring, factor, 0.0, to_age)
            )
            return terms["retirement_pension"] * pension
        if "annuity_rate" in terms:
            annuity = plan.annuity(self.sex, self.age, start, terms["annuity_rate"])
            return terms["contributions"] * self.contributions(t, at, start) / annuity
        if "contributions" in terms:
            return terms["contributions"] * self.contributions(t, at)
        pay = grown(self.pay[0 if self.frozen else t])
        units = {"per_year": (end - first) * factor, "dollars": 1, "average_pay": average, "pay": pay}
        return sum(terms.get(key, 0) * unit for key, unit in units.items())

    def chances(self, t):
        """For one in service all year, the probability of each way of leaving."""
        tier, plan = self.tier, self.plan
        standing = self.standing(t, plan.at["retirement"])
        unreduced, eligible = plan.is_unreduced(*standing), plan.early_factor(*standing) is not None
        table, window = "retirement", plan.may_enter_drop(*standing)
        if not unreduced and "retirement_early" in plan.rates:
            table = "retirement_early"
        table = next(
            (one["rates"] for one in tier.get("retirement_groups", []) if meets(one["when"], *standing)),
            table,
        )
        if window and "retirement_in_window" in plan.rates:
            table = "retirement_in_window"
        stopped = unreduced if tier.get("termination_until") == "unreduced" else eligible
        then = self.standing(t, plan.at["disability"])
        stops = {"eligible": plan.early_factor(*then) is not None, "unreduced": plan.is_unreduced(*then)}
        can_be_disabled = not stops.get(tier.get("disability_until"))
        causes = {
            "death": {
                "death": plan.q("active", self.sex, self.age, t),
                "duty_death": self.rate("duty_death", t),
            },
            "disability": {
                name: can_be_disabled * self.rate(name, t) for name in ("disability", "duty_disability")
            },
            "retirement": {
                "retirement": eligible * self.rate(table, t),
                "drop": window * self.rate("drop", t),
            },
            "termination": {"termination": (not stopped) * self.rate("termination", t)},
        }
        for name in ("death", "disability"):
            if share := self.assumed(tier.get(f"duty_{name}", {}).get("share", 0), t):
                causes[name] = {
                    name: (1 - share) * causes[name][name],
                    f"duty_{name}": share * causes[name][name],
                }
        left, found = 1.0, {}
        for at in MOMENTS.values():
            rates = {name: min(sum(causes[name].values()), 1) for name in causes if plan.at[name] == at}
            together = {name: left * probability for name, probability in competing(rates).items()}
            for name, rate in rates.items():
                probability, whole = together[name] if at == HALF else left * rate, sum(causes[name].values())
                found |= {
                    cause: (at, probability * one / whole) for cause, one in causes[name].items() if one
                }
                left *= 1 - rate
        return found, left

    def career(self, first):
        """Each exit from year `first` on, as its time and its payments; and each year's expected pay."""
        exits, payroll, alive = [], {}, 1.0
        for t in range(first, 121 - self.age):
            if not alive:
                break
            (chances, stay), part = self.chances(t), float(self.part(t))
            lost = sum(part * probability * (1 - at) for at, probability in chances.values())
            if self.plan.valuation.get("pay_in_year_of_exit") == "whole":
                lost = part * (not stay and all(at == 0 for at, share in chances.values() if share))
            payroll[t] = alive * part * self.pay[t] * (1 - lost)
            for cause, (at, probability) in chances.items():
                exits.append((t + at, times(alive * part * probability, self.leaves_with(cause, t, at))))
            alive *= 1 - part * (1 - stay)
        return exits, payroll

    def cola_terms(self, t, at, retiring):
        cola, credited, terms = self.tier.get("cola", {}), self.credited(t, at, retiring), {}
        if "earned_before" in cola:
            before = min(self.service_by(cola["earned_before"], 0), credited)
            terms["cola_rate"] = cola["rate"] * before / credited if credited else 0.0
        if isinstance(part := cola.get("applies_to", 1), dict):
            whole = self.amount({"accrued_pension": 1}, t, at, retiring=retiring)
            part = min(self.amount(part, t, at, retiring=retiring) / whole, 1) if whole else 0
        return terms | {"level": 1 - part}

    def own_pension(self, benefit, status, t, at, start, amount, **terms):
        plan, who, balance = self.plan, (self.sex, self.age, start), self.contributions(t, at, start)
        (form, disability), others, stream, married = plan.normal_form(status), 1, [], None
        if status == "retired" or disability.get("with_options"):
            others, stream = plan.options(benefit, status, *who, amount, balance, **terms)
            married = plan.married_without_options(self.sex, self.age + start)
        normal = plan.in_form(benefit, status, *who, amount, balance, form, married=married, **terms)
        return stream + times(others, normal) + plan.death_benefit(status, *who, amount)

    def leaves_with(self, cause, t, at):
        tier, plan, when, sex, age = self.tier, self.plan, t + at, self.sex, self.age
        formula, service = tier.get("pension") or {"accrual": tier["accrual"]}, self.standing(t, at)[1]
        refund = plan.stream("refund", [(float(when), self.contributions(t, at))]) if "refund" in tier else []
        cola = self.cola_terms(t, at, cause in ("retirement", "drop"))

        def qualifies(key):
            return key in tier and service >= tier[key].get("service", 0)

        if cause in ("retirement", "drop"):
            amount = self.amount(formula, t, at, None, True, plan.early_factor(*self.standing(t, at)))
            drop = 12 * plan.assumed(tier["drop"]["years"], sex, age + when) if cause == "drop" else 0
            stream = self.own_pension(cause, "retired", t, at, when, amount, drop=drop, **cola)
            if "supplement" in tier:
                stream += plan.supplement(
                    sex, age, when, self.amount(tier["supplement"]["amount"], t, at, None, True), drop
                )
            return stream
        if cause.startswith("duty_") and not qualifies(cause):
            cause = cause.removeprefix("duty_")
        if cause.endswith("disability") and qualifies(cause):
            terms, status = tier[cause], cause.replace("disability", "disabled")
            amount = self.amount(terms.get("pension", {"accrued_pension": 1}), t, at)
            amount = max(amount, self.amount({"average_pay": terms.get("min_fraction", 0)}, t, at))
            end = 12 * max(terms.get("until_age", 999) - age - when, terms.get("least_years", 0))
            wait = terms.get("waiting_months", 0)
            stream = self.own_pension(cause, status, t, at, when, amount, months=(wait, end), **cola)
            if "then" in terms:
                later, form = (
                    self.amount(terms["then"], t, at, min(math.ceil(when + end / 12), 120 - age)),
                    plan.tier_form(sex, age, when, plan.normal_form(status)[0]),
                )
                stream += plan.pension(
                    cause, status, sex, age, when, later, form, months=(max(end, wait), 9999), **cola
                )
            return stream
        if cause.endswith("death"):
            if not qualifies(cause):
                return refund
            terms = tier[cause]
            lump_sum = self.amount(terms.get("lump_sum", {"pay": terms.get("salary_multiple", 0)}), t, at)
            start, waits = when, terms.get("deferred_age")
            is_old_enough = waits == "early" or age + when >= (waits or 0)
            if waits and not (is_old_enough and plan.early_factor(*self.standing(t, at)) is not None):
                start, self.waited_for = plan.deferred_start(age, when, service, waits)
            pension = terms.get("pension", {"accrued_pension": terms.get("pension_share", 0)})
            amount, self.waited_for = self.amount(pension, t, at, start), None
            widowed = plan.married(sex, age + start) if amount or terms.get("pension_share") else 0.0
            spouse = (cause, "beneficiary", *plan.spouse(sex, age, start), start)
            lump_sum *= 1 if terms.get("lump_sum_with_pension", True) else 1 - widowed
            return [
                *plan.stream(cause, [(float(when), lump_sum)]),
                *times(widowed, plan.pension(*spouse, amount, **cola) if widowed else []),
                *times((1 - widowed) * terms.get("with_refund", True), refund),
            ]
        if not (vested := plan.vested(service)):
            return refund
        vested = vested if plan.early_factor(*self.standing(t, at)) is None else 1
        (start, factor), deferred = plan.deferred_start(age, when, service), []
        for share, growth in plan.growths(sex, age + when):
            amount = vested * self.amount(formula, t, at, start, False, factor, growth)
            alive, dying = plan.deferral(
                sex, age, when, start, amount, lambda then: self.contributions(t, at, then), **cola
            )
            deferred += times(
                share,
                dying
                + times(alive, self.own_pension("termination", "retired", t, at, start, amount, **cola)),
            )
        terms = tier.get("refund", {})
        if terms.get("better_of") and plan.worth(refund) > plan.worth(deferred):
            return refund
        electing = self.assumed(terms.get("vested_share", 0), t)
        return times(electing, refund) + times(1 - electing, deferred)
