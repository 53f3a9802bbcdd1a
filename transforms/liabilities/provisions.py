"""A tier's benefit formula and eligibility, on arrays of exact age and service."""

import numpy as np

from schemas.policy.benefits import Early, Eligibility
from schemas.policy.valuation import Tier
from transforms.liabilities.grids import Array

NOISE = 1e-10
"""Service this close to a threshold has reached it, as it would have in decimal arithmetic."""


def reaches(value: Array, threshold: float) -> Array:
    return value >= threshold - NOISE


def whole_years(service: Array) -> Array:
    return np.asarray(np.floor(service + NOISE), dtype=np.int64)


def accrued_fraction(tier: Tier, service: Array) -> Array:
    """min(Σ each step's rate × the service within it, `max_fraction`)."""
    first, *later = tier.accrual or []
    fraction, before = first.rate * service, first
    for step in later:
        fraction += (step.rate - before.rate) * np.maximum(service - (before.up_to or 0.0), 0.0)
        before = step
    return np.minimum(fraction, tier.max_fraction, out=fraction) if tier.max_fraction else fraction


def meets(lines: list[Eligibility] | list[Early], age: Array, service: Array) -> Array:
    """Whether every condition of any line is met."""
    met = np.zeros(service.shape, dtype=bool)
    for line in lines:
        needed = np.where(age >= line.age, np.maximum(line.service, line.age_plus_service - age), np.inf)
        met |= service >= needed - NOISE
    return met


def unreduced_age(tier: Tier, service: Array) -> Array:
    """The first whole age at which this service is unreduced.

    Service too short for every line is taken as just enough for the line that asks least.
    """
    lines = tier.unreduced or []
    service = np.maximum(service, min(line.service for line in lines))
    first = np.full(service.shape, np.inf)
    for line in lines:
        age: Array | int = line.age
        if line.age_plus_service:
            age = np.maximum(age, np.ceil(line.age_plus_service - service - NOISE))
        np.minimum(first, age, out=first, where=reaches(service, line.service))
    return first.astype(np.int64)


def years_to_retirement(tier: Tier, age: Array, service: Array) -> Array:
    """The years of further work until some line of `unreduced` is met, rounded up."""
    waits = [
        np.maximum(
            np.maximum(line.age - age, line.service - service), (line.age_plus_service - age - service) / 2
        )
        for line in tier.unreduced or []
    ]
    return np.asarray(np.ceil(np.maximum(np.minimum.reduce(waits), 0.0) - NOISE), dtype=np.int64)


def share_paid(tier: Tier, age: Array, service: Array) -> Array:
    """1 if unreduced; else the best early line's factor, or 1 − its rate × the years short.

    The years short are those to the unreduced age, or to `unreduced_service` if they are fewer.
    """
    share = meets(tier.unreduced or [], age, service).astype(float)
    for line in tier.early:
        if line.factors:
            ages, factors = zip(*sorted(line.factors.items()), strict=True)
            paid = np.interp(np.floor(age), ages, factors)
        else:
            short = unreduced_age(tier, service) - age
            if line.unreduced_service:
                short = np.minimum(short, line.unreduced_service - service)
            paid = 1 - (line.reduction_per_year or 0.0) * np.maximum(short, 0.0)
        np.maximum(share, paid, out=share, where=meets([line], age, service))
    return share


def service_thresholds(tier: Tier) -> list[float]:
    """Every amount of service at which a benefit jumps or bends."""
    lines = [*(tier.unreduced or []), *tier.early]
    thresholds = [0.0, tier.vesting_years, *(line.service for line in lines)]
    thresholds += [step.up_to for step in tier.accrual or []]
    thresholds += [line.unreduced_service for line in tier.early]
    thresholds += [benefit.service for benefit in (tier.death, tier.disability) if benefit]
    steps = np.array([0.0, *(step.up_to or 200.0 for step in tier.accrual or [])])
    earned = accrued_fraction(tier.model_copy(update={"max_fraction": None}), steps)
    for fraction in (tier.max_fraction, tier.disability and tier.disability.min_fraction):
        if fraction:
            thresholds.append(float(np.interp(fraction, earned, steps)))
    return [threshold for threshold in thresholds if threshold is not None]
