from schemas.inputs.census import Census
from tests.transforms.liabilities.build import SIMPLE, YEAR, member, step_of
from transforms.census.carry import a_year_on


def test_a_former_employers_row_gains_no_service():
    rows = [member(service=10.0, salary=pay) for pay in (50_000.0, 0.0)]
    step = step_of(SIMPLE, [*rows, member("deferred", service=10.0, benefit=1.0)])
    assert a_year_on(step.inputs[Census], step.policy, YEAR + 1)["service"].to_list() == [11, 10, 10]
