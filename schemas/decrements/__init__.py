"""The decrement tables that plan.toml names, as inputs that a run stores."""

from pathlib import Path

from schemas.inputs.decrements import DecrementRates
from schemas.policy import Policy
from schemas.table import Input, Tables

DERIVED: tuple[type[Input], ...] = (DecrementRates,)


def load_tables(plan_dir: Path, policy: Policy) -> Tables:
    return Tables()
