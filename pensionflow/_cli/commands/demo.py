import os
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators


def demo(
    folder: Annotated[Path, Parameter(help="A new or empty folder.")] = Path("demo"),
    /,
    *,
    members: Annotated[
        int,
        Parameter(
            help="The size of each made-up census. The one that is studied is eight times as large.",
            validator=validators.Number(gte=500),
        ),
    ] = 2000,
    seed: Annotated[
        int, Parameter(help="Another seed makes other people.", validator=validators.Number(gte=0))
    ] = 0,
) -> None:
    """Write example plans, value them, play one December through, run one study, and show the results."""
    # Two processes share the cores. With a thread for each core in both, they use a quarter more of them.
    os.environ.setdefault("POLARS_MAX_THREADS", str(max((os.cpu_count() or 1) // 2, 1)))
    from flows.new_plan.scaffold import require_empty
    from pensionflow._cli.progress import showing_progress
    from pensionflow._cli.summaries.demo import show_demo
    from pensionflow._demo.launch import run_demo

    require_empty(folder)
    with showing_progress():
        story, outcomes = run_demo(folder.absolute(), members, seed)
    show_demo(folder, story, outcomes)
