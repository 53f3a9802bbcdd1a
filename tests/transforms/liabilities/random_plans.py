"""Seeded random plans and members, in the forms that the engine and the plain loop take."""

import math
import random
from datetime import date, timedelta
from functools import cache, partial

from tests.transforms.liabilities.build import YEAR
from tests.transforms.liabilities.reference import Reference
from tests.transforms.liabilities.reference_rules import months_on

FRAILTY = {"active": 0.6, "retired": 1.0, "disabled": 2.5, "duty_disabled": 1.7, "beneficiary": 1.2}
RATES = {
    "salary_growth": lambda sex, age, service, wait, eligible=0: 0.028 + 0.05 * 0.8 ** min(service, 20),
    "termination": lambda sex, age, service, wait, eligible=0: (
        0.15 - 0.02 * service if service < 5 else 0.01 + min(wait, 25) / 900
    ),
    "retirement": lambda sex, age, service, wait, eligible=0: (
        1.0 if age >= 72 else max(age, 50) / 100 - 0.4 + 0.02 * (sex == "F")
    ),
    "retirement_early": lambda sex, age, service, wait, eligible=0: 0.05,
    "retirement_in_window": lambda sex, age, service, wait, eligible=0: 0.75,
    "drop": lambda sex, age, service, wait, eligible=0: 0.3,
    "disability": lambda sex, age, service, wait, eligible=0: min(max(age, 30), 64) / 9000,
    "duty_disability": lambda sex, age, service, wait, eligible=0: 0.002,
    "duty_death": lambda sex, age, service, wait, eligible=0: 0.001,
    "graded": lambda sex, age, service, wait, eligible=0: (
        min(max(age, 50), 63) / 3000 + min(service, 30) / 9000
    ),
    "since_eligible": lambda sex, age, service, wait, eligible=0: (0.5, 0.2, 0.25, 0.3, 1.0)[
        min(eligible, 4)
    ],
    "by_age": lambda sex, age, service, wait, eligible=0: min(max(age, 30), 64) / 200 + 0.1 * (sex == "M"),
}


def gompertz(sex, age):
    return 1 - math.exp(-(0.0004 + 0.009 * 1.11 ** (age - 65)) * (0.7 if sex == "F" else 1) / 2.5)


def scale(age, year):
    return 0.012 * (1 - age / 125) + 0.001 * (min(max(year, 2005), 2030) % 4)


FILES = {
    "growth": [{"service": s, "rate": RATES["salary_growth"]("M", 0, s, 0)} for s in range(21)],
    "select": [{"service": s, "rate": RATES["termination"]("M", 0, s, 0)} for s in range(5)],
    "ultimate": [{"years_to_retirement": n, "rate": RATES["termination"]("M", 0, 9, n)} for n in range(26)],
    "retire": [
        {"sex": x, "age": a, "rate": RATES["retirement"](x, a, 0, 0)} for x in "MF" for a in range(50, 73)
    ],
    "disable": [{"age": a, "rate": RATES["disability"]("M", a, 0, 0)} for a in range(30, 65)],
    "graded": [
        {"age": a, "service": s, "rate": RATES["graded"]("M", a, s, 0)}
        for a in range(50, 64)
        for s in range(31)
    ],
    "since_eligible": [
        {"years_eligible": n, "rate": RATES["since_eligible"]("M", 0, 0, 0, n)} for n in range(5)
    ],
    "by_age": [
        {"sex": x, "age": a, "rate": RATES["by_age"](x, a, 0, 0)} for x in "MF" for a in range(30, 65)
    ],
    "deaths": [{"sex": x, "age": a, "rate": gompertz(x, a)} for x in "MF" for a in range(125)],
    "scale": [
        {"age": a, "calendar_year": y, "rate": scale(a, y)} for a in range(121) for y in range(2005, 2031)
    ],
}
BANDS = {"salary_growth": range(4, 13), "termination": range(2, 5), "graded": range(20, 200)}


def files_of(seed):
    """In every third plan, some years of service are in bands."""
    if seed % 3 != 1:
        return FILES
    return FILES | {
        file: [row | {"in_band": row["service"] in BANDS[name]} for row in FILES[file]]
        for file, name in (("growth", "salary_growth"), ("select", "termination"), ("graded", "graded"))
    }


