"""A smoothed return after expenses. The fund has 1,000, earns an assumed 7%, and pays 4 of expenses."""

import polars as pl
import pytest

from flows.december.check import december
from flows.plan.folder import PlanFolder
from schemas.results.assets import Assets
from schemas.results.rates import RateDecisions
from tests.flows.projection import plans as projections
from tests.plans import findings, query, record, value, write_plan
from tests.transforms.assumed_return.plans import CMAM, FUND, THREE_TEST, returns
from tests.warehouse.report.plans import valuation_of
from warehouse.record import Record
from warehouse.report.figures import returns_by_year

NET = "net_of_expenses = true\n"
HEADER = "year,fund,as_of,market_value_start,contributions,benefits,expenses,market_return\n"


def valued(folder, setting, rows="2025,main,,1000,50,50,4,0.1"):
    return value(write_plan(folder, FUND + setting + THREE_TEST, returns=HEADER + rows, cmam=CMAM))[2025]


def test_expenses_come_off_the_return_and_leave_the_assets_alone(tmp_path):
    """998 is invested. It earns 7% and a fifth of the other 3%: 75.848, or 71.848 after expenses."""
    gross, net = valued(tmp_path, ""), valued(tmp_path, NET)
    for step, earned, rate in ((gross, 0.076, 0.0695), (net, 0.071848, 0.07)):
        assert step.results[Assets].select("actuarial_value", "smoothed_return").row(0) == pytest.approx(
            (1071.848, earned)
        )
        decided = step.results[RateDecisions].select("actual_return", "recommended_rate")
        assert decided.row(0) == pytest.approx((earned, rate))
    # 998 × (7% + (r − 7%) / 5) − 4 = 75
    assert net.results[RateDecisions]["break_even_return"].item() == pytest.approx(
        0.07 + 5 * (79 / 998 - 0.07)
    )


def test_several_funds_give_the_return_of_their_sum(tmp_path):
    step = valued(tmp_path, NET, "2025,a,,600,50,50,40,0.1\n2025,b,,400,0,0,0,0")
    end = step.results[Assets]["actuarial_value"].sum()
    assert step.results[RateDecisions]["actual_return"].item() == pytest.approx(end / 1000 - 1, abs=1e-12)


def test_the_report_gives_the_return_of_the_funds_sum(tmp_path):
    rows = "2025,a,,600,50,50,40,0.1\n2025,b,,400,0,0,0,0"
    record(write_plan(tmp_path, FUND + NET, returns=HEADER + rows), warehouse=True)
    [(end,)] = query(tmp_path, "select sum(actuarial_value) from assets")
    shown = returns_by_year(valuation_of(tmp_path))["smoothed_return"].item()
    assert shown == pytest.approx(end / 1000 - 1, abs=1e-12)


def test_no_expenses_is_a_warning(tmp_path):
    step = value(write_plan(tmp_path, FUND + NET, returns=returns((2025, "", 0.1))))[2025]
    assert findings(step) == {"assets/no-expenses-to-net": {"fund": "main", "year": 2025}}


def test_december_tests_the_net_return(tmp_path):
    """The break-even is 11.58%. Before expenses it is 9.5%, and neither estimate would be near it."""
    toml, october = (
        FUND + NET + "[december]\ntolerance = 0.05\n" + THREE_TEST,
        "2025,main,2025-10-31,1000,50,50,4,0.115\n",
    )
    record(write_plan(tmp_path, toml, returns=HEADER + october, cmam=CMAM))
    write_plan(tmp_path, returns=HEADER + october + "2025,main,2025-12-12,1000,50,50,4,0.117")
    december(PlanFolder(tmp_path), Record(tmp_path / "results"), 2025, report=False)
    sql = "select recommended_rate from history.rate_decisions join history.runs using (run_id)"
    assert query(tmp_path, f"{sql} order by version") == [(0.07,), (0.0695,)]


def test_a_projected_rule_tests_the_net_return(tmp_path):
    toml = "[assets]\n" + NET + THREE_TEST + projections.SENSITIVITIES + projections.amortizing()
    folder = projections.one_employer(tmp_path, toml + "[projection]\nexpense_rate = 0.004\n", cmam=CMAM)
    step = projections.steps_of(folder, years=1, returns="10%")[2027]
    start, flow = pl.col("actuarial_value_start"), pl.col("contributions") - pl.col("benefits")
    assets = step.results[Assets]
    assert assets["expenses"].item() > 0
    net = assets.select((pl.col("actuarial_value") - start - flow) / (start + flow / 2)).item()
    assert step.results[RateDecisions]["actual_return"].item() == pytest.approx(net, abs=1e-12)
