"""The writer's lock among the threads of one process."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from contextvars import copy_context

import pytest

from schemas.errors import Refusal
from warehouse import lock
from warehouse.layout import Layout

pytestmark = pytest.mark.filterwarnings("ignore:.*is writing to")


def tried(layout):
    try:
        with lock.writing(layout):
            return "entered"
    except Refusal as refusal:
        return refusal.faults[0].code


def in_a_thread(*call):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(*call).result()


@pytest.fixture
def layout(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "WAIT_SECONDS", 0)
    return Layout(tmp_path / "results")


def test_only_the_holder_and_its_own_threads_enter_again(layout, tmp_path):
    with lock.writing(layout):
        assert tried(layout) == in_a_thread(copy_context().run, tried, layout) == "entered"
        assert in_a_thread(tried, layout) == "record/locked"
        assert in_a_thread(tried, Layout(tmp_path / "other")) == "entered"
        earlier = copy_context()
    assert in_a_thread(tried, layout) == "entered"
    with lock.writing(layout):
        assert in_a_thread(earlier.run, tried, layout) == "record/locked"
    assert not layout.root.exists()


@pytest.mark.parametrize("of_one_holder", [False, True])
def test_threads_take_turns(layout, monkeypatch, of_one_holder):
    monkeypatch.setattr(lock, "WAIT_SECONDS", 60)
    count = [0]

    def add():
        with lock.writing(layout), lock.writing(layout):
            before = count[0]
            time.sleep(0.02)
            count[0] = before + 1

    with lock.writing(layout) if of_one_holder else nullcontext(), ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda context: context.run(add), [copy_context() for _ in range(6)]))
    assert count == [6]


def test_a_task_that_outlasts_its_command_keeps_the_lock(layout):
    entered, may_end = threading.Event(), threading.Event()

    def linger():
        with lock.writing(layout):
            entered.set()
            may_end.wait(60)

    with ThreadPoolExecutor(1) as pool:
        with lock.writing(layout):
            pool.submit(copy_context().run, linger)
            assert entered.wait(60)
        meanwhile = tried(layout)
        may_end.set()
    assert (meanwhile, tried(layout)) == ("record/locked", "entered")


def test_prefects_tasks_enter_again_only_under_a_holder(layout, prefect_server):
    from prefect import flow, task
    from prefect.cache_policies import NO_CACHE

    @task(timeout_seconds=60, cache_policy=NO_CACHE)
    def enter():
        return tried(layout)

    @flow(timeout_seconds=120)
    def holder():
        outside = copy_context()
        with lock.writing(layout):
            return [enter(), enter.submit().result(), outside.run(lambda: enter.submit().result())]

    assert holder() == ["entered", "entered", "record/locked"]
