"""`project`, with a real Prefect server and a real Dask cluster, both on loopback."""

import socket

import pytest
from distributed import LocalCluster

from flows.projection import cluster
from tests.flows.projection.plans import AGENT, CLASSES, amortizing, valued
from tests.plans import plan_toml, query, write_plan
from tests.rejections import rejected

TOML = "[assets]\n" + amortizing() + CLASSES + "[projection]\ngeometric_return = 0.07\nvolatility = 0.12"
OPTIONS = ("--years", 3, "--paths", 1000, "--seed", 5, "--group", "A", "--compare", "amortization.years=5")


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers(tmp_path, cli, prefect_server):
    folder = valued(tmp_path, TOML, **AGENT)
    status, output = cli("project", folder, *OPTIONS)
    assert status == 0, output
    assert "Policy 2: amortization.years=5" in output
    assert "Rate group A" in output
    figures = "select * exclude (event_id) from projection_{} order by all"
    here = [query(folder, figures.format(view)) for view in ("paths", "percentiles", "risks")]
    assert len(here[0]) == 2 * 2 * 1000 * 4

    with LocalCluster(
        2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
    ) as dask:
        status, output = cli("project", folder, *OPTIONS, "--dask", dask.scheduler_address)
        computed = dask.scheduler.n_tasks
    assert status == 0, output
    assert computed == 4
    assert [query(folder, figures.format(view)) for view in ("paths", "percentiles", "risks")] == here
    [(base,)] = query(folder, "select run_id from runs")
    assert query(folder, "select run_id, count(distinct event_id) from history.projections group by 1") == [
        (base, 2)
    ]


def test_a_worker_with_other_code_is_refused():
    with rejected("projection/worker-release-differs"):
        cluster.project_chunk.fn("0.0.1+00000000", b"")


def test_an_address_with_no_scheduler_is_refused(tmp_path, cli, prefect_server, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        status, output = cli("project", valued(tmp_path, TOML, **AGENT), "--years", 1, "--dask", address)
    assert (status, "no Dask scheduler answers" in output) == (1, True)


@pytest.mark.parametrize(("options", "says"), [((), "pensionflow run"), (("--dask", ""), "blank")])
def test_what_can_be_refused_at_once_needs_no_server(tmp_path, cli, options, says):
    write_plan(tmp_path, plan_toml())
    status, output = cli("project", tmp_path, *options)
    assert (status, says in output) == (1, True)