@cache
def improved(age, year):
    since = math.prod(1 - scale(age, y) for y in range(2011, year + 1))
    return since / math.prod(1 - scale(age, y) for y in range(year + 1, 2011))


OPENINGS = {
    "12-31": date(YEAR + 1, 1, 1),
    "06-30": date(YEAR, 7, 1),
    "01-01": date(YEAR, 1, 1),
    "10-01": date(YEAR, 10, 1),
}
STEPS = [{"up_to": 15.25, "rate": 0.0167}, {"rate": 0.025}]
CHANGE = date(2013, 7, 1)
ACCOUNT = {"credit": 0.14, "interest": 0.06}
PENSIONS = [
    {
        "greater_of": [
            {"accrual": [{"rate": 0.025}], "when": {"service": 20}, "max_fraction": 0.8},
            {"accrual": STEPS},
        ]
    },
    {"lesser_of": [{"multiplier": "graded"}, {"dollars": 40_000}]},
    {"greater_of": [{"accrual": [{"rate": 0.016}]}, {"account": ACCOUNT | {"annuity_rate": 0.05}}]},
    {"sum": [{"accrual": STEPS}, {"per_year": 240, "unless": [{"age": 64}, {"age_plus_service": 90}]}]},
    {"greater_of": [{"accrual": STEPS}, {"dollars": 18_000, "when": {"age": 60, "service": 10}}]},
    {"sum": [{"accrual": STEPS, "earned_before": CHANGE}, {"multiplier": "graded", "earned_from": CHANGE}]},
    {
        "sum": [
            {"per_year": 900, "earned_before": "prior_service"},
            {"accrual": STEPS, "earned_from": "prior_service", "earned_before": date(2031, 3, 1)},
            {"account": ACCOUNT | {"annuity_rate": 0.04}, "earned_from": date(2031, 3, 1)},
        ]
    },
]
ON_DEATH = [
    {"service": 2.5, "pension_share": 0.5, "salary_multiple": 1.0},
    {"salary_multiple": 2.0},
    {"service": 4, "pension": {"retirement_pension": 0.9}, "lump_sum": {"dollars": 5_000}},
    {"pension": {"pay": 0.5, "when": {"age": 40}}, "with_refund": False},
]
ON_DISABLEMENT = [
    {"service": 10, "min_fraction": 0.35},
    {},
    {"service": 3, "pension": {"sum": [{"accrued_pension": 0.5}, {"average_pay": 0.2}]}},
]


def maybe(draw, chance, **keys):
    return {key: draw.choice(values) for key, values in keys.items() if draw.random() < chance}


def random_tier(draw):
    by_rate = {"age": 55, "service": 8, "reduction_per_year": 0.03}
    by_table = {"age": 50, "service": 15, "factors": {age: 0.44 + 0.05 * (age - 50) for age in range(50, 60)}}
    by_shortfall = by_rate | {"unreduced_service": 33.25}
    cola = {"rate": 0.03, "kind": draw.choice(["simple", "compound"])}
    cola |= maybe(draw, 0.4, start_age=[67], base=[13_000], earned_before=[CHANGE, "prior_service"])
    cola |= maybe(draw, 0.6, each=["01-01", "04-01", "07-01", "06-30", "12-15", "12-31"])
    cola |= maybe(draw, 0.6 * ("each" in cola), prorate_first=[True])
    refund = {"interest": draw.choice([0.02, 0.05])}
    refund |= maybe(draw, 0.5, vested_share=[0.3], better_of=[True], contributions_from=[CHANGE])
    drop = {"years": draw.choice([3, 5]), "interest": 0.04}
    drop |= maybe(
        draw,
        0.4,
        credit=[0.6],
        increases=[False],
        when=[{"service": 12}],
        window_years=[1, 2],
        window_age=[64],
    )
    tier = {
        "average_years": draw.choice([1, 4, 8]),
        "vesting_years": draw.choice([0, 5, 7.75]),
        "member_rate": 0.075,
        "unreduced": draw.choice(
            [
                [{"age": 62, "service": 8}, {"age": 55, "service": 35}],
                [{"age": 65, "service": 10}, {"age": 60, "service": 15}, {"age": 55, "age_plus_service": 85}],
                [{"age": 65}, {"service": 27.5}],
            ]
        ),
    }
    tier |= maybe(draw, 0.7, pension=PENSIONS) or {"accrual": draw.choice([[{"rate": 0.023}], STEPS])}
    tier |= maybe(
        draw,
        0.7,
        max_fraction=[0.6, 0.75],
        early=[[by_rate], [by_table], [by_shortfall], [by_shortfall, by_table]],
        cola=[cola],
        salary_cap=[{"amount": 129_192, "year": 2024, "growth": growth} for growth in (0.01125, 0.04)],
        form=[
            {"kind": "joint_survivor", "survivor_share": 0.5},
            {"kind": "certain_life", "certain_years": 5},
        ],
        spouses=[{"married_share": 0.8, "husband_older_by": 2}],
        refund=[refund],
        death=ON_DEATH,
        disability=ON_DISABLEMENT,
    )
    if "refund" in tier and draw.random() < 0.3:
        paid = {"greater_of": [{"contributions": 2}, {"lesser_of": [{"pay": 2}, {"dollars": 80_000}]}]}
        tier["death"] = {"lump_sum": paid, "with_refund": False}
    return tier | maybe(
        draw,
        0.4,
        average_pay_load=[0.04],
        service_load=[0.02],
        bought_service=[0.6],
        retiree_death_benefit=[3_000],
        termination_until=["unreduced"],
        drop=[drop],
        duty_death=[terms | share for terms in ON_DEATH for share in ({}, {"share": 0.3})],
        duty_disability=[terms | share for terms in ON_DISABLEMENT for share in ({}, {"share": 0.4})],
    )


