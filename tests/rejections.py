"""Asserting an error by its code, its place and its parameters."""

from contextlib import contextmanager

import pytest

from schemas.errors import Refusal


def facts(error, *names):
    """Those of a finding's parameters, or of its place, row, column and value."""
    known = {name: getattr(error, name) for name in ("place", "row", "column", "value")} | error.parameters
    return {name: known[name] for name in names}


@contextmanager
def rejected(code, **expected):
    """The block must be rejected, and one of its errors must have this code and these `facts`."""
    with pytest.raises(Refusal) as raised:
        yield
    found = [facts(error, *expected) for error in raised.value.faults if error.code == code]
    assert expected in found, [(error.code, str(error)) for error in raised.value.faults]
