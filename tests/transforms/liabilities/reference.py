"""The conventions of docs/liabilities.md and docs/benefits.md as a plain loop over one member's years.

It shares no code with the engine. A tier is a dict of plan.toml's keys, and its tables are functions:
`rates[name](sex, age, service, years_to_retirement)` of whole years, and `deaths[status](sex, age, year)`.
Times are years from `opening`, the first day of the coming plan year, which is the first of a month.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction
from functools import cache

import numpy as np

OTHER = {"M": "F", "F": "M"}
HALF = Fraction(1, 2)
MOMENTS = {"start": 0, "middle": HALF, "end": 1}
SINGLE = (0, "M", 0, 0)


def meets(lines, age, service):
    return any(
        age >= line.get("age", 0)
        and service >= line.get("service", 0)
        and age + service >= line.get("age_plus_service", 0)
        for line in (lines if isinstance(lines, list) else [lines])
    )


def months_on(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, day.day)


def between_rows(rate_at, service, bands):
    service = max(service, 0)
    row = math.floor(service)
    if row in bands or row + 1 in bands:
        return rate_at(row)
    return rate_at(row) + float(service - row) * (rate_at(row + 1) - rate_at(row))


def competing(rates):
    """∫ a rate × Π (1 − s × each other) ds over the year. Simpson's rule is exact for a cubic."""

    def density(name, s):
        return rates[name] * math.prod(1 - s * rate for other, rate in rates.items() if other != name)

    return {name: (density(name, 0) + 4 * density(name, 0.5) + density(name, 1)) / 6 for name in rates}


