"""A run's policy, as this release reads it."""

from pydantic import ValidationError

from schemas.errors import Fault, Refusal
from schemas.policy import Policy
from warehouse.manifest import Manifest, code_version


def stored_policy(run: Manifest) -> Policy:
    """Keys are never withdrawn, and a new key's default keeps the old behaviour, so an old policy loads.

    One from a later release may not.
    """
    try:
        return Policy.model_validate(run.policy)
    except ValidationError as error:
        keys = ", ".join(dict.fromkeys(".".join(map(str, found["loc"])) for found in error.errors()))
        cause = f"its policy has settings that this release, {code_version()}, does not accept ({keys})"
        remedy = f"Use the release that recorded it, {run.code_version}, or a later one."
        raise Refusal(Fault(f"{run.plan_id} {run.label}", cause, remedy)) from None
