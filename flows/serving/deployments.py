"""Which folder a deployment belongs to. Prefect itself gives it to whoever registered it last."""

import os
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import DeploymentStatus
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectNotFound

from flows.environment import qualified
from flows.serving.last_runs import FLOWS
from schemas.errors import reject
from schemas.findings import Finding

_SERVED_ON = "served on "


@dataclass(frozen=True)
class Owner:
    """A plan folder and its results folder, on this machine."""

    plan_id: str
    plan: Path
    results: Path

    @property
    def name(self) -> str:
        return qualified(self.plan_id)

    @property
    def parameters(self) -> dict[str, Any]:
        return {"plan": str(self.plan), "results": str(self.results), "scheduled": True}

    @property
    def version(self) -> str:
        """A deployment's version names its machine, since two may have the same paths."""
        return _SERVED_ON + socket.gethostname()

    def other_than(self, deployment: DeploymentResponse) -> str | None:
        """The deployment's owner in words, unless it is this one."""
        plan, host = deployment.parameters.get("plan"), _host(deployment)
        if deployment.work_pool_name:
            return f"the work pool {deployment.work_pool_name}, for {plan}"
        if self.has_folders(deployment.parameters) and host in (None, socket.gethostname()):
            return None
        return f"{plan} (results in {deployment.parameters.get('results')}){f' on {host}' * bool(host)}"

    def claim(self, client: SyncPrefectClient, take_over: bool) -> list[Finding]:
        """Reject another's deployment, or else give a warning for each that will now change hands."""
        errors, moved = [], []
        for name in (f"{flow}/{self.name}" for flow in FLOWS):
            try:
                deployment = client.read_deployment_by_name(name)
            except ObjectNotFound:
                continue
            if other := self.other_than(deployment):
                if take_over or self._is_abandoned(deployment):
                    moved.append(Finding.of("server/deployment-moved", name=name, owner=other))
                else:
                    errors.append(Finding.of("server/deployment-taken", name, owner=other))
        reject(errors)
        return moved

    def _is_abandoned(self, deployment: DeploymentResponse) -> bool:
        """Its plan folder is gone, or it has ours under another host name, as a new container does."""
        if deployment.work_pool_name:
            return False
        if _host(deployment) == socket.gethostname():
            return not Path(str(deployment.parameters.get("plan"))).exists()
        is_served = deployment.status == DeploymentStatus.READY and not deployment.paused
        return self.has_folders(deployment.parameters) and not is_served

    def has_folders(self, parameters: dict[str, Any]) -> bool:
        theirs = (str(parameters.get(key)) for key in ("plan", "results"))
        return list(map(os.path.realpath, theirs)) == list(map(os.path.realpath, (self.plan, self.results)))


def _host(deployment: DeploymentResponse) -> str | None:
    """Releases 0.1 and 0.2 stated none."""
    version = deployment.version or ""
    return version.removeprefix(_SERVED_ON) if version.startswith(_SERVED_ON) else None
