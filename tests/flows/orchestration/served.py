"""A plan's deployments, registered as `serve` does it. No runner takes their runs up."""

from prefect.client.schemas.filters import DeploymentFilter
from prefect.runner import Runner

from flows.plan.folder import PlanFolder
from flows.serving.deployments import Owner
from flows.serving.liveness import Liveness
from pensionflow._cli.serving.start import register


def owner_of(folder):
    return Owner(PlanFolder(folder).plan.id, folder, folder / "results")


def served(folder):
    owner = owner_of(folder)
    owner.results.mkdir(exist_ok=True)
    return register(
        Runner(), owner, PlanFolder(folder).file.first.schedule, Liveness(owner.results, owner.plan_id)
    )


def runs_of(client, folder):
    runs = client.read_flow_runs(deployment_filter=DeploymentFilter(name={"any_": [folder.name]}))
    return sorted(runs, key=lambda run: run.created)
