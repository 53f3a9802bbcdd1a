import os
from collections.abc import Iterable

import pytest


def seeds(count: int) -> range:
    """The seeds of a test on random plans. `RANDOM_PLANS=200 pytest ...` searches further."""
    return range(int(os.environ.get("RANDOM_PLANS", count)))


def slow_except(every: Iterable[int], *quick: int) -> list:
    """Seeds to parametrize a test with. The `quick` ones are in every run, and the others are `slow`."""
    return [
        pytest.param(seed, marks=[] if seed in quick else [pytest.mark.slow])
        for seed in sorted({*every, *quick})
    ]
