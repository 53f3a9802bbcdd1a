"""The PMRS demo meets each part of the policy that its README states it does."""

import pytest
from pytest import approx

from flows.plan.folder import PlanFolder
from pensionflow._demo import pmrs
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates, EmployerRates
from schemas.results.funding import FundedStatus, SystemReserve
from tests.plans import value


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pmrs")
    pmrs.write(folder, 500, 0)
    assert not [str(one) for one in PlanFolder(folder).findings() if one.level == "warning"]
    return list(value(folder).values())


def test_the_reserve_falls_into_deficit_and_later_pays_excess_interest(steps):
    reserves = [step.results[SystemReserve].row(0, named=True) for step in steps]
    assert reserves[0]["closing_reserve"] < 0
    assert [reserve["excess_interest"] > 0 for reserve in reserves] == [False, False, True]
    for step, reserve in zip(steps, reserves, strict=True):
        held = step.results[FundedStatus]["market_assets"].sum() + reserve["closing_reserve"]
        assert held == approx(step.results[Assets]["market_value"].item(), abs=0.005)


def test_municipalities_join_merge_and_close(steps):
    groups = [set(step.results[ContributionRates]["rate_group"]) for step in steps]
    assert (groups[1] - groups[0], groups[1] - groups[2]) == ({"E0002"}, {"E0003"})
    employers = steps[-1].results[EmployerRates]
    merged = employers.filter(rate_group="E0001")
    bill = steps[-1].results[ContributionRates].filter(rate_group="E0001").row(0, named=True)
    assert merged["contribution_rate"].to_list() == [bill["contribution_rate"]] * 2
    assert merged["contribution_amount"].sum() == approx(bill["contribution_amount"])
    assert employers.filter(employer_id="E0004")["contribution_rate"].item() is None
