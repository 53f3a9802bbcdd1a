"""The payoff, ASOP 4 and GASB disclosures of a large agent plan, over a hundred years."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.harness import Figure, timed
from flows.demo import imrf
from flows.plan_folder import PlanFolder
from flows.stages import compute
from schemas.results.disclosures import GasbLiabilities
from transforms.disclosures.stages import STAGES
from transforms.liabilities.valuation import revalue

MEMBERS, EMPLOYERS = 30_000, 3_000


def measure() -> list[Figure]:
    with TemporaryDirectory() as name:
        imrf.write(Path(name), MEMBERS, 1, imrf.YEARS[:1], EMPLOYERS)
        plan = PlanFolder(Path(name))
        step = compute(*plan.steps(plan.years()))
    valuing, _ = timed(lambda: revalue(step, rate=0.05), 3)
    seconds, _ = timed(lambda: STAGES[0].compute(step), 3)
    groups, depleted = step.results[GasbLiabilities].select(pl.len(), pl.sum("depleted")).row(0)
    label = f"Disclosures of {groups:,} rate groups, {depleted:,} with a single rate of their own"
    return [Figure(label, seconds, baseline=valuing, baseline_name="valuing their members once")]
