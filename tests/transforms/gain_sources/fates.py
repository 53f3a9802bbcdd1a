"""Every way that a member's year can go, with its probability, from the plain loop and not from the engine.

One who stays has the row that the assumptions give. What an exit leaves to be paid is shown in the next
census by a stand-in: a level pension of the same value on the loop, held by a share of those who so left.
"""

from dataclasses import dataclass, field, fields, replace
from datetime import timedelta

import numpy as np

from tests.transforms.liabilities.build import member
from tests.transforms.liabilities.random_plans import random_birth
from tests.transforms.liabilities.reference import SINGLE, Life, Reference, months_on

STAND_IN = 3e6
AFTER = {"retirement": "retired", "termination": "deferred", "disability": "disabled", "death": "beneficiary"}


@dataclass
class Fate:
    """A `share` of the row `before`, with each member's row `after` and benefits `paid`, with interest."""

    way: str
    share: float
    before: dict
    after: dict | None = None
    paid: float = 0.0


@dataclass(eq=False)
class Known(Reference):
    """The loop, given that nobody `dies` in the coming year or that the member does, for some months."""

    dies: bool = False
    months: range = field(default_factory=lambda: range(9999))

    @classmethod
    def of(cls, loop, **keys):
        known = cls(**{one.name: getattr(loop, one.name) for one in fields(Reference)} | keys)
        if "option_basis" in loop.tier:
            known.on_option_basis = loop.on_option_basis
        return known

    def q(self, status, sex, age, ahead):
        return super().q(status, sex, age, ahead) if ahead else float(self.dies)

    def stream(self, benefit, payments):
        return super().stream(benefit, [one for one in payments if round(12 * one[0]) in self.months])


