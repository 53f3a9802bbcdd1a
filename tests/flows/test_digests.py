"""A file that changes during a run never passes for the one that was valued."""

import pytest

from flows.plan.folder import PlanFolder
from flows.year_end.valuation import Work, year_end
from schemas import decrements
from schemas.inputs.decrements import DecrementRates
from schemas.sources.formats.sources import Source
from tests.flows.intake.plans import PLAN, active, extract
from tests.plans import query, record, write_plan
from warehouse.record import Record

TOML = PLAN.replace("termination = 0.04", 'termination = "tables/leaving.csv"')
LIABILITY = "SELECT sum(accrued_liability) FROM liabilities"


def table(folder, rate):
    (folder / "tables").mkdir(exist_ok=True)
    (folder / "tables/leaving.csv").write_text(f"service,rate\n0,{rate}\n")


def write(folder):
    table(write_plan(folder, TOML), 0.04)
    extract(folder, "2024/a.csv", active(1))
    extract(folder, "2024/b.csv", active(2))
    return folder


CHANGES = {
    "replaced": lambda folder: extract(folder, "2024/a.csv", active(1, salary=90000)),
    "added": lambda folder: extract(folder, "2024/c.csv", active(3)),
    "removed": lambda folder: (folder / "inputs/census/2024/b.csv").unlink(),
    "table": lambda folder: table(folder, 0.09),
    "policy": lambda folder: write_plan(folder, TOML.replace("0.07", "0.06")),
    "input": lambda folder: write_plan(folder, decisions="year,assumed_return\n2024,6.5%"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_during_a_run_is_reported_and_taken_in_by_the_next(tmp_path, name):
    folder, changed = write(tmp_path / "plan"), write(tmp_path / "changed")

    class Meddling(Work):
        def publish(self, due):
            CHANGES[name](folder)
            return super().publish(due)

    plan, results = PlanFolder(folder), Record(folder / "results")
    outcome = year_end(plan, results, None, Meddling(plan, results), report=False)
    assert [warning.kind for warning in outcome.version_warnings] == ["changed"]
    first = query(folder, LIABILITY)
    assert record(folder, warehouse=True).version_warnings == []
    CHANGES[name](changed)
    record(changed, warehouse=True)
    assert first != query(folder, LIABILITY) == query(changed, LIABILITY)


def test_an_extract_replaced_after_it_was_compared_is_recorded_as_what_was_read(tmp_path):
    record(write(tmp_path))
    extract(tmp_path, "2024/a.csv", active(1, salary=60000))
    folder = PlanFolder(tmp_path)
    folder.census_digest(2024)
    extract(tmp_path, "2024/a.csv", active(1, salary=70000))
    year_end(folder, Record(tmp_path / "results"), report=False)
    extract(tmp_path, "2024/a.csv", active(1, salary=60000))
    assert [run.version for run in record(tmp_path, warehouse=True).recorded] == [3]
    assert query(tmp_path, "SELECT count(DISTINCT payroll) FROM history.liabilities") == [(3,)]


def test_a_table_is_parsed_from_the_bytes_that_it_is_remembered_by(tmp_path, monkeypatch):
    policy, content = PlanFolder(write(tmp_path)).file.first, Source.content

    def then_replaced(source):
        found = content(source)
        table(tmp_path, 0.09)
        return found

    monkeypatch.setattr(Source, "content", then_replaced)
    decrements.load_tables(tmp_path, policy)
    monkeypatch.undo()
    table(tmp_path, 0.04)
    assert decrements.load_tables(tmp_path, policy)[DecrementRates]["rate"].to_list() == [0.04]
