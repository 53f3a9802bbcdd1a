"""A key that changed nothing would be accepted, and have no effect. So each is changed where it applies."""

import typing

import pytest

from schemas.policy import Policy
from schemas.policy.base import Section
from tests.schemas.case_lists import KEY_CASES as CASES
from tests.schemas.case_lists import KEYS_TESTED_ELSEWHERE
from tests.schemas.keys.outcomes import differences, keys_of, write

# These are changed where their subjects are tested: some need a server, or a page, to show their effect.
ELSEWHERE = {
    ("tiers",): "tests/transforms/liabilities/test_keys.py",
    ("valuation",): "tests/transforms/liabilities/test_keys.py",
    # It and the input `larger_fund` are each rejected without the other.
    ("assets", "share_of"): "tests/transforms/test_stated_assets.py",
    ("funds", "assets", "share_of"): "The same.",
    ("inputs", "database"): "tests/flows/intake/test_database.py",
    ("gasb", "nonemployer", "name"): "tests/warehouse/report/test_packages.py",
    ("inputs", "files", "across"): "A pattern is for extracts, and this is for a survey.",
    ("inputs", "files", "compound"): "The same, for returns.",
    ("report",): "tests/warehouse/report/test_packages.py",
    ("findings",): "tests/flows/test_findings.py",
    ("notify",): "tests/flows/orchestration/test_outcomes.py",
    ("schedule", "retry_seconds"): "tests/flows/orchestration/test_retrying.py",
    ("schedule", "on_arrival"): "tests/flows/orchestration/test_watching.py",
    ("schedule", "settle_seconds"): "tests/flows/orchestration/test_watching.py",
    ("schedule", "marker"): "tests/flows/test_delivery.py",
    ("schedule", "wait_for_employers"): "tests/flows/test_delivery.py",
    ("schedule", "not_awaited"): "tests/flows/test_delivery.py",
} | KEYS_TESTED_ELSEWHERE


def sections_in(kind):
    if isinstance(kind, type) and issubclass(kind, Section):
        yield kind
    for inner in typing.get_args(kind):
        yield from sections_in(inner)


def declared(section=Policy, place=()):
    """Each key that takes a value, as (where its section stands, the section, its name)."""
    for name, field in section.model_fields.items():
        if (*place, name) in ELSEWHERE:
            continue
        if inner := next(sections_in(field.annotation), None):
            yield from declared(inner, (*place, name))
        else:
            yield place, section, name


def changed(before, after, section=Policy, place=()):
    """The keys, as `declared` gives them, that two plans' raw tables differ in."""
    for name, new in after.items():
        old = before.get(name) if isinstance(before, dict) else None
        if new == old:
            continue
        kind = section.model_fields[name].annotation
        if not (inner := next(sections_in(kind), None)):
            yield place, section, name
        elif typing.get_origin(kind) is dict:
            for each in (each for each in new if new[each] != (old or {}).get(each)):
                yield from changed((old or {}).get(each), new[each], inner, (*place, name))
        else:
            for was, now in zip(old, new, strict=True) if isinstance(new, list) else [(old, new)]:
                yield from changed(was, now, inner, (*place, name))


def keys_in(case):
    return list(changed(keys_of(case.plan), keys_of(case.plan.having(case.line))))


def test_there_is_a_case_for_every_key_of_every_section_and_for_every_place_that_a_section_stands():
    tried = [keys_in(case)[0] for case in CASES]
    keys, places = {key[1:] for key in tried}, {key[0] for key in tried}
    untried = [
        ".".join((*place, name))
        for place, section, name in declared()
        if (section, name) not in keys or place not in places
    ]
    assert untried == []


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.line)
@pytest.mark.slow
def test_changing_a_key_changes_what_it_governs(case, outcome):
    (_, _, key), *others = keys_in(case)
    assert not others, "A case changes one key."
    before, after = (outcome(plan, case.seen_in) for plan in (case.plan, case.plan.having(case.line)))
    found = differences(before, after, echo=key)
    assert any(name.startswith(case.shows) for name in found), found


@pytest.mark.parametrize("seen_in", {case.seen_in: None for case in CASES}, ids=lambda way: way.__name__)
def test_with_no_change_no_difference_is_seen(seen_in, outcome, tmp_path):
    plan = next(case.plan for case in reversed(CASES) if case.seen_in is seen_in)
    assert differences(outcome(plan, seen_in), seen_in(write(tmp_path, plan))) == []
