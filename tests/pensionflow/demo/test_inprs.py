"""The INPRS demo meets each part of the policy that its README states it does."""

import polars as pl
import pytest
from pytest import approx

from flows.plan.folder import PlanFolder
from pensionflow._demo import inprs
from schemas.results.contributions import (
    AccountContributions,
    ContributionRates,
    EmployerRates,
    RevenueAllocations,
)
from schemas.results.funding import DecrementExperience, Studies
from schemas.results.intake import MemberReconciliation
from schemas.results.layers import Layers
from tests.plans import value


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inprs")
    inprs.write(folder, 600, 0)
    assert not [str(one) for one in PlanFolder(folder).findings() if one.level == "warning"]
    return value(folder)


def history(steps, model, **only):
    rows = pl.concat(step.results[model].with_columns(year=year) for year, step in steps.items())
    return rows.filter(**only) if only else rows


def test_the_eight_funds_meet_every_rule(steps):
    rates = history(steps, ContributionRates)
    set_by = dict(rates.group_by("rate_group").agg("set_by").rows())
    assert len(set_by) == 8
    assert set_by["EGC"] == ["stepped", "stepped", "adc"]
    assert (rates.filter(rate_group="TRF_96")["funded_ratio"] >= 0.95).to_list() == [False, False, True]
    assert set_by["TRF_96"] == ["held", "held", "stepped"]
    assert set_by["FUND_77"] == ["adc"] * 3
    assert set_by["TRF_PRE_96"] == ["appropriation"] * 3
    assert {"floor", "cap"} <= set(history(steps, AccountContributions)["set_by"])
    assert history(steps, Layers, rate_group="JUDGES")["kind"].to_list() == ["surplus", "surplus", "layered"]
    assert (
        steps[2024].results[EmployerRates].select(pl.col("^addition_.*$")).sum_horizontal() > 0
    ).sum() == 3


def test_the_lottery_reaches_every_claim(steps):
    paid = history(steps, RevenueAllocations).filter(pl.col("amount") > 0)
    assert set(paid["purpose"]) == {"solvency", "fill", "share"}
    assert paid["amount"].sum() == approx(3 * 30e6 * 600 / 250_000)


def test_experience_agrees_with_the_reconciliation_of_members(steps):
    moved = history(steps, MemberReconciliation)
    retired = moved.filter(status_before="active", status_after="retired")["members"].sum()
    died = moved.filter(
        pl.col("status_before").is_in(["retired", "disabled", "beneficiary"]),
        pl.col("status_after").is_in(["died", "beneficiary"]),
        pl.col("status_after") != pl.col("status_before"),
    )
    counted = dict(steps[2024].results[DecrementExperience].select("decrement", "study_actual").rows())
    assert (counted["retirement"], counted["death"]) == (retired, died["members"].sum())
    study = steps[2024].results[Studies].filter(study="experience")
    assert study.select("status", "data_years").row(0) == ("upcoming", 2)


def test_the_corridor_of_2022_governs_that_years_valuation(steps):
    rule = steps[2022].policy.contributions
    assert (rule.hold_below, rule.release_at, rule.step_share, rule.toward) == (0.95, 1.10, 0.25, "adc")
    rates = steps[2022].results[AccountContributions].filter(rate_group="EGC", account="base")
    adc, billed = rates.select("adc_rate", "contribution_rate").row(0)
    assert billed == approx(0.19 - 0.25 * (0.19 - adc))
