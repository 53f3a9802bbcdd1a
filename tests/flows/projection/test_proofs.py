"""A projection is the year-end, repeated."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks import plain_projection as plain
from flows.projection.chunks import run_chunk, run_chunks
from flows.projection.study import summarize
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Accounts
from schemas.results.assets import AssetRecognition, Assets
from schemas.results.contributions import ContributionRates
from schemas.results.dividends import AnnuityFunds, Dividends
from schemas.results.funding import FundedStatus
from schemas.results.layers import Layers
from schemas.results.liabilities import Liabilities
from schemas.results.projection import ProjectionPaths, ProjectionPercentiles, ProjectionRisks
from schemas.results.rates import RateDecisions
from tests.flows.projection.plans import (
    AGENT,
    CLASSES,
    RETURNS,
    SENSITIVITIES,
    amortizing,
    one_employer,
    projected,
    rows_of,
    steps_of,
    study_of,
    valued,
)
from tests.plans import record, value, write_plan


@pytest.mark.parametrize(
    ("method", "pattern", "timing", "lag"),
    [
        ("closed", "level_percent", "continuous", 1),
        ("layered", "level_dollar", "start", 0),
        ("layered", "level_percent", "end", 1),
        ("closed", "level_dollar", "middle", 0),
    ],
)
def test_with_every_assumption_met_there_is_no_gain_and_layers_end_on_their_date(
    tmp_path, method, pattern, timing, lag
):
    policy = amortizing(method, 5, pattern, timing, lag) + "[contributions.other_costs]\ndeath = 0.01"
    rows = rows_of(projected(one_employer(tmp_path, "[assets]\n" + policy), years=7))
    assert rows["loss"].abs().max() < 0.01
    owing = rows.filter(pl.col("unfunded_liability").abs() > 0.01)["projection_year"]
    assert owing.to_list() == list(range(2027, 2031 + lag))
    assert rows["contribution_rate"][-1] == pytest.approx((2e6 - 9e5) / 2e7 + 0.01)


@pytest.mark.parametrize(("lag", "delay"), [(0, 0), (1, 0), (1, 2)])
def test_a_new_day_of_payment_brings_no_gain_or_loss(tmp_path, lag, delay):
    terms = f'[contributions]\npaid_at = 0\nnormal_cost_at = "start"\ndelay = {delay}'
    folder = one_employer(tmp_path, "[assets]\n" + amortizing(lag=lag) + terms)
    tables = projected(folder, years=7, returns="7.25%", compare=("contributions.paid_at=1",))
    assert tables[ProjectionPaths]["loss"].abs().max() < 0.01


def test_imrf_rolling_example(tmp_path):
    """GRS, November 2025: what a rolling 15-year layer leaves of a $1,000,000 loss at the end of 2027."""
    policy = '[assets]\nmethod = "market"\n' + amortizing("rolling", timing="continuous", lag=1)
    invested = 100e6 + (2e6 - 6e6 * 1.025) / 2
    tables = projected(
        one_employer(tmp_path, policy, liability=100e6), years=101, returns=str(0.0725 - 1e6 / invested)
    )
    left = dict(rows_of(tables).select("projection_year", pl.col("unfunded_liability") / 1e6).rows())
    assert left[2027] == pytest.approx(1)

    def first_below(share, inflation=0.0):
        return next(year for year in left if left[year] / (1 + inflation) ** (year - 2027) < share)

    assert (first_below(0.5), first_below(0.5, 0.0225), first_below(0.25)) == (2060, 2044, 2089)
    assert 0.095 < left[2127] < 0.1


CORRIDOR = (
    '[contributions]\nrule = "funded_corridor"\nhold_below = 0.85\nrelease_at = 1.1\nstep_share = 0.25\n'
)
THRESHOLDS = '[return_rule]\nkind = "thresholds"\nthresholds = [{excess = 0.02, cut = 0.001}]\n'
DEDICATED = '[return_rule]\nkind = "dedicated_gains"\nfloor = 0.0695\n'
REGULAR = '[accounts]\ncredit = "regular_interest"\nexcess_interest = {share = 0.9}\n'


@pytest.mark.parametrize(
    ("smoothing", "rule", "more"),
    [
        ("corridor = 0.1\nrestart_on_crossover = true", THRESHOLDS, CORRIDOR),
        ('method = "offset"\ncorridor = 0.05', THRESHOLDS, ""),
        ('method = "gap"', THRESHOLDS, REGULAR),
        ("corridor = 0.05", DEDICATED, ""),
    ],
    ids=["corridor", "offset", "regular_interest", "dedicated_gains"],
)
def test_one_path_gives_the_results_of_year_ends_fed_that_path(tmp_path, smoothing, rule, more):
    toml = (
        f'[assets]\n{smoothing}\n{rule}adopt = "automatic"\n{more}{SENSITIVITIES}{CLASSES}'
        + amortizing(lag=1, more='surplus = "fresh_start"')
        + "[[amendments]]\nfrom_year = 2029\namortization.years = 8\nassets.years = 3"
    )
    steps = steps_of(
        valued(tmp_path, toml, **AGENT), years=5, returns="-25%,30%,45%,20%,-5%", all_groups=True
    )

    def fed(name, frames):
        header = AGENT[name].partition("\n")[0].split(",")
        rows = pl.concat(frames).with_columns(market_value_start=None, opening_balance=None).select(header)
        return AGENT[name] + "\n" + rows.write_csv(include_header=False)

    write_plan(
        tmp_path,
        returns=fed("returns", (step.inputs[Returns] for step in steps.values())),
        accounts=fed("accounts", (step.inputs[Accounts] for step in steps.values())),
        liabilities=fed(
            "liabilities", (s.results[Liabilities].with_columns(year=y) for y, s in steps.items())
        ),
    )
    year_ends = value(tmp_path)
    assert year_ends[2031].rate_after == pytest.approx(0.0695)
    assert "surplus" in year_ends[2031].results[Layers]["kind"]
    unshared = ("path", "break_even_return", "free_cut_return", "free_cut_smoothed_return")
    for year, step in steps.items():
        for model in (Assets, AssetRecognition, RateDecisions, FundedStatus, Layers, ContributionRates):
            ours, theirs = (
                either.results[model].sort(model.spec().keys or "rate_before").drop(unshared, strict=False)
                for either in (step, year_ends[year])
            )
            # A year-end keeps accounts in whole cents.
            cents = [name for name, column in model.spec().columns.items() if column.unit == "dollars"]
            assert_frame_equal(ours.select(cents), theirs.select(cents), rel_tol=0, abs_tol=0.1)
            assert_frame_equal(ours.drop(cents), theirs.drop(cents), rel_tol=0, abs_tol=1e-8)


def test_one_path_gives_the_dividends_of_year_ends_fed_that_path(tmp_path):
    toml = '[assets]\n[dividends.main]\nhurdle = 0.05\nthreshold = 0.005\nrounding = "nearest"\nunit = 0.001'
    returns, flows = f"{RETURNS}2026,1e8,2e6,6e6,0.05", ("contributions", "benefits", "market_return")
    reserves = "year,fund,fund_balance,reserve,dividend_liability,transfers,benefits\n2026,main,5e7,5e7,5e6,,"
    steps = steps_of(
        valued(tmp_path, toml, returns=returns, reserves=reserves), years=3, returns="-20%,35%,20%"
    )
    for year, step in steps.items():
        returns += "\n{},,{},{},{}".format(year, *step.inputs[Returns].select(flows).row(0))
        owed = step.results[Dividends].select("reserve", "dividend_liability_before").row(0)
        paid = step.results[AnnuityFunds].select("transfers", "benefits").row(0)
        reserves += "\n{},main,,{},{},{},{}".format(year, *owed, *paid)
    year_ends = value(write_plan(tmp_path, returns=returns, reserves=reserves))
    figures = ("fund_balance", "average_adjustment", "adjustment", "risk_measure", "carried_over")
    for year, step in steps.items():
        assert_frame_equal(*(either.results[Dividends].select(figures) for either in (step, year_ends[year])))
    assert {step.results[Dividends]["adjustment"].sign().item() for step in steps.values()} == {-1, 1}


@pytest.fixture(scope="module")
def benchmark_plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    plain.write_plan(folder)
    record(folder)
    return folder


def test_when_one_chunk_fails_the_others_stop(benchmark_plan):
    years_done = []

    def first_fails(chunk, year_done):
        if 1 in chunk.paths:
            raise OSError("made up")
        return run_chunk(chunk, year_done)

    with pytest.raises(OSError, match="made up"):
        run_chunks(study_of(benchmark_plan, years=30, paths=4).chunks(4), years_done.append, first_fails)
    assert len(years_done) < 30


def test_paths_agree_with_a_plain_loop(benchmark_plan):
    study = study_of(benchmark_plan, years=18, paths=60, seed=3)
    ours = run_chunk(study.chunks()[0]).paths.filter(pl.col("loss").is_not_null())
    assert ours["assumed_return"].n_unique() > 5
    start = plain.start_of(study.scenarios[0].base)
    for _, path in ours.group_by("path"):
        theirs = plain.project_path(start, path["market_return"].to_list())
        np.testing.assert_allclose(path.select(plain.COLUMNS).to_numpy(), theirs, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("agent", [False, True])
def test_the_same_seed_gives_the_same_results_however_the_work_is_split(tmp_path, benchmark_plan, agent):
    toml = "[assets]\n" + amortizing() + CLASSES + "[projection]\ngeometric_return = 0.07\nvolatility = 0.12"
    folder = valued(tmp_path, toml, **AGENT) if agent else benchmark_plan
    study = study_of(folder, years=4, paths=50, seed=7)
    whole, split = (summarize(study, run_chunks(study.chunks(count))) for count in (1, 3))
    for model in (ProjectionPaths, ProjectionPercentiles, ProjectionRisks):
        assert_frame_equal(whole[model], split[model], check_row_order=False, check_exact=True)
