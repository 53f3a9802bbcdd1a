"""What the parts of a `PlanFolder` may ask of it. It imports them, so they cannot import it."""

from pathlib import Path
from typing import Protocol

from flows.plan.stamps import Stamps
from schemas.policy.core import Identity
from schemas.policy.file import PlanFile
from transforms.step import Step


class OpenedPlan(Protocol):
    path: Path
    file: PlanFile
    plan: Identity
    table_files: list[str]
    stamps: Stamps

    def has_census(self, year: int) -> bool: ...

    def employers_of_closed_years(self) -> dict[int, set[str]]: ...

    def census_digest(self, year: int) -> str | None: ...

    def bare_step(self, year: int, prior: Step | None) -> Step: ...
