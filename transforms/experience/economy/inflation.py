"""Price inflation: its history and the survey's forecasts, against the assumption."""

from dataclasses import dataclass

import polars as pl

from schemas.errors import Refusal
from schemas.formats import counted, percent, set_rate
from schemas.inputs.inflation import InflationHistory
from schemas.results.rates import FirmReturns
from transforms.experience.economy.collected import Collected
from transforms.experience.economy.means import Estimate, compounded, period_label, periods_of, to_step
from transforms.experience.evidence import Evidence

INFLATION = "inflation"
LEAST_FIRMS = 3
"""Fewer forecasts are no consensus."""


@dataclass(frozen=True)
class Prices:
    """What the other economic assumptions take from inflation."""

    assumed: float | None
    change: float
    """The proposed inflation less the assumed."""
    history: dict[int, float]
    """Every year that is given, whatever the period of the study of inflation itself."""

    def surprise(self, year: int) -> float | None:
        """A year's inflation less the assumed."""
        return None if self.assumed is None or year not in self.history else self.history[year] - self.assumed


def study_inflation(evidence: Evidence, found: Collected) -> Prices:
    """Past inflation is shown, but only forecasts can change the assumption, which is about the future."""
    settings, assumed = evidence.settings.inflation, evidence.base.policy.assumptions.inflation
    if assumed is None and settings.rate is not None:
        raise Refusal.of("experience-economy/nothing-to-move", "plan.toml, experience.inflation.rate")
    history = evidence.inputs[InflationHistory].select("year", "inflation").sort("year")
    _look_back(dict(history.filter(evidence.in_period(INFLATION, pl.col("year"))).rows()), assumed, found)
    forecast, firms = _look_ahead(evidence, assumed, found)
    proposed = settings.rate
    if assumed is None:
        found.years.pop(INFLATION, None)
        found.needs(INFLATION, "experience-economy/no-assumed-inflation")
    elif proposed is None and firms < LEAST_FIRMS:
        found.needs(INFLATION, "experience-economy/no-inflation-forecasts", firms=firms, least=LEAST_FIRMS)
    elif proposed is None and settings.propose and forecast and forecast.beyond(assumed):
        proposed = (
            to_step(forecast.value) if abs(forecast.value - assumed) > settings.tolerance + 1e-12 else None
        )
    change = 0.0 if proposed is None or assumed is None else round(proposed - assumed, 8)
    if change:
        why = "as requested" if settings.rate is not None else "to meet the mean of the survey's forecasts"
        words = f"Inflation of {set_rate(proposed)} in place of {set_rate(assumed)}"
        found.propose(INFLATION, "assumptions.inflation", proposed, f"{words}, {why}.")
        found.conclude(INFLATION, f"{words} is proposed, {why}.")
    elif INFLATION in found.years:
        found.conclude(INFLATION, f"The assumed {set_rate(assumed)} is kept.")
    if assumed is not None:
        label = "The assumption"
        found.figure(
            INFLATION, "assumption", label, None, assumed=assumed, proposed=proposed if change else None
        )
    return Prices(assumed, change, dict(history.rows()))


def _look_back(history: dict[int, float], assumed: float | None, found: Collected) -> None:
    if not history:
        found.needs(INFLATION, "experience-economy/no-inflation-history")
        return
    found.series(INFLATION, "inflation", "Inflation", history, assumed)
    for years in periods_of(list(history)):
        mean, label = compounded([history[year] for year in years]), f"Inflation, {period_label(years)}"
        found.figure(INFLATION, "past_inflation", label, mean, years=len(years), assumed=assumed)
    found.conclude(INFLATION, f"Prices rose {percent(mean)} a year in {period_label(years)}.", history)


def _look_ahead(evidence: Evidence, assumed: float | None, found: Collected) -> tuple[Estimate | None, int]:
    """The firms' mean and range at the longest horizon that enough of them forecast, and their number."""
    stated = evidence.base.results[FirmReturns].with_columns(rate="inflation")
    each = found.forecasts(INFLATION, stated, "forecast_inflation", assumed=assumed)
    if not each:
        return None, 0
    horizon, firms, forecast = max(each, key=lambda one: (min(one.firms, LEAST_FIRMS), one.horizon))
    spread = f", from {percent(forecast.low)} to {percent(forecast.high)}" if firms > 1 else ""
    words = f"The survey's forecast for {counted(horizon, 'year')} is {percent(forecast.value)}"
    found.conclude(INFLATION, f"{words} ({counted(firms, 'firm')}{spread}).", ())
    return forecast, firms
