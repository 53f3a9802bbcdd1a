"""Means with their confidence intervals, and the change of assumption that they call for."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod, sqrt
from statistics import fmean, stdev

from scipy.special import ndtri, stdtrit

LEAST_YEARS = 5
"""Fewer years are too little of an economic cycle to change a long-term assumption."""
STEP = 0.0005
"""Economic assumptions move by multiples of this."""
_PERIODS = (5, 10, 20, 30)


@dataclass(frozen=True)
class Estimate:
    """A figure and its confidence interval, which one observation does not give."""

    value: float
    low: float | None = None
    high: float | None = None

    def beyond(self, assumed: float = 0.0) -> float:
        """From an assumption to the nearer end of the interval. It is 0 within it, or without one."""
        if self.low is None or self.high is None:
            return 0.0
        return min(max(assumed, self.low), self.high) - assumed


def with_error(value: float, variance: float, observations: float, confidence: float) -> Estimate:
    """value ± t × √variance"""
    if observations < 2:
        return Estimate(value)
    margin = float(stdtrit(observations - 1, (1 + confidence) / 2)) * sqrt(max(variance, 0.0))
    return Estimate(value, value - margin, value + margin)


def yearly_mean(rates: Sequence[float], confidence: float) -> Estimate:
    """Each year is one observation, however many members it has: they all share its economy."""
    variance = stdev(rates) ** 2 / len(rates) if len(rates) > 1 else 0.0
    return with_error(fmean(rates), variance, len(rates), confidence)


def proportion(count: float, out_of: float, confidence: float) -> Estimate:
    """Wilson's score interval."""
    z, share = float(ndtri((1 + confidence) / 2)), min(count / out_of, 1.0)
    middle = (count + z**2 / 2) / (out_of + z**2)
    margin = z * sqrt(out_of * share * (1 - share) + z**2 / 4) / (out_of + z**2)
    return Estimate(share, max(middle - margin, 0.0), min(middle + margin, 1.0))


def to_step(value: float, step: float = STEP) -> float:
    return round(round(value / step) * step, 8) + 0.0


def change_called_for(gaps: Sequence[float], real_gaps: Sequence[float], confidence: float) -> float:
    """The least change that brings an assumption within the interval of the yearly gaps, actual less assumed.

    The gaps must show it both as they are and net of inflation. Otherwise a run of years of unusual
    inflation, which raises follow late and COLAs only up to a cap, would pass for a lasting change.
    """
    if min(len(gaps), len(real_gaps)) < LEAST_YEARS:
        return 0.0
    nominal, real = (yearly_mean(each, confidence).beyond() for each in (gaps, real_gaps))
    return to_step(min(nominal, real, key=abs)) if nominal * real > 0 else 0.0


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
