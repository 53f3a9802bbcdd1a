"""Running the demo."""

from pathlib import Path

from flows.hosting.session import run_flow
from flows.year_end.valuation import Outcome
from pensionflow._demo.december import Story
from pensionflow._demo.second_process import begun_apart
from pensionflow._demo.tour import WRITERS


def run_demo(folder: Path, members: int, seed: int) -> tuple[Story, dict[str, Outcome]]:
    """Write and value every example plan."""

    def call() -> tuple[Story, dict[str, Outcome]]:
        from pensionflow._demo.prefect_flow import demo

        return demo(folder, members, seed)

    with begun_apart([folder / name for name in reversed(list(WRITERS)[1:])], members, seed):
        return run_flow(call)
