"""Price inflation: its history and the survey's forecasts, against the assumption."""

from dataclasses import dataclass
from math import prod

import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.formats import counted, percent, set_rate
from schemas.inputs.inflation import InflationHistory
from schemas.results.rates import FirmReturns
from transforms.experience.evidence import Evidence
from transforms.experience.figures import Collected
from transforms.experience.means import Estimate, to_step

INFLATION = "inflation"
LEAST_FIRMS = 3
"""Fewer forecasts are no consensus."""
_PERIODS = (5, 10, 20, 30)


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


def compounded(rates: list[float]) -> float:
    """The yearly rate that compounds to the same."""
    return float(prod(1 + rate for rate in rates) ** (1 / len(rates)) - 1)


def periods_of(years: list[int]) -> list[list[int]]:
    """The last 5, 10, 20 and 30 of these years, where there are more, and then all of them."""
    return [
        years[-length:] for length in (*(one for one in _PERIODS if one < len(years)), len(years)) if years
    ]


def period_label(years: list[int]) -> str:
    if len(years) == 1:
        return str(years[0])
    span = f"{years[0]} to {years[-1]}"
    return span if years[-1] - years[0] == len(years) - 1 else f"{len(years)} of the years {span}"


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
        found.note(Finding.of("experience-economy/no-assumed-inflation", assumption=INFLATION), True)
    elif proposed is None and firms < LEAST_FIRMS:
        needed = {"assumption": INFLATION, "firms": firms, "least": LEAST_FIRMS}
        found.note(Finding.of("experience-economy/no-inflation-forecasts", **needed), True)
    elif proposed is None and settings.propose and forecast and forecast.beyond(assumed):
        proposed = (
            to_step(forecast.value) if abs(forecast.value - assumed) > settings.tolerance + 1e-12 else None
        )
    change = 0.0 if proposed is None or assumed is None else round(proposed - assumed, 8)
    if change:
        why = (
            "as plan.toml states"
            if settings.rate is not None
            else "to meet the mean of the survey's forecasts"
        )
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
        found.note(Finding.of("experience-economy/no-inflation-history", assumption=INFLATION), True)
        return
    found.series(INFLATION, "inflation", "Inflation", history, assumed)
    for years in periods_of(list(history)):
        mean, label = compounded([history[year] for year in years]), f"Inflation, {period_label(years)}"
        found.figure(INFLATION, "past_inflation", label, mean, years=len(years), assumed=assumed)
    found.conclude(INFLATION, f"Prices rose {percent(mean)} a year in {period_label(years)}.", history)


def _look_ahead(evidence: Evidence, assumed: float | None, found: Collected) -> tuple[Estimate | None, int]:
    """The firms' mean and range at the longest horizon that enough of them forecast, and their number."""
    stated = evidence.base.results[FirmReturns].drop_nulls("inflation").sort("horizon", "firm")
    each = []
    for (horizon,), rows in stated.group_by("horizon", maintain_order=True):
        rates = rows["inflation"].to_list()
        forecast = Estimate(sum(rates) / len(rates), min(rates), max(rates))
        label = (
            f"Forecast for {counted(horizon, 'year')}: the mean and range of {counted(len(rates), 'firm')}"
        )
        found.figure(INFLATION, "forecast_inflation", label, forecast, years=horizon, assumed=assumed)
        each.append((min(len(rates), LEAST_FIRMS), horizon, len(rates), forecast))
    if not each:
        return None, 0
    _, horizon, firms, forecast = max(each, key=lambda one: one[:2])
    spread = f", from {percent(forecast.low)} to {percent(forecast.high)}" if firms > 1 else ""
    words = f"The survey's forecast for {counted(horizon, 'year')} is {percent(forecast.value)}"
    found.conclude(INFLATION, f"{words} ({counted(firms, 'firm')}{spread}).", ())
    return forecast, firms