@dataclass(eq=False)
class Reference:
    """A tier, and what its pensions are worth.

    A stream is a list of (benefit, present value, expected payments in each year from 125 years ago).
    """

    tier: dict
    rates: dict
    deaths: dict
    interest: float
    opening: date
    valuation: dict
    bands: dict
    """By table, the whole years of service that are in a band."""

    def __post_init__(self):
        for name in ("lives", "annuity", "unreduced_age", "paid_pension"):
            setattr(self, name, cache(getattr(self, name)))
        middle = self.valuation.get("decrement_timing", "middle") == "middle"
        self.payments = self.valuation.get("payments_per_year", 12)
        self.pay_at = HALF if middle else 0
        usual = {"retirement": 0, "termination": 1, "disability": 1, "death": 1}
        self.at = {name: HALF if middle else at for name, at in usual.items()}
        self.at |= {name: MOMENTS[at] for name, at in self.valuation.get("timing", {}).items()}
        self.year = (months_on(self.opening, 12) - timedelta(days=1)).year
        by_start = self.valuation.get("improvement_year") == "start"
        self.mortality_year = self.opening.year if by_start else self.year
        self.married = self.tier.get("spouses", {}).get("married_share", 1.0)
        self.older = self.tier.get("spouses", {}).get("husband_older_by", 3)

    def q(self, status, sex, age, ahead):
        year = self.mortality_year + ahead
        return 1.0 if age + ahead >= 120 else self.deaths[status](sex, age + ahead, year)

    def years_since(self, day):
        """The anniversaries of a day that will have come in six months: the age at the nearest birthday."""
        then = months_on(self.opening, 6)
        return then.year - day.year - ((then.month, then.day) < (day.month, day.day))

    def first_cola(self, start, terms):
        """The months from a pension's first payment to the first that has a COLA."""
        cola, first = self.tier["cola"], months_on(self.opening, int(12 * start))
        began = (terms["began"] or date.min) if "began" in terms else first
        if "each" not in cola and began == date.min:
            return 12
        month, day = map(int, cola["each"].split("-")) if "each" in cola else (began.month, began.day)
        days = (date(first.year + n, month, 1) + timedelta(days=day - 1) for n in range(4))
        due = next(day for day in days if day >= first and day > began)
        return next(months for months in range(40) if months_on(first, months) >= due)

    def lives(self, status, sex, age, start):
        alive = [1.0]
        for k in range(125):
            alive.append(alive[-1] and alive[-1] * (1 - self.q(status, sex, age, math.floor(start) + k)))
        if start % 1:
            return [(alive[k] + alive[k + 1]) / (alive[0] + alive[1]) for k in range(125)]
        return alive

    def spouse(self, sex, age):
        return OTHER[sex], age + (self.older if sex == "F" else -self.older)

    def tier_form(self, sex, age):
        form = self.tier.get("form", {})
        share = form.get("survivor_share", 0) * self.married
        return share, *self.spouse(sex, age), form.get("certain_years", 0)

    def installments(self, status, sex, age, start, form):
        """Each payment's months since the start, and its probability."""
        share, spouse_sex, spouse_age, certain = form
        chances = self.lives(status, sex, age, start)
        if share:
            theirs = self.lives("beneficiary", spouse_sex, spouse_age, start)
            chances = [mine + share * (1 - mine) * other for mine, other in zip(chances, theirs, strict=True)]
        for k in range(123):
            if k >= certain and not chances[k]:
                return
            for month in range(0, 12, 12 // self.payments):
                living = chances[k] + month / 12 * (chances[k + 1] - chances[k])
                yield 12 * k + month, 1.0 if k < certain else living

    def annuity(self, sex, age, start, rate):
        paid = self.installments("retired", sex, age, start, SINGLE)
        return sum(probability / self.payments / (1 + rate) ** (month / 12) for month, probability in paid)

    def pension(self, benefit, status, sex, age, start, amount, form=SINGLE, **terms):
        """`terms`: `cola_rate`; `drop`, its months; and if in payment, `original`, `began`, `months_paid`."""
        if "base" in self.tier.get("cola", {}) or "original" in terms:
            stream = self.paid_pension(benefit, status, sex, age, start, amount, form, **terms)
        else:
            stream = times(amount, self.paid_pension(benefit, status, sex, age, start, 1.0, form, **terms))
        if amount and status != "beneficiary" and (dollars := self.tier.get("retiree_death_benefit")):
            alive, at = self.lives(status, sex, age, start), float(start + self.at["death"])
            dying = [(at + k, dollars * (alive[k] - alive[k + 1])) for k in range(123) if alive[k]]
            return stream + self.stream("death", dying)
        return stream

    def stream(self, benefit, payments):
        paid = [0.0] * 250
        for time, dollars in payments:
            paid[math.floor(time + 1e-9) + 125] += dollars
        value = sum(dollars / (1 + self.interest) ** time for time, dollars in payments)
        return [(benefit, value, np.array(paid))]

    def paid_pension(self, benefit, status, sex, age, start, amount, form, **terms):
        cola, drop, payments = self.tier.get("cola"), terms.get("drop", 0), []
        original, level, begins = terms.get("original", amount), amount, float(start)
        due, size = cola and self.first_cola(start, terms), 1.0
        if cola and "each" in cola and cola.get("prorate_first"):
            size = min((terms.get("months_paid", 0) + due) / 12, 1)
        for month, probability in self.installments(status, sex, age, start, form):
            while cola and due <= month:
                too_young = status == "retired" and 12 * (age + begins) + due < 12 * cola.get("start_age", 0)
                if not too_young and not (
                    drop and due <= drop and not self.tier["drop"].get("increases", True)
                ):
                    on = min(original if cola["kind"] == "simple" else level, cola.get("base", math.inf))
                    level += size * terms.get("cola_rate", cola["rate"]) * on
                due, size = due + 12, 1.0
            paid = level * probability / self.payments
            if month < drop:
                paid *= self.tier["drop"].get("credit", 1)
                paid *= (1 + self.tier["drop"]["interest"]) ** ((drop - month) / 12)
            payments.append((begins + max(month, drop) / 12, paid))
        return self.stream(benefit, payments)

    def worth(self, stream):
        return sum(value for _, value, _ in stream)

    def is_unreduced(self, age, service):
        return meets(self.tier["unreduced"], age, service)

    def unreduced_age(self, service):
        service = float(max(service, min(line.get("service", 0) for line in self.tier["unreduced"])))
        return next(age for age in range(121) if self.is_unreduced(age, service))

    def early_factor(self, age, service):
        """None for one who cannot retire."""
        if self.is_unreduced(age, service):
            return 1.0
        shares = []
        for line in self.tier.get("early", []):
            if meets(line, age, service) and "factors" in line:
                shares.append(line["factors"][min(math.floor(age), max(line["factors"]))])
            elif meets(line, age, service):
                short = min(self.unreduced_age(service) - age, line.get("unreduced_service", 999) - service)
                shares.append(max(1 - line["reduction_per_year"] * float(max(short, 0)), 0.0))
        return max(shares, default=None)

    def may_enter_drop(self, age, service):
        drop = self.tier.get("drop")
        if not drop or not self.is_unreduced(age, service) or not meets(drop.get("when", {}), age, service):
            return False
        open_still = []
        if years := drop.get("window_years"):
            open_still.append(not self.is_unreduced(age - years, service - years))
        if "window_age" in drop:
            open_still.append(age < drop["window_age"])
        return any(open_still or [True])

    def stated_start(self, age, service, day):
        """The years to a deferred member's start_date, or None if it cannot be the date of a pension."""
        wait = -self.years_since(day)
        if (self.opening - day).days <= 1:
            return wait if age + wait <= max(age, 85) else None
        then = age + wait
        service = then - 14 if service is None else service
        could_retire = then >= self.unreduced_age(service) or self.early_factor(then, service) is not None
        return wait if could_retire else None

    def deferral(self, sex, age, leaves, service, stated=None):
        """When a leaver's pension starts, and the probability of living to then."""
        start = self.unreduced_age(service) - age if stated is None else stated
        start, alive = max(start, math.ceil(leaves)), 1.0
        for ahead in range(math.floor(leaves), start):
            q = self.q("active", sex, age, ahead)
            alive *= (1 - q) / (1 - q / 2) if ahead < leaves else 1 - q
        return start, alive

    def pensioner(self, status, sex, age, benefit, form=None, service=None, balance=0, account=0, **terms):
        form = form or (self.tier_form(sex, age) if status != "beneficiary" else SINGLE)
        if status == "deferred":
            stated = self.stated_start(age, service, terms["began"]) if terms.get("began") else None
            service = self.tier["vesting_years"] if service is None else service
            start, alive = self.deferral(sex, age, 0, service, stated)
            terms = {key: terms[key] for key in terms if key == "cola_rate"}
            stream = times(
                alive, self.pension("termination", "retired", sex, age, start, benefit, form, **terms)
            )
            refund = self.tier.get("refund")
            if refund and (not benefit or (refund.get("better_of") and balance > self.worth(stream))):
                stream = self.stream("refund", [(0.0, balance)])
        else:
            name = {"retired": "retirement", "disabled": "disability", "duty_disabled": "duty_disability"}
            name = "drop" if "drop" in terms else name.get(status, "death")
            stream = self.pension(name, status, sex, age, 0, benefit, form, **terms)
            if "drop" in terms:
                years = terms["drop"] / 12
                stream = stream + self.stream(
                    "drop", [(years, account * (1 + self.tier["drop"]["interest"]) ** years)]
                )
        return self.results(stream) | {"accrued_liability": self.worth(stream)}

    def results(self, stream):
        paid, by_benefit = (
            dict(enumerate(sum((paid for *_, paid in stream), np.zeros(250))[125:], 1)),
            Counter(),
        )
        for benefit, value, _ in stream:
            by_benefit[benefit] += value
        return {"present_value_of_benefits": sum(by_benefit.values()), "paid": paid, "by_benefit": by_benefit}

    def active(self, **member):
        life = Life(self, **member)
        exits, payroll = life.career(0)
        results = self.results([payment for _, stream in exits for payment in stream])
        future_pay = self.value_of(payroll)
        if self.valuation.get("method", "entry_age_normal") == "entry_age_normal":
            life.contribution_balance = life.cash_balance = None
            at_entry, career_pay = life.career(life.entry)
            whole = self.value_of(career_pay)
            cost = sum(self.worth(stream) for _, stream in at_entry) / whole if whole else 0.0
            accrued = results["present_value_of_benefits"] - cost * future_pay
            costs = {t: cost * paid for t, paid in payroll.items()}
        else:
            values = [(life.attributed(when), self.worth(stream)) for when, stream in exits]

            def earned(t):
                return sum(
                    value * (min(life.attributed(t) / last, 1) if last else 1) for last, value in values
                )

            accrued = earned(0)
            costs = {
                t: (earned(t + 1) - earned(t)) * (1 + self.interest) ** float(t + self.pay_at)
                for t in payroll
            }
        return results | {
            "accrued_liability": accrued,
            "normal_cost": costs[0],
            "payroll": payroll[0],
            "member_contributions": payroll[0] * self.tier["member_rate"],
            "present_value_of_pay": future_pay,
            "covered_payroll": life.pay[0],
            "payrolls": {t + 1: amount for t, amount in payroll.items()},
            "costs": {t + 1: amount for t, amount in costs.items()},
        }

    def value_of(self, payroll):
        return sum(paid / (1 + self.interest) ** float(t + self.pay_at) for t, paid in payroll.items())


def times(probability, stream):
    return [(benefit, probability * value, probability * paid) for benefit, value, paid in stream]


def accrued(steps, service):
    earned, before = 0.0, 0.0
    for step in steps:
        end = step.get("up_to", math.inf)
        earned += step["rate"] * max(min(service, end) - before, 0)
        before = end
    return earned


@dataclass(eq=False)
class Life:
    """An active member. Year t begins t years after the valuation date, and `at` is a moment within it."""

    plan: Reference
    sex: str
    age: int
    service: float
    salary: float
    eligibility_service: float | None = None
    prior_service: float | None = None
    contribution_balance: float | None = None
    cash_balance: float | None = None
    pay: dict = field(default_factory=dict)

    def __post_init__(self):
        self.tier, self.service = self.plan.tier, Fraction(str(self.service))
        given = self.eligibility_service
        self.extra = 0 if given is None else Fraction(str(given)) - self.service
        for name in ("rate", "part", "served", "standing", "average_pay", "saved", "chances"):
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
            return self.plan.rates[name](self.sex, age, service, wait)

        if name not in self.plan.rates:
            return 0.0
        return between_rows(at_row, self.service + self.extra + t, self.plan.bands.get(name, ()))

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

    def saved(self, t, at, share, interest, known, first=None, end=None):
        """A share of each year's pay within a period, with interest. `known` is today's balance."""
        first, end, total = self.service_by(first, 0), self.service_by(end, math.inf), 0.0
        if known is not None:
            total = known * (1 + interest) ** float(t + at)
        for year in range(self.entry if known is None else 0, t + 1):
            within = max(min(self.served(year, 1), end) - max(self.served(year, 0), first), 0)
            paid = share * self.pay[year] * float(within * (at if year == t else 1))
            total += paid * (1 + interest) ** float(t + at - year - self.plan.pay_at)
        return total

    def contributions(self, t, at):
        refund = self.tier["refund"]
        terms = (self.tier["member_rate"], refund["interest"], self.contribution_balance)
        return self.saved(t, at, *terms, refund.get("contributions_from"))

    def credited(self, t, at, retiring):
        service = float(self.served(t, at)) * (1 + retiring * self.tier.get("service_load", 0))
        return service + self.tier.get("bought_service", 0)

    def amount(self, terms, t, at, start=None, retiring=False, factor=1.0):
        tier, plan, start = self.tier, self.plan, t + at if start is None else start
        formula = tier.get("pension") or {"accrual": tier["accrual"]}
        if not meets(terms.get("when", {}), *self.standing(t, at)):
            return 0.0
        if "unless" in terms and meets(terms["unless"], *self.standing(t, at)):
            return 0.0
        for key, join in (("greater_of", max), ("lesser_of", min), ("sum", sum)):
            if key in terms:
                return join(self.amount(one, t, at, start, retiring, factor) for one in terms[key])
        service = self.credited(t, at, retiring)
        period = (terms.get("earned_from"), terms.get("earned_before"))
        first, end = (
            min(self.service_by(period[0], 0), service),
            min(self.service_by(period[1], 999), service),
        )
        end = max(first, end)
        average = self.average_pay(t, at) * (1 + retiring * tier.get("average_pay_load", 0))
        most = terms.get("max_fraction", tier.get("max_fraction", math.inf))
        if steps := terms.get("accrual"):
            return min(accrued(steps, end) - accrued(steps, first), most) * average * factor
        if "multiplier" in terms:
            table, age = plan.rates[terms["multiplier"]], math.floor(self.age + start)
            bands = plan.bands.get(terms["multiplier"], ())
            rate = between_rows(lambda row: table(self.sex, age, row, 0), self.standing(t, at)[1], bands)
            return min(rate * (end - first), most) * average
        if account := terms.get("account"):
            balance = self.saved(t, at, account["credit"], account["interest"], self.cash_balance, *period)
            if "annuity_rate" not in account:
                return balance
            balance *= (1 + account["interest"]) ** float(start - t - at)
            return balance / plan.annuity(self.sex, self.age, start, account["annuity_rate"])
        if "accrued_pension" in terms:
            return terms["accrued_pension"] * self.amount(formula, t, at)
        if "retirement_pension" in terms:
            factor = plan.early_factor(*self.standing(t, at))
            pension = 0.0 if factor is None else self.amount(formula, t, at, factor=factor)
            return terms["retirement_pension"] * pension
        if "contributions" in terms:
            return terms["contributions"] * self.contributions(t, at)
        units = {"per_year": (end - first) * factor, "dollars": 1, "average_pay": average, "pay": self.pay[t]}
        return sum(terms.get(key, 0) * unit for key, unit in units.items())

    def chances(self, t):
        """For one in service all year, the probability of each way of leaving."""
        tier, plan = self.tier, self.plan
        standing = self.standing(t, plan.at["retirement"])
        unreduced, eligible = plan.is_unreduced(*standing), plan.early_factor(*standing) is not None
        table, window = "retirement", plan.may_enter_drop(*standing)
        if not unreduced and "retirement_early" in plan.rates:
            table = "retirement_early"
        if window and "retirement_in_window" in plan.rates:
            table = "retirement_in_window"
        stopped = unreduced if tier.get("termination_until") == "unreduced" else eligible
        causes = {
            "death": {
                "death": plan.q("active", self.sex, self.age, t),
                "duty_death": self.rate("duty_death", t),
            },
            "disability": {name: self.rate(name, t) for name in ("disability", "duty_disability")},
            "retirement": {
                "retirement": eligible * self.rate(table, t),
                "drop": window * self.rate("drop", t),
            },
            "termination": {"termination": (not stopped) * self.rate("termination", t)},
        }
        for name in ("death", "disability"):
            if share := tier.get(f"duty_{name}", {}).get("share"):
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
            payroll[t] = alive * part * self.pay[t] * (1 - lost)
            for cause, (at, probability) in chances.items():
                exits.append((t + at, times(alive * part * probability, self.leaves_with(cause, t, at))))
            alive *= 1 - part * (1 - stay)
        return exits, payroll

    def leaves_with(self, cause, t, at):
        tier, plan, when = self.tier, self.plan, t + at
        formula, service = tier.get("pension") or {"accrual": tier["accrual"]}, self.standing(t, at)[1]
        refund = plan.stream("refund", [(float(when), self.contributions(t, at))]) if "refund" in tier else []

        def pension(benefit, status, amount, start=when, **terms):
            cola, credited = tier.get("cola", {}), self.credited(t, at, cause in ("retirement", "drop"))
            if "earned_before" in cola:
                before = min(self.service_by(cola["earned_before"], 0), credited)
                terms["cola_rate"] = cola["rate"] * before / credited if credited else 0.0
            if status == "beneficiary":
                return plan.pension(benefit, status, *plan.spouse(self.sex, self.age), start, amount, **terms)
            form = plan.tier_form(self.sex, self.age)
            return plan.pension(benefit, status, self.sex, self.age, start, amount, form, **terms)

        def qualifies(key):
            return key in tier and service >= tier[key].get("service", 0)

        if cause in ("retirement", "drop"):
            amount = self.amount(formula, t, at, None, True, plan.early_factor(*self.standing(t, at)))
            return pension(
                cause, "retired", amount, drop=12 * tier["drop"]["years"] if cause == "drop" else 0
            )
        if cause.startswith("duty_") and not qualifies(cause):
            cause = cause.removeprefix("duty_")
        if cause.endswith("disability") and qualifies(cause):
            amount = self.amount(tier[cause].get("pension", {"accrued_pension": 1}), t, at)
            amount = max(amount, tier[cause].get("min_fraction", 0) * self.average_pay(t, at))
            return pension(cause, cause.replace("disability", "disabled"), amount)
        if cause.endswith("death"):
            if not qualifies(cause):
                return refund
            terms = tier[cause]
            lump_sum = self.amount(terms.get("lump_sum", {"pay": terms.get("salary_multiple", 0)}), t, at)
            amount = self.amount(
                terms.get("pension", {"accrued_pension": terms.get("pension_share", 0)}), t, at
            )
            widowed = plan.married if amount or terms.get("pension_share") else 0.0
            return [
                *plan.stream(cause, [(float(when), lump_sum)]),
                *times(widowed, pension(cause, "beneficiary", amount) if widowed else []),
                *times((1 - widowed) * terms.get("with_refund", True), refund),
            ]
        if service < tier["vesting_years"]:
            return refund
        start, alive = plan.deferral(self.sex, self.age, when, service)
        deferred = times(alive, pension("termination", "retired", self.amount(formula, t, at, start), start))
        terms = tier.get("refund", {})
        if terms.get("better_of") and plan.worth(refund) > plan.worth(deferred):
            return refund
        return times(terms.get("vested_share", 0), refund) + times(1 - terms.get("vested_share", 0), deferred)
