"""Asserting why something is rejected, by its error's code, place and parameters."""

from contextlib import contextmanager

import pytest

from schemas.errors import Refusal


@contextmanager
def rejected(name, **details):
    """Some error has this name after its code's subject, and these fields or parameters."""
    with pytest.raises(Refusal) as raised:
        yield
    found = [vars(one) | dict(one.parameters) for one in raised.value.faults if one.code.endswith(f"/{name}")]
    assert any(details.items() <= one.items() for one in found), raised.value.faults
