"""Seeded random agent plans. Each is written as a plan folder, and kept in the plain ledger as it is made."""

import copy
import json
import random
from collections import defaultdict

from tests.plans import plan_toml, write_plan
from tests.transforms.ledger.ledger import Account, a_year_on, merged, set_bill, set_layers

SETTINGS = ("lag", "surplus", "election", "merger", "amendment", "class", "account", "estimate")
YEARS = range(2021, 2025)
SMOOTHING, LIABILITY_SENSITIVITY, COST_SENSITIVITY = 3, 0.12, 0.2
HEADERS = {
    "returns": "year,as_of,market_value_start,contributions,benefits,market_return",
    "accounts": "year,rate_group,account,opening_balance,contributions,benefits",
    "liabilities": "year,rate_group,account,accrued_liability,normal_cost,member_contributions,payroll,"
    "benefit_change",
    "elections": "year,rate_group,kind,amount,years",
    "mergers": "year,rate_group,merged_into",
    "employers": "employer_id,class",
    "decisions": "year,assumed_return",
}


def as_keys(policy, prefix):
    keys = {
        f"amortization.{name}": policy[name]
        for name in (
            *("method", "years", "pattern", "timing", "lag", "surplus", "surplus_years"),
            *("closed_from", "min_years", "negative_amortization"),
        )
    }
    if policy["benefit_years"]:
        keys["amortization.sources.benefit_change.years"] = policy["benefit_years"]
    keys |= {
        "contributions.rule": policy["rule"],
        "contributions.hold_below": 0.95,
        "contributions.release_at": 1.10,
        "contributions.step_share": 0.25,
        "contributions.other_costs.death": policy["other_costs"],
    }
    if policy["limited"]:
        keys |= {"contributions.surcharge.may_fall": False, "contributions.surcharge.max_rise": 0.001}
    return [f"{prefix}{key} = {json.dumps(value)}" for key, value in keys.items()]


