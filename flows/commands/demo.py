from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators


def demo(
    folder: Annotated[Path, Parameter(help="A new or empty folder.")] = Path("demo"),
    /,
    *,
    members: Annotated[
        int, Parameter(help="The size of each made-up census.", validator=validators.Number(gte=500))
    ] = 2000,
    seed: Annotated[
        int, Parameter(help="Another seed makes other people.", validator=validators.Number(gte=0))
    ] = 0,
) -> None:
    """Write an example plan for each of four systems, value them, and say where the results are."""
    from flows.demo.prefect_flow import run_demo
    from flows.demo.tour import show_demo
    from flows.scaffold import require_empty

    require_empty(folder)
    show_demo(folder, run_demo(folder.absolute(), members, seed))
