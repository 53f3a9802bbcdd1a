"""A plan whose id is changed leaves its old figures in the warehouse."""

from tests.flows.test_year_end import PLAN, RETURNS, TOTALS
from tests.plans import record, write_plan


def test_a_query_states_that_nothing_vouches_for_the_old_ids_figures(tmp_path, cli):
    record(write_plan(tmp_path, PLAN, returns=RETURNS, liabilities=TOTALS), through=2021, warehouse=True)
    assert "Warning" not in cli("sql", tmp_path, "FROM summary")[1]
    write_plan(tmp_path, PLAN.replace('id = "', 'id = "new-'))
    assert "compared with no files" in " ".join(cli("sql", tmp_path, "FROM summary")[1].split())
