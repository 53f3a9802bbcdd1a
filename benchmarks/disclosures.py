"""The payoff, ASOP 4 and GASB disclosures of a large agent plan, over a hundred years."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.harness import Figure, timed
from flows.plan.folder import PlanFolder
from flows.stages import compute
from pensionflow._demo import imrf
from schemas.results.disclosures import GasbLiabilities
from schemas.results.working import DecidedRate
from transforms.asop4 import stage as asop4
from transforms.gasb import stages as gasb
from transforms.liabilities.valuation import revalue
from transforms.payoff import stage as payoff

MEMBERS, EMPLOYERS = 30_000, 3_000


def measure() -> list[Figure]:
    with TemporaryDirectory() as name:
        imrf.write(Path(name), MEMBERS, 1, imrf.YEARS[:1], EMPLOYERS)
        plan = PlanFolder(Path(name))
        step = compute(*plan.steps(plan.years()))
    valuing, _ = timed(lambda: revalue(step, rate=0.05), 3)
    step.results[DecidedRate] = step.decision
    seconds, _ = timed(lambda: [stage.run(step) for stage in (payoff.STAGE, asop4.STAGE, gasb.STAGES[0])], 3)
    groups, depleted = step.results[GasbLiabilities].select(pl.len(), pl.sum("depleted")).row(0)
    label = f"Disclosures of {groups:,} rate groups, {depleted:,} with a single rate of their own"
    return [Figure(label, seconds, baseline=valuing, baseline_name="valuing their members once")]
