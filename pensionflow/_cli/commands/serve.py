import os
from typing import Annotated

from cyclopts import Parameter, validators

from pensionflow._cli.commands._options import PlanFolder, WarehouseFolder, results_folder


def serve(
    plan: PlanFolder,
    /,
    *,
    port: Annotated[
        int,
        Parameter(
            help="The port of the local Prefect server that is started when none is configured.",
            validator=validators.Number(gte=1, lte=65535),
        ),
    ] = 4200,
    environment: Annotated[
        str | None,
        Parameter(help="A name, such as staging, that keeps a copy apart. Default: PENSIONFLOW_ENVIRONMENT."),
    ] = None,
    take_over: Annotated[
        bool, Parameter(help="Take the plan's deployments from the folder that has them.", negative=())
    ] = False,
    warehouse: WarehouseFolder = None,
) -> None:
    """Run the year-end and December flows on plan.toml's schedule, until stopped."""
    from flows.environment import VARIABLE
    from flows.hosting.session import configured_url

    # As variables, they reach the scheduled runs too, each of which is a process of its own.
    if environment:
        os.environ[VARIABLE] = environment
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    configured = configured_url()  # It rejects settings with which Prefect could not be imported.

    from pensionflow._cli.serving.start import serve_plan

    serve_plan(plan.absolute(), results_folder(plan, warehouse).absolute(), configured, port, take_over)
