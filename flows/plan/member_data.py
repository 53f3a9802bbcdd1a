"""Marking the errors that may hold a member's data, whether or not their templates say so."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from schemas.errors import Refusal

if TYPE_CHECKING:
    from transforms.stage import Stage
    from transforms.step import Step


@contextmanager
def among_members(members: bool = True) -> Iterator[None]:
    """Around all that reads, checks or values a member-level input."""
    try:
        yield
    except Refusal as refusal:
        if members:
            refusal.args = refusal.faults = tuple(
                replace(one, holds_member_data=True) for one in refusal.faults
            )
        raise


def handles_members(stage: "Stage", step: "Step") -> bool:
    declared = any(
        model.spec().member_level for model in (*stage.uses, *stage.uses_of_last_year, *stage.writes)
    )
    return declared and any(year and year.policy.valuation for year in (step, step.prior))
