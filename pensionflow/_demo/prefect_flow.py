"""The demo's Prefect flow, with the year-end and December flows in it, and a task for each other plan."""

from pathlib import Path

from prefect import flow, get_run_logger, task

from flows import progress
from flows.hosting.session import failed, finished
from flows.orchestration.options import IN_MEMORY, Held
from pensionflow._demo.december import Story
from pensionflow._demo.second_process import outcome_of
from pensionflow._demo.tour import STUDIED, WRITERS, Example, write_and_play
from schemas.formats import counted


@task(name="Value an example", task_run_name="{plan.name}", retries=0, **IN_MEMORY)
def value_example(plan: Path, members: int, seed: int) -> Held[Example]:
    """Write the plan's folder and value it. Its members are made up, so no error is withheld."""
    example = outcome_of(plan, members, seed)
    outcome = example.outcome
    get_run_logger().info(f"Recorded {counted(len(outcome.recorded), 'year')}. Report: {outcome.report}")
    return Held(example)


@flow(name="demo", flow_run_name="demo-{members}-members", persist_result=False, retries=0)
def demo(folder: Path, members: int, seed: int) -> tuple[Story, dict[str, Example]]:
    """Write and value every example plan."""
    outcomes = {}
    first, *others = WRITERS
    try:
        story, outcomes[first] = write_and_play(folder / first, members, seed)
        for name in sorted(others, key=lambda name: name == STUDIED):
            progress.began(f"Valuing {name}")
            outcomes[name] = value_example(folder / name, members, seed).value
    except Exception as error:
        failed(error)
        raise
    return finished((story, {name: outcomes[name] for name in WRITERS}))