class RandomPlan:
    """`books` has each year's accounts, and `met` the settings at work in each rate group's year."""

    def __init__(self, seed, groups=10):
        self.random = draw = random.Random(seed)
        self.rows, self.books, self.met, self.gains = defaultdict(list), {}, [], []
        self.rate, self.growth = draw.choice([0.0625, 0.07, 0.0725]), draw.choice([0.0, 0.025, 0.035])
        self.fixed = {"benefit_years": draw.choice([None, 8]), "limited": draw.random() < 0.5}
        self.policies = {name: self.policy() for name in ("", "special")}
        self.header = plan_toml(year=YEARS[0], rate=self.rate, growth=self.growth)
        self.toml = [
            f"assets.years = {SMOOTHING}",
            f"sensitivities.accrued_liability = {LIABILITY_SENSITIVITY}",
            f"sensitivities.normal_cost = {COST_SENSITIVITY}",
            *self.keys(),
        ]
        self.classes = {f"G{n}": draw.choice(["", "special"]) for n in range(groups)}
        self.rows["employers"] = list(self.classes.items())
        self.groups = {
            group: {
                name: Account(draw.randrange(size, 3 * size))
                for name, size in (("base", 10**7), ("supplemental", 10**6))
                if name == "base" or draw.random() < 0.4
            }
            for group in self.classes
        }
        estimate = draw.random() < 0.6
        for year in YEARS:
            self.value(year, estimate and year == YEARS[-1])

    def policy(self):
        draw = self.random
        return self.fixed | {
            "method": draw.choice(["layered", "layered", "closed", "rolling"]),
            "years": draw.choice([2, 3, 10, 30]),
            "pattern": draw.choice(["level_percent", "level_dollar"]),
            "timing": draw.choice(["start", "middle", "end", "continuous"]),
            "lag": draw.choice([0, 1, 1]),
            "surplus": draw.choice(["layer", "fresh_start"]),
            "surplus_years": draw.choice([5, 30]),
            "closed_from": YEARS[0],
            "min_years": draw.choice([1, 2]),
            "negative_amortization": draw.choice(["allow", "bar"]),
            "rule": draw.choice(["adc", "funded_corridor"]),
            "other_costs": draw.choice([0.0, 0.008]),
        }

    def keys(self):
        return as_keys(self.policies[""], "") + as_keys(self.policies["special"], "classes.special.")

    def accounts(self):
        return [
            (group, name, account) for group, held in self.groups.items() for name, account in held.items()
        ]

    def value(self, year, estimate):
        draw, first = self.random, year == YEARS[0]
        before, rate_before, growth_before = dict(self.policies), self.rate, self.growth
        amended = not first and draw.random() < 0.5
        if amended:
            for name, policy in before.items():
                other, amendable = self.policy(), sorted(policy.keys() - {"lag"})
                self.policies[name] = policy | {key: other[key] for key in draw.sample(amendable, 4)}
            self.growth = draw.choice([self.growth, 0.02])
            self.toml += ["[[amendments]]", f"from_year = {year}", *self.keys()]
            self.toml.append(f"assumptions.payroll_growth = {self.growth}")
        if draw.random() < 0.4:
            self.rate = round(self.rate - 0.0025, 4)
            self.rows["decisions"].append((year, self.rate))

        mergers = {} if first else self.choose_mergers(year)
        for group, _, account in self.accounts():
            lags = (
                before[self.classes[group]]["lag"],
                self.policies[self.classes[mergers.get(group, group)]]["lag"],
            )
            account.layers = a_year_on(account.layers, *lags, growth_before)
        for former, successor in sorted(mergers.items()):
            self.merge(former, successor)
        self.roll_assets(year, estimate, rate_before)

        for group, held in self.groups.items():
            policy = self.policies[self.classes[group]]
            incentive = draw.choice([0, 0, 300_000])
            if estimate:
                self.roll_liabilities(held, incentive, rate_before, growth_before)
                change = incentive
            else:
                change = self.draw_liabilities(year, group, incentive)
            assets, liability = (
                sum(getattr(a, name) for a in held.values()) for name in ("assets", "liability")
            )
            elections = [("eri", incentive, draw.choice([1, 2, 7]))] if incentive else []
            if assets > liability + 1000 and draw.random() < 0.4:
                elections.append(("surplus", draw.choice([None, -1000]), 5))
            self.rows["elections"] += [(year, group, *election) for election in elections]
            for name, account in held.items():
                is_base, funded = name == "base", assets / liability
                chosen = (elections, change if not first else incentive) if is_base else ([], 0)
                set_layers(account, policy, year, self.rate, self.growth, funded, *chosen)
                set_bill(account, is_base, held["base"].payroll, policy, self.growth, funded)
            fresh = assets >= liability and policy["surplus"] == "fresh_start"
            at_work = (policy["lag"], fresh, elections, group in mergers.values(), amended)
            at_work += (self.classes[group], len(held) > 1, estimate)
            self.met.append({name for name, on in zip(SETTINGS, at_work, strict=True) if on})
        self.books[year] = copy.deepcopy(self.groups)

    def choose_mergers(self, year):
        former, successor, another, its = self.random.sample(sorted(self.groups), 4)
        mergers = dict([(former, successor), (another, its)][: self.random.randint(0, 2)])
        self.rows["mergers"] += [(year, *pair) for pair in mergers.items()]
        return mergers

    def merge(self, former, successor):
        held = self.groups[successor]
        for name, ending in self.groups.pop(former).items():
            if name not in held:
                held[name] = ending
                continue
            for figure in (
                "market",
                "liability",
                "cost",
                "members",
                "payroll",
                "benefits",
                "bill_for_next_year",
                "bill",
            ):
                setattr(held[name], figure, getattr(held[name], figure) + getattr(ending, figure))
            held[name].layers = merged(held[name].layers, ending.layers, former)

    def roll_assets(self, year, estimate, rate):
        draw, accounts = self.random, self.accounts()
        earned, start = draw.choice([-0.08, 0.03, 0.07, 0.18]), sum(a.market for *_, a in accounts)
        flows = [[round(a.market * draw.uniform(0.03, 0.09)) for _ in range(2)] for *_, a in accounts]
        paid_in, paid_out = (sum(side) for side in zip(*flows, strict=True))
        opening = year == YEARS[0]
        as_of = f"{year}-10-31" if estimate else None
        self.rows["returns"].append((year, as_of, start if opening else None, paid_in, paid_out, earned))
        if estimate:
            due = [a.bill_for_next_year + a.members for *_, a in accounts]
            last_paid = sum(a.benefits for *_, a in accounts)
            flows = [
                (paid_in * bill / sum(due), paid_out * a.benefits / last_paid)
                for bill, (*_, a) in zip(due, accounts, strict=True)
            ]
        for (group, name, account), (contributions, benefits) in zip(accounts, flows, strict=True):
            if not estimate:
                balance = account.market if opening else None
                self.rows["accounts"].append((year, group, name, balance, contributions, benefits))
            flow, account.benefits = contributions - benefits, benefits
            account.market += flow + earned * (account.market + flow / 2)
        self.gains.insert(0, (earned - rate) * (start + (paid_in - paid_out) / 2))
        deferred = sum(gain * max(SMOOTHING - 1 - age, 0) / SMOOTHING for age, gain in enumerate(self.gains))
        market = sum(a.market for *_, a in accounts)
        for *_, account in accounts:
            account.assets = account.market * (market - deferred) / market

    def draw_liabilities(self, year, group, incentive):
        """Gives the base account's change of benefits. The actuary may leave an incentive alone unstated."""
        draw, held = self.random, self.groups[group]
        payroll = round(held["base"].market * draw.uniform(0.2, 0.3))
        change = incentive + (draw.choice([0, 0, 150_000]) if year > YEARS[0] else 0)
        for name, account in held.items():
            is_base = name == "base"
            account.liability = round(account.assets / draw.uniform(0.8, 1.25))
            account.payroll, account.members = payroll, round(payroll * 0.045 * is_base)
            account.cost = round(payroll * (draw.uniform(0.08, 0.14) if is_base else 0.004))
            stated = change if is_base and (change != incentive or draw.random() < 0.5) else None
            figures = (account.liability, account.cost, account.members, payroll, stated)
            self.rows["liabilities"].append((year, group, name, *figures))
        return change

    def roll_liabilities(self, held, incentive, i, g):
        points = (i - self.rate) / 0.01
        for name, account in held.items():
            account.liability = account.liability * (1 + i) + (account.cost - account.benefits) * (1 + i / 2)
            account.liability += incentive * (name == "base")
            account.liability *= (1 + LIABILITY_SENSITIVITY) ** points
            account.cost *= (1 + g) * (1 + COST_SENSITIVITY) ** points
            account.members *= 1 + g
            account.payroll *= 1 + g

    def write(self, folder):
        def line(row):
            return ",".join("" if cell is None else str(cell) for cell in row)

        files = {
            name: "\n".join([HEADERS[name], *map(line, rows)]) for name, rows in self.rows.items() if rows
        }
        return write_plan(folder, "\n".join([*self.toml, self.header]), **files)
