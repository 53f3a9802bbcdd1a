"""Today's `[report]`, for a document of any version."""

from contextlib import suppress
from pathlib import Path

from schemas.errors import Refusal
from schemas.policy.file import PlanFile
from warehouse.issuer import Issuer
from warehouse.record import Manifest


def issuer_of(plan_dir: Path | None, run: Manifest) -> Issuer | None:
    """None if the plan's files are not at hand. The version's own settings then stand, without a logo."""
    with suppress(Refusal, OSError):  # The version's warnings say so.
        if plan_dir and (policy := PlanFile.read(plan_dir).policy(run.year)).plan.id == run.plan_id:
            return Issuer.of(policy.report, plan_dir).silencing(policy.findings)
    return None