SOON, LATER = date(2027, 4, 1), date(2031, 7, 1)
BAND = {"amount": 60_000, "year": 2024, "growth": 0.03}
MEMBER_RATES = [
    "census",
    [{"up_to": 25.5, "rate": "census"}, {"rate": 0.0}],
    [{"before": CHANGE, "rate": 0.05}, {"before": SOON, "rate": 0.11}, {"rate": 0.1}],
    [
        {
            "before": SOON,
            "rate": [{"pay_up_to": 20_000, "rate": 0.04}, {"pay_up_to": BAND, "rate": 0.07}, {"rate": 0.09}],
        },
        {"rate": 0.06},
    ],
]
INTERESTS = [
    "census",
    [{"paid_before": CHANGE, "rate": 0.0575}, {"rate": 0.0475}],
    [{"before": LATER, "rate": [{"paid_before": SOON, "rate": 0.06}, {"rate": "census"}]}, {"rate": 0.02}],
    [{"up_to": 10.3, "rate": 0.02}, {"rate": [{"before": SOON, "rate": 0.05}, {"rate": 0.04}]}],
]
CASH_REFUND, HALF_TO_SPOUSE = {"kind": "cash_refund"}, {"kind": "joint_survivor", "survivor_share": 0.5}
OPTIONS = [
    [
        {"kind": "joint_survivor", "survivor_share": 1.0, "share": 0.12},
        {"kind": "certain_life", "certain_years": 10, "share": "by_age"},
    ],
    [HALF_TO_SPOUSE | {"pop_up": True, "share": 0.14}, {"kind": "life", "share": 0.1}],
    [CASH_REFUND | {"share": 0.25}, HALF_TO_SPOUSE | {"pop_up": True, "share": 0.1, "factor": 0.9}],
]
PROJECTED = {"accrual": [{"rate": 0.015}], "service_to_age": 62, "max_fraction": 0.34}
TEMPORARY = [
    {"with_options": True},
    {"pension": {"greater_of": [{"accrual": [{"rate": 0.015}]}, PROJECTED]}, "form": CASH_REFUND},
    {
        "pension": {"average_pay": 0.6, "less": {"dollars": 9_000}},
        "until_age": 65,
        "least_years": 5,
        "waiting_months": 5,
    },
    {
        "service": 5,
        "min_fraction": 0.4,
        "until_age": 62,
        "then": {"accrued_pension": 1, "service_to_age": 62},
    },
]


