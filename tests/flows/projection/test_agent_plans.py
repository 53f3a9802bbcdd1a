"""An agent plan's figures are the sums of its rate groups', each with its own floors."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from schemas.results.layers import Layers
from schemas.results.projection import ProjectionNotes, ProjectionPaths, ProjectionRisks
from tests.flows.projection.plans import (
    AGENT,
    CLASSES,
    RETURNS,
    amortizing,
    one_employer,
    projected,
    rows_of,
    steps_of,
    valued,
)

MARKET = '[assets]\nmethod = "market"\n'
ACCOUNTS = "year,rate_group,opening_balance,contributions,benefits\n"
DOLLARS = ["market_value", "accrued_liability", "payroll", "contribution_amount", "loss", "shortfall"]


def agent_plan(folder, toml, groups):
    """`groups` has each one's class, fund, assets, liability, normal cost, payroll and benefits."""
    funds = {}
    for _, fund, assets, *_ in groups.values():
        funds[fund] = funds.get(fund, 0) + assets
    return valued(
        folder,
        toml,
        returns=RETURNS.replace("year,", "year,fund,")
        + "\n".join(f"2026,{fund},{assets},0,0,0" for fund, assets in funds.items()),
        employers="employer_id,class,fund,opening_rate\n"
        + "\n".join(f"{name},{row[0]},{row[1]},0.1" for name, row in groups.items()),
        accounts=ACCOUNTS + "\n".join(f"2026,{name},{row[2]},0,0" for name, row in groups.items()),
        liabilities="year,rate_group,accrued_liability,normal_cost,payroll,expected_benefits\n"
        + "\n".join("2026,{},{},{},{},{}".format(name, *row[3:]) for name, row in groups.items()),
    )


def chance(tables, risk):
    return tables[ProjectionRisks].filter(pl.col("rate_group").is_null(), risk=risk)["chance"].item()


def test_one_employer_s_surplus_does_not_pay_another_s_bill(tmp_path):
    groups = {"A": ("", "main", 8e7, 1e8, 1e6, 2e7, 6e6), "B": ("", "main", 14e7, 1e8, 1e6, 2e7, 6e6)}
    toml = MARKET + amortizing("closed", 10, "level_dollar", "start")
    rows = rows_of(projected(agent_plan(tmp_path, toml, groups), years=3))
    payment = 2e7 / sum(1.0725**-k for k in range(10))
    assert rows["contribution_amount"].to_list() == pytest.approx(
        [1e6 * 1.025**k + payment for k in (1, 2, 3)]
    )


RULES = (
    'rule = "adc"',
    'rule = "funded_corridor"\nhold_below = 0.95\nrelease_at = 1.1\nstep_share = 0.25',
    'rule = "fixed"\nfixed_rate = 0.01',
)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_random_plan_is_the_sum_of_its_groups_projected_alone(tmp_path, seed):
    """At market value nothing links the groups. One is in surplus, one is short, and one runs out."""
    random = np.random.default_rng(seed)
    toml = MARKET + amortizing() + "[projection]\ngeometric_return = 0.06\nvolatility = 0.2\n"
    for number, name in enumerate(("town", "agency")):
        toml += (
            f'[classes.{name}.amortization]\nmethod = "{random.choice(["layered", "closed", "rolling"])}"\n'
            f"years = {random.integers(3, 12)}\nlag = {(seed + number) % 2}\n"
            f'surplus = "{random.choice(["layer", "fresh_start"])}"\n'
            f"[classes.{name}.contributions]\n{RULES[(seed + number) % 3]}\n"
        )
    groups = {}
    for name, kind, fund, funded in (
        ("A", "town", "main", 1.6),
        ("B", "town", "main", 0.01),
        ("C", "agency", "main", 0.97),
        ("D", "town", "other", 0.8),
    ):
        liability = random.uniform(1e7, 1e8)
        shares = np.array([funded, 1, 0.02, 0.2, 0.2 if name == "B" else 0.05]) * random.uniform(
            0.95, 1.05, 5
        )
        groups[name] = (kind, fund, *(liability * shares).round())
    options = {"years": 3, "paths": 6, "seed": seed}
    folder = agent_plan(tmp_path / "plan", toml, groups)
    plan = rows_of(projected(folder, **options))
    alone = [
        rows_of(projected(agent_plan(tmp_path / name, toml, {name: row}), **options))
        for name, row in groups.items()
    ]
    # A fund that has run out keeps its last dollar, and an account nothing.
    assert_frame_equal(
        plan[DOLLARS], sum((rows[DOLLARS] for rows in alone[1:]), alone[0][DOLLARS]), abs_tol=5, rel_tol=0
    )


