"""Running the demo."""

from pathlib import Path

from flows.hosting.session import run_flow
from pensionflow._demo.december import Story
from pensionflow._demo.second_process import begun_apart
from pensionflow._demo.tour import STUDIED, WRITERS, Example


def run_demo(folder: Path, members: int, seed: int) -> tuple[Story, dict[str, Example]]:
    """Write and value every example plan."""

    def call() -> tuple[Story, dict[str, Example]]:
        from pensionflow._demo.prefect_flow import demo

        return demo(folder, members, seed)

    # The longest goes first, so that neither process is left waiting for it.
    others = sorted(list(WRITERS)[:0:-1], key=lambda name: name != STUDIED)
    with begun_apart([folder / name for name in others], members, seed):
        return run_flow(call)