def further_provisions(draw, tier):
    """The tier with provisions that vary by date, member or election, and assumptions that are tables."""
    tier = {key: dict(terms) if isinstance(terms, dict) else terms for key, terms in tier.items()}
    tier.setdefault("refund", {"interest": 0.03})
    tier["refund"] |= maybe(draw, 0.5, interest=INTERESTS, vested_share=["by_age", "graded"])
    cola = tier.setdefault("cola", {"rate": 0.015, "kind": "compound"})
    cola |= maybe(
        draw,
        0.4,
        delay_years=[1, 3],
        in_census=[True],
        floor=[0.65, 0.9],
        applies_to=[0.6, {"per_year": 700}],
    )
    cola |= maybe(draw, 0.4, **{"from": [SOON, LATER, date(2029, 12, 20)]})
    if "drop" in tier:
        tier["drop"] |= maybe(draw, 0.5, years=[{50: 5, 63: 2}])
    if "share" in tier.get("duty_death", {}):
        tier["duty_death"] |= maybe(draw, 0.5, share=["by_age"])
    if graded := maybe(
        draw,
        0.4,
        vesting=[[{"service": 5, "share": 0.5}, {"service": 7.5, "share": 0.8}, {"service": 10, "share": 1}]],
    ):
        del tier["vesting_years"]
    credits = [{"up_to": 10, "rate": 0.1}, {"rate": [{"pay_up_to": BAND, "rate": 0.14}, {"rate": 0.2}]}]
    formulas = [
        {"sum": [{"multiplier": "graded", "reduced": True}, {"per_year": 100, "reduced": False}]},
        {
            "greater_of": [
                {"accrual": STEPS},
                {"contributions": 2, "annuity_rate": draw.choice([0.06, "option_basis"])},
            ]
        },
        {"account": {"credit": credits, "interest": draw.choice(INTERESTS), "annuity_rate": 0.05}},
        {"accrual": STEPS, "less": {"lesser_of": [{"average_pay": 0.05}, {"per_year": 200}]}},
    ]
    if formula := maybe(draw, 0.4, pension=formulas):
        tier.pop("accrual", None)
    waits = [
        {"pension": {"retirement_pension": 0.5, "joint_survivor": 0.5}, "deferred_age": 57},
        {"pension_share": 0.5, "deferred_age": "early"},
    ]
    as_if_retired = {"pension": {"accrued_pension": 1, "joint_survivor": 1.0}, "salary_multiple": 0.5}
    basis = {"interest": 0.06} | maybe(
        draw, 0.5, cola=[0.015], mortality=[{"table": "deaths", "multiplier": 1.1}]
    )
    return (
        tier
        | graded
        | formula
        | {"option_basis": basis}
        | maybe(
            draw,
            0.4,
            member_rate=MEMBER_RATES,
            deferred_age=[58, 63, "early"],
            deferred_unreduced=[[{"age": 60, "service": 5}, {"age": 55, "service": 30}]],
            deferred_early=[[{"age": 52, "service": 6, "reduction_per_year": 0.025}], []],
            reciprocal=[{"share": share, "pay_growth": 0.044} for share in (0.05, "by_age")],
            deferred_death=[
                {},
                {"pension_share": 0.5, "lump_sum": 2_000},
                {"pension_share": 1, "at_once": True, "with_refund": False},
            ],
            supplement=[
                {"amount": amount, "until_age": 63}
                for amount in ({"dollars": 6_000}, {"per_year": 150}, {"retirement_pension": 0.1})
            ],
            options=OPTIONS,
            form=[CASH_REFUND, HALF_TO_SPOUSE | {"survivor_full_years": 2}],
            spouses=[
                {
                    "married_share": {"male": 0.76, "female": 0.5},
                    "husband_older_by": {"male": 4, "female": 2},
                },
                {"married_share": "by_age", "husband_older_by": {20: 1, 58: 3, 63: 5}},
            ],
            disability=TEMPORARY,
            death=[as_if_retired, as_if_retired | {"lump_sum_with_pension": False}, *waits],
            disability_until=["eligible", "unreduced"],
            retirement_groups=[
                [
                    {"when": {"age": 55, "service": 30}, "rates": "since_eligible"},
                    {"when": {"service": 20}, "rates": "retire"},
                ]
            ],
            average_pay_load=["graded"],
            service_load=["graded"],
            bought_service=[{"male": 0.5, "female": {30: 0.2, 55: 1}}],
        )
    )


FURTHER = 100
"""Plans of this seed and later ones have the `further_provisions`."""


def year_end_of(seed):
    return list(OPENINGS)[seed * 3 % 7 % len(OPENINGS)]


def random_birth(draw, opening, age):
    """Often the first or the last birth date that has this age at the nearest birthday."""
    last = months_on(opening, 6 - 12 * age)
    first = months_on(last, -12) + timedelta(days=1)
    return draw.choice([first, last, first + timedelta(days=draw.randrange(365))])