def test_choosing_groups_changes_what_is_kept_and_no_figure(tmp_path):
    folder = valued(
        tmp_path, "[assets]\n" + amortizing(lag=1, more='surplus = "fresh_start"') + CLASSES, **AGENT
    )
    default, one, every = (
        projected(folder, years=4, returns="90%,2%", **scope)
        for scope in ({}, {"groups": ("B",)}, {"all_groups": True})
    )
    assert_frame_equal(rows_of(default), rows_of(every), check_exact=True)
    assert_frame_equal(rows_of(one, group="B"), rows_of(every, group="B"), check_exact=True)
    assert set(one[ProjectionPaths]["rate_group"]) == {None, "B"}
    for name in DOLLARS:
        groups = sum(rows_of(every, group=group)[name] for group in "ABCD")
        assert groups.to_list() == pytest.approx(rows_of(default)[name].to_list(), abs=1e-4)


@pytest.mark.parametrize("credit", ["", '[accounts]\ncredit = "regular_interest"\n'])
def test_an_account_that_runs_out_cannot_draw_on_its_neighbour(tmp_path, credit):
    groups = {"A": ("", "main", 1e6, 1e8, 0, 2e7, 6e6), "B": ("", "main", 2e8, 1e8, 0, 2e7, 6e6)}
    toml = MARKET + credit + amortizing() + '[contributions]\nrule = "fixed"\nfixed_rate = 0.0'
    tables = projected(agent_plan(tmp_path, toml, groups), years=2, all_groups=True)
    opening = tables[ProjectionPaths].filter(rate_group="A", projection_year=2026)["market_value"].item()
    lacking = [6e6 - opening * 1.0725 / 1.03625, 6e6 * 1.025]
    assert rows_of(tables, group="A")["market_value"].to_list() == pytest.approx([0, 0], abs=0.01)
    assert rows_of(tables, group="A")["shortfall"].to_list() == pytest.approx(lacking)
    assert rows_of(tables)["shortfall"].to_list() == pytest.approx(lacking)
    assert chance(tables, "assets_run_out") == 1


def test_one_fund_s_reserve_does_not_hide_another_s_deficit(tmp_path):
    groups = {"A": ("", "main", 1e8, 1e8, 0, 2e7, 0), "B": ("", "other", 1e8, 1e8, 0, 2e7, 0)}
    toml = MARKET + '[accounts]\ncredit = "regular_interest"\n' + amortizing()
    toml += "[projection]\ngeometric_return = 0.0\nvolatility = 0.0\nfunds.other.geometric_return = 0.6"
    tables = projected(agent_plan(tmp_path, toml, groups), years=1, paths=2)
    assert rows_of(tables)["system_reserve"].min() > 0
    assert rows_of(tables)["reserve_deficit"].to_list() == pytest.approx([1e8 * (1.0725**2 - 1)] * 2)
    assert chance(tables, "reserve_deficit") == 1


def test_a_group_s_benefits_stop_where_its_own_liability_is_used_up(tmp_path):
    groups = {"A": ("", "main", 1e7, 1e7, 0, 0, 6e6), "B": ("", "main", 1e8, 1e8, 1e6, 2e7, 1e6)}
    tables = projected(agent_plan(tmp_path, MARKET + amortizing(), groups), years=3, groups=("A",))
    rows = rows_of(tables, group="A")
    assert rows["accrued_liability"].to_list() == pytest.approx([1.0725e7 - 6e6 * 1.03625, 0, 0], abs=0.01)
    assert rows["loss"].abs().max() < 0.01
    note = tables[ProjectionNotes].filter(code="projection-notes/liability-runs-off")
    assert note["parameters"].item() == '{"groups": ["A"], "year": 2028}'


def test_a_fresh_start_on_a_path_keeps_the_payment_fixed_for_the_lag_year(tmp_path):
    folder = one_employer(tmp_path, MARKET + amortizing(lag=1, more='surplus = "fresh_start"'))
    steps = steps_of(folder, years=3, returns="50%")
    fixed = 2e7 * 1.0725**1.5 / sum((1.025 / 1.0725) ** k for k in range(15))
    assert steps[2027].results[Layers].select("kind", "payment_due").rows() == [
        ("surplus", pytest.approx(fixed))
    ]
