"""The year-end's exposures, where the year before was stored by an earlier release."""

from schemas.inputs.census import Census
from schemas.results.exposures import MemberExposures
from tests.plans import record
from tests.warehouse.test_format_1 import add_2025, each_release, unpack
from warehouse.record import Record


@each_release
def test_the_members_of_a_released_run_are_followed(stored, tmp_path):
    add_2025(unpack(tmp_path, stored))
    record(tmp_path)
    results = Record(tmp_path / "results")
    run = results.find("made-up", 2025)
    before = results.inputs(results.parent(run))[Census]
    exposed = results.results(run)[MemberExposures].drop_nulls("row_before")
    assert exposed.select("member_id", "status").rows() == before.select("member_id", "status").rows()
    assert exposed["rate_death"].null_count() == 0