def random_plan(seed, **keys):
    """A tier for the engine, its [valuation], and the loop for the same plan at any rate."""
    draw = random.Random(seed)
    tier, improves, shift = random_tier(draw) | keys, draw.random() < 0.6, draw.choice([0, 2])
    tier = further_provisions(draw, tier) | keys if seed >= FURTHER else tier
    tables = {"salary_growth": "growth", "termination": ["select", "ultimate"], "retirement": "retire"}
    tables |= maybe(draw, 0.7, retirement_early=[0.05], disability=["disable"])
    if "drop" in tier:
        tables |= {"drop": 0.3} | maybe(draw, 0.5, retirement_in_window=[0.75])
    for name, rate in (("duty_death", 0.001), ("duty_disability", 0.002)):
        if "share" not in tier.get(name, {}) and (name in tier or draw.random() < 0.2):
            tables[name] = rate
    for status, frailty in FRAILTY.items():
        tables[f"mortality_{status}"] = {"table": "deaths", "multiplier": frailty, "age_shift": shift} | (
            {"improvement": "scale", "base_year": 2010} if improves else {}
        )
    floors = maybe(draw, 0.5, disabled=[0.03])
    tables["mortality_disabled"] |= {"floor": floors["disabled"]} if floors else {}

    def dying(status):
        def rate(sex, age, year):
            level = FRAILTY[status] * gompertz(sex, age + shift) * (improved(age, year) if improves else 1)
            return min(max(level, floors.get(status, 0)), 1.0)

        return cache(rate)

    moments = dict.fromkeys(("retirement", "termination", "disability", "death"), ("start", "middle", "end"))
    valuation = {
        "decrement_timing": ("middle", "year_end")[seed % 2],
        "timing": maybe(draw, 0.7 * (seed % 4 > 1), **moments),
        "payments_per_year": (12, 1)[seed % 3 > 0],
        "method": ("entry_age_normal", "projected_unit_credit")[seed % 5 == 4],
        "improvement_year": draw.choice(["start", "end"]),
    }
    rates = {name: RATES[name] for name in RATES if name in (*tables, "graded", "by_age", "since_eligible")}
    rates["retire"] = RATES["retirement"]
    deaths = {status: dying(status) for status in FRAILTY}
    deaths["options"] = lambda sex, age, year: min(1.1 * gompertz(sex, age), 1.0)
    if seed >= FURTHER:
        valuation |= maybe(draw, 0.5, monthly_payments=["11/24"], in_arrears=[True]) | maybe(
            draw, 0.2, round_service=[True]
        )
        valuation["payments_per_year"] = draw.choice([1, 12, 12])
        if draw.random() < 0.3:
            tables["retirement"], rates["retirement"] = "since_eligible", RATES["since_eligible"]
        if seed % 3 == 0:
            valuation["pay_in_year_of_exit"] = "whole"
    bands = {} if files_of(seed) is FILES else BANDS
    reference = partial(
        Reference, tier, rates, deaths, opening=OPENINGS[year_end_of(seed)], valuation=valuation, bands=bands
    )
    return tier | {"tables": tables}, valuation, reference


def random_actives(seed):
    """The first two are of one age and sex."""
    draw, members = random.Random(-seed), []
    twins = draw.randint(40, 58)
    for age in (twins, twins, draw.randint(22, 35), draw.randint(59, 66), draw.randint(67, 80)):
        service = draw.randint(0, min(age - 20, 38)) + draw.choice([0, 0.25, 0.5, 0.83, 0.97])
        member = {
            "sex": "F" if age == twins else draw.choice("MF"),
            "age": age,
            "service": round(service, 2),
            "salary": draw.choice([draw.uniform(9e3, 30e3), draw.uniform(90e3, 190e3)]),
            "prior_service": round(service * draw.choice([0, 0.4]), 2),
        }
        if seed >= FURTHER:
            member |= {"member_rate": draw.uniform(0.03, 0.1), "interest_rate": draw.uniform(0, 0.06)}
        members.append(
            member
            | maybe(
                draw, 0.3, contribution_balance=[draw.uniform(0, 9e4)], cash_balance=[draw.uniform(0, 2e5)]
            )
            | maybe(draw, 0.3, eligibility_service=[round(service + 3.6, 2), round(service * 0.8, 2)])
        )
    return members
