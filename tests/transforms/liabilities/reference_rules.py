"""The small rules that the plain loop in reference.py and reference_life.py is made of."""

import math
from datetime import date
from fractions import Fraction
from itertools import pairwise

OTHER = {"M": "F", "F": "M"}
HALF = Fraction(1, 2)
MOMENTS = {"start": 0, "middle": HALF, "end": 1}
SINGLE = (0, "M", 0, 0)


def meets(lines, age, service):
    return any(
        age >= line.get("age", 0)
        and service >= line.get("service", 0)
        and age + service >= line.get("age_plus_service", 0)
        for line in (lines if isinstance(lines, list) else [lines])
    )


def months_on(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, day.day)


def between_rows(rate_at, service, bands):
    service = max(service, 0)
    row = math.floor(service)
    if row in bands or row + 1 in bands:
        return rate_at(row)
    return rate_at(row) + float(service - row) * (rate_at(row + 1) - rate_at(row))


def competing(rates):
    """∫ a rate × Π (1 − s × each other) ds over the year. Simpson's rule is exact for a cubic."""

    def density(name, s):
        return rates[name] * math.prod(1 - s * rate for other, rate in rates.items() if other != name)

    return {name: (density(name, 0) + 4 * density(name, 0.5) + density(name, 1)) / 6 for name in rates}


def ends(rate, key):
    steps = rate if isinstance(rate, list) else []
    return [
        end for step in steps for end in (*([step[key]] if key in step else []), *ends(step["rate"], key))
    ]


def pieces(first, end, cuts):
    """The middle and the length of each piece into which the cuts divide a span."""
    edges = sorted({first, end, *(cut for cut in cuts if first < cut < end)}) if first < end else []
    return [((low + high) / 2, high - low) for low, high in pairwise(edges)]


def times(probability, stream):
    return [(benefit, probability * value, probability * paid) for benefit, value, paid in stream]


def accrued(steps, service):
    earned, before = 0.0, 0.0
    for step in steps:
        end = step.get("up_to", math.inf)
        earned += step["rate"] * max(min(service, end) - before, 0)
        before = end
    return earned
