"""Provisions that count service alone."""

import pytest

from tests.plans import findings
from tests.transforms.liabilities.build import SIMPLE, changed, invalid, member, valued
from transforms.liabilities.sample_rows import workings

SHORT_OF_25 = {"age": 45, "service": 20, "reduction_per_year": 0.06, "unreduced_service": 25}
ACTIVE = member(age=45, service=21.0, salary=50_000.0)


def first_pension(**keys):
    tier = changed(SIMPLE, {"salary_growth": 0.0, "mortality_retired": 0.05}, **keys)
    (working,) = workings(valued(tier, [ACTIVE]), "m0")
    return working.valued.today.exits[0].years.filter(ahead=0)["amount"].item()


@pytest.mark.parametrize(
    ("keys", "service"), [({"vesting_years": 8}, 8), ({"vesting_years": 25, "early": SHORT_OF_25}, 20)]
)
def test_service_too_short_for_every_line_needs_an_age(keys, service):
    error = invalid(changed(SIMPLE, unreduced=[{"service": 25}], **keys))
    assert (error.code, error.parameters) == ("settings/no-normal-retirement", {"service": service})


def test_service_alone_will_do_where_nobody_leaves_with_less():
    assert first_pension(unreduced=[{"service": 20}], vesting_years=20) == pytest.approx(0.016 * 21 * 50_000)


def test_a_steep_reduction_is_allowed_where_the_years_short_of_a_service_limit_it():
    pension = first_pension(unreduced=[{"service": 25}, {"age": 65}], early=SHORT_OF_25)
    assert pension == pytest.approx(0.016 * 21 * 50_000 * (1 - 4 * 0.06))


@pytest.mark.parametrize(
    ("early", "rate", "service", "finding"),
    [
        ({"service": 20, "reduction_per_year": 0.05}, 0.1, 21.0, ("reduction_per_year", "39 to 45")),
        ({"age": 45, "reduction_per_year": 0.05}, 0.1, 21.0, ("reduction_per_year", "45")),
        ({"age": 50, "factors": {50: 0.0, 51: 0.5}}, 0.1, 21.0, ("factors", "50")),
        ({"service": 20, "reduction_per_year": 0.05}, 0.0, 21.0, None),
        ({"service": 20, "reduction_per_year": 0.05}, 0.1, 14.0, None),
        ({"service": 20, "reduction_per_year": 0.03}, 0.1, 21.0, None),
    ],
)
def test_an_early_retirement_on_no_pension_gets_a_warning(early, rate, service, finding):
    tier = changed(SIMPLE, {"retirement_early": rate, "mortality_retired": 0.05}, early=early)
    found = findings(valued(tier, [member(age=40, service=service, salary=1.0)]))
    assert list(found) == ["liabilities/early-reduction-takes-whole-pension"] * bool(finding)
    assert [(one["key"], one["ages"]) for one in found.values()] == [finding] * bool(finding)
