"""The conventions of docs/liabilities.md as a plain loop over one member's years.

It shares no code with the engine. A tier is a dict of plan.toml's keys, and its tables are functions:
`rates[name](sex, age, service, years_to_retirement)` and `deaths[status](sex, age, calendar_year)`.
"""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

OTHER = {"M": "F", "F": "M"}
HALF = Fraction(1, 2)


@dataclass(eq=False)
class Reference:
    tier: dict
    rates: dict
    deaths: dict
    interest: float
    year: int
    middle: bool
    payments: int
    method: str = "entry_age_normal"

    def __post_init__(self):
        self.pension_paid = cache(self.pension_paid)
        self.retires_at, self.leaves_at = (HALF, HALF) if self.middle else (0, 1)
        self.married = self.tier.get("spouses", {}).get("married_share", 1.0)
        self.older = self.tier.get("spouses", {}).get("husband_older_by", 3)

    def q(self, status, sex, age, ahead):
        return 1.0 if age + ahead >= 120 else self.deaths[status](sex, age + ahead, self.year + 1 + ahead)

    def lives(self, status, sex, age, wait, half):
        alive = [1.0]
        for k in range(125):
            alive.append(alive[-1] and alive[-1] * (1 - self.q(status, sex, age, wait + k)))
        if half:
            return [(alive[k] + alive[k + 1]) / (alive[0] + alive[1]) for k in range(125)]
        return alive

    def spouse(self, sex, age):
        return OTHER[sex], age + (self.older if sex == "F" else -self.older)

    def tier_form(self, sex, age):
        form = self.tier.get("form", {})
        return (
            form.get("survivor_share", 0) * self.married,
            *self.spouse(sex, age),
            form.get("certain_years", 0),
        )

    def pension_paid(self, status, sex, age, start, form=(0, "M", 0, 0), original=1.0):
        """The value of 1 a year from `start`, and its expected payments by year."""
        share, spouse_sex, spouse_age, certain = form
        wait, half = math.floor(start), start % 1
        chances = self.lives(status, sex, age, wait, half)
        if share:
            theirs = self.lives("beneficiary", spouse_sex, spouse_age, wait, half)
            chances = [own + share * (1 - own) * other for own, other in zip(chances, theirs, strict=False)]
        cola, level, value, paid, start = self.tier.get("cola"), 1.0, 0.0, Counter(), float(start)
        for k in range(123):
            if cola and k and (status != "retired" or age + start + k >= cola.get("start_age", 0)):
                level += cola["rate"] * (original if cola["kind"] == "simple" else level)
            if k >= certain and not chances[k]:
                break
            for month in range(self.payments):
                part = month / self.payments
                chance = 1.0 if k < certain else (1 - part) * chances[k] + part * chances[k + 1]
                value += level * chance / self.payments / (1 + self.interest) ** (start + k + part)
                paid[math.floor(start + k + part) + 1] += level * chance / self.payments
        return value, paid

    def lump(self, when):
        return (1 + self.interest) ** -float(when), {math.floor(when) + 1: 1.0}

    def fraction(self, service):
        earned, before, service = 0.0, 0.0, float(service)
        for step in self.tier["accrual"]:
            end = step.get("up_to", math.inf)
            earned += step["rate"] * max(min(service, end) - before, 0)
            before = end
        return min(earned, self.tier.get("max_fraction", math.inf))

    @staticmethod
    def meets(line, age, service):
        return (
            age >= line.get("age", 0)
            and service >= line.get("service", 0)
            and age + service >= line.get("age_plus_service", 0)
        )

    def is_unreduced(self, age, service):
        return any(self.meets(line, age, service) for line in self.tier["unreduced"])

    def unreduced_age(self, service):
        service = float(max(service, min(line.get("service", 0) for line in self.tier["unreduced"])))
        return next(age for age in range(121) if self.is_unreduced(age, service))

    def share_paid(self, age, service):
        """None for one who cannot retire."""
        if self.is_unreduced(age, service):
            return 1.0
        shares = []
        for line in self.tier.get("early", []):
            if self.meets(line, age, service) and "factors" in line:
                shares.append(line["factors"][min(math.floor(age), max(line["factors"]))])
            elif self.meets(line, age, service):
                short = min(self.unreduced_age(service) - age, line.get("unreduced_service", 999) - service)
                shares.append(max(1 - line["reduction_per_year"] * float(max(short, 0)), 0.0))
        return max(shares, default=None)

    def deferred(self, sex, age, leaves, service, form):
        start = max(self.unreduced_age(service) - age, math.ceil(leaves))
        alive = 1.0
        for ahead in range(math.floor(leaves), start):
            q = self.q("active", sex, age, ahead)
            alive *= (1 - q) / (1 - q / 2) if ahead < leaves else 1 - q
        return alive, self.pension_paid("retired", sex, age, start, form)

    def pensioner(self, status, sex, age, benefit, original=None, form=None, service=None):
        form = form or (self.tier_form(sex, age) if status != "beneficiary" else (0, "M", 0, 0))
        if status == "deferred":
            service = self.tier["vesting_years"] if service is None else service
            alive, (value, paid) = self.deferred(sex, age, 0, service, form)
        else:
            alive, (value, paid) = 1.0, self.pension_paid(status, sex, age, 0, form, original / benefit)
        value *= alive * benefit
        paid = {year: alive * benefit * amount for year, amount in paid.items()}
        return {"present_value_of_benefits": value, "accrued_liability": value, "paid": paid}

    def active(self, sex, age, service, salary, balance=None):
        service = Fraction(str(service))
        entry = -math.floor(service)
        wait = cache(
            lambda t: next(n for n in range(121) if self.is_unreduced(age + t + n, float(service + t + n)))
        )

        def rate(name, t):
            return self.rates[name](sex, age + t, t - entry, wait(t)) if name in self.rates else 0.0

        pay = {0: salary}
        for t in range(120 - age):
            pay[t + 1] = pay[t] * (1 + rate("salary_growth", t))
        for t in range(-1, entry - 1, -1):
            pay[t] = pay[t + 1] / (1 + rate("salary_growth", t))
        if cap := self.tier.get("salary_cap"):
            for t in pay:
                pay[t] = min(pay[t], cap["amount"] * (1 + cap["growth"]) ** (self.year + 1 + t - cap["year"]))

        life = (sex, age, service, entry, pay, rate)
        exits, payroll = self.career(0, *life, balance)
        value, future_pay = sum(e["value"] for e in exits), self.value_of(payroll)
        if self.method == "entry_age_normal":
            at_entry, career_pay = self.career(entry, *life, None)
            whole = self.value_of(career_pay)
            cost = sum(e["value"] for e in at_entry) / whole if whole else 0.0
            accrued, costs = value - cost * future_pay, {t: cost * paid for t, paid in payroll.items()}
        else:

            def earned(t):
                by_then = self.fraction(service + t)
                return sum(e["value"] * min(by_then / e["fraction"], 1) for e in exits if e["value"])

            accrued = earned(0)
            costs = {
                t: (earned(t + 1) - earned(t)) * (1 + self.interest) ** float(t + self.retires_at)
                for t in payroll
            }
        paid, by_benefit = Counter(), Counter()
        for e in exits:
            by_benefit[e["benefit"]] += e["value"]
            for year, amount in e["paid"].items():
                paid[year] += e["amount"] * amount
        return {
            "present_value_of_benefits": value,
            "accrued_liability": accrued,
            "normal_cost": costs[0],
            "payroll": payroll[0],
            "member_contributions": payroll[0] * self.tier["member_rate"],
            "present_value_of_pay": future_pay,
            "paid": paid,
            "payrolls": {t + 1: amount for t, amount in payroll.items()},
            "costs": {t + 1: amount for t, amount in costs.items()},
            "by_benefit": by_benefit,
        }

    def value_of(self, payroll):
        return sum(paid / (1 + self.interest) ** float(t + self.retires_at) for t, paid in payroll.items())

    def average(self, pay, entry, when):
        when = float(when)
        since = max(when - self.tier["average_years"], entry)
        if when == since:
            return pay[entry]
        years = range(math.floor(since), math.ceil(when))
        return sum(pay[t] * (min(t + 1, when) - max(t, since)) for t in years) / (when - since)

    def career(self, first, sex, age, service, entry, pay, rate, balance):
        """Every way of leaving from year `first` on, and each year's expected pay."""
        tier, form, exits, payroll, alive = self.tier, self.tier_form(sex, age), [], {}, 1.0
        refund, death, disability = (tier.get(key) for key in ("refund", "death", "disability"))
        growth, saved = 1 + (refund or {}).get("interest", 0), 0.0

        def pays(benefit, amount, stream, served):
            value, paid = stream
            exits.append(
                {
                    "benefit": benefit,
                    "amount": amount,
                    "value": amount * value,
                    "paid": paid,
                    "fraction": self.fraction(served),
                }
            )

        for t in range(entry, 121 - age):
            saved = balance if t == 0 and balance is not None else saved
            put_in = tier["member_rate"] * pay[t]
            owed = saved * growth**0.5 + put_in / 2 if self.middle else (saved + put_in) * growth
            saved = saved * growth + put_in * growth**0.5 if self.middle else owed
            if t < first or not alive:
                continue
            when = t + self.retires_at
            share = self.share_paid(age + when, service + when)
            early = not self.is_unreduced(age + when, service + when) and "retirement_early" in self.rates
            r = 0.0 if share is None else rate("retirement_early" if early else "retirement", t)
            w, d, q = (
                rate("termination", t) * (share is None),
                rate("disability", t),
                self.q("active", sex, age, t),
            )
            stay = (1 - r) * (1 - w) * (1 - d) * (1 - q)
            if self.middle:
                r, w, d, q = competing(r, w, d, q)
            else:
                w, d, q = (1 - r) * (1 - q) * (1 - d) * w, (1 - r) * (1 - q) * d, (1 - r) * q
            payroll[t] = alive * pay[t] * (1 - (r + w + d + q) / 2 if self.middle else 1 - r)
            if r:
                pension = self.fraction(service + when) * self.average(pay, entry, when) * share
                stream = self.pension_paid("retired", sex, age, when, form)
                pays("retirement", alive * r * pension, stream, service + when)

            when = t + self.leaves_at
            served, average = service + when, self.average(pay, entry, when)
            if disability is not None and served >= disability.get("service", 0):
                pension = max(self.fraction(served), disability.get("min_fraction", 0)) * average
                pays(
                    "disability",
                    alive * d * pension,
                    self.pension_paid("disabled", sex, age, when, form),
                    served,
                )
            else:
                w += d
            defers = (served >= tier["vesting_years"]) * (1 - (refund or {}).get("vested_share", 0))
            if w and defers:
                lives, stream = self.deferred(sex, age, when, served, form)
                pays(
                    "termination",
                    alive * w * defers * lives * self.fraction(served) * average,
                    stream,
                    served,
                )
            if death and served >= death.get("service", 0):
                pays("death", alive * q * death.get("salary_multiple", 0) * pay[t], self.lump(when), served)
                if death.get("pension_share"):
                    pension = death["pension_share"] * self.fraction(served) * average
                    stream = self.pension_paid("beneficiary", *self.spouse(sex, age), when)
                    pays("death", alive * q * self.married * pension, stream, served)
                    q *= 1 - self.married
            if refund:
                pays("refund", alive * (w * (1 - defers) + q) * owed, self.lump(when), served)
            alive *= stay
        return exits, payroll


def competing(*rates):
    """∫ own rate × Π (1 − s × each other) ds over the year. Simpson's rule is exact for a cubic."""

    def density(index, s):
        return rates[index] * math.prod(1 - s * other for at, other in enumerate(rates) if at != index)

    return [(density(i, 0) + 4 * density(i, 0.5) + density(i, 1)) / 6 for i in range(len(rates))]
