"""What grows with a plan's employers: their GASB 68 packages, and an estimate's range of market returns."""

import resource
import tempfile
from pathlib import Path

from benchmarks.harness import Figure, in_child, timed
from flows.plan.folder import PlanFolder
from flows.stages import stages_for
from flows.year_end.valuation import due_steps, year_end
from pensionflow._demo import imrf
from transforms.market_range import stage as market_range
from warehouse.record import Record

MEMBERS, EMPLOYERS = 540_000, 3_000


def _value(folder: Path) -> None:
    imrf.write(folder, MEMBERS, 0, employers=EMPLOYERS)
    year_end(PlanFolder(folder), Record(folder / "results"), report=False)


def _packages(folder: Path) -> tuple[int, float, float, float]:
    """How many; the seconds for them, and for their bytes alone; and the helping process's peak GB."""
    from warehouse.report.packages.files import write_packages
    from warehouse.report.valuation import Valuation

    record = Record(folder / "results")
    seconds, pages = timed(lambda: write_packages(Valuation(record, record.find("imrf")), folder / "out"))
    contents = [path.read_bytes() for path in pages[0].parent.iterdir()]
    (folder / "bare").mkdir()
    bare, _ = timed(lambda: [(folder / "bare" / str(n)).write_bytes(c) for n, c in enumerate(contents)])
    return len(pages), seconds, bare, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6


def _estimate(folder: Path) -> tuple[float, float]:
    """The seconds of the stage that values other market returns, and of the estimate's other stages."""
    returns = folder / "inputs/returns.csv"
    flows = ",".join(returns.read_text().splitlines()[-1].split(",")[3:5])
    returns.write_text(f"{returns.read_text()}2026,2026-10-31,,{flows},12%\n")
    (step,) = due_steps(PlanFolder(folder), Record(folder / "results"))
    seconds = {stage: timed(lambda stage=stage: stage.run(step))[0] for stage in stages_for(step.policy)}
    return seconds.pop(market_range.STAGE), sum(seconds.values())


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_child(_value, folder)
        (count, seconds, bare, helper), peak = in_child(_packages, folder)
        (slider, others), _ = in_child(_estimate, folder)
    return [
        Figure(f"{count:,} GASB 68 packages", seconds, "s", bare, "writing the same bytes", at_most=60),
        Figure("Their peak memory, both processes'", peak + helper, "GB", at_most=2),
        Figure("An estimate's other market returns", slider, "s", others, "its other stages", at_most=2),
    ]