class Year:
    def __init__(self, loop, draw):
        self.loop, self.draw, self.growth = loop, draw, 1 + loop.interest
        self.later = replace(loop, opening=months_on(loop.opening, 12))

    def row(self, status, age, **columns):
        return member(status, birth_date=random_birth(self.draw, self.loop.opening, age), **columns)

    def leaving(self, way, share, before, age, value, paid):
        """Those who leave this way, and are each owed `value` at the year's end."""
        status, sex, day = AFTER.get(way, "beneficiary"), before["sex"], self.later.opening
        if value < 1e-6:
            return (
                [Fate(way, share, before, None, paid)]
                if status in ("deferred", "beneficiary")
                else [
                    Fate(
                        way,
                        share,
                        before,
                        member(status, birth_date=before["birth_date"], sex=sex, benefit=0.0, start_date=day),
                        paid,
                    )
                ]
            )
        row = {key: before[key] for key in ("birth_date", "sex")} | {"form": "life", "cola_rate": 0.0}
        row |= {"benefit_without_cola": 0.0, "interest_rate": 0.0}
        terms = {"cola_rate": 0.0, "interest_rate": 0.0}
        if status != "deferred":
            row |= {"start_date": day, "benefit_end_date": months_on(day, 1200)}
            terms |= {"began": day, "original": 1.0, "ends": 1200}
        worth = self.later.pensioner(status, sex, age + 1, STAND_IN, lambda _: SINGLE, **terms)
        held = value / worth["accrued_liability"]
        assert 0 < held < 1
        return [
            Fate(way, share * part, before, member(status, **row, benefit=size, original_benefit=size), paid)
            for part, size in ((held, STAND_IN), (1 - held, 0.0))
        ]

    def of_active(self, person):
        loop, before, age = self.loop, self.row("active", **person), person["age"]
        life = Life(loop, **person)
        (exits, stays), uncapped = life.chances(0), person["salary"] * (1 + life.rate("salary_growth", 0))
        after = before | {"salary": uncapped}
        after |= {key: person[key] + 1 for key in ("service", "eligibility_service") if key in person}
        if "contribution_balance" in person:
            after["contribution_balance"] = life.contributions(0, 1)
        if "cash_balance" in person and (terms := account_in(loop.tier.get("pension", {}))):
            rates, period = terms["account"], (terms.get("earned_from"), terms.get("earned_before"))
            known = person["cash_balance"]
            after["cash_balance"] = life.saved(0, 1, 1, rates["credit"], rates["interest"], known, *period)
        fates = [Fate("stays", stays, before, after)]
        for cause, (at, probability) in exits.items():
            way = cause.removeprefix("duty_").replace("drop", "retirement")
            stream, grown = life.leaves_with(cause, 0, at), self.growth
            value = grown * loop.worth(stream)
            if way == "death":
                at_once = grown * loop.worth([one for one in stream if np.count_nonzero(one[2]) == 1])
                fates += self.leaving(way, probability, before, age, value - at_once, at_once)
                continue
            refunds = grown * loop.worth([one for one in stream if one[0] == "refund"])
            if way == "termination" and refunds:
                whole = life.contributions(0, at) * grown ** float(1 - at)
                fates.append(Fate(way, probability * refunds / whole, before, None, whole))
                others = 1 - refunds / whole
                probability, value = probability * others, others > 1e-9 and (value - refunds) / others
            fates += self.leaving(way, probability, before, age, value, 0.0)
        return fates

    def of_deferred(self, sex, age):
        loop, balance, interest = self.loop, 20_000.0, 0.03
        terms = {"service": 9.5, "balance": balance, "interest_rate": interest, "deferred_growth": 0.02}
        columns = {"sex": sex, "benefit": 14_000.0, "service": 9.5, "interest_rate": interest}
        before = self.row("deferred", age, **columns, contribution_balance=balance, deferred_growth=0.02)
        terms |= self.level(before)
        if "reciprocal" not in loop.tier:
            del terms["deferred_growth"], before["deferred_growth"]
        credited = loop.tier.get("refund", {"interest": 0})["interest"]
        after = before | {
            "benefit": before["benefit"] * (1 + terms.get("deferred_growth", 0)),
            "contribution_balance": balance * loop.growth(credited, interest, 0, 1, 9.5, 0, False),
        }

        self.level(after)

        def worth(plan):
            return self.growth * plan.pensioner("deferred", sex, age, 14_000.0, **terms)["accrued_liability"]

        dying = loop.q("active", sex, age, 0)
        cost = (worth(loop) - (1 - dying) * worth(Known.of(loop))) / dying
        at_once = min(self.lump_sum_in_deferral(sex, age, after["contribution_balance"]), cost)
        deaths = self.leaving("dies", dying, before, age, cost - at_once, at_once)
        return [Fate("stays", 1 - dying, before, after), *deaths]

    def lump_sum_in_deferral(self, sex, age, balance):
        loop = self.loop
        if (terms := loop.tier.get("deferred_death")) is None:
            return 0.0
        start = 1 if terms.get("at_once") else loop.deferred_start(age, 0, self.rounded(9.5))[0]
        married = loop.married(sex, age + start) * ("pension_share" in terms)
        refunds = "refund" in loop.tier and terms.get("with_refund", True)
        return terms.get("lump_sum", 0) + refunds * (1 - married) * balance

    def rounded(self, service):
        return int(service + 0.5) if self.loop.valuation.get("round_service") else service

    def level(self, row):
        """Under `cola.applies_to`, three tenths of the row's pension get no COLA."""
        if "applies_to" not in self.loop.tier.get("cola", {}):
            return {}
        row["benefit_without_cola"] = 0.3 * row["benefit"]
        return {"level": 0.3}

    def of_annuitant(self, status, sex, age, form):
        """`form` is `life`, `joint_survivor`, `certain_life` or `cash_refund`."""
        loop, draw, benefit, balance = self.loop, self.draw, 24_000.0, 90_000.0
        months = draw.choice([0, 1, 5, 12, 30, 100])
        began = months_on(loop.opening, -months) + timedelta(days=draw.choice([0, 0, -1]))
        columns = {"sex": sex, "benefit": benefit, "original_benefit": 0.8 * benefit, "start_date": began}
        before = self.row(status.removeprefix("duty_"), age, **columns, form=form)
        before |= {"disability_kind": "duty"} if status == "duty_disabled" else {}
        terms = {"original": 0.8, "began": began, "months_paid": months} | self.level(before)
        shape, changes = SINGLE, {}
        if "earned_before" in loop.tier.get("cola", {}):
            before["cola_rate"] = terms["cola_rate"] = draw.uniform(0, 0.03)
        if "supplement" in loop.tier and status == "retired":
            before["supplement"] = terms["supplement"] = 4_800.0
        if form == "joint_survivor":
            shape, born = (0.6, "F", age - 3, 0), random_birth(draw, loop.opening, age - 3)
            before |= {"survivor_share": 0.6, "survivor_sex": "F", "survivor_birth_date": born}
        elif form == "certain_life":
            shape, before["certain_years"] = (0, "M", 0, 15 - loop.years_since(began)), 15
        elif form == "cash_refund":
            before["contribution_balance"], changes["contribution_balance"] = balance, balance - benefit
            terms |= {"cash_refund": True, "balance": balance}
        elif "drop" in loop.tier and status == "retired":
            terms |= {"drop": 41, "account": 50_000.0}
            before |= {"drop_balance": 50_000.0, "drop_end_date": months_on(loop.opening, 41)}
            changes["drop_balance"] = self.drop_account(sex, age, benefit, terms)

        def worth(plan, shape=shape):
            found = plan.pensioner(status, sex, age, benefit, lambda _: shape, **terms)
            return self.growth * found["accrued_liability"]

        after = before | changes | {"benefit": self.next_pension(status, sex, age, benefit, terms)}
        dying, drawn = loop.q(status, sex, age, 0), worth(Known.of(loop, months=range(12)))
        fates, if_alive = [Fate("stays", 1 - dying, before, after, drawn)], worth(Known.of(loop))
        cost = worth(loop) - (1 - dying) * if_alive
        if form == "joint_survivor":
            widowed = (1 - dying) * loop.q("beneficiary", "F", age - 3, 0)
            alone = {key: cell for key, cell in after.items() if "survivor" not in key} | {"form": "life"}
            fates = [
                replace(fates[0], share=1 - dying - widowed),
                Fate("widowed", widowed, before, alone, drawn),
            ]
            cost -= widowed * (worth(Known.of(loop), SINGLE) - if_alive)
        until_death = worth(Known.of(loop, dies=True), SINGLE)
        return fates + self.leaving("dies", dying, before, age, cost / dying - until_death, until_death)

    def pension_in(self, month, status, sex, age, benefit, terms):
        """The yearly pension in one month, as the loop pays it."""
        tier = self.loop.tier
        if "drop" in terms and not tier["drop"].get("increases", True):
            return benefit
        tier = {"cola": tier["cola"]} if "cola" in tier else {}
        monthly = Known.of(self.loop, tier=tier, valuation={}, interest=0.0, months=range(month, month + 1))
        own = {key: one for key, one in terms.items() if key not in ("drop", "supplement", "cash_refund")}
        return 12 * monthly.pensioner(status, sex, age, benefit, lambda _: SINGLE, **own)["accrued_liability"]

    def next_pension(self, status, sex, age, benefit, terms):
        is_due = "cola" in self.loop.tier and self.later.first_cola(0, terms) == 0
        return self.pension_in(11 if is_due else 12, status, sex, age, benefit, terms)

    def drop_account(self, sex, age, benefit, terms):
        loop, drop = self.loop, self.loop.tier["drop"]
        extra = terms.get("supplement", 0) * (age < loop.tier.get("supplement", {}).get("until_age", 0))
        credits = (
            (self.pension_in(month, "retired", sex, age, benefit, terms) + extra)
            * (1 + drop["interest"]) ** ((12 - month - loop.late) / 12)
            for month in range(0, 12, 12 // loop.payments)
        )
        return (
            terms["account"] * (1 + drop["interest"]) + drop.get("credit", 1) * sum(credits) / loop.payments
        )


def account_in(amount):
    inner = (one for key in ("sum", "greater_of", "lesser_of") for one in amount.get(key, []))
    return amount if "account" in amount else next(filter(None, map(account_in, inner)), None)
