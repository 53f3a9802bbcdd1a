"""On random plans, a census that is as expected but for one kind of event has all its loss on that source.

Each event has a rate group of its own, beside one in which everything went as expected.
"""

import random
from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest

from schemas.policy.tier import Tier
from schemas.policy.valuation import ValuationMethod
from schemas.results.liabilities import Liabilities
from tests.seeds import seeds, slow_except
from tests.transforms.gain_sources.fates import Fate, Year
from tests.transforms.gain_sources.years import RATE, demographic, sources, two_years
from tests.transforms.liabilities.random_plans import (
    FURTHER,
    files_of,
    random_actives,
    random_plan,
    year_end_of,
)
from tests.transforms.liabilities.reference import OTHER, Reference

MEMBERS = 1000


def changed(fates, **changes):
    """Those who stay, with each of these columns changed by a function."""

    def after(row):
        return row | {name: change(row[name]) for name, change in changes.items() if name in row}

    return [replace(one, after=after(one.after)) if one.way == "stays" else one for one in fates]


def another(row):
    return row | {"birth_date": row["birth_date"] + timedelta(days=40)}


def fewer(fates, way):
    """Half of those who were to go this way stay, even where retirement was certain."""

    def share(fate):
        if fate.way != "stays":
            return fate.share / (1 + (fate.way == way))
        return fate.share + sum(
            one.share / 2 for one in fates if one.way == way and one.before is fate.before
        )

    return [replace(one, share=share(one)) for one in fates]


def valued(seed, tier, valuation, groups):
    """A member goes to the rate group that their row `after` names."""
    before, after, exits, paid = [], [], [], Counter()
    for group, fates in groups.items():
        for number, fate in enumerate(one for one in fates if one.share > 1e-11):
            who = {"member_id": f"{group}{number}", "employer_id": group, "count": MEMBERS * fate.share}
            before += [fate.before | who] if fate.before else []
            if fate.after:
                after.append(fate.after | who | {"employer_id": fate.after.get("to", group)})
            elif fate.way in ("death", "dies"):
                exits.append(who | {"status": "died"})
            paid[group] += who["count"] * fate.paid
    options = {"rates": files_of(seed), "year_end": year_end_of(seed), "inflation": Reference.inflation}
    return two_years(tier, before, after, paid, valuation, exits, **options)


def assert_lands(step, events):
    """Each rate group's loss, as `gain_loss` finds it, is on its own source, and every other source is 0.

    Only `other` may have a little: the engine's own roll through a year is not exact for every provision.
    """
    size = step.prior.results[Liabilities].filter(rate_group="expected")["present_value_of_benefits"].sum()
    for group, source in {"expected": None, **events}.items():
        found = sources(step, group)
        other = found.pop("other")
        loss = demographic(step, group) - other
        assert abs(other) < 2e-4 * size, group
        assert found == pytest.approx({name: loss * (name == source) for name in found}, abs=1e-9 * size), (
            group
        )
        assert source is None or abs(loss) > 1e-7 * size, group
        # And that little does not grow with the event.
        assert other == pytest.approx(sources(step, "expected")["other"], abs=1e-4 * abs(loss)), group


SEEDS = [*seeds(6), *(FURTHER + seed for seed in seeds(6)), 7, 12, 113, 150, 154, 204, 227]
"""The last seven have the provisions that the others lack."""


def settings_in(terms, path=()):
    """Each key down to the third level, and each choice that is made by a word."""
    if isinstance(terms, list):
        return {found for one in terms for found in settings_in(one, path)}
    if isinstance(terms, dict) and len(path) < 3:
        named = (settings_in(one, (*path, key)) for key, one in terms.items() if isinstance(key, str))
        return {path}.union(*named)
    return {path, (*path, terms)} if isinstance(terms, str | bool) else {path}


