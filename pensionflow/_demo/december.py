"""IMRF's example through the autumn of 2025: the inputs of each day, and the command that staff then run."""

import shutil
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl
from scipy.optimize import brentq

from flows import progress
from flows.plan.folder import PlanFolder
from flows.stages import PIPELINE
from flows.year_end.valuation import Outcome
from pensionflow import Plan, RunResult
from pensionflow._demo.files import write_inputs
from schemas.inputs.assets import Returns
from schemas.results.assets import Assets
from schemas.results.rates import RateDecisions
from schemas.results.working import DecidedRate

YEAR = 2025
MEETING_PAGE = "december-meeting.html"
# GRS's estimate from October, in its November 2025 presentation to IMRF's Board.
_MARKET, _SMOOTHED = 0.1316, 0.0843
_VOTE = f"year,assumed_return,decided_on,tolerance\n{YEAR},7.20%,{YEAR}-12-19,2%"


@dataclass(frozen=True)
class Scene:
    """`market_return` is the year's as it looks on that day, if there is a new figure."""

    when: str
    news: str
    command: str
    as_of: date | None = None
    market_return: float | None = None


_SCENES = (
    Scene("November", "Estimate: 13.16%", "run", date(YEAR, 10, 31), _MARKET),
    Scene("12 December", "Estimate: 13.5%", "december", date(YEAR, 12, 12), 0.135),
    Scene("19 December", "Vote: 7.20%, within 2%", "december"),
    Scene("30 December", "Estimate: 9.0%", "december", date(YEAR, 12, 30), 0.09),
    Scene("March", "Final: 9.2%, and the census", "run", None, 0.092),
)

Story = list[tuple[Scene, str]]
"""Each scene, and how its command ended."""


def play(folder: Path) -> tuple[Story, Outcome]:
    """Take the year's final inputs away, and give them back as they would come."""
    rows = pl.read_csv(folder / "inputs/returns.csv", schema_overrides={"as_of": pl.Date})
    final, known = rows.filter(year=YEAR), _leading_to_november(folder, rows)
    withheld = {
        name: (folder / f"inputs/{name}.csv").read_text("utf-8")
        for name in ("accounts", "elections", "monthly_flows")
    }
    write_inputs(folder, **{name: _before_the_year(text) for name, text in withheld.items()})
    census, aside = folder / f"inputs/census/{YEAR}", folder / "to come"
    census.rename(aside)
    plan, story = Plan(folder, folder / "results"), []
    for scene in _SCENES:
        progress.began(f"Valuing {folder.name}: {scene.when}")
        if scene.market_return is None:
            write_inputs(folder, decisions=_VOTE)
        else:
            news = {"as_of": pl.lit(scene.as_of, pl.Date), "market_return": pl.lit(scene.market_return)}
            known = pl.concat([known, final.with_columns(**news)])
            write_inputs(folder, returns=known)
        if scene is _SCENES[-1]:
            write_inputs(folder, **withheld)
            aside.rename(census)
        with progress.listening(progress.Listener()):
            result = plan.run() if scene.command == "run" else plan.december()
        made = "".join(f"version {new.version}, {new.basis}" for new in result.recorded[-1:])
        if isinstance(result, RunResult):
            outcome = result._outcome
        else:
            made = f"{result.outcome}: {made or 'no new version'}"
            assert result.report
            shutil.copyfile(result.report, folder / MEETING_PAGE)
        story.append((scene, made))
    return story, outcome


def _before_the_year(text: str) -> str:
    return "\n".join(line for line in text.splitlines() if not line.startswith(f"{YEAR},"))


def _leading_to_november(folder: Path, rows: pl.DataFrame) -> pl.DataFrame:
    """The earlier years. The last one's return is made up so that November's smoothed return is IMRF's."""
    plan = PlanFolder(folder)
    bare = [plan.bare_step(year, None) for year in plan.years()]

    def with_last_year(returns: pl.DataFrame, market_return: float) -> pl.DataFrame:
        chosen = pl.when(year=YEAR - 1).then(market_return).otherwise("market_return")
        return returns.with_columns(market_return=chosen)

    def gap(market_return: float) -> float:
        step = None
        for read in bare:
            step = replace(read.trial(), prior=step)
            step.inputs[Returns] = with_last_year(step.inputs[Returns], market_return)
            for stage in PIPELINE.leading_to(step.policy, Assets):
                stage.run(step)
            step.results[RateDecisions] = step.results[DecidedRate]  # The next year needs only its rate.
        assert step
        return float(step.results[Assets]["smoothed_return"].item()) - _SMOOTHED

    # 8.43% is what a restart with nothing deferred gives, so the root lies at a jump: take its nearer side.
    root = brentq(gap, -0.1, 0.4, xtol=1e-5)
    sides = (round(root + step, 5) for step in (-3e-5, 3e-5))
    return with_last_year(rows.filter(pl.col("year") < YEAR), min(sides, key=lambda side: abs(gap(side))))
