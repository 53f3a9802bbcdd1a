"""A Prefect server that answers 429. The clock is made up, so nothing waits."""

import time
from contextlib import contextmanager
from email.utils import formatdate
from itertools import pairwise
from types import SimpleNamespace

import pytest
from prefect.client import base
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows.hosting import connection
from flows.launch import run_year_end
from schemas.errors import Refusal
from tests.flows.orchestration.plans import fund
from tests.flows.orchestration.test_server_failures import answering


@contextmanager
def limited(monkeypatch, headers, seconds):
    """Gives the times of the requests. The server limits them for so many seconds."""
    slept, times = [], []
    clock = SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept), time=time.time)
    monkeypatch.setattr(base, "time", clock)
    monkeypatch.setattr(connection, "time", clock)

    def answer(request):
        request.rfile.read(int(request.headers.get("Content-Length", 0)))
        times.append(sum(slept))
        return (429, headers, b"") if times[-1] < seconds else (200, {}, b'"3.9.8"')

    with answering(answer) as address, temporary_settings({PREFECT_API_URL: f"http://{address}/api"}):
        yield times


@pytest.mark.parametrize(("asked", "least"), [("30", 30), ("5", 5), ("0", 1), ("date", 20), ("soon", 1)])
def test_a_limit_of_a_minute_is_waited_out_as_the_server_asks(monkeypatch, asked, least):
    asked = formatdate(time.time() + 25, usegmt=True) if asked == "date" else asked
    with limited(monkeypatch, {"Retry-After": asked}, 40) as times, connection.connected(None) as client:
        assert client.hello().status_code == 200
    assert times[-1] >= 40
    assert all(later - earlier >= least for earlier, later in pairwise(times) if earlier < 40)


@pytest.mark.parametrize(
    ("headers", "requests"), [({"Retry-After": "35"}, 3), ({"Retry-After": "3600"}, 1), ({}, 8)]
)
def test_a_limit_that_lasts_is_reported_as_one(tmp_path, monkeypatch, headers, requests):
    with limited(monkeypatch, headers, 10**6) as times, pytest.raises(Refusal) as caught:
        run_year_end(fund(tmp_path / "p"), tmp_path / "results")
    (error,) = caught.value.faults
    assert error.code == "server/rate-limited" and not (tmp_path / "results").exists()
    assert 1 <= len(times) <= requests and times[-1] <= 1.2 * connection.RATE_LIMIT_SECONDS
