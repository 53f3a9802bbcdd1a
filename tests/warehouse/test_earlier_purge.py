"""A purge by an earlier release kept last year's census, but not its members' liabilities."""

from flows.audit.reproduction import reproduce_run
from flows.audit.retention import READ_LATER
from schemas.results.gain_sources import DemographicSplits
from schemas.results.liabilities import MemberLiabilities
from tests.plans import record
from tests.warehouse.small_plan import edit
from tests.warehouse.test_purge import write
from warehouse import purges
from warehouse.record import Record


def test_the_next_year_is_valued_without_a_split_by_source(tmp_path):
    record(write(tmp_path, 2024))
    results, kept = Record(tmp_path / "results"), READ_LATER - {MemberLiabilities}
    purges.carry_out(results, purges.planned(results, "p", 2024, kept), kept)
    edit(tmp_path, "52000", "52500", "inputs/census/2024/members.csv")
    (run,) = record(tmp_path).recorded
    results = Record(tmp_path / "results")
    assert results.results(run)[DemographicSplits]["no_split_reason"].to_list() == ["no_earlier_census"]
    again = reproduce_run(results, run)
    assert (again.purged, again.differences) == (False, [])