def test_the_seeds_have_every_provision_and_timing():
    def drawn(some):
        plans = (random_plan(seed)[:2] for seed in some)
        return settings_in([{"tier": tier} | valuation for tier, valuation in plans])

    used = drawn(SEEDS)
    assert drawn(range(FURTHER + 160)) - used == set()
    assert {key for key in Tier.model_fields if ("tier", key) not in {one[:2] for one in used}} == {
        *("extends", "ultimate_tier")
    }
    # Ultimate entry age has a test below, and combined service has one in test_members.py.
    assert set(ValuationMethod.model_fields) - {one[0] for one in used if one} == {
        *("ultimate_tier", "combine_service")
    }


@pytest.mark.parametrize("seed", slow_except(SEEDS, 1, FURTHER + 2))
def test_active_members(seed):
    assert_lands_for_actives(seed, *random_plan(seed))


@pytest.mark.parametrize("seed", slow_except([2, FURTHER + 3]))
def test_active_members_under_ultimate_entry_age(seed):
    tier, valuation, reference = random_plan(seed)
    tiers = {"one": tier, "newest": tier | {"average_years": 10, "max_fraction": 0.4}}
    method = {"method": "ultimate_entry_age", "ultimate_tier": "newest"}
    assert_lands_for_actives(seed, tiers, valuation | method, reference)


def assert_lands_for_actives(seed, tier, valuation, reference):
    year = Year(reference(RATE), random.Random(seed))
    fates = [fate for person in random_actives(seed)[1:] for fate in year.of_active(person)]
    stayers = [one for one in fates if one.way == "stays" and one.share]
    raised = {"salary": lambda pay: 0.93 * pay}
    corrected = {"service": lambda years: years + 0.4, "sex": OTHER.get}
    ways = {way: way for way in ("retirement", "termination", "disability")} | {"active_mortality": "death"}
    ways = {source: way for source, way in ways.items() if any(one.way == way and one.share for one in fates)}
    groups = {
        "expected": fates,
        "pay": changed(fates, **raised),
        "data": changed(fates, **corrected),
        "both": changed(fates, **raised, **corrected),
        **{source: fewer(fates, way) for source, way in ways.items()},
        "new_entrants": [*fates, *(Fate("new", 0.1, None, another(one.after)) for one in stayers)],
        "left": [
            replace(one, after=one.after | {"to": "joined"}) if one is stayers[0] else one for one in fates
        ],
        "joined": fates,
    }
    step = valued(seed, tier, valuation, groups)
    events = {name: name for name in ("pay", "data", "new_entrants", *ways)}
    assert_lands(step, events | {"left": "transfers", "joined": "transfers"})
    assert sources(step, "both")["pay"] == pytest.approx(sources(step, "pay")["pay"])


@pytest.mark.parametrize("seed", slow_except(SEEDS, 0, FURTHER + 1))
def test_annuitants_and_deferred_members(seed):
    tier, valuation, reference = random_plan(seed)
    draw = random.Random(seed)
    year = Year(reference(RATE), draw)
    fates = year.of_deferred(draw.choice("MF"), draw.randint(35, 48))
    for status, form, oldest in (
        ("retired", "life", 64),
        ("retired", "joint_survivor", 95),
        ("retired", draw.choice(["certain_life", "cash_refund"]), 80),
        (draw.choice(["disabled", "duty_disabled"]), "life", 61),
        ("beneficiary", "life", 100),
    ):
        fates += year.of_annuitant(status, draw.choice("MF"), draw.randint(55, oldest), form)
    in_payment = [one for one in fates if one.before["status"] != "deferred"]
    deferred = [one for one in fates if one.before["status"] == "deferred"]
    raised, corrected = {"benefit": lambda paid: 1.02 * paid}, {"sex": OTHER.get}
    groups = {
        "expected": fates,
        "cola": deferred + changed(in_payment, **raised),
        "data": changed(fates, **corrected),
        "both": deferred + changed(in_payment, **raised, **corrected),
        "deaths": fewer(fates, "dies"),
        "spouses": fewer(fates, "widowed"),
    }
    step = valued(seed, tier, valuation, groups)
    events = {"cola": "cola", "data": "data"} | dict.fromkeys(("deaths", "spouses"), "pensioner_mortality")
    assert_lands(step, events)
    assert sources(step, "both")["cola"] == pytest.approx(sources(step, "cola")["cola"])
