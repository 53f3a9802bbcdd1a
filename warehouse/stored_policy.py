"""A run's policy, as this release reads it."""

from pydantic import ValidationError

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.policy import Policy
from warehouse.manifest import Manifest, code_version


def stored_policy(run: Manifest) -> Policy:
    """Keys are never withdrawn, and a new key's default keeps the old behavior, so an old policy loads.

    One from a later release may not.
    """
    try:
        return Policy.model_validate(run.policy)
    except ValidationError as error:
        keys = list(dict.fromkeys(".".join(map(str, one["loc"])) for one in error.errors()))
        place, ours, theirs = f"{run.plan_id} {run.label}", code_version(), run.code_version
        found = Finding.of("record/newer-policy", place, keys=keys, release=ours, recorded_by=theirs)
        raise Refusal(found) from None
