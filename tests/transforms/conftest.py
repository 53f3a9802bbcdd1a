from functools import partial

import pytest

from flows.stages import compute


@pytest.fixture(autouse=True)
def without_warning_gates(request, monkeypatch):
    """Great Expectations is slow, and no arithmetic depends on it. A gate that blocks still does so."""
    if request.path.parent.name != "quality":
        monkeypatch.setattr("tests.plans.compute", partial(compute, gated=False))
