"""The conventions of docs/liabilities.md and docs/benefits.md as a plain loop over one member's years.

It shares no code with the engine. A tier is a dict of plan.toml's keys, and its tables are functions:
`rates[name](sex, age, service, years_to_retirement, years_eligible)` of whole years, and
`deaths[status](sex, age, year)`.
Times are years from `opening`, the first day of the coming plan year, which is the first of a month.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, cached_property

import numpy as np
from scipy.optimize import brentq

from tests.transforms.liabilities.reference_life import Life
from tests.transforms.liabilities.reference_rules import (
    HALF,
    MOMENTS,
    OTHER,
    SINGLE,
    ends,
    meets,
    months_on,
    pieces,
    times,
)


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
    inflation: float = 0.045

    def __post_init__(self):
        for name in ("lives", "annuity", "unreduced_age", "paid_pension", "equivalent"):
            setattr(self, name, cache(getattr(self, name)))
        middle = self.valuation.get("decrement_timing", "middle") == "middle"
        self.payments = self.valuation.get("payments_per_year", 12)
        self.late = 12 // self.payments if self.valuation.get("in_arrears") else 0
        self.pay_at = HALF if middle else 0
        usual = {"retirement": 0, "termination": 1, "disability": 1, "death": 1}
        self.at = {name: HALF if middle else at for name, at in usual.items()}
        self.at |= {name: MOMENTS[at] for name, at in self.valuation.get("timing", {}).items()}
        self.year = (months_on(self.opening, 12) - timedelta(days=1)).year
        by_start = self.valuation.get("improvement_year") == "start"
        self.mortality_year = self.opening.year if by_start else self.year
        self.vesting = self.tier.get("vesting") or [{"service": self.tier.get("vesting_years"), "share": 1}]

    def assumed(self, value, sex, age):
        """A number, a table's name, a number for each sex, or numbers from ages on."""
        if isinstance(value, str):
            return self.rates[value](sex, math.floor(age), 0, 0, 0)
        if not isinstance(value, dict):
            return value
        if "male" in value:
            return self.assumed(value["male" if sex == "M" else "female"], sex, age)
        return value[max((first for first in value if first <= age), default=min(value))]

    def married(self, sex, age):
        return self.assumed(self.tier.get("spouses", {}).get("married_share", 1.0), sex, age)

    def married_without_options(self, sex, age):
        joint = sum(
            self.assumed(one["share"], sex, age)
            for one in self.tier.get("options", [])
            if "survivor_share" in one
        )
        return max(self.married(sex, age) - joint, 0) / (1 - joint)

    def time_of(self, day):
        return day.year - self.opening.year + (day.month - self.opening.month + (day.day - 1) / 32) / 12

    def limit(self, pay, t):
        return (
            pay["amount"] * (1 + pay["growth"]) ** (self.year + t - pay["year"])
            if isinstance(pay, dict)
            else pay
        )

    def varying(self, rate, own, time, service, paid=0.0, pay=0.0):
        """The rate of the step that a moment, and a dollar of the year's pay, fall in."""
        if not isinstance(rate, list):
            return own if rate == "census" else rate
        step = next(
            step
            for step in rate
            if time < self.time_of(step.get("before", date.max))
            and paid < self.time_of(step.get("paid_before", date.max))
            and service < step.get("up_to", math.inf)
            and pay < self.limit(step.get("pay_up_to", math.inf), math.floor(time))
        )
        return self.varying(step["rate"], own, time, service, paid, pay)

    def changes(self, rate, service):
        """The times at which a rate may change, for one who has this service today."""
        days = [self.time_of(day) for key in ("before", "paid_before") for day in ends(rate, key)]
        return days + [years - float(service) for years in ends(rate, "up_to")]

    def growth(self, interest, own, since, until, service, paid, working):
        """What 1 comes to. `service` is today's while `working`, and otherwise that at the exit."""
        if since > until:
            return 1 / self.growth(interest, own, until, since, service, paid, working)
        return math.prod(
            (1 + self.varying(interest, own, middle, service + working * middle, paid)) ** length
            for middle, length in pieces(since, until, self.changes(interest, service))
        )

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
        months = next(months for months in range(40) if months_on(first, months) >= due)
        return 12 if due == self.opening and "began" in terms and cola.get("in_census") else months

    def lives(self, status, sex, age, start):
        alive = [1.0]
        for k in range(125):
            alive.append(alive[-1] and alive[-1] * (1 - self.q(status, sex, age, math.floor(start) + k)))
        if start % 1:
            return [(alive[k] + alive[k + 1]) / (alive[0] + alive[1]) for k in range(125)]
        return alive

    def spouse(self, sex, age, start=0):
        older = self.assumed(self.tier.get("spouses", {}).get("husband_older_by", 3), sex, age + start)
        return OTHER[sex], age + (older if sex == "F" else -older)

    def normal_form(self, status):
        keys = {"disabled": ["disability"], "duty_disabled": ["duty_disability", "disability"]}.get(
            status, []
        )
        terms = next((self.tier[key] for key in keys if key in self.tier), {})
        return terms.get("form", self.tier.get("form", {})), terms

    def tier_form(self, sex, age, start=0, form=None, married=None):
        """The survivor's share, sex and age; the years certain; and what else the survivor has at first."""
        form = self.tier.get("form", {}) if form is None else form
        share, married = form.get("survivor_share", 0), married
        married = self.married(sex, age + start) if married is None else married
        at_first = (married * (1 - share), form.get("survivor_full_years", 0))
        return share * married, *self.spouse(sex, age, start), form.get("certain_years", 0), *at_first

    def installments(self, status, sex, age, start, form, while_spouse=None):
        """Each payment's months since the start, its probability, and the months that it is discounted."""
        share, spouse_sex, spouse_age, certain, more, full_years = (*form, 0, 0)[:6]
        chances = mine = self.lives(status, sex, age, start)
        if share:
            chances = []
            for k, theirs in enumerate(self.lives("beneficiary", spouse_sex, spouse_age, start)[:125]):
                widowed = theirs * (share * (1 - mine[k]) + more * (mine[max(k - full_years, 0)] - mine[k]))
                both, alone = mine[k] * theirs, mine[k] * (1 - theirs)
                chances.append(
                    {None: both + alone + widowed, "lives": both + widowed, "is_dead": alone}[while_spouse]
                )
        for k in range(123):
            if k >= certain and not (chances[k] or chances[k + 1]):
                continue
            for month in range(0, 12, 12 // self.payments):
                now, later = (1.0, 1.0) if k < certain else chances[k : k + 2]
                gone = (month + self.late) / 12
                if self.valuation.get("monthly_payments") == "11/24":
                    yield 12 * k + month, (1 - gone) * now, 12 * k
                    yield 12 * k + month, gone * later, 12 * k + 12
                else:
                    yield 12 * k + month, now + gone * (later - now), 12 * k + month + self.late

    def annuity(self, sex, age, start, rate):
        if rate == "option_basis":
            plan = self.on_option_basis
            return plan.worth(plan.pension("", "retired", sex, age, start, 1.0)) * (
                1 + plan.interest
            ) ** float(start)
        paid = self.installments("retired", sex, age, start, SINGLE)
        return sum(probability / self.payments / (1 + rate) ** (at / 12) for _, probability, at in paid)

    def pension(self, benefit, status, sex, age, start, amount, form=SINGLE, level=0.0, **terms):
        """`level` is the share with no COLA. `terms`: `cola_rate`; `drop`, its months; `while_spouse`;
        `months`, the first and the end of those that are paid; and if in payment, `began`,
        `months_paid`, and `original` and `floor` as shares of the pension.
        """
        if level:
            without = self.pension(
                benefit, status, sex, age, start, level * amount, form, **terms | {"cola": False}
            )
            for key in terms.keys() & {"original", "floor"}:
                terms[key] = (terms[key] - level * (key == "original")) / (1 - level) if level < 1 else 0.0
            return without + self.pension(
                benefit, status, sex, age, start, (1 - level) * amount, form, **terms
            )
        if "base" in self.tier.get("cola", {}):
            return self.paid_pension(benefit, status, sex, age, start, amount, form, **terms)
        return times(amount, self.paid_pension(benefit, status, sex, age, start, 1.0, form, **terms))

    def on_death(self, benefit, status, sex, age, start, dollars, pension=0.0):
        """These dollars, less the pension that has been drawn."""
        alive, at = self.lives(status, sex, age, start), float(self.at["death"])
        drawn = at if self.payments == 12 else 0 if self.late else 1
        owed = ((k, dollars - pension * (k + drawn)) for k in range(123) if alive[k])
        return self.stream(
            benefit,
            [(float(start) + at + k, left * (alive[k] - alive[k + 1])) for k, left in owed if left > 0],
        )

    def death_benefit(self, status, sex, age, start, pension):
        dollars = pension and status != "beneficiary" and self.tier.get("retiree_death_benefit")
        return self.on_death("death", status, sex, age, start, dollars) if dollars else []

    def in_form(
        self, benefit, status, sex, age, start, amount, balance, form, factor=1.0, married=None, **terms
    ):
        who, shape = (benefit, status, sex, age, start), self.tier_form(sex, age, start, form, married)
        if form.get("pop_up"):
            reduced = self.pension(*who, factor * amount, shape, while_spouse="lives", **terms)
            return reduced + self.pension(*who, amount, shape, while_spouse="is_dead", **terms)
        stream = self.pension(*who, factor * amount, shape, **terms)
        if form.get("kind") == "cash_refund" and factor * amount:
            return stream + self.on_death(*who, balance, factor * amount)
        return stream

    @cached_property
    def on_option_basis(self):
        basis = self.tier["option_basis"]
        tier = {key: self.tier[key] for key in ("spouses", "form") if key in self.tier}
        tier |= {"cola": {"rate": basis["cola"], "kind": "compound"}} if "cola" in basis else {}
        own = (
            dict.fromkeys(("retired", "beneficiary"), self.deaths["options"]) if "mortality" in basis else {}
        )
        return replace(self, tier=tier, interest=basis["interest"], deaths=self.deaths | own)

    def equivalent(self, sex, age, start, years_in_balance, **option):
        """The factor at which the option is worth what the normal form is."""
        plan, married = (
            self.on_option_basis,
            "survivor_share" in option or self.married_without_options(sex, age + start),
        )

        def worth(form, factor):
            return plan.worth(
                plan.in_form("", "retired", sex, age, start, 1.0, years_in_balance, form, factor, married)
            )

        normal = worth(self.tier.get("form", {}), 1.0)
        if worth(option, 1e-12) >= normal:
            return 0.0
        return brentq(lambda factor: worth(option, factor) - normal, 1e-12, 9, xtol=1e-15, rtol=1e-14)

    def options(self, benefit, status, sex, age, start, amount, balance, **terms):
        """The share who take the normal form, and the payments of the others."""
        others, stream = 1.0, []
        has_refund = any(
            form.get("kind") == "cash_refund"
            for form in (self.tier.get("form", {}), *self.tier.get("options", []))
        )
        for option in self.tier.get("options", []) if amount else []:
            form = {key: option[key] for key in option if key not in ("share", "factor")}
            factor = option.get("factor") or self.equivalent(
                sex, age, start, has_refund and balance / amount, **form
            )
            share = self.assumed(option["share"], sex, age + start)
            paid = self.in_form(benefit, status, sex, age, start, amount, balance, form, factor, 1, **terms)
            others, stream = others - share, stream + times(share, paid)
        return others, stream

    def stream(self, benefit, payments):
        """From each payment's time and dollars, and the time that it is discounted from if that differs."""
        paid, value = [0.0] * 250, 0.0
        for time, dollars, *valued_at in payments:
            paid[math.floor(time + 1e-9) + 125] += dollars
            value += dollars / (1 + self.interest) ** (valued_at or [time])[0]
        return [(benefit, value, np.array(paid))]

    def is_withheld(self, status, age, start, due, terms):
        """Whether the COLA that the payment of month `due` would have first is not granted."""
        cola, first = self.tier["cola"], months_on(self.opening, int(12 * start))
        day = paid_on = months_on(first, due)
        if "each" in cola:
            days = (date(paid_on.year - n, *map(int, cola["each"].split("-"))) for n in (0, 1))
            day = next(day for day in days if day <= paid_on)
        began, delay = terms.get("began", first), cola.get("delay_years", 0)
        return (
            (status == "retired" and 12 * (age + start) + due < 12 * cola.get("start_age", 0))
            or (0 < terms.get("drop", 0) >= due and not self.tier["drop"].get("increases", True))
            or (
                began
                and (paid_on.year - delay, paid_on.month, paid_on.day) < (began.year, began.month, began.day)
            )
            or day < cola.get("from", date.min)
        )

    def paid_pension(self, benefit, status, sex, age, start, amount, form, **terms):
        cola, drop, payments = terms.get("cola", True) and self.tier.get("cola"), terms.get("drop", 0), []
        original, level, least, begins = terms.get("original", 1) * amount, amount, 0.0, float(start)
        due, size = cola and self.first_cola(start, terms), 1.0
        if cola and "each" in cola and cola.get("prorate_first"):
            size = min((terms.get("months_paid", 0) + due) / 12, 1)
        (first, end), length = terms.get("months", (0, math.inf)), 12 // self.payments
        for month, probability, at in self.installments(
            status, sex, age, start, form, terms.get("while_spouse")
        ):
            while cola and due <= month:
                if not self.is_withheld(status, age, start, due, terms):
                    on = min(original if cola["kind"] == "simple" else level, cola.get("base", math.inf))
                    level += size * terms.get("cola_rate", cola["rate"]) * on
                least = terms.get("floor", cola.get("floor", 0)) * amount * (1 + self.inflation) ** (due / 12)
                due, size = due + 12, 1.0
            paid = max(level, least) * probability * max(min(month + length, end) - max(month, first), 0) / 12
            if month < drop:
                paid *= self.tier["drop"].get("credit", 1)
                paid *= (1 + self.tier["drop"]["interest"]) ** ((drop - month - self.late) / 12)
                month = at = drop
            payments.append((begins + month / 12, paid, begins + at / 12))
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

    @cached_property
    def after_leaving(self):
        """The plan with the conditions of retirement for those who have left."""
        lines = {
            key: self.tier[f"deferred_{key}"]
            for key in ("unreduced", "early")
            if f"deferred_{key}" in self.tier
        }
        return replace(self, tier=self.tier | lines) if lines else self

    def stated_start(self, age, service, day):
        """The years to a deferred member's start_date, or None if it cannot be the date of a pension."""
        wait, plan = -self.years_since(day), self.after_leaving
        if (self.opening - day).days <= 1:
            return wait if age + wait <= max(age, 85) else None
        then = age + wait
        service = then - 14 if service is None else service
        could_retire = then >= plan.unreduced_age(service) or plan.early_factor(then, service) is not None
        return wait if could_retire else None

    def deferred_start(self, age, leaves, service, assumed=None):
        """When a leaver's pension starts, and what its early reduction leaves."""
        plan, assumed = self.after_leaving, assumed or self.tier.get("deferred_age")
        for start in range(math.ceil(leaves), 122):
            if assumed not in (None, "early") and age + start < assumed:
                continue
            if age + start >= plan.unreduced_age(service):
                return start, 1.0
            if assumed and (factor := plan.early_factor(age + start, service)) is not None:
                return start, factor
        raise AssertionError("no pension starts")

    def growths(self, sex, age):
        """Each share of deferred members, with the growth of its pay."""
        if not (reciprocal := self.tier.get("reciprocal")):
            return [(1.0, 0.0)]
        share = self.assumed(reciprocal["share"], sex, age)
        return [(1 - share, 0.0), (share, reciprocal["pay_growth"])]

    def deferral(self, sex, age, leaves, start, amount, balance_at, **terms):
        """The probability of living to the start, and what is paid to the others."""
        alive, stream, death = 1.0, [], self.tier.get("deferred_death")
        for ahead in range(math.floor(leaves), start):
            q = self.q("active", sex, age, ahead)
            died = alive * (1 - ((1 - q) / (1 - q / 2) if ahead < leaves else 1 - q))
            alive -= died
            if death is None or not amount:
                continue
            then = ahead + 1 if death.get("at_once") else start
            married, dollars = (
                self.married(sex, age + then) * ("pension_share" in death),
                death.get("lump_sum", 0),
            )
            if married:
                who = ("death", "beneficiary", *self.spouse(sex, age, then), then)
                stream += times(died * married, self.pension(*who, death["pension_share"] * amount, **terms))
            if "refund" in self.tier and death.get("with_refund", True):
                dollars += (1 - married) * balance_at(ahead + 1)
            stream += self.stream("death", [(ahead + 1, died * dollars)])
        return alive, stream

    def deferred_member(self, sex, age, benefit, form_at, service, balance, row, terms):
        """`form_at(start)` is the row's own form, if it names one."""
        if service and self.valuation.get("round_service"):
            service = math.floor(service + 0.5)
        stated = self.stated_start(age, service, row["began"]) if row.get("began") else None
        service = self.vesting[0]["service"] if service is None else service
        start, factor = self.deferred_start(age, 0, service) if stated is None else (max(stated, 0), 1.0)
        refund, stream, who = self.tier.get("refund"), [], ("termination", "retired", sex, age, start)

        def balance_at(time):
            interest = refund["interest"] if refund else 0
            return balance * self.growth(interest, row.get("interest_rate"), 0, time, service, 0, False)

        for share, growth in self.growths(sex, age):
            amount = benefit * factor * (1 + row.get("deferred_growth", growth)) ** start
            alive, dying = self.deferral(sex, age, 0, start, amount, balance_at, **terms)
            if form_at:
                paid = self.row_pension(*who, amount, form_at(start), balance_at(start), row, terms)
            else:
                others, paid = self.options(*who, amount, balance_at(start), **terms)
                paid += times(
                    others,
                    self.in_form(
                        *who,
                        amount,
                        balance_at(start),
                        self.tier.get("form", {}),
                        married=self.married_without_options(sex, age + start),
                        **terms,
                    ),
                )
            stream += times(share, dying + times(alive, paid + self.death_benefit(*who[1:], amount)))
        if refund and (not benefit or (refund.get("better_of") and balance > self.worth(stream))):
            return self.stream("refund", [(0.0, balance)])
        return stream

    def row_pension(self, benefit, status, sex, age, start, amount, form, balance, row, terms):
        who = (benefit, status, sex, age, start)
        if "pop_up" in row:
            popped = self.pension(*who, row["pop_up"] * amount, form, while_spouse="is_dead", **terms)
            return popped + self.pension(*who, amount, form, while_spouse="lives", **terms)
        refund = self.on_death(*who, balance, amount) if row.get("cash_refund") and amount else []
        return refund + self.pension(*who, amount, form, **terms)

    def floor_today(self, terms, level):
        """As a share of today's pension. It was no higher than the pension on the last COLA's date."""
        began, cola = terms["began"], self.tier["cola"]
        months = (
            12 * (self.opening.year - began.year) + self.opening.month - began.month + (1 - began.day) / 32
        )
        floor = cola["floor"] * (terms["original"] - level) * (1 + self.inflation) ** max(months / 12, 0)
        return min(floor, (1 - level) * (1 + self.inflation) ** (1 - min(self.first_cola(0, terms), 12) / 12))

    def pensioner(self, status, sex, age, benefit, form_at=None, service=None, balance=0, account=0, **row):
        """`original`, `level` and `pop_up` are shares of the benefit."""
        terms = {key: row[key] for key in ("cola_rate", "level") if key in row}
        if status == "deferred":
            stream = self.deferred_member(sex, age, benefit, form_at, service, balance, row, terms)
            return self.results(stream) | {"accrued_liability": self.worth(stream)}
        name = {"retired": "retirement", "disabled": "disability", "duty_disabled": "duty_disability"}
        name, (usual, disability) = (
            "drop" if "drop" in row else name.get(status, "death"),
            self.normal_form(status),
        )
        terms |= {key: row[key] for key in ("drop", "original", "began", "months_paid") if key in row}
        gone = max(self.years_since(row["began"]), 0) if row.get("began") else None
        if "floor" in self.tier.get("cola", {}):
            terms["floor"] = self.floor_today(terms, row.get("level", 0))
        if "until_age" in disability and "then" not in disability:
            least = 0 if gone is None else disability.get("least_years", 0) - gone
            terms["months"] = (0, 12 * max(disability["until_age"] - age, least))
        if "ends" in row:
            terms["months"] = (0, row["ends"])
        if form_at or status == "beneficiary":
            form = form_at(0) if form_at else SINGLE
        else:
            usual = usual | {"certain_years": max(usual.get("certain_years", 0) - (gone or 0), 0)}
            form, row = (
                self.tier_form(sex, age, 0, usual),
                row | {"cash_refund": usual.get("kind") == "cash_refund"},
            )
        stream = self.row_pension(name, status, sex, age, 0, benefit, form, balance, row, terms)
        stream = stream + self.death_benefit(status, sex, age, 0, benefit)
        if "supplement" in row:
            stream += self.supplement(sex, age, 0, row["supplement"], row.get("drop", 0))
        if "drop" in row:
            years = row["drop"] / 12
            stream += self.stream("drop", [(years, account * (1 + self.tier["drop"]["interest"]) ** years)])
        return self.results(stream) | {"accrued_liability": self.worth(stream)}

    def supplement(self, sex, age, start, amount, drop):
        months = (0, 12 * (self.tier["supplement"]["until_age"] - age - start))
        return self.pension(
            "supplement", "retired", sex, age, start, amount, cola=False, drop=drop, months=months
        )

    def vested(self, service):
        return max((step["share"] for step in self.vesting if service >= step["service"]), default=0)

    def accumulated(self, **member):
        """The vested and the nonvested accumulated benefits, and the member's balance."""
        life = Life(self, **member, frozen=True)
        value, balance = sum(self.worth(stream) for _, stream in life.career(0)[0]), life.contributions(0, 0)
        today = life.standing(0, 0)
        vested = value * (self.vested(today[1]) if self.early_factor(*today) is None else 1)
        vested = min(max(vested, balance), value) if "refund" in self.tier else vested
        return vested, value - vested, balance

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
        paid_in = {
            t + 1: earned * sum(paid for _, paid in life.paid_in(t, self.tier["member_rate"])) / life.pay[t]
            for t, earned in payroll.items()
        }
        if self.valuation.get("method", "entry_age_normal") == "entry_age_normal":
            life.contribution_balance = life.cash_balance = None
            at_entry, career_pay = life.career(life.entry)
            whole = self.value_of(career_pay)
            cost = sum(self.worth(stream) for _, stream in at_entry) / whole if whole else 0.0
            results["rate"] = cost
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
            "member_contributions": paid_in[1],
            "paid_in": paid_in,
            "present_value_of_pay": future_pay,
            "covered_payroll": life.pay[0],
            "payrolls": {t + 1: amount for t, amount in payroll.items()},
            "costs": {t + 1: amount for t, amount in costs.items()},
        }

    def value_of(self, payroll):
        return sum(paid / (1 + self.interest) ** float(t + self.pay_at) for t, paid in payroll.items())
