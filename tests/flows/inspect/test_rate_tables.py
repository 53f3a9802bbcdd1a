"""`inspect` shows the tables of rates too."""

from tests.flows.intake.plans import PLAN, active, extract
from tests.plans import write_plan


def test_a_tables_proposed_settings_can_be_pasted_and_read_the_same(tmp_path, cli):
    def inspected(settings):
        table = f'termination.table = "tables/leaving.csv"\n{settings}'
        write_plan(tmp_path, PLAN.replace("termination = 0.04", table))
        status, output = cli("inspect", tmp_path)
        assert status == 0
        return output.partition("tables/leaving.csv, for tiers.one.tables.termination\n")[2].splitlines()

    extract(tmp_path, "2024/a.csv", active(1))
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/leaving.csv").write_text("Made-up withdrawal (%)\nService,Rate\n0,30\n1,20\n")
    first = inspected("")
    second = inspected("".join(f"termination.{line}\n" for line in first if " = " in line))
    assert "header_rows = [2]" in first and not any(" = " in line for line in second)
    for lines in (first, second):
        assert [line.split() for line in lines if line[:1].isdigit()] == [["0", "0.3"], ["1", "0.2"]]
